use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: uniform(min = 0.5, max = 0.2) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
