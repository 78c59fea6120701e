use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        delay cpu { service: exp(mean = 0.5) }
        station tape { service: det(1), capacity: 1, when_full: block }
        route job { source -> cpu -> tape -> sink; }
    }
}

fn main() {}
