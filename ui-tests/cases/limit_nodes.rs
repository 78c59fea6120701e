use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu[15000] { service: exp(mean = 0.5) }
        station disk[15000] { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
