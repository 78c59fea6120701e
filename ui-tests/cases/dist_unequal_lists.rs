use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: discrete(values = [0.1, 0.2, 0.3], probs = [0.5, 0.5]) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
