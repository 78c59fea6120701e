use qn_runtime::prelude::*;

network! {
    pub Shop {
        class user { population: 3, start: cpu }
        station cpu { service: det(1), patience: det(1) }
        route user { cpu -> cpu; }
    }
}

fn main() {}
