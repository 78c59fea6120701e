use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        station disk[2] { service: exp(mean = 0.1) }
        route job {
            source -> cpu -> series(disk) as job;
        }
    }
}

fn main() {}
