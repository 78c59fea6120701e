use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        tokens memory { count: 4 }
        acquire load { pool: memory }
        fork both { join: meet }
        join meet;
        route job {
            source -> both -> all [load, disk];
            load -> cpu -> meet;
            disk -> meet -> sink;
        }
    }
}

fn main() {}
