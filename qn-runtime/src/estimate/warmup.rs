//! Where the warm-up ends, by the marginal standard error rule.

/// The rule cuts something off four in ten stationary series, so over many measures it would always cut deep.
/// A cut counts only if what goes differs from what stays by this many standard errors.
const SIGNIFICANT: f64 = 5.0;

/// How many of these batch means to drop: the number, up to half, that leaves the least standard error.
/// Half means that the warm-up is not over. With batches of five observations, this is MSER-5.
pub(super) fn cut(series: &[f64]) -> usize {
    let (mut mean, mut squares) = (0.0, 0.0);
    let mut best = (f64::INFINITY, 0, 0.0, 0.0);
    for (dropped, &value) in series.iter().enumerate().rev() {
        let kept = (series.len() - dropped) as f64;
        let step = value - mean;
        mean += step / kept;
        squares += step * (value - mean);
        let error = squares / (kept * kept);
        if dropped <= series.len() / 2 && error <= best.0 {
            best = (error, dropped, mean, squares / (kept - 1.0));
        }
    }
    let (_, dropped, mean, variance) = best;
    let (gone, kept) = (dropped as f64, (series.len() - dropped) as f64);
    let gap = series[..dropped].iter().sum::<f64>() / gone - mean;
    if gap.abs() > SIGNIFICANT * (variance * (1.0 / gone + 1.0 / kept)).sqrt() { dropped } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    fn noisy(seed: u64, trend: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        (0..48).map(|step| trend(f64::from(step)) + random.random::<f64>()).collect()
    }

    #[test]
    fn a_stationary_series_far_from_zero_is_not_cut() {
        assert!((0..200).all(|seed| cut(&noisy(seed, |_| 1e9)) == 0));
    }

    #[test]
    fn a_transient_is_cut_where_it_sinks_into_the_noise() {
        for seed in 0..50 {
            let cut = cut(&noisy(seed, |step| 100.0 - 100.0 * (-step).exp()));
            assert!((4..24).contains(&cut), "{cut}");
        }
    }

    #[test]
    fn a_drift_is_never_over() {
        assert_eq!(cut(&noisy(1, |step| step)), 24);
    }
}
