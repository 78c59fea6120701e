use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: det(job.sise) }
        attribute size: f64;
        route job { source -> cpu -> sink; }
    }
}

fn main() {}
