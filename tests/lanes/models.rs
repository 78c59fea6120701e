//! Between them, these models use all that the lanes cover.

use qn_runtime::prelude::*;

network! {
    /// A birth-death process.
    pub Desk {
        param rate: f64 = 0.8;
        param clerks: u32 = 1;
        param room: u32 = 5;
        param hurry: f64 = 0.0;
        param cv: f64 = 1.0;
        param group: u32 = 1;

        class job { arrivals: exp(rate = rate), batch: det(group) }
        station desk {
            servers: clerks,
            service: gamma(mean = 1, cv = cv),
            speed: |n| 1 + hurry * (n - 1),
            capacity: room,
            when_full: drop,
        }
        route job { source -> desk -> sink; }
    }
}

network! {
    /// Small enough to be packed into a word, until a queue grows long.
    pub Line {
        param rate: f64 = 0.8;
        param first_mean: f64 = 1.0;

        class job { arrivals: exp(rate = rate) }
        station first { service: exp(mean = first_mean) }
        station second { servers: 3, service: exp(mean = 2) }
        station third { discipline: lcfs_pr, service: exp(mean = 0.5) }
        route job { source -> first -> second -> third -> sink; }
    }
}

network! {
    /// Open and closed classes that switch, share servers and pre-empt each other.
    pub Medley {
        class urgent { arrivals: exp(rate = 0.4), priority: 2 }
        class routine { arrivals: exp(rate = 0.5), priority: 1 }
        class batch { population: 3, start: rest, reference: lap }
        class checked;

        station triage { discipline: priority_pr, servers: 2, service: { urgent: exp(mean = 1), routine: exp(mean = 1.5), batch: exp(mean = 1) } }
        station pair { discipline: ps, servers: 2, service: { checked: exp(mean = 0.8), batch: exp(mean = 2) } }
        station lone { discipline: ps, speed: |n| 1 + 0.5 * n.min(3), service: { checked: exp(mean = 1), batch: exp(mean = 0.5) } }
        delay rest[2] { service: exp(mean = 2 + index) }
        router lap;

        route urgent, routine {
            source -> triage -> pair as checked;
        }
        route checked {
            pair -> { pair: 0.2, lone: else };
            lone -> { rest: 0.5, sink: else };
            rest -> sink;
        }
        route batch { rest -> triage -> pair -> lone -> lap -> rest; }
    }
}

network! {
    /// Jobs are dropped at the door, and again after waiting under each discipline.
    pub Leaky {
        class job { arrivals: exp(rate = 1) }
        class bystander { population: 1, start: away }

        station door { servers: 2, service: exp(mean = 1.5), capacity: 6, when_full: drop }
        station stack { discipline: lcfs, service: exp(mean = 2) }
        station draw { discipline: random, service: exp(mean = 2) }
        station share { discipline: ps, service: exp(mean = 2) }
        delay away { service: exp(mean = 20) }
        station last { service: exp(mean = 1.5), capacity: 2, when_full: drop }

        route job {
            source -> door -> { stack: 0.3, draw: 0.3, share: 0.3, last: else };
            [stack, draw, share] -> last -> { last: 0.1, sink: else };
        }
        route bystander { away -> share -> away; }
    }
}

network! {
    /// Two classes ask for one pool, which may rank them.
    pub Ranked {
        param rank: u32 = 1;

        class high { arrivals: exp(rate = 0.5), priority: rank }
        class low { population: 3, start: enter, reference: think }

        tokens seats { count: 5, discipline: priority }
        acquire enter { pool: seats, count: 2 }
        release leave { pool: seats }
        station work[2] { discipline: ps, service: exp(mean = 1) }
        delay think { service: exp(mean = 2) }

        route high { source -> enter -> work -> leave -> sink; }
        route low { think -> enter -> work -> leave -> think; }
    }
}

network! {
    /// Pools inside each other, one of which some jobs hold for no time.
    pub Nested {
        class job { population: 6, start: get_outer }

        tokens outer { count: 4 }
        tokens inner { count: 2 }
        tokens badge { count: unlimited }
        acquire get_outer { pool: outer }
        acquire get_inner { pool: inner }
        acquire get_badge { pool: badge }
        release put_outer { pool: outer }
        release put_inner { pool: inner }
        release put_badge { pool: badge }
        station work { service: exp(mean = 1) }
        delay rest { service: exp(mean = 3) }

        route job {
            get_outer -> get_inner -> { work: 0.7, put_inner: else };
            work -> put_inner -> put_outer -> get_badge -> rest -> put_badge -> get_outer;
        }
    }
}

network! {
    /// Poisson arrivals at a delay have no highest rate, and a closed crowd has huge sums.
    pub Crowd {
        param rate: f64 = 30.0;
        param stay: f64 = 1.0;
        param idlers: u32 = 1;

        class visitor { arrivals: exp(rate = rate) }
        class idler { population: idlers, start: bench }

        delay hall { service: exp(mean = stay) }
        station bench { service: exp(mean = 1) }

        route visitor { source -> hall -> sink; }
        route idler { bench -> bench; }
    }
}
