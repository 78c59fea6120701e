//! What a solver adds to a report.

use crate::Report;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Details {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub states: Option<u64>,
    /// How far the chain's states are from balance, relative to the whole flow.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub truncation: Option<Truncation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ln_normalising_constant: Option<f64>,
}

/// Where the Markov chain of an open model was cut off, and what that may have cost.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Truncation {
    /// Arrivals were shut out while this many open jobs were present.
    pub jobs: u32,
    /// The probability of that.
    pub boundary_probability: f64,
    /// The largest relative change in a throughput, utilization or queue length between this limit and half of it,
    /// or twice it if the plan set the limit. `None` if the larger chain was past the limit on states.
    pub change_on_doubling: Option<f64>,
}

impl Truncation {
    pub(super) fn is_settled(&self) -> bool {
        self.change_on_doubling.is_some_and(|change| change <= super::markov::UNSETTLED)
    }

    pub(super) fn describe(&self, chosen: bool) -> String {
        let Self { jobs, boundary_probability, change_on_doubling } = *self;
        let change = match change_on_doubling {
            Some(change) => {
                let from = if chosen { jobs } else { jobs / 2 };
                format!("Doubling the limit from {from} changes the measures by up to {change:.1e} of their values.")
            }
            None => "Twice the limit is too large to solve.".to_owned(),
        };
        let warning = if self.is_settled() { "" } else { " The answer has not settled, and may be far off." };
        format!(
            "The chain is cut off at {jobs} open jobs, where it is with probability {boundary_probability:.1e}. {change}{warning}"
        )
    }
}

impl<M> Report<M> {
    /// The number of states, if a Markov chain was solved.
    pub fn states(&self) -> Option<u64> {
        self.results.solution.as_ref()?.states
    }

    /// Where the Markov chain was cut off, if it was.
    pub fn truncation(&self) -> Option<Truncation> {
        self.results.solution.as_ref()?.truncation
    }

    /// The natural logarithm of the normalising constant, if the network was solved by its product form. Visits are
    /// counted per pass of each closed chain's reference.
    pub fn ln_normalising_constant(&self) -> Option<f64> {
        self.results.solution.as_ref()?.ln_normalising_constant
    }
}
