#![deny(warnings)]

use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        tokens memory { count: 4 }
        acquire load { pool: memory }
        release unload { pool: memory }
        tokens lock { count: 1 }
        acquire take { pool: lock }
        release give { pool: lock }
        class other { arrivals: exp(rate = 0.1) }
        route job { source -> load -> take -> cpu -> give -> unload -> sink; }
        route other { source -> take -> load -> cpu -> give -> unload -> sink; }
    }
}

fn main() {}
