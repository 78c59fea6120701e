//! Questions that take several runs: sweeps, comparisons and searches.

pub(crate) mod public {}
