//! The event engine as an independent witness, on every row of the report.

use crate::models::*;
use crate::{in_lanes, plan};
use qn_runtime::prelude::*;
use qn_runtime::{EngineChoice, Measure};

fn assert_engines_agree<M: Model>() {
    let lanes = in_lanes(&M::default(), 2_000_000);
    let events = M::default().simulate(&plan(EngineChoice::Events, 1_600_000)).unwrap();
    let name = |row: &Measure| (row.at.clone(), row.class.clone(), row.metric);
    let names = |report: &Report<M>| report.measures().iter().map(name).collect::<Vec<_>>();
    assert_eq!(names(&lanes), names(&events));
    for (row, witness) in lanes.measures().iter().zip(events.measures()) {
        let (found, seen) = (row.estimate, witness.estimate);
        if found.mean == 0.0 && seen.mean == 0.0 {
            continue;
        }
        let allowed = found.half_width().unwrap().hypot(seen.half_width().unwrap());
        assert!((found.mean - seen.mean).abs() <= allowed + 1e-9, "{:?}: {found:?} but {seen:?}", name(row));
        assert!(allowed <= 0.2 * seen.mean + 1e-9, "{:?}: {found:?} and {seen:?} say little", name(row));
    }
    let completed = |report: &Report<M>| report.completions() as f64 / report.events() as f64;
    assert!((completed(&lanes) - completed(&events)).abs() < 0.005);
}

#[test]
fn classes_that_switch_share_and_preempt() {
    assert_engines_agree::<Medley>();
}

#[test]
fn jobs_dropped_inside_the_network() {
    assert_engines_agree::<Leaky>();
}

#[test]
fn a_pool_that_ranks_its_classes() {
    assert_engines_agree::<Ranked>();
}

#[test]
fn pools_inside_each_other() {
    assert_engines_agree::<Nested>();
}
