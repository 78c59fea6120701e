//! Analytic answers. Solvers read the description, never the simulator.

use crate::description::Description;
use crate::report::Results;
use crate::{Error, SolvePlan};

pub(crate) mod public {
    /// How to solve.
    #[derive(Clone, Debug, Default)]
    pub struct SolvePlan {}
}

/// The fields that a solver adds to a report.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Details {}

pub(crate) fn solve(_: &Description, _: &SolvePlan) -> Result<Results, Error> {
    Err(Error::Unsupported("no solver applies".into()))
}
