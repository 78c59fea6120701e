use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        fork both { join: meet }
        join meet;
        route job {
            source -> both -> all [cpu, disk];
            cpu -> { meet: 0.9, sink: else };
            disk -> meet -> sink;
        }
    }
}

fn main() {}
