//! Results as data, and their tables, JSON, CSV and pictures.

mod results;

pub(crate) use results::Results;

pub(crate) mod public {
    pub use super::results::{Distribution, Estimate, Measure, Metric, Report, Status};
}
