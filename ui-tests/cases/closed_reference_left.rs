use qn_runtime::prelude::*;

network! {
    pub Shop {
        class user { population: 3, start: door, reference: disk }
        router door;
        station cpu { service: exp(mean = 0.5) }
        station disk { service: exp(mean = 0.1) }
        route user { door -> disk -> cpu -> cpu; }
    }
}

fn main() {}
