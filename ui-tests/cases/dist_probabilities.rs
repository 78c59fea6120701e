use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: hyperexp(probs = [0.5, 0.4], means = [0.1, 0.2]) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
