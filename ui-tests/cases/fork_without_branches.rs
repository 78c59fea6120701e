use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        fork both { join: meet }
        join meet;
        route job {
            source -> both -> cpu -> meet -> sink;
        }
    }
}

fn main() {}
