//! Queueing networks that are checked at compile time, then simulated or solved.

#[cfg(feature = "cli")]
pub mod cli;
mod data;
mod description;
mod dist;
mod engine;
mod error;
mod estimate;
mod handle;
mod lanes;
mod model;
mod report;
mod sim;
mod solve;
mod study;
mod tape;

pub use data::public::*;
pub use dist::public::*;
pub use error::Error;
pub use estimate::public::*;
pub use handle::{ClassId, DelayId, NodeId, PlaceId, PoolId, StationId, SystemId};
pub use model::{Model, ParamValue};
pub use report::public::*;
pub use solve::public::*;
pub use study::public::*;

/// What a program that declares and runs a model needs.
pub mod prelude {
    pub use crate::{Model, Plan, Report, Samples, Status};
}
