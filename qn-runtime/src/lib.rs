//! Queueing networks that are checked at compile time, then simulated or solved.
//!
//! ```
//! use qn_runtime::prelude::*;
//!
//! network! {
//!     pub Bank {
//!         param tellers: u32 = 2;
//!         class customer { arrivals: exp(rate = 1) }
//!         station counter { servers: tellers, service: exp(mean = 1) }
//!         route customer { source -> counter -> sink; }
//!     }
//! }
//!
//! let report = Bank::default().simulate(&Plan::default().precision(0.05))?;
//! assert_eq!(report.status(), Status::Converged);
//! println!("{:?}", report.at(Bank::COUNTER).response_time());
//! # Ok::<(), qn_runtime::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Declare a model | [`network!`] |
//! | Simulate it to a precision | [`Model::simulate`] and [`Plan`] |
//! | Solve it | [`Model::solve`] and [`SolvePlan`] |
//! | Read the answer | [`Report`] |
//! | Vary its params | [`Sweep`], [`Comparison`] and [`Search`] |
//! | Step it inside your own program | [`Simulator`] and [`Observer`] |
//!
//! | Cargo feature | Adds |
//! |---|---|
//! | `cli` (default) | `cli::run`, which makes a model a program, and `pictures` |
//! | `pictures` | Diagrams and HTML reports |
//! | `mpi` | Runs over the ranks of a cluster |

#[doc(hidden)]
mod arithmetic;
#[cfg(feature = "cli")]
pub mod cli;
mod data;
#[doc(hidden)]
mod description;
mod dist;
mod embed;
mod engine;
mod error;
mod estimate;
mod handle;
mod lanes;
mod model;
#[doc(hidden)]
mod params;
mod report;
#[doc(hidden)]
mod sim;
mod solve;
mod study;
mod tape;

pub use data::public::*;
pub use dist::public::*;
pub use embed::public::*;
pub use error::Error;
pub use estimate::public::*;
pub use handle::{ClassId, DelayId, NodeId, PlaceId, PoolId, StationId, SystemId};
pub use model::{Model, ParamValue};
pub use report::public::*;
pub use solve::public::*;
pub use study::public::*;

/// What a program that declares and runs a model needs.
pub mod prelude {
    pub use crate::{Method, Metric, Model, Plan, Report, Samples, Simulator, Status, network};
}

/// Declares a queueing network, checks it, and generates its simulator.
///
/// It makes a struct that implements [`Model`], with one public field for each param, and with a constant for each
/// class, node and pool. The crate's own page shows one, and `docs/language.md` has the whole language.
#[macro_export]
macro_rules! network {
    ($($model:tt)*) => {
        $crate::__private::compile_network! { $crate; $($model)* }
    };
}

/// What generated code needs. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::arithmetic::{Whole, condition, float, whole};
    pub use crate::description::{Code, Description, Generated};
    pub use crate::dist::Custom;
    pub use crate::engine::{Engine, Setup};
    pub use crate::params::{deserialize, serialize};
    pub use crate::sim::{
        Builder, Cx, Flexible, Job, Multi, Net, Record, Scan, Shape, Shaped, Shared, Single, Station, Tap, Tree,
        event_engine, let_go, refill, repeat, unseat,
    };
    pub use crate::{ParamValue, Samples};
    pub use qn_macros::compile_network;
    pub use qn_model::Scope;
    pub use serde;
    pub use std::{boxed::Box, vec::Vec};
}
