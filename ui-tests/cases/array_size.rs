use qn_runtime::prelude::*;

network! {
    pub Shop {
        param disks: u32 = 2;
        class job { arrivals: exp(rate = 1) }
        station cpu[disks] { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
