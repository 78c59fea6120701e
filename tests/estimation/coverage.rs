//! A small version of the coverage study.

use crate::models::Cyclic;
use crate::plan;
use qn_runtime::{Method, Model};

#[test]
fn nine_intervals_in_ten_hold_the_truth() {
    for method in [Method::Auto, Method::BatchMeans] {
        let covers = |&seed: &u64| {
            let report = Cyclic::default().simulate(&plan(method).precision(0.1).seed(seed).threads(1)).unwrap();
            report.at(Cyclic::CPU).response_time().contains(13.103_448_28)
        };
        // A count outside this range has a chance of 0.4% if the coverage is 90%.
        let covered = (1..=100).filter(covers).count();
        assert!((81..=97).contains(&covered), "{method}: {covered}");
    }
}
