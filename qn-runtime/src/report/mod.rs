//! Results as data, and their tables, JSON, CSV and pictures.

pub(crate) mod csv;
pub(crate) mod digits;
pub(crate) mod grid;
pub(crate) mod json;
mod metric;
pub(crate) mod params;
mod place;
mod results;
pub(crate) mod table;
mod typed;

pub(crate) use results::Results;

pub(crate) mod public {
    pub use super::metric::Metric;
    pub use super::place::PlaceReport;
    pub use super::results::{Distribution, Estimate, Measure, Status};
    pub use super::typed::Report;
}
