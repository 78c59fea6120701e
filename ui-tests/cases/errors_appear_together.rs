use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1), prio: 1 }
        station cpu { service: exp(0.5), discipline: sjff }
        route job { source -> cpu -> disk -> sink; }
    }
}

fn main() {}
