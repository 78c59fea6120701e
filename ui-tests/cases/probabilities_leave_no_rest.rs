use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        route job {
            source -> cpu -> { cpu: 0.6, disk: 0.6, sink: else };
            disk -> sink;
        }
    }
}

fn main() {}
