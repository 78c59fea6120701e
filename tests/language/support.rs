//! Ways to run a model and to judge what it did.

use qn_runtime::prelude::*;
use qn_runtime::{Estimate, Happening, Observation, Observer};

/// A time at which the tests' traces are long over.
pub const LATER: f64 = 1000.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub time: f64,
    pub what: Happening,
    pub job: u64,
    pub at: String,
    pub class: String,
    pub stay: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Log(pub Vec<Seen>);

impl<M> Observer<M> for Log {
    fn observe(&mut self, it: &Observation<'_, M>) {
        let (at, class) = (it.at().to_owned(), it.class().to_owned());
        self.0.push(Seen { time: it.time(), what: it.what(), job: it.job(), at, class, stay: it.stay() });
    }
}

impl Log {
    pub fn of<'a>(&'a self, what: Happening, at: &'a str) -> impl Iterator<Item = &'a Seen> {
        self.0.iter().filter(move |seen| seen.what == what && seen.at == at)
    }

    /// In order of time.
    pub fn times(&self, what: Happening, at: &str) -> Vec<f64> {
        self.of(what, at).map(|seen| seen.time).collect()
    }

    /// When each job reached `sink`, in order of arrival.
    pub fn exits(&self) -> Vec<f64> {
        let mut exits: Vec<_> = self.of(Happening::Departure, "system").collect();
        exits.sort_by_key(|seen| seen.job);
        exits.iter().map(|seen| seen.time).collect()
    }
}

pub fn watch<M: Model>(model: &M, until: f64) -> Simulator<M, Log> {
    let mut sim = Simulator::with_observer(model, 1, Log::default()).unwrap();
    sim.run_until(until).unwrap();
    sim
}

/// All that happens before `LATER`.
pub fn log(model: &impl Model) -> Log {
    watch(model, LATER - 1.0).into_observer()
}

/// The gaps between these times of arrival.
pub fn at(times: &[f64]) -> Samples {
    times.iter().scan(0.0, |last, &time| Some(time - std::mem::replace(last, time))).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let close = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(close, "found {found:?}, expected {expected:?}");
}

/// A run whose intervals miss once in ten thousand times.
pub fn steady<M: Model>(model: &M, events: u64) -> Report<M> {
    let plan = Plan::default().events(events).confidence(0.9999).engine(qn_runtime::EngineChoice::Events);
    model.simulate(&plan).unwrap()
}

/// The interval holds the truth, and is narrow enough for that to mean something.
#[track_caller]
pub fn assert_covers(estimate: Estimate, truth: f64) {
    let (low, high) = estimate.low.zip(estimate.high).expect("an interval");
    let noise = 1e-9 * truth;
    assert!(low - noise <= truth && truth <= high + noise, "{truth} is outside {estimate:?}");
    assert!(high - low <= 0.25 * truth, "{estimate:?} is too wide to tell");
}
