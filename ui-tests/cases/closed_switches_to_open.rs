use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        class user { population: 3, start: cpu }
        station cpu { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
        route user { cpu -> { cpu: 0.9, cpu as job: else }; }
    }
}

fn main() {}
