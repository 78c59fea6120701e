use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: gamma(mean = 0.5, cov = 2) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
