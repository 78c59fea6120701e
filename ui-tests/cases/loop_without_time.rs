use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        router door;
        router lobby;
        route job {
            source -> door -> lobby -> { door: 0.5, cpu: else };
            cpu -> sink;
        }
    }
}

fn main() {}
