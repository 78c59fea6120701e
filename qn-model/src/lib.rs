//! A queueing network as plain data, with every check on it and its traffic equations.
//!
//! The `network!` macro runs the checks with the numbers that literals decide, and the runtime runs them
//! again with the params filled in. This crate serves those two and has no stable interface: use `qn-runtime`.
#![allow(missing_docs, reason = "plain data, internal to qn; what a name does not say is documented")]

mod analysis;
mod blueprint;
mod check;
mod dist;
mod fault;
mod fill;
mod graph;
pub mod limits;
mod moments;
mod network;
mod number;
mod route;
mod traffic;
mod wording;

pub use analysis::{Analysis, Chain, Flow, Visit};
pub use blueprint::{Alarm, Blueprint, Timer};
pub use check::{Flaw, check};
pub use dist::{Dist, Law, Observed, Schedule};
pub use fault::{Fault, Site, Warning, WarningKind};
pub use fill::Values;
pub use network::*;
pub use number::{Count, Expr, Scope, known};
pub use route::{Arm, Decision, Exit, Hop, Members, Origin, Route, Target};
pub use traffic::Effort;
