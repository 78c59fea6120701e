//! Numbers for people: as many digits as mean something.

use crate::Estimate;

/// What stands for a value that is not there.
pub(crate) const NOTHING: &str = "-";

/// Powers of ten that are written without an exponent.
const PLAIN: std::ops::Range<i32> = -4..9;

/// The power of ten of the first digit, once the number is rounded to so many digits.
fn magnitude(number: f64, digits: usize) -> i32 {
    let written = format!("{number:.*e}", digits - 1);
    written.rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0)
}

/// The number with its last digit at a power of ten, in the notation that suits a number of magnitude `lead`.
fn down_to(number: f64, last: i32, lead: i32) -> String {
    if !number.is_finite() {
        return if number.is_nan() { NOTHING.into() } else { number.to_string() };
    }
    if number == 0.0 && !PLAIN.contains(&lead) {
        return "0".into();
    }
    let written = if PLAIN.contains(&lead) {
        format!("{number:.*}", (-last).max(0) as usize)
    } else {
        format!("{number:.*e}", (magnitude(number, 17) - last).max(0) as usize)
    };
    match written.strip_prefix('-') {
        Some(unsigned) if written.parse() == Ok(0.0) => unsigned.to_owned(),
        _ => written,
    }
}

fn without_trailing_zeros(written: &str) -> String {
    let (digits, exponent) = written.split_at(written.find('e').unwrap_or(written.len()));
    let digits = if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits };
    format!("{digits}{exponent}")
}

/// The number rounded to at most so many significant digits.
pub(crate) fn significant(number: f64, digits: usize) -> String {
    let lead = magnitude(number, digits);
    if number.is_finite() && !PLAIN.contains(&lead) {
        return without_trailing_zeros(&format!("{number:.*e}", digits - 1));
    }
    without_trailing_zeros(&down_to(number, lead + 1 - digits as i32, lead))
}

/// The shortest text that reads back as the same number.
pub(crate) fn exact(number: f64) -> String {
    if (-6..16).contains(&magnitude(number, 17)) { number.to_string() } else { format!("{number:e}") }
}

/// `1,234,567`.
pub(crate) fn grouped(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// A fraction as `95%`.
pub(crate) fn percent(fraction: f64) -> String {
    format!("{}%", significant(100.0 * fraction, 6))
}

/// `13.10 ± 0.26`, to two digits of the half-width. A lopsided interval is spelled out: `9.2 [8.9, 9.9]`.
pub(crate) fn estimate(estimate: Estimate) -> String {
    let mean = estimate.mean;
    let Some((low, high)) = estimate.interval().filter(|_| mean.is_finite()) else {
        return significant(mean, 6);
    };
    let half = (high - low) / 2.0;
    if !half.is_finite() {
        return format!("{} [{}, {}]", significant(mean, 4), significant(low, 4), significant(high, 4));
    }
    // Rounding leaves a constant measure with a width that means nothing.
    if half <= 1e-9 * mean.abs() {
        return format!("{} ± 0", significant(mean, 6));
    }
    let (last, lead) = (magnitude(half, 2) - 1, magnitude(mean.abs().max(half), 17));
    let write = |number| down_to(number, last, lead);
    // A rare event's estimate may be far smaller than its interval is wide.
    let write_small = |number: f64| if number.abs() < half / 10.0 { significant(number, 2) } else { write(number) };
    if ((high - mean) - (mean - low)).abs() <= 0.2 * half {
        format!("{} ± {}", write(mean), write(half))
    } else {
        format!("{} [{}, {}]", write_small(mean), write_small(low), write(high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_significant_digits() {
        let cases = [
            (0.0, "0"),
            (-0.0, "0"),
            (40.0, "40"),
            (0.81118881, "0.8112"),
            (9.99996, "10"),
            (123456.7, "123457"),
            (1.5e-7, "1.5e-7"),
            (-2.5e12, "-2.5e12"),
            (f64::NAN, "-"),
            (f64::INFINITY, "inf"),
        ];
        for (number, expected) in cases {
            assert_eq!(significant(number, 4), expected);
        }
        assert_eq!(grouped(1_002_030), "1,002,030");
        assert_eq!(percent(0.999), "99.9%");
    }

    #[test]
    fn the_interval_decides_the_digits() {
        let shown = |mean, low, high| estimate(Estimate { mean, low: Some(low), high: Some(high) });
        assert_eq!(shown(13.1034, 12.8434, 13.3634), "13.10 ± 0.26");
        assert_eq!(shown(9.2, 8.9, 9.9), "9.20 [8.90, 9.90]");
        assert_eq!(shown(3.0, 3.0 - 1e-15, 3.0 + 1e-15), "3 ± 0");
        assert_eq!(shown(2.5e-7, 2.38e-7, 2.62e-7), "2.50e-7 ± 1.2e-8");
        assert_eq!(shown(-0.0001, -0.5001, 0.4999), "0.00 ± 0.50");
        assert_eq!(shown(0.0, 0.0, 7.6e-5), "0 [0, 7.6e-5]");
        assert_eq!(shown(1.2e-6, 0.0, 0.00033), "1.2e-6 [0, 0.00033]");
        assert_eq!(shown(2.0, 1.0, f64::INFINITY), "2 [1, inf]");
    }
}
