use qn_runtime::prelude::*;

network! {
    pub Shop {
        class user { population: 3, start: cpu }
        station cpu { service: exp(mean = 0.5) }
        station disk[2] { service: exp(mean = 0.1) }
        route user {
            cpu -> disk;
            disk[0] -> disk[0];
            disk[1] -> disk[1];
        }
    }
}

fn main() {}
