use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        router door
    }
}

fn main() {}
