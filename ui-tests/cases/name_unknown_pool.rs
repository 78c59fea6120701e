use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        tokens memory { count: 4 }
        acquire load { pool: memroy }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
