//! The models of the study that are not reference models, and their exact answers.

use qn_runtime::prelude::*;

network! {
    pub Markov {
        param rate: f64 = 0.5;

        class job { arrivals: exp(rate = rate) }
        station queue { service: exp(mean = 1) }
        route job { source -> queue -> sink; }
    }
}

network! {
    pub General {
        param load: f64 = 0.6;
        param arrival_cv: f64 = 1.0;
        param service_cv: f64 = 1.0;

        class job { arrivals: stages(mean = 1 / load, cv = arrival_cv) }
        station queue { service: stages(mean = 1, cv = service_cv) }
        route job { source -> queue -> sink; }
    }
}

network! {
    /// Some user is always in mid-thought, so no state regenerates.
    pub Crowd {
        class user { population: USERS, start: think }

        delay think { service: uniform(min = 0.5 * THINK, max = 1.5 * THINK) }
        station cpu { discipline: ps, service: lognormal(mean = 1, cv = 1.5) }
        route user { think -> cpu -> think; }
    }
}

const USERS: u32 = 40;
const THINK: f64 = 50.0;

/// The response time at the crowd's CPU, by mean value analysis. Only the means of its times matter.
pub fn crowd_response() -> f64 {
    let mut response = 1.0;
    for users in 1..USERS {
        response = 1.0 + f64::from(users) * response / (THINK + response);
    }
    response
}

/// The response time of M/G/1 with unit service, by Pollaczek and Khinchine.
pub fn mg1_response(load: f64, cv: f64) -> f64 {
    1.0 + load * (1.0 + cv * cv) / (2.0 * (1.0 - load))
}

/// The response time of G/M/1 with unit service, given the Laplace transform of the gaps between arrivals.
pub fn gm1_response(transform: impl Fn(f64) -> f64) -> f64 {
    1.0 / (1.0 - (0..10_000).fold(0.0, |root, _| transform(1.0 - root)))
}

/// The transform of two exponential branches with balanced means.
pub fn bursty_gaps(rate: f64, cv: f64) -> impl Fn(f64) -> f64 {
    let rare = (1.0 - ((cv * cv - 1.0) / (cv * cv + 1.0)).sqrt()) / 2.0;
    move |s| [rare, 1.0 - rare].map(|chance| chance * 2.0 * chance * rate / (2.0 * chance * rate + s)).iter().sum()
}

/// The mean over a horizon of the queue length of M/M/1 with unit service that starts empty, by Euler's method.
pub fn transient_length(rate: f64, horizon: f64) -> f64 {
    const STEPS: u32 = 200_000;
    let (step, mut area) = (horizon / f64::from(STEPS), 0.0);
    let mut shares = [0.0; 100];
    shares[0] = 1.0;
    for _ in 0..STEPS {
        let before = shares;
        for jobs in 1..shares.len() {
            let flow = step * (rate * before[jobs - 1] - before[jobs]);
            shares[jobs - 1] -= flow;
            shares[jobs] += flow;
            area += step * jobs as f64 * before[jobs];
        }
    }
    area / horizon
}
