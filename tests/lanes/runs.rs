//! Intervals, counts and repeatability.

use crate::models::*;
use crate::{in_lanes, plan, reference};
use qn_runtime::prelude::*;
use qn_runtime::{EngineChoice, Method};
use std::process::Command;

#[test]
fn events_and_completions_are_real_ones() {
    let report = in_lanes(&Line::default(), 1_000_000);
    assert!((1_000_000..1_100_000).contains(&report.events()), "{}", report.events());
    // Each job arrives once and is served three times.
    assert!((report.completions() as f64 / report.events() as f64 - 0.75).abs() < 0.001);
    let closed = in_lanes(&Nested::default(), 100_000);
    assert_eq!(closed.completions(), closed.events());
}

/// Of 100 sound 80% intervals, fewer than 66 or more than 92 cover about once in 1,000 tries.
#[test]
fn intervals_cover_as_often_as_they_say() {
    for method in [Method::Regenerative, Method::BatchMeans] {
        let covers = |seed: &u64| {
            let plan = plan(EngineChoice::Lanes, 200_000).method(method).confidence(0.8).seed(*seed);
            let report = Line { rate: 0.2, ..Line::default() }.simulate(&plan).unwrap();
            report.at(Line::FIRST).queue_length().contains(0.25)
        };
        let covered = (0..100).filter(covers).count();
        assert!((66..=92).contains(&covered), "{method:?}: {covered}");
    }
}

#[test]
fn threads_change_nothing() {
    let json =
        |threads| Medley::default().simulate(&plan(EngineChoice::Lanes, 500_000).threads(threads)).unwrap().to_json();
    assert_eq!(json(1), json(3));
}

#[test]
fn a_run_resumes_as_if_it_had_never_stopped() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("run");
    let plan = Plan::default().engine(EngineChoice::Lanes).method(Method::BatchMeans).precision(0.03).threads(1);
    let run = |plan: Plan| Leaky::default().simulate(&plan).unwrap();
    let whole = run(plan.clone());
    assert_eq!(run(plan.clone().checkpoint(&file).max_events(whole.events() / 2)).status(), Status::Limit);
    assert_eq!(run(plan.resume(&file)).measures(), whole.measures());
}

fn reports() -> [String; 8] {
    let in_cycles = plan(EngineChoice::Lanes, 100_000).method(Method::Regenerative);
    [
        Line::default().simulate(&in_cycles).unwrap().to_json(),
        in_lanes(&reference::Terminals::default(), 100_000).to_json(),
        // Its first queue passes in and out of the range that a packed word holds.
        in_lanes(&Line { rate: 0.99, ..Line::default() }, 400_000).to_json(),
        in_lanes(&Medley::default(), 100_000).to_json(),
        in_lanes(&Leaky::default(), 100_000).to_json(),
        in_lanes(&Ranked::default(), 100_000).to_json(),
        in_lanes(&Nested::default(), 100_000).to_json(),
        in_lanes(&Crowd::default(), 100_000).to_json(),
    ]
}

/// The test runs itself once for each instruction set. `portable` uses no vector instructions and packs nothing.
#[test]
fn every_instruction_set_gives_the_same_report() {
    const MARK: &str = "reports: ";
    if std::env::var_os("QN_TEST_CHILD").is_some() {
        return println!("{MARK}{:?}", reports());
    }
    let under = |set: &str| {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--exact", "runs::every_instruction_set_gives_the_same_report", "--nocapture"]);
        let output = child.env("QN_TEST_CHILD", "1").env("QN_LANES", set).output().unwrap().stdout;
        String::from_utf8(output).unwrap().split_once(MARK).unwrap().1.lines().next().unwrap().to_owned()
    };
    let portable = under("portable");
    let sets: &[&str] = if cfg!(target_arch = "x86_64") { &["sse2", "avx2", "avx512"] } else { &["neon"] };
    for set in sets {
        assert!(under(set) == portable, "{set} differs");
    }
}
