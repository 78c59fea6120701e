//! The MIMESIS procedure (Becker, Beylot, Damm and Thang): one trajectory in batches of equal time, whose length
//! is predicted from its own intervals.

use super::options::require;
use crate::Error;
use serde::{Deserialize, Serialize};

/// The settings of [`Method::Mimesis`](crate::Method::Mimesis).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[must_use]
pub struct Mimesis {
    counter: u64,
    batches: usize,
    max_growth: u64,
    max_iterations: usize,
}

impl Default for Mimesis {
    fn default() -> Self {
        Self { counter: 1000, batches: 16, max_growth: 100, max_iterations: 4 }
    }
}

impl Mimesis {
    /// The first batch lasts until every watched measure has had this many completed visits (1000).
    pub fn counter(self, counter: u64) -> Self {
        Self { counter, ..self }
    }

    /// The number of batches (16). Up to as many again are added when the precision is nearly reached.
    pub fn batches(self, batches: usize) -> Self {
        Self { batches, ..self }
    }

    /// The largest factor by which a batch grows from one iteration to the next (100).
    pub fn max_growth(self, max_growth: u64) -> Self {
        Self { max_growth, ..self }
    }

    /// The number of iterations after which the run gives up (4).
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    pub(super) fn check(self) -> Result<(), Error> {
        require("counter", Some(self.counter), |counter| counter > 0, "1 or more")?;
        require("batches", Some(self.batches), |batches| (2..=256).contains(&batches), "from 2 to 256")?;
        require("max_growth", Some(self.max_growth), |growth| growth >= 2, "2 or more")?;
        require("max_iterations", Some(self.max_iterations), |iterations| iterations > 0, "1 or more")
    }
}
