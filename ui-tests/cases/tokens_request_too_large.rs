use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        tokens memory { count: 4 }
        acquire load { pool: memory, count: 5 }
        release unload { pool: memory }
        route job {
            source -> load -> cpu -> unload -> sink;
        }
    }
}

fn main() {}
