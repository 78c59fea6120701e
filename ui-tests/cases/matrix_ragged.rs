use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        route job {
            matrix [cpu, sink] {
                source: [1, 0],
                cpu: [0.2, 0.3, 0.5],
            }
        }
    }
}

fn main() {}
