#![deny(warnings)]

use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: pareto(shape = 2.5, scale = 0.1) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
