use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        class rework;
        station cpu { service: { job: exp(mean = 0.2) } }
        route job { source -> cpu -> { cpu as rework: 0.1, sink: else }; }
        route rework { cpu -> sink; }
    }
}

fn main() {}
