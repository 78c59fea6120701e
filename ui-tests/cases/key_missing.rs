use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { servers: 2 }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
