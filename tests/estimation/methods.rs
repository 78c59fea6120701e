//! Each method's answers, and the choice among them.

use crate::models::{Cyclic, Limited, Queue, Rush};
use crate::{STEADY, assert_near, assert_noted, assert_refused, has_intervals, plan};
use qn_runtime::{Comparison, EngineChoice, Estimator, Method, Metric, Model, Plan, Status, Watch};

#[test]
fn every_method_meets_the_precision_with_the_same_bytes_on_any_threads() {
    for method in STEADY {
        let [one, three] = [1, 3].map(|threads| Queue::default().simulate(&plan(method).threads(threads)).unwrap());
        assert_eq!(one.to_json(), three.to_json());
        assert_eq!((one.status(), one.method()), (Status::Converged, method.name()));
        let server = one.at(Queue::SERVER);
        for (estimate, truth) in [
            (server.throughput(), 0.5),
            (server.utilization(), 0.5),
            (server.queue_length(), 1.0),
            (server.response_time(), 2.0),
        ] {
            assert_near(estimate, truth);
            assert!(estimate.half_width().unwrap() <= 0.04 * estimate.mean);
        }
    }
}

#[test]
fn lanes_serve_cycles_and_batches() {
    for method in [Method::Regenerative, Method::BatchMeans] {
        let plan = plan(method).engine(EngineChoice::Lanes);
        let [one, three] = [1, 3].map(|threads| Cyclic::default().simulate(&plan.clone().threads(threads)).unwrap());
        assert_eq!(one, three);
        assert_eq!((one.status(), one.engine()), (Status::Converged, Some("lanes")));
        assert_near(one.at(Cyclic::CPU).response_time(), 13.103_448_28);
    }
    assert_refused(&Cyclic::default(), &Plan::default().engine(EngineChoice::Lanes).percentiles([50.0]), "only means");
}

