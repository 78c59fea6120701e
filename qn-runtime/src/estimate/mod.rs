//! From sums to intervals: the methods, their stopping rules, and the plan that chooses among them.

use crate::description::Description;
use crate::report::Results;
use crate::{Error, Plan};

pub(crate) mod public {
    /// How to simulate.
    #[derive(Clone, Debug, Default)]
    pub struct Plan {}
}

/// The fields that a simulation adds to a report.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Details {}

pub(crate) fn simulate(_: &Description, _: &Plan) -> Result<Results, Error> {
    Err(Error::Unsupported("no method applies".into()))
}
