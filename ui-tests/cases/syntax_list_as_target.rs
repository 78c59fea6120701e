use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        route job {
            source -> [cpu, sink];
        }
    }
}

fn main() {}
