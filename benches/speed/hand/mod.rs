//! Event loops specialised by hand to each model: the fastest of the variants that were tried.
//!
//! Every station keeps its queue length, busy time, completions and response times. They have no intervals.

mod m1;
mod m2;
mod m3;

pub use m1::m1;
pub use m2::m2;
pub use m3::m3;

use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus as Xoshiro;
use std::hint::select_unpredictable as select;

const NEVER: f64 = f64::INFINITY;

#[inline(always)]
fn exp(rng: &mut Xoshiro) -> f64 {
    Exp1.sample(rng)
}

#[derive(Clone, Copy, Default)]
struct Stats {
    last: f64,
    area: f64,
    busy: f64,
    sojourn: f64,
    done: u64,
    jobs: u32,
}

impl Stats {
    #[inline(always)]
    fn advance(&mut self, now: f64) {
        let elapsed = now - self.last;
        self.last = now;
        self.area += elapsed * f64::from(self.jobs);
        self.busy += f64::from_bits(select(self.jobs > 0, elapsed.to_bits(), 0));
    }

    #[inline(always)]
    fn arrive(&mut self, now: f64) {
        self.advance(now);
        self.jobs += 1;
    }

    #[inline(always)]
    fn depart(&mut self, now: f64, arrived: f64) {
        self.advance(now);
        self.jobs -= 1;
        self.done += 1;
        self.sojourn += now - arrived;
    }

    /// The mean response time. The other sums count as used, so that none is optimised away.
    fn finish(self) -> f64 {
        std::hint::black_box([self.area, self.busy, self.sojourn, self.done as f64]);
        self.sojourn / self.done as f64
    }
}
