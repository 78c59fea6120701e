//! What a simulation adds to a report, beside its measures.

use crate::{Estimate, Report};
use serde::{Deserialize, Serialize};

/// These are fields of the JSON report, so they are only ever added to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Details {
    pub seed: u64,
    pub rng: String,
    pub engine: String,
    pub confidence: f64,
    /// The least among the intervals, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub degrees_of_freedom: Option<u64>,
    /// The time that the estimates rest on, over all trajectories.
    pub simulated_time: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimator: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regeneration_state: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycles: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub events_per_cycle: Option<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycle_time: Option<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectories: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub batches: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replications: Option<u64>,
    /// The mean time discarded at the start of a trajectory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warmup_time: Option<f64>,
    /// For each iteration of MIMESIS, the length that it predicted over the length that it had.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub predicted_growth: Vec<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub convergence: Vec<Convergence>,
}

/// How precise a run was at one point of its course.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Convergence {
    /// The events until then.
    pub events: u64,
    /// The largest relative half-width among the watched measures.
    pub precision: f64,
}

/// What a simulation tells about itself. A solver's report has none of it.
impl<M> Report<M> {
    fn details(&self) -> Option<&Details> {
        self.results.simulation.as_ref()
    }

    /// The confidence level of the intervals, except for a measure that was watched with its own.
    pub fn confidence(&self) -> Option<f64> {
        Some(self.details()?.confidence)
    }

    /// The simulator that ran: `events` or `lanes`.
    pub fn engine(&self) -> Option<&str> {
        Some(&self.details()?.engine)
    }

    /// The simulated time that the estimates rest on, summed over all trajectories.
    pub fn simulated_time(&self) -> Option<f64> {
        Some(self.details()?.simulated_time)
    }

    /// The mean time that was discarded at the start of a trajectory.
    pub fn warmup_time(&self) -> Option<f64> {
        self.details()?.warmup_time
    }

    /// The number of regeneration cycles.
    pub fn cycles(&self) -> Option<u64> {
        self.details()?.cycles
    }

    /// The mean number of events in a regeneration cycle.
    pub fn events_per_cycle(&self) -> Option<Estimate> {
        self.details()?.events_per_cycle
    }

    /// The mean simulated time of a regeneration cycle.
    pub fn cycle_time(&self) -> Option<Estimate> {
        self.details()?.cycle_time
    }

    /// The number of replications.
    pub fn replications(&self) -> Option<u64> {
        self.details()?.replications
    }

    /// For each iteration of MIMESIS, the length that it predicted over the length that it had (the paper's θ).
    pub fn predicted_growth(&self) -> &[f64] {
        self.details().map_or(&[], |details| &details.predicted_growth)
    }

    /// How the precision improved as the run went on.
    pub fn convergence(&self) -> &[Convergence] {
        self.details().map_or(&[], |details| &details.convergence)
    }
}
