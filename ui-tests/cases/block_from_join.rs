use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        station tape { service: det(1), capacity: 1, when_full: block }
        fork both { join: meet }
        join meet;
        route job {
            source -> both -> all [cpu, disk];
            [cpu, disk] -> meet -> tape -> sink;
        }
    }
}

fn main() {}
