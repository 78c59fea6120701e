//! The lane engine against closed forms, published answers and the event engine.

mod exact;
mod models;
#[path = "../reference/mod.rs"]
mod reference;
mod runs;
mod scope;
mod witness;

use qn_runtime::prelude::*;
use qn_runtime::{EngineChoice, Estimate};

/// So high that among a thousand comparisons, a sound engine fails none.
const CONFIDENCE: f64 = 0.999_99;

fn plan(engine: EngineChoice, events: u64) -> Plan {
    Plan::default().engine(engine).events(events).confidence(CONFIDENCE).threads(1).seed(1)
}

fn in_lanes<M: Model>(model: &M, events: u64) -> Report<M> {
    let report = model.simulate(&plan(EngineChoice::Lanes, events)).unwrap();
    assert_eq!((report.status(), report.engine()), (Status::Completed, Some("lanes")));
    report
}

/// The interval must hold the value, and be narrow enough for that to mean something.
#[track_caller]
fn assert_covers(estimate: Estimate, exact: f64, what: impl std::fmt::Debug) {
    let half_width = estimate.half_width().unwrap_or_else(|| panic!("{what:?} has no interval"));
    assert!((estimate.mean - exact).abs() <= half_width + 1e-8 * exact, "{what:?}: {estimate:?} misses {exact}");
    assert!(half_width <= 0.1 * exact, "{what:?}: {estimate:?} is too wide");
}
