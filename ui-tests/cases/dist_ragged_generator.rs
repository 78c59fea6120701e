use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: phase_type(initial = [1, 0], generator = [[-5, 5], [-5]]) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
