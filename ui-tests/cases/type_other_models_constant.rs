use qn_runtime::prelude::*;

network! {
    pub Shop {
        class job { arrivals: exp(rate = 1) }
        station cpu { service: exp(mean = 0.5) }
        route job { source -> cpu -> sink; }
    }
}

network! {
    pub Other {
        class job { arrivals: det(1) }
        route job { source -> sink; }
    }
}

fn main() {
    Simulator::new(&Shop::default(), 1).unwrap().inject(Other::JOB).unwrap();
}
