use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        station tape { service: exp(mean = 0.1) }
        route job {
            source -> cpu -> { sink: 0.9, disk: else };
            disk -> tape -> disk;
        }
    }
}

fn main() {}
