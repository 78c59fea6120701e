//! Results as data, and their tables, JSON, CSV and pictures.

pub(crate) mod csv;
#[cfg(feature = "pictures")]
pub(crate) mod demand;
pub(crate) mod digits;
pub(crate) mod facts;
pub(crate) mod grid;
pub(crate) mod json;
mod metric;
pub(crate) mod params;
#[cfg(feature = "pictures")]
pub(crate) mod pictures;
mod place;
mod results;
pub(crate) mod table;
mod typed;

pub(crate) use results::Results;
pub(crate) use typed::outline;

pub(crate) mod public {
    pub use super::metric::Metric;
    #[cfg(feature = "pictures")]
    pub use super::pictures::Diagram;
    pub use super::place::PlaceReport;
    pub use super::results::{Distribution, Estimate, Measure, Status};
    pub use super::typed::Report;
}
