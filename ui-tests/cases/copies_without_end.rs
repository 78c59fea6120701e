use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        split copier;
        delay wait { service: det(1) }
        route job {
            source -> copier -> all [wait, wait];
            wait -> { copier: 0.6, cpu: else };
            cpu -> sink;
        }
    }
}

fn main() {}