#[test]
fn the_papers_state_has_the_exact_cycle_statistics_with_every_estimator() {
    let mut means = Vec::new();
    for &estimator in Estimator::ALL {
        let plan = Plan::default().regenerate_at(Cyclic::CPU, 3).estimator(estimator).precision(0.02).confidence(0.9);
        let report = Cyclic::default().simulate(&plan).unwrap();
        assert_near(report.events_per_cycle().unwrap(), 7.25);
        assert_near(report.cycle_time().unwrap(), 29.791_666_67);
        assert_near(report.at(Cyclic::CPU).utilization(), 0.811_188_811_2);
        // The paper needed 3,426.
        assert!((2500..6000).contains(&report.cycles().unwrap()), "{:?}", report.cycles());
        means.push(report.at(Cyclic::CPU).response_time().mean);
    }
    assert!(means.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn erlang_arrivals_regenerate_on_arrival_and_not_on_emptying() {
    let model = Queue { arrival_cv: 0.5, ..Queue::default() };
    let report = model.simulate(&plan(Method::Auto).regenerate_at(Queue::SERVER, 1)).unwrap();
    let root = (0..100).fold(0.0, |root: f64, _| (2.0 / (3.0 - root)).powi(4));
    assert_near(report.at(Queue::SERVER).response_time(), 1.0 / (1.0 - root));

    let report = model.simulate(&plan(Method::Auto).regenerate_at(Queue::SERVER, 0).max_events(10_000)).unwrap();
    assert_eq!(report.status(), Status::NoRegeneration);
    assert!(!has_intervals(&report) && (report.at(Queue::SERVER).utilization().mean - 0.5).abs() < 0.05);
    assert_noted(&report, "the named state did not recur");
}

#[test]
fn auto_says_what_it_chose_and_why() {
    let report = Queue::default().simulate(&plan(Method::Auto)).unwrap();
    assert_noted(&report, "The method is regenerative: a pilot run");

    // About 300 jobs are away at any time, so the start is far from typical and no state regenerates.
    let model = Limited { detour: 1.0, stay: 400.0, places: 1000, ..Limited::default() };
    let report = model.simulate(&plan(Method::Auto).watch(Limited::AWAY, Metric::QueueLength).precision(0.02)).unwrap();
    assert_noted(&report, "The method is batch-means: no regeneration state");
    assert_near(report.at(Limited::AWAY).queue_length(), 300.0);
    assert!(report.warmup_time().unwrap() > 600.0);
}

#[test]
fn a_cycle_past_its_limit_ends_the_run_or_changes_the_method() {
    let report = Queue::default().simulate(&plan(Method::Regenerative).max_cycle_events(20)).unwrap();
    assert!(report.status() == Status::NoRegeneration && !has_intervals(&report));
    let report = Queue::default().simulate(&plan(Method::Auto).max_cycle_events(20)).unwrap();
    assert_eq!((report.status(), report.method()), (Status::Converged, "batch-means"));
    assert_noted(&report, "passed its limit of 20 events");
}

#[test]
fn a_fixed_run_has_exactly_its_events() {
    for method in STEADY.into_iter().chain([Method::Auto]) {
        for events in [1, 19, 1000, 60_001] {
            let report = Queue::default().simulate(&plan(method).events(events)).unwrap();
            assert_eq!((report.status(), report.events()), (Status::Completed, events), "{method}");
            if events > 1000 {
                assert_near(report.at(Queue::SERVER).queue_length(), 1.0);
            } else if events < 20 {
                assert!(!has_intervals(&report));
            }
        }
    }
}

#[test]
fn a_stationary_run_loses_little_to_its_warm_up() {
    let report = Cyclic::default().simulate(&plan(Method::BatchMeans).events(100_000)).unwrap();
    assert!(report.warmup_time().unwrap() < 0.01 * report.simulated_time().unwrap());
    let report = Queue::default().simulate(&plan(Method::BatchMeans).warmup(500.0).horizon(50_500.0)).unwrap();
    assert_eq!(report.status(), Status::Completed);
    assert!(
        (report.warmup_time().unwrap() - 500.0).abs() < 1e-6 && (report.simulated_time().unwrap() - 5e4).abs() < 1e-6
    );
}

#[test]
fn each_watch_has_its_own_precision_and_confidence() {
    let watches = [
        Watch::new(Queue::SERVER, Metric::Utilization).absolute_precision(0.004),
        Watch::of_class(Queue::SERVER, Queue::JOB, Metric::QueueLength).precision(0.5).confidence(0.999),
    ];
    let report = Queue::default().simulate(&watches.into_iter().fold(plan(Method::Auto), Plan::watch_with)).unwrap();
    let server = report.at(Queue::SERVER);
    assert!((0.003..=0.004).contains(&server.utilization().half_width().unwrap()));
    let widening =
        server.class(Queue::JOB).queue_length().half_width().unwrap() / server.queue_length().half_width().unwrap();
    assert!((widening - 3.369 / 1.657).abs() < 0.01);
}

#[test]
fn common_random_numbers_sharpen_a_difference() {
    let faster = Queue { service: 0.95, ..Queue::default() };
    let comparison =
        Comparison::simulate(&Queue::default(), &faster, &plan(Method::Auto).events(200_000).percentiles([50.0]))
            .unwrap();
    let (difference, first) = (comparison.difference(), comparison.first());
    let (change, gap) = (difference.at(Queue::SERVER).response_time(), 0.95 / (1.0 - 0.475) - 2.0);
    assert_near(change, gap);
    assert_near(difference.at(Queue::SERVER).response_time_percentile(50.0).unwrap(), gap * 2.0_f64.ln());
    assert!(change.half_width().unwrap() < 0.3 * first.at(Queue::SERVER).response_time().half_width().unwrap());
}

#[test]
fn a_faulty_plan_is_refused_by_name() {
    let plain = Plan::default;
    let plans = [
        (plain().precision(5.0), "`precision` is 5"),
        (plain().confidence(f64::NAN), "`confidence` is NaN"),
        (plain().threads(0), "`threads` is 0"),
        (plain().events(0), "`events` is 0"),
        (plain().percentiles([100.0]), "no percentile"),
        (plain().events(5).horizon(5.0), "both fix the length"),
        (plain().warmup(5.0).horizon(5.0), "nothing would be measured"),
        (plain().watch_named("sever.throughput"), "did you mean `server`"),
        (plain().watch_named("server.loss_probability"), "`server` has queue_length"),
        (plain().watch_named("server.task.throughput"), "the classes at `server` are job"),
        (plain().watch_named("server"), "AT.METRIC"),
        (plain().watch(Rush::DESK, Metric::Throughput), "another model"),
        (plain().regenerate_at_named("system", 0), "no station, delay or pool"),
        (plain().method(Method::Mimesis).sensitivity("rate"), "needs the method `regenerative`"),
        (plain().replications(1), "from 2 to"),
    ];
    for (plan, words) in plans {
        assert_refused(&Queue::default(), &plan, words);
    }
}

#[test]
fn the_pilot_picks_a_frequent_state_though_a_long_queue_lingers() {
    // At load 0.9 the commonest length comes every 10.5 events, 15 jobs every 46, and 40 jobs every 640.
    let heavy = Queue { rate: 0.9, ..Queue::default() };
    for seed in 1..=20 {
        let report = heavy.simulate(&plan(Method::Regenerative).events(60_000).seed(seed)).unwrap();
        assert!(report.cycles().unwrap() > 600, "seed {seed}: {:?}", report.cycles());
    }
}
