use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 3) }
        route job {
            source -> cpu -> { cpu: 0.6, disk: else };
            disk -> sink;
        }
    }
}

fn main() {}
