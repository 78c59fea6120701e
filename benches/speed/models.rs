//! The models, each with one figure that theory gives exactly.

use crate::hand;
use crate::reference::Terminals;
use qn_runtime::prelude::*;
use qn_runtime::{Error, Estimate};
use rand_xoshiro::Xoshiro256PlusPlus;

network! {
    pub Single {
        class job { arrivals: exp(rate = 0.9) }
        station desk { service: exp(rate = 1) }
        route job { source -> desk -> sink; }
    }
}

network! {
    pub Central {
        class job { population: 8, start: cpu }
        station cpu { discipline: ps, service: exp(mean = 0.05) }
        station slow { service: exp(mean = 0.22) }
        station fast { service: exp(mean = 0.019) }
        route job {
            cpu -> { slow: 0.1, fast: 0.9 };
            [slow, fast] -> cpu;
        }
    }
}

network! {
    pub Line {
        class job { arrivals: exp(rate = 0.8) }
        station stage[50] { service: erlang(k = 2, mean = 1) }
        route job { source -> series(stage) -> sink; }
    }
}

/// What one run of the library gave.
pub struct Outcome {
    pub status: Status,
    pub completions: u64,
    pub answer: Estimate,
}

pub struct Case {
    pub name: &'static str,
    pub question: &'static str,
    pub exact: f64,
    /// The answer's relative standard error, times the square root of the number of completions.
    pub noise: f64,
    pub is_markovian: bool,
    pub hand: Option<fn(u64, Xoshiro256PlusPlus) -> f64>,
    pub simulate: fn(&Plan) -> Result<Outcome, Error>,
}

fn outcome<M: Model>(plan: &Plan, answer: impl Fn(&Report<M>) -> Estimate) -> Result<Outcome, Error> {
    let report = M::default().simulate(plan)?;
    Ok(Outcome { status: report.status(), completions: report.completions(), answer: answer(&report) })
}

/// The throughput of a closed network with these demands at single servers, by mean value analysis.
fn throughput(jobs: u32, think: f64, demands: [f64; 3]) -> f64 {
    let (mut lengths, mut throughput) = ([0.0; 3], 0.0);
    for jobs in 1..=jobs {
        let times: [f64; 3] = std::array::from_fn(|station| demands[station] * (1.0 + lengths[station]));
        throughput = f64::from(jobs) / (think + times.iter().sum::<f64>());
        lengths = times.map(|time| time * throughput);
    }
    throughput
}

pub fn cases() -> [Case; 4] {
    [
        Case {
            name: "m1",
            question: "time in the system",
            exact: 1.0 / (1.0 - 0.9),
            noise: 20.0,
            is_markovian: true,
            hand: Some(hand::m1),
            simulate: |plan| outcome::<Single>(plan, |report| report.at(Single::DESK).response_time()),
        },
        Case {
            name: "m2",
            question: "cycle time",
            exact: 8.0 / throughput(8, 0.0, [0.05, 0.1 * 0.22, 0.9 * 0.019]),
            noise: 1.5,
            is_markovian: true,
            hand: Some(hand::m2),
            simulate: |plan| {
                outcome::<Central>(plan, |report| {
                    let mut cycle = report.at(Central::CPU).throughput();
                    let time = |throughput: f64| 8.0 / throughput;
                    (cycle.mean, cycle.low, cycle.high) = (time(cycle.mean), cycle.high.map(time), cycle.low.map(time));
                    cycle
                })
            },
        },
        Case {
            name: "m3",
            question: "response time of the first station",
            // Pollaczek and Khinchine.
            exact: 1.0 + 0.8 * 1.5 / (2.0 * (1.0 - 0.8)),
            noise: 60.0,
            is_markovian: false,
            hand: Some(hand::m3),
            simulate: |plan| outcome::<Line>(plan, |report| report.at(Line::STAGE[0]).response_time()),
        },
        Case {
            name: "terminals",
            question: "response time",
            exact: 10.0 / throughput(10, 3.0, [0.5, 0.3, 0.3]) - 3.0,
            noise: 13.0,
            is_markovian: true,
            hand: None,
            simulate: |plan| outcome::<Terminals>(plan, |report| report.at(Terminals::SYSTEM).response_time()),
        },
    ]
}
