//! Transient studies and traces.

use crate::models::{Replay, Rush};
use crate::{assert_near, assert_refused, has_intervals, plan};
use qn_runtime::{Method, Metric, Model, Plan, Status};

#[test]
fn a_horizon_includes_the_events_at_it() {
    let report = Rush::default().simulate(&Plan::default().horizon(10.0)).unwrap();
    assert_eq!((report.status(), report.replications()), (Status::Completed, Some(1)));
    assert_eq!((report.events() - report.completions(), report.completions()), (10, 9));
    assert!((report.at(Rush::DESK).throughput().mean - 0.9).abs() < 1e-12);
}

#[test]
fn m_m_infinity_fills_up_as_it_should() {
    let model = Rush { rate: 5.0, cv: 1.0, servers: 100 };
    let plan = plan(Method::Auto).horizon(4.0).over_time(4).precision(0.02);
    let [report, again] = [1, 3].map(|threads| model.simulate(&plan.clone().threads(threads)).unwrap());
    assert_eq!(report, again);
    assert_eq!((report.status(), report.method()), (Status::Converged, "replications"));
    let mean = |from: f64, to: f64| 5.0 * (1.0 - ((-from).exp() - (-to).exp()) / (to - from));
    assert_near(report.at(Rush::DESK).queue_length(), mean(0.0, 4.0));
    let windows = report.at(Rush::DESK).over_time(Metric::QueueLength);
    assert_eq!(windows.iter().map(|window| window.0).collect::<Vec<_>>(), [1.0, 2.0, 3.0, 4.0]);
    windows.into_iter().for_each(|(end, length)| assert_near(length, mean(end - 1.0, end)));

    let report = model.simulate(&plan.warmup(2.0).replications(2501)).unwrap();
    assert_eq!((report.status(), report.replications()), (Status::Completed, Some(2501)));
    assert!((report.simulated_time().unwrap() - 5002.0).abs() < 1e-6);
    assert_near(report.at(Rush::DESK).queue_length(), mean(2.0, 4.0));
}

#[test]
fn a_horizon_in_which_nothing_happens_still_ends() {
    let report = Rush { cv: 1.0, ..Rush::default() }.simulate(&Plan::default().horizon(1e-12).over_time(0)).unwrap();
    assert_eq!((report.status(), report.events()), (Status::Limit, 0));
    crate::assert_noted(&report, "Never seen to happen");
}

#[test]
fn steady_state_methods_refuse_what_has_no_steady_state() {
    let replay = Replay { gaps: [1.0].into(), ..Replay::default() };
    for method in [Method::Regenerative, Method::BatchMeans, Method::Mimesis] {
        assert_refused(&Rush::default(), &plan(method), "`#[transient]`");
        assert_refused(&replay, &plan(method), "trace of arrivals");
    }
    assert_refused(&Rush::default(), &Plan::default(), "give a `horizon`");
    let report = Rush::default().simulate(&Plan::default().events(19)).unwrap();
    assert_eq!((report.status(), report.completions(), has_intervals(&report)), (Status::Completed, 9, false));
}

#[test]
fn a_trace_runs_once_to_its_end_unless_more_is_asked() {
    let model = Replay { gaps: [1.0, 0.5, 2.5].into(), ..Replay::default() };
    let report = model.simulate(&Plan::default()).unwrap();
    assert_eq!((report.status(), report.completions(), report.simulated_time()), (Status::Completed, 3, Some(6.0)));

    let random = Replay { cv: 1.0, ..model };
    assert_eq!(random.simulate(&Plan::default()).unwrap().replications(), Some(1));
    let report = random.simulate(&plan(Method::Replications)).unwrap();
    assert_eq!(report.status(), Status::Converged);
    assert_near(report.at(Replay::DESK).response_time(), 2.0);
}
