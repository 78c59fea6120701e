//! Analytic answers. Solvers read the description, never the simulator.

mod agreement;
mod plan;

use crate::description::Description;
use crate::report::Results;
use crate::{Error, SolvePlan, Solver};
pub(crate) use agreement::compare;

pub(crate) mod public {
    pub use super::agreement::{Agreement, Compared};
    pub use super::plan::{SolvePlan, Solver};
    pub use super::{Applicability, Bounds};
}

/// The fields that a solver adds to a report.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Details {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
}

/// Whether a solver applies to a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Applicability {
    /// The solver.
    pub solver: Solver,
    /// Whether its answer would be exact.
    pub exact: bool,
    /// What is in its way. `None` if it applies.
    pub obstacle: Option<String>,
}

/// What the demands alone say about the throughput of one chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The chain's classes.
    pub classes: Vec<String>,
    /// The station that saturates first. `None` if the chain visits only delays.
    pub bottleneck: Option<String>,
    /// The chain's throughput at which the bottleneck saturates, or infinity.
    pub saturation: f64,
    /// The `system` throughput is at least this.
    pub low: f64,
    /// The `system` throughput is at most this.
    pub high: f64,
}

pub(crate) fn solve(_: &Description, plan: &SolvePlan) -> Result<Results, Error> {
    plan.check()?;
    Err(Error::Unsupported("no solver applies".into()))
}

/// Every solver but `auto`, in the order of `Solver::ALL`.
pub(crate) fn explain(_: &Description) -> Vec<Applicability> {
    Vec::new()
}

/// The bounds of each chain whose visits the traffic equations decide.
pub(crate) fn bounds(_: &Description) -> Vec<Bounds> {
    Vec::new()
}
