use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu[500] { service: exp(mean = 0.5) }
        route job { source -> cpu -> cycle cpu; }
    }
}

fn main() {}
