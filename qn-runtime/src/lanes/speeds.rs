//! A station's `speed`, as the chance that a completion at its top speed really happens.

use super::vector::Lanes;
use crate::description::Description;
use qn_model::Expr;

/// A certainty, among the chances that are compared with 31 random bits.
pub(super) const CERTAIN: f64 = (1u64 << 31) as f64;

#[derive(Clone)]
pub(super) struct Speeds {
    description: Description,
    speed: Expr,
    /// By number of jobs, as far as needed and possible.
    values: Vec<f64>,
    /// The highest of the values up to each.
    tops: Vec<f64>,
    scale: f64,
    dither: f64,
}

impl Speeds {
    pub fn new(description: &Description, speed: Expr) -> Self {
        Self { description: description.clone(), speed, values: vec![0.0], tops: vec![0.0], scale: 0.0, dither: 0.0 }
    }

    /// Prepares for up to `reach` jobs, or for fewer if a speed is impossible. Gives that number and the top speed.
    pub fn prepare(&mut self, reach: u32, dither: f64) -> (u32, f64) {
        for jobs in self.values.len() as u32..=reach {
            let value = self.at(jobs);
            if !(1e-150..1e150).contains(&value) {
                break;
            }
            self.tops.push(value.max(self.tops[jobs as usize - 1]));
            self.values.push(value);
        }
        let reach = reach.min(self.values.len() as u32 - 1);
        let top = self.tops[reach as usize];
        (self.scale, self.dither) = (CERTAIN / top, dither);
        (reach, top)
    }

    pub fn at(&self, jobs: u32) -> f64 {
        self.description.speed(self.speed, jobs)
    }

    /// Out of [`CERTAIN`], the chance that a completion stands with that many jobs present.
    #[inline(always)]
    pub fn chances(&self, jobs: Lanes) -> Lanes {
        Lanes(jobs.0.map(|jobs| (self.values.get(jobs as usize).unwrap_or(&0.0) * self.scale + self.dither) as u32))
    }
}
