use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: mmpp(rates = [1], generator = [[0]]) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
