use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job;
        station cpu { service: exp(mean = 0.5) }
        route job { cpu -> cpu; }
    }
}

fn main() {}
