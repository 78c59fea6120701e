//! A lone queue has an event loop of its own. It must take the general loop's sample path.

use qn_runtime::EngineChoice;
use qn_runtime::prelude::*;

network! {
    Lone {
        param gaps: Samples = Samples::new([1.0]);
        param work: Samples = Samples::new([1.0]);
        class job { arrivals: empirical(gaps) }
        station desk { service: empirical(work) }
        route job { source -> desk -> sink; }
    }
}

network! {
    /// The router changes nothing but the loop.
    Routed {
        param gaps: Samples = Samples::new([1.0]);
        param work: Samples = Samples::new([1.0]);
        class job { arrivals: empirical(gaps) }
        station desk { service: empirical(work) }
        router door;
        route job { source -> desk -> door -> sink; }
    }
}

fn assert_same_path(gaps: &[f64], work: &[f64]) {
    let [gaps, work]: [Samples; 2] = [gaps, work].map(|values| values.iter().copied().collect());
    let (lone, routed) = (Lone { gaps: gaps.clone(), work: work.clone() }, Routed { gaps, work });
    let plan = Plan::default().engine(EngineChoice::Events);
    let by_batches = plan.clone().method(Method::BatchMeans);
    for plan in [plan.events(30_001), by_batches.clone().events(30_001), by_batches.warmup(100.5).horizon(9000.25)] {
        let (lone, routed) = (lone.simulate(&plan).unwrap(), routed.simulate(&plan).unwrap());
        assert_eq!(
            (lone.events(), lone.completions(), lone.cycles()),
            (routed.events(), routed.completions(), routed.cycles())
        );
        for (one, other) in lone.measures().iter().zip(routed.measures()) {
            assert!((one.estimate.mean - other.estimate.mean).abs() < 1e-8, "{one:?} is not {other:?}");
        }
    }
}

#[test]
fn it_is_the_same_without_ties() {
    let roots = |scale: f64| [2.0, 3.0, 5.0, 7.0, 31.0].map(|square: f64| scale * square.sqrt());
    assert_same_path(&roots(1.0), &roots(std::f64::consts::FRAC_PI_4));
}

#[test]
fn it_is_the_same_with_ties_and_times_of_zero() {
    assert_same_path(&[0.0, 0.1, 0.3, 0.7], &[0.0, 0.1, 0.2, 0.6]);
    assert_same_path(&[1.0, 2.0], &[1.0]);
}

#[test]
fn it_is_the_same_while_the_clock_is_set_back() {
    assert_same_path(&[0.7, 1.3, 2.1, 2.0_f64.sqrt()], &[1e-5, 3.0_f64.sqrt() * 1e-5]);
}
