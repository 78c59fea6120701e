//! What the lanes refuse, and when they are chosen.

use crate::models::*;
use crate::{plan, reference};
use qn_runtime::EngineChoice;
use qn_runtime::prelude::*;

#[track_caller]
fn assert_refused(model: &impl Model, reason: &str) {
    let error = model.simulate(&plan(EngineChoice::Lanes, 1_000)).map(drop).unwrap_err().to_string();
    assert!(error.contains(reason), "{error}");
}

#[test]
fn a_refusal_names_its_cause() {
    assert_refused(&Desk { cv: 2.0, ..Desk::default() }, "the service times at `desk` are not exponential");
    assert_refused(&Desk { group: 2, ..Desk::default() }, "`job` arrives in batches");
    assert_refused(&Ranked { rank: 0 }, "several kinds of job wait for `seats`");
    assert_refused(&reference::TwoTypes::default(), "`q1` serves several kinds of job");
    assert_refused(&Line { first_mean: 1e-7, ..Line::default() }, "the rates are so far apart");
    assert_refused(&Crowd { idlers: 2_000_000, ..Crowd::default() }, "more than 1048576 closed jobs");
}

fn chosen(model: &impl Model) -> String {
    model.simulate(&Plan::default().precision(0.2)).unwrap().engine().unwrap().to_owned()
}

#[test]
fn auto_takes_the_lanes_only_where_they_should_win() {
    assert_eq!(chosen(&Line::default()), "lanes");
    assert_eq!(chosen(&reference::Memory::default()), "lanes");
    assert_eq!(chosen(&Line { first_mean: 0.005, ..Line::default() }), "events");
    assert_eq!(chosen(&Desk { cv: 2.0, ..Desk::default() }), "events");
}
