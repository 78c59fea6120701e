//! The trends in tables 1 to 3 of the MIMESIS paper, on its M/M/1 queue.

use crate::models::Queue;
use qn_runtime::{Mimesis, Model, Plan, Report, Status};

fn run(service_rate: f64, settings: Mimesis, precision: f64) -> Report<Queue> {
    let metrics = ["queue_length", "response_time", "waiting_time", "utilization", "throughput"];
    let plan = Plan::default().mimesis(settings).precision(precision);
    let plan = metrics.iter().fold(plan, |plan, metric| plan.watch_named(format!("server.{metric}")));
    Queue { service: 1.0 / service_rate, ..Queue::default() }.simulate(&plan).unwrap()
}

fn length(service_rate: f64, precision: f64) -> f64 {
    run(service_rate, Mimesis::default(), precision).simulated_time().unwrap()
}

#[test]
fn a_large_counter_runs_too_long_and_a_small_one_takes_more_iterations() {
    let [small, large] = [10, 10_000].map(|counter| run(0.8, Mimesis::default().counter(counter), 0.1));
    // Sixteen batches of 10,000 jobs at rate 0.5; the paper has 319,706.
    assert!((large.simulated_time().unwrap() / 320_000.0 - 1.0).abs() < 0.05);
    assert!(matches!(large.predicted_growth(), [theta] if *theta < 1.0));
    assert!(small.predicted_growth().len() > 1 && small.predicted_growth()[0] > 16.0);
}

#[test]
fn the_first_prediction_grows_with_the_square_of_the_precision() {
    let [loose, tight] = [0.2, 0.1].map(|precision| run(0.8, Mimesis::default(), precision));
    assert!((tight.predicted_growth()[0] / loose.predicted_growth()[0] - 4.0).abs() < 1e-9);
    assert!(tight.simulated_time() > loose.simulated_time());
}

#[test]
fn heavy_and_very_light_loads_both_take_longer() {
    let middling = length(1.0, 0.2);
    assert!(length(0.55, 0.2) > 3.0 * middling && length(50.0, 0.2) > 2.0 * middling);
}

#[test]
fn the_last_iteration_is_a_limit() {
    let report = run(0.8, Mimesis::default().counter(10).max_growth(3).max_iterations(2), 0.01);
    assert_eq!((report.status(), report.predicted_growth().len()), (Status::Limit, 2));
}
