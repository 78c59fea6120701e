use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: poisson_schedule(steps = [(0, 1), 8], period = 24) }
        station cpu { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
