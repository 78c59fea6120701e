use qn_runtime::prelude::*;

network! {
    pub Shop {
        class user { population: 3, start: cpu }
        station disk { service: exp(mean = 0.1) }
        station cpu { service: det(1), capacity: 2, when_full: block }
        route user { cpu -> disk -> cpu; }
    }
}

fn main() {}
