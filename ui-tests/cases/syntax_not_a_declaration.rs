use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        42;
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
