use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        router door;
        route job {
            source -> shortest [cpu, door];
            [cpu, door] -> sink;
        }
    }
}

fn main() {}
