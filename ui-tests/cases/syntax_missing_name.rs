use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station { service: exp(mean = 0.5) }
    }
}

fn main() {}
