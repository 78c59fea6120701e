use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: mmpp(rates = [1, 0], generator = [[-1, 2], [1, -1]]) }
        station cpu { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
