use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: hypoexp(means = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
