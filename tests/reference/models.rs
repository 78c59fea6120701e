//! The reference models that are not examples.

use qn_runtime::prelude::*;

network! {
    /// An FCFS CPU with highly variable bursts, which breaks product form.
    pub BurstyCpu {
        class program { population: 2, start: cpu }

        station cpu { service: stages(mean = 0.04, cv = 5) }
        station disk[2] { service: exp(mean = 0.04) }

        route program { cpu -> disk -> cpu; }
    }
}

network! {
    /// Enough slow users to push a normalising constant out of range.
    pub ManyUsers {
        class command { population: 3000, start: terminals }

        delay terminals { service: exp(mean = 300) }
        station cpu { discipline: ps, service: exp(mean = 0.02) }
        station disk { service: exp(mean = 0.044) }
        station drum { service: exp(mean = 0.008) }

        route command {
            terminals -> cpu -> { disk: 0.2, drum: 0.8 };
            [disk, drum] -> { cpu: 0.8, terminals: 0.2 };
        }
    }
}

network! {
    /// A closed and an open chain share a CPU.
    pub Mixed {
        class batch { population: 2, start: think }
        class online { arrivals: exp(rate = 0.3) }

        station cpu { discipline: ps, service: exp(mean = 2) }
        delay think { service: exp(mean = 3) }

        route batch { think -> cpu -> think; }
        route online { source -> cpu -> sink; }
    }
}

network! {
    /// A saturated ten-server station, on which naive MVA loses its digits.
    pub TenServers {
        class command { population: 50, start: terminals }

        station terminals { servers: 10, service: exp(mean = 15) }
        station cpu { discipline: ps, service: exp(mean = 0.02) }
        station disk { service: exp(mean = 0.044) }
        station drum { service: exp(mean = 0.008) }

        route command {
            terminals -> cpu -> { disk: 0.2, drum: 0.8 };
            [disk, drum] -> { cpu: 0.8, terminals: 0.2 };
        }
    }
}

network! {
    /// Two closed chains with different demands.
    pub TwoChains {
        class a { population: 2, start: q3 }
        class b { population: 1, start: q3 }

        station q1 { discipline: ps, service: exp(mean = 1) }
        station q2 { discipline: ps, service: { a: exp(mean = 2), b: exp(mean = 1) } }
        delay q3 { service: { a: exp(mean = 1), b: exp(mean = 2) } }

        route a, b { q3 -> q1 -> q2 -> q3; }
    }
}
