//! Percentiles, deadlines, variances and distributions.

use crate::models::{Cyclic, Queue};
use crate::{assert_near, assert_noted, plan};
use qn_runtime::{Method, Metric, Model, Status};

#[test]
fn the_distributions_of_m_m_1_are_exponential_and_geometric() {
    for method in [Method::Regenerative, Method::BatchMeans] {
        let plan =
            plan(method).precision(0.02).percentiles([50.0, 99.0]).deadlines([3.0]).variances(true).distributions(40);
        let report = Queue::default().simulate(&plan).unwrap();
        let server = report.at(Queue::SERVER);
        assert_near(server.response_time_percentile(50.0).unwrap(), 1.386_294);
        assert_near(server.response_time_percentile(99.0).unwrap(), 9.210_340);
        assert_near(report.at(Queue::SYSTEM).class(Queue::JOB).response_time_percentile(99.0).unwrap(), 9.210_340);
        assert_near(server.response_time_within(3.0).unwrap(), 1.0 - (-1.5_f64).exp());
        assert_near(server.response_time_variance().unwrap(), 4.0);
        assert_near(server.queue_length_variance().unwrap(), 2.0);
        let shares = server.queue_length_distribution().unwrap();
        (0..6).for_each(|jobs| assert_near(shares[jobs], 0.5_f64.powi(jobs as i32 + 1)));
        assert!((shares.iter().map(|share| share.mean).sum::<f64>() - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_watched_percentile_is_measured_there_alone_and_to_its_precision() {
    let report = Queue::default().simulate(&plan(Method::Auto).watch_named("server.response_time_p97.5")).unwrap();
    let percentile = report.at(Queue::SERVER).response_time_percentile(97.5).unwrap();
    assert_near(percentile, 2.0 * 40.0_f64.ln());
    assert!(percentile.half_width().unwrap() <= 0.04 * percentile.mean);
    assert_eq!(report.at(Queue::SYSTEM).response_time_percentile(97.5), None);
}

#[test]
fn a_percentile_that_falls_on_an_atom_is_the_atom() {
    // In M/D/1 at load 0.3, seven jobs in ten do not wait.
    let model = Queue { rate: 0.3, service_cv: 0.0, ..Queue::default() };
    let report = model.simulate(&plan(Method::Auto).percentiles([50.0]).deadlines([1.0])).unwrap();
    assert!((report.at(Queue::SERVER).response_time_percentile(50.0).unwrap().mean - 1.0).abs() < 1e-9);
    assert_near(report.at(Queue::SERVER).response_time_within(1.0).unwrap(), 0.7);
}

#[test]
fn times_in_progress_rule_out_a_state_that_is_not_empty() {
    let report = Cyclic::default().simulate(&plan(Method::Auto).variances(true)).unwrap();
    assert_noted(&report, "The method is batch-means: the distribution of response times");
    // A job finds 0, 1 or 2 others at the CPU, as in the network of two jobs, and stays for that many more stages.
    let weights = [50.0, 200.0 / 3.0, 400.0 / 9.0];
    let moment =
        |of: fn(f64) -> f64| (1..).zip(weights).map(|(stages, weight)| weight * of(f64::from(stages))).sum::<f64>();
    let (mean, square) = (moment(|n| n) / moment(|_| 1.0), moment(|n| n * (n + 1.0)) / moment(|_| 1.0));
    assert_near(report.at(Cyclic::CPU).response_time_variance().unwrap(), (square - mean * mean) / (0.15 * 0.15));

    let report = Cyclic::default().simulate(&plan(Method::Regenerative).percentiles([50.0]).max_events(1000)).unwrap();
    assert_eq!(report.status(), Status::NoRegeneration);
    let report =
        Cyclic::default().simulate(&plan(Method::Auto).watch(Cyclic::CPU, Metric::QueueLengthVariance)).unwrap();
    assert_eq!(report.method(), "regenerative");
}
