//! A few models with many params, since each model takes time to compile.

use qn_runtime::prelude::*;

network! {
    /// The run-length paper's model. The saved checkpoints are of it, so it must not change.
    pub Cyclic {
        param cpu_rate: f64 = 0.15;

        class program { population: 3, start: cpu }
        station cpu { service: exp(rate = cpu_rate) }
        station io { servers: 2, service: exp(rate = 0.1) }
        route program { cpu -> io -> cpu; }
    }
}

network! {
    /// M/M/1 by default.
    pub Queue {
        param rate: f64 = 0.5;
        param service: f64 = 1.0;
        param arrival_cv: f64 = 1.0;
        param service_cv: f64 = 1.0;
        param again: f64 = 0.0;

        class job { arrivals: stages(mean = 1 / rate, cv = arrival_cv) }
        station server { service: stages(mean = service, cv = service_cv) }
        route job { source -> server -> { server: again, sink: else }; }
    }
}

network! {
    /// M/M/1/K by default, with a long detour that nobody takes and failures that last no time to speak of.
    pub Limited {
        param places: u32 = 3;
        param pace: f64 = 1.0;
        param detour: f64 = 0.0;
        param stay: f64 = 1.0;
        param tail: f64 = 9.0;
        param up: f64 = 100.0;
        param down: f64 = 1e-3;

        class job { arrivals: exp(rate = 0.5) }
        station server {
            service: exp(mean = 1),
            speed: |_n| pace,
            capacity: places,
            when_full: drop,
            failures: { up: exp(mean = up), down: exp(mean = down) },
        }
        delay away { service: uniform(min = stay, max = 2 * stay) }
        station after { service: pareto(shape = tail, scale = 0.01) }
        route job {
            source -> server -> { away: detour, sink: else };
            away -> after -> sink;
        }
    }
}

network! {
    /// Clockwork by default, at a load of 1.
    #[transient]
    pub Rush {
        param rate: f64 = 1.0;
        param cv: f64 = 0.0;
        param servers: u32 = 1;

        class job { arrivals: stages(mean = 1 / rate, cv = cv) }
        station desk { servers: servers, service: stages(mean = 1, cv = cv) }
        route job { source -> desk -> sink; }
    }
}

network! {
    pub Replay {
        param gaps: Samples = Samples::default();
        param cv: f64 = 0.0;

        class job { arrivals: trace(gaps) }
        delay desk { service: stages(mean = 2, cv = cv) }
        route job { source -> desk -> sink; }
    }
}

network! {
    /// One station of each of the engine's kinds.
    pub Assorted {
        class job { arrivals: exp(rate = 0.5) }
        station single { service: erlang(k = 2, mean = 1) }
        delay pause { service: uniform(min = 1, max = 3) }
        station shared { discipline: ps, service: lognormal(mean = 1, cv = 1) }
        station flexible { discipline: lcfs, service: exp(mean = 1) }
        route job { source -> single -> pause -> shared -> flexible -> sink; }
    }
}
