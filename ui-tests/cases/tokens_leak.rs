use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        tokens memory { count: 4 }
        acquire load { pool: memory }
        release unload { pool: memory }
        route job {
            source -> load -> cpu -> { unload: 0.9, disk: else };
            [unload, disk] -> sink;
        }
    }
}

fn main() {}
