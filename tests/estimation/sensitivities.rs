//! Derivatives by likelihood ratios.

use crate::models::{Cyclic, Limited, Queue};
use crate::{assert_near, assert_refused, plan};
use qn_runtime::{Error, Method, Metric, Model, Plan};

#[test]
fn rates_means_and_routing_have_the_derivatives_of_the_closed_form() {
    let (rate, again) = (0.4, 0.2);
    let plan = plan(Method::Auto).events(200_000).sensitivity("rate").sensitivity("service").sensitivity("again");
    let report = Queue { rate, again, ..Queue::default() }.simulate(&plan).unwrap();
    // L = load / (1 - load), with load = rate * service / (1 - again) = 1/2.
    for (param, load_slope) in [("rate", 0.5 / rate), ("service", 0.5), ("again", 0.5 / (1.0 - again))] {
        let slope = report.at(Queue::SERVER).sensitivity(Metric::QueueLength, param).unwrap();
        assert_near(slope, 4.0 * load_slope);
        assert!(slope.half_width().unwrap() < 0.2 * slope.mean);
        assert_near(report.at(Queue::SERVER).sensitivity(Metric::Utilization, param).unwrap(), load_slope);
    }
}

#[test]
fn a_run_goes_on_until_the_watched_derivatives_are_known() {
    let plan = plan(Method::Auto).precision(0.2).watch(Queue::SERVER, Metric::Utilization).sensitivity("rate");
    let slope =
        Queue::default().simulate(&plan).unwrap().at(Queue::SERVER).sensitivity(Metric::Utilization, "rate").unwrap();
    assert_near(slope, 1.0);
    assert!(slope.half_width().unwrap() <= 0.05 * slope.mean.max(1.0));
}

#[test]
fn clocks_that_run_across_the_regeneration_state_are_scored_once() {
    let report = Cyclic::default().simulate(&plan(Method::Auto).events(200_000).sensitivity("cpu_rate")).unwrap();
    // The product form, with 3, 2, 1 and 0 jobs at the CPU.
    let exact = |rate: f64| {
        let weights = [1.0, rate / 0.1, rate * rate / 0.02, rate.powi(3) / 0.004];
        rate * (1.0 - weights[3] / weights.iter().sum::<f64>())
    };
    assert_near(
        report.at(Cyclic::CPU).sensitivity(Metric::Throughput, "cpu_rate").unwrap(),
        (exact(0.1501) - exact(0.1499)) / 2e-4,
    );
}

#[test]
fn other_params_are_refused_with_the_reason() {
    let to = |param: &str| Plan::default().sensitivity(param);
    let reasons = [
        ("places", "not an `f64`"),
        ("pace", "a speed"),
        ("stay", "values that `uniform` can take"),
        ("detour", "right beside its value"),
    ];
    for (param, words) in reasons {
        assert!(matches!(assert_refused(&Limited::default(), &to(param), words), Error::Unsupported(_)));
    }
    assert_refused(&Queue { service_cv: 0.0, ..Queue::default() }, &to("service"), "at `server`");
    assert_refused(&Queue::default(), &to("speed"), "it has rate, service");
}
