//! Reports, data files, sweeps, comparisons, searches and pictures, through the library.

mod data_files;
mod pictures;
mod questions;
mod reports;

use qn_runtime::prelude::*;

network! {
    /// An M/M/c queue with unit service, and two classes that differ only in their rates.
    pub Desk {
        param rate: f64 = 0.5;
        param servers: u32 = 1;

        class call { arrivals: exp(rate = 0.75 * rate) }
        class mail { arrivals: exp(rate = 0.25 * rate) }

        station agents { servers: servers, service: exp(mean = 1) }
        delay filing { service: det(2) }

        route call { source -> agents -> sink; }
        route mail { source -> agents -> filing -> sink; }
    }
}

/// Erlang's probability of waiting.
fn erlang_c(load: f64, servers: u32) -> f64 {
    let blocked = (1..=servers).fold(1.0, |blocked, count| load * blocked / (f64::from(count) + load * blocked));
    blocked / (1.0 - load / f64::from(servers) * (1.0 - blocked))
}

fn response_time(load: f64, servers: u32) -> f64 {
    1.0 + erlang_c(load, servers) / (f64::from(servers) - load)
}

/// Twice a 95% half-width is about four standard errors.
#[track_caller]
fn assert_covers(estimate: qn_runtime::Estimate, expected: f64) {
    assert!((estimate.mean - expected).abs() <= 2.0 * estimate.half_width().unwrap(), "{estimate} misses {expected}");
}
