use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: det(1), capacity: 1, when_full: to(disk) }
        station disk { service: det(1), capacity: 1, when_full: to(cpu) }
        route job { source -> cpu; [cpu, disk] -> sink; }
    }
}

fn main() {}
