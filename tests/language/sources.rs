//! Arrivals, and the clock.

use crate::support::{assert_covers, steady, watch};
use qn_runtime::Happening::{Arrival, Departure};
use qn_runtime::prelude::*;

network! {
    Streams {
        param sizes: Samples = Samples::new([1.0, 3.0]);

        class late { arrivals: poisson_schedule(steps = [(0, 0.0), (8, 3.0)], period = 10) }
        class early { arrivals: poisson_schedule(steps = [(0, 3), (2, 0)], period = 10) }
        class bursty { arrivals: mmpp(rates = [2, 0], generator = [[-1, 1], [0.5, -0.5]]) }
        class group { arrivals: exp(rate = 0.25), batch: empirical(sizes) }
        class own { arrivals: custom(rand_distr::Uniform::new(0.0, 4.0).unwrap(), mean = 2) }
        station queue[2] { service: exp(rate = 1 + index) }

        route late, early, own { source -> sink; }
        route group { source -> queue[0] -> sink; }
        route bursty { source -> queue[1] -> sink; }
    }
}

#[test]
fn nobody_arrives_in_the_quiet_hours() {
    let log = watch(&Streams::default(), 2000.0).into_observer();
    for (class, busy) in [("late", 8.0..10.0), ("early", 0.0..2.0)] {
        let times: Vec<f64> =
            log.of(Arrival, "system").filter(|seen| seen.class == class).map(|seen| seen.time).collect();
        assert!(times.iter().all(|time| busy.contains(&(time % 10.0))));
        assert!((times.len() as f64 - 1200.0).abs() < 4.0 * 1200.0_f64.sqrt());
    }
}

#[test]
fn batches_and_modulated_arrivals_match_their_closed_forms() {
    let report = steady(&Streams::default(), 1_000_000);
    let system = report.at(Streams::SYSTEM);
    assert_covers(system.class(Streams::LATE).throughput(), 0.6);
    assert_covers(system.class(Streams::OWN).throughput(), 0.5);
    assert_covers(system.class(Streams::BURSTY).throughput(), 2.0 / 3.0);
    // Batches X: load / (1 - load) × (E[X²] + E[X]) / (2 E[X]).
    assert_covers(report.at(Streams::QUEUE[0]).queue_length(), (5.0 + 2.0) / 4.0);
    // An interrupted Poisson process is a renewal process, so this is GI/M/1 with this transform of a gap.
    let transform = |s: f64| 2.0 * (s + 0.5) / ((s + 3.0) * (s + 0.5) - 0.5);
    let root = (0..500).fold(0.5, |root, _| transform(2.0 * (1.0 - root)));
    assert_covers(report.at(Streams::QUEUE[1]).response_time(), 1.0 / (2.0 * (1.0 - root)));
}

network! {
    #[transient]
    Clockwork {
        param gap: f64 = 1;
        param work: f64 = 1;
        class tick { arrivals: det(gap) }
        station desk { service: det(work) }
        route tick { source -> desk -> sink; }
    }
}

#[test]
fn a_horizon_includes_the_events_at_it() {
    for step in [1.0, 0.1] {
        let sim = watch(&Clockwork { gap: step, work: step }, 10.0 * step);
        let count = |what| sim.observer().of(what, "system").count();
        assert_eq!((count(Arrival), count(Departure), sim.len(Clockwork::SYSTEM)), (10, 9, 1));
    }
    assert_eq!(watch(&Clockwork { gap: 0.1, work: 0.1 }, 0.3).observer().of(Arrival, "system").count(), 3);
    assert_eq!(Clockwork::default().simulate(&Plan::default().horizon(10.0).replications(1)).unwrap().completions(), 9);
}

#[test]
fn short_times_keep_their_digits_late_in_a_run() {
    // At time 1e13 a plain clock has steps of 0.002.
    let mut sim = Simulator::new(&Clockwork { gap: 1e9 + 0.3, work: 1e-5 }, 1).unwrap();
    sim.run_until(1e13).unwrap();
    let report = sim.report();
    let desk = report.at(Clockwork::DESK);
    assert!((desk.response_time().mean / 1e-5 - 1.0).abs() < 1e-6, "{:?}", desk.response_time());
    assert!((desk.utilization().mean / 1e-14 - 1.0).abs() < 1e-3, "{:?}", desk.utilization());
}
