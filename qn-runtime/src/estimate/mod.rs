//! From sums to intervals: the methods, their stopping rules, and the plan that chooses among them.

mod cluster;
mod control;
mod details;
mod mimesis;
mod names;
mod options;
mod plan;
mod watch;
mod workers;

use crate::description::Description;
use crate::report::Results;
use crate::{EngineChoice, Error, Measure, Method, Plan};

pub(crate) use details::Details;
pub(crate) use workers::spread;

pub(crate) mod public {
    pub use super::cluster::Cluster;
    pub use super::control::{Cancel, Progress};
    pub use super::details::Convergence;
    pub use super::mimesis::Mimesis;
    pub use super::names::{EngineChoice, Estimator, Method};
    pub use super::plan::Plan;
    pub use super::watch::Watch;
}

pub(crate) fn simulate(_: &Description, _: &Plan) -> Result<Results, Error> {
    Err(Error::Unsupported("no method applies".into()))
}

/// Which methods apply to a model, and what a plan would do with it.
pub(crate) struct Explanation {
    /// Each method but `auto`, with why it does not apply.
    pub methods: Vec<(Method, Option<String>)>,
    pub method: Option<Method>,
    pub engine: Option<EngineChoice>,
    /// Sentences that say why.
    pub reasons: Vec<String>,
}

pub(crate) fn explain(_: &Description, _: &Plan) -> Result<Explanation, Error> {
    Err(Error::Unsupported("no method applies".into()))
}

/// Two models run on common random numbers.
pub(crate) struct Paired {
    pub first: Results,
    pub second: Results,
    /// The second less the first, for each measure that both have.
    pub differences: Vec<Measure>,
}

pub(crate) fn paired(_: &Description, _: &Description, _: &Plan) -> Result<Paired, Error> {
    Err(Error::Unsupported("no method applies".into()))
}
