//! What a run or a solver found, free of the model's type.

use super::params;
use crate::Metric;
use crate::description::Description;
use crate::engine::Place;
use qn_model::ClassId;
use std::fmt;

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

impl Status {
    /// Whether the report answers what was asked. If not, the run ended short and the report is partial.
    pub fn is_answer(self) -> bool {
        matches!(self, Self::Converged | Self::Completed | Self::Exact | Self::Approximate)
    }

    pub(crate) fn is_solved(self) -> bool {
        matches!(self, Self::Exact | Self::Approximate)
    }
}

/// Its name in JSON, such as `no_regeneration`.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        serde::Serialize::serialize(self, f)
    }
}

/// A value, with its confidence interval if it has one.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(from = "super::json::Nullable", into = "super::json::Nullable")]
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

    /// Half the width of the interval.
    pub fn half_width(&self) -> Option<f64> {
        self.interval().map(|(low, high)| (high - low) / 2.0)
    }

    /// Whether there is an interval and the value lies in it.
    pub fn contains(&self, value: f64) -> bool {
        self.interval().is_some_and(|(low, high)| low <= value && value <= high)
    }

    pub(crate) fn interval(&self) -> Option<(f64, f64)> {
        self.low.zip(self.high)
    }
}

/// Such as `13.10 ± 0.26`, with as many digits as the interval supports.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(decimals) = f.precision() else { return f.pad(&super::digits::estimate(*self)) };
        write!(f, "{:.decimals$}", self.mean)?;
        self.interval().map_or(Ok(()), |(low, high)| write!(f, " [{low:.decimals$}, {high:.decimals$}]"))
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

    /// `cpu.utilization` or `cpu.batch.utilization`.
    pub(crate) fn name(&self) -> String {
        let class = self.class.as_ref().map(|class| format!("{class}.")).unwrap_or_default();
        format!("{}.{class}{}", self.at, self.metric)
    }

    /// Whether `AT.METRIC` or `AT.CLASS.METRIC` names it. An array's name stands for each of its members.
    pub(crate) fn is_named(&self, name: &str) -> bool {
        let Some((at, rest)) = name.split_once('.') else { return false };
        let metric = self.class.as_ref().map_or(Some(rest), |class| rest.strip_prefix(class)?.strip_prefix('.'));
        (self.at == at || self.at.split('[').next() == Some(at))
            && metric.is_some_and(|metric| metric.parse() == Ok(self.metric))
    }

    pub(crate) fn is(&self, at: &str, class: Option<&str>, metric: Metric) -> bool {
        self.metric == metric && self.at == at && self.class.as_deref() == class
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
    /// The release that made it.
    pub version: String,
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
            version: env!("CARGO_PKG_VERSION").to_owned(),
            model: of.network.name.clone(),
            params: params::of(&*of.code),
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

    pub fn find(&self, at: &str, class: Option<&str>, metric: Metric) -> Option<Estimate> {
        self.measures.iter().find(|measure| measure.is(at, class, metric)).map(|measure| measure.estimate)
    }
}
