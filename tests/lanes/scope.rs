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

network! {
    /// The desk stops for good once it holds all the jobs, which takes thousands of events.
    Jam {
        class job { population: 14, start: away }
        station away { service: exp(rate = 1) }
        station desk { speed: |n| if n < 14 { 1.0 } else { 0.0 }, service: exp(rate = 2.2) }
        route job { away -> desk -> away; }
    }
}

#[test]
fn auto_turns_to_events_in_a_state_that_the_lanes_cannot_treat() {
    let error = Jam::default().simulate(&Plan::default().engine(EngineChoice::Lanes)).map(drop).unwrap_err();
    assert!(error.to_string().contains("only the event engine can tell"), "{error}");
    let report = Jam::default().simulate(&Plan::default().precision(0.002)).unwrap();
    assert_eq!((report.status(), report.engine()), (Status::Deadlock, Some("events")));
    assert!(report.notes().iter().any(|note| note.contains("the event engine started again")));
}

network! {
    /// The checks claim nothing about the load where there is a `speed`.
    Swamped {
        class job { arrivals: exp(rate = 1) }
        station desk { speed: |_n| 0.9, service: exp(rate = 1) }
        route job { source -> desk -> sink; }
    }
}

#[test]
fn an_overload_is_found_long_before_all_copies_reach_the_limit() {
    let report = Swamped::default().simulate(&Plan::default().method(Method::BatchMeans).max_jobs(5000)).unwrap();
    assert_eq!((report.status(), report.engine()), (Status::Diverged, Some("lanes")));
    // One more job stays in every 19 events.
    assert!(report.events() < 256 * 19 * 5000 / 16, "{}", report.events());
}
