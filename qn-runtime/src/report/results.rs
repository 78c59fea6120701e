//! What a run or a solver found, free of the model's type.

use crate::description::Description;
use crate::engine::Place;
use qn_model::ClassId;
use std::marker::PhantomData;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Every watched measure is as precise as asked.
    Converged,
    /// A run of fixed length ran to its end.
    Completed,
    /// A limit ended the run first.
    Limit,
    /// The regenerative method found no state to cut the run at.
    NoRegeneration,
    /// The number of jobs grew without bound.
    Diverged,
    /// Some jobs wait for ever.
    Deadlock,
    /// The clock stopped advancing.
    Stalled,
    /// The run was cancelled.
    Interrupted,
    /// A solver's exact answer.
    Exact,
    /// A solver's approximation.
    Approximate,
}

/// What is measured.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// Completed visits per unit of time.
    Throughput,
    /// The fraction of on-duty, working server or token time that is in use.
    Utilization,
    /// The mean number present, those in service included.
    QueueLength,
    /// The mean time per completed visit.
    ResponseTime,
    /// The response time less the service received.
    WaitingTime,
    /// The fraction of arriving jobs that are turned away.
    LossProbability,
    /// The fraction of arriving jobs that lose patience.
    AbandonProbability,
    /// The fraction of on-duty, working server time that blocked jobs hold.
    BlockedFraction,
    /// The variance over time of the number present.
    QueueLengthVariance,
    /// The variance of the response time.
    ResponseTimeVariance,
    /// A percentile, between 0 and 100, of the response time: `response_time_p95`.
    ResponseTimePercentile(f64),
    /// The probability that the response time is within a deadline: `response_time_within_2.5`.
    ResponseTimeWithin(f64),
}

/// A value, with its confidence interval if it has one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value. It is NaN where there is nothing to average, such as the response time of a class that never came.
    pub mean: f64,
    /// The lower end of the interval.
    pub low: Option<f64>,
    /// The upper end of the interval.
    pub high: Option<f64>,
}

impl Estimate {
    pub(crate) fn point(mean: f64) -> Self {
        Self { mean, low: None, high: None }
    }
}

/// One row of a report.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The station, delay or pool, or `system`.
    pub at: String,
    /// `None` is all classes.
    pub class: Option<String>,
    /// What is measured.
    pub metric: Metric,
    /// Its value.
    pub estimate: Estimate,
}

impl Measure {
    pub(crate) fn new(
        of: &Description,
        place: Place,
        class: Option<ClassId>,
        metric: Metric,
        estimate: Estimate,
    ) -> Self {
        let class = class.map(|class| of.network.classes[class].name.clone());
        Self { at: place.name(&of.network).to_owned(), class, metric, estimate }
    }
}

/// The distribution of the number of jobs at a place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Distribution {
    /// The station, delay or pool, or `system`.
    pub at: String,
    /// The fraction of time with 0, 1, 2, ... jobs present. What is missing to 1 lies beyond the last.
    pub probabilities: Vec<Estimate>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Results {
    pub model: String,
    pub params: serde_json::Map<String, serde_json::Value>,
    pub method: String,
    pub status: Status,
    pub events: u64,
    pub completions: u64,
    pub measures: Vec<Measure>,
    /// Each measure's derivative with respect to a param.
    pub sensitivities: Vec<(String, Measure)>,
    /// Measures at given times, from a transient study.
    pub over_time: Vec<(f64, Measure)>,
    pub distributions: Vec<Distribution>,
    /// Plain sentences for the user: why this method, what ended the run, what to beware of.
    pub notes: Vec<String>,
    /// Flattened into the JSON.
    pub simulation: Option<crate::estimate::Details>,
    /// Flattened into the JSON.
    pub solution: Option<crate::solve::Details>,
}

impl Results {
    /// Results that have no measures yet.
    pub fn new(of: &Description, method: &str, status: Status) -> Self {
        Self {
            model: of.network.name.clone(),
            params: serde_json::Map::new(),
            method: method.to_owned(),
            status,
            events: 0,
            completions: 0,
            measures: Vec::new(),
            sensitivities: Vec::new(),
            over_time: Vec::new(),
            distributions: Vec::new(),
            notes: Vec::new(),
            simulation: None,
            solution: None,
        }
    }
}

/// The answer for a model `M`.
pub struct Report<M> {
    pub(crate) results: Results,
    model: PhantomData<fn() -> M>,
}

impl<M> Report<M> {
    pub(crate) fn new(results: Results) -> Self {
        Self { results, model: PhantomData }
    }
}
