use qn_runtime::prelude::*;

network! {
    pub Shop {
        class user { population: 3, start: cpu }
        station cpu { service: exp(mean = 0.5) }
        station disk { service: det(1), capacity: 1, when_full: drop }
        route user { cpu -> disk -> cpu; }
    }
}

fn main() {}
