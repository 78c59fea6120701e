use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: det(0) }
        station cpu { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
