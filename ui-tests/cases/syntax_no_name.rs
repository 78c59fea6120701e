use qn_runtime::prelude::*;

network! {
    class job { arrivals: exp(rate = 1) }
}

fn main() {}
