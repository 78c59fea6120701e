use qn_runtime::prelude::*;

network! {
    pub Shop {
        class user { population: 3, start: cpu }
        station cpu { service: exp(mean = 0.5) }
        route user { source -> cpu -> cpu; }
    }
}

fn main() {}
