//! Anderson's acceleration: the mix of the last few iterates whose changes cancel best.

use super::multilevel::FLOOR;
use super::normalise;
use std::collections::VecDeque;

const DEPTH: usize = 6;

/// What an iteration gave, and how far that is from what it was given.
struct Step {
    result: Vec<f64>,
    change: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Anderson {
    steps: VecDeque<Step>,
}

impl Anderson {
    /// Replaces `current`, from which an iteration made `result`, by the point to iterate from next.
    pub fn step(&mut self, current: &mut Vec<f64>, result: Vec<f64>) {
        let change: Vec<_> = result.iter().zip(&*current).map(|(new, old)| new - old).collect();
        current.clone_from(&result);
        for (step, weight) in self.steps.iter().zip(self.weights(&result, &change)) {
            for ((mixed, earlier), latest) in current.iter_mut().zip(&step.result).zip(&result) {
                *mixed += weight * (earlier - latest);
            }
        }
        // The mix is made for the likely states, and must not wreck the rare ones.
        for (mixed, latest) in current.iter_mut().zip(&result) {
            *mixed = mixed.min(2.0 * latest).max(0.5 * latest).max(FLOOR);
        }
        normalise(current);
        if self.steps.len() == DEPTH {
            self.steps.pop_back();
        }
        self.steps.push_front(Step { result, change });
    }

    /// Least squares by the normal equations. Steps that add nothing new get no weight.
    fn weights(&self, result: &[f64], change: &[f64]) -> [f64; DEPTH] {
        let count = self.steps.len();
        let earlier: Vec<_> = self.steps.iter().map(|step| step.change.as_slice()).collect();
        let mut rows = [[0.0; DEPTH + 1]; DEPTH];
        for (state, (&latest, probability)) in change.iter().zip(result).enumerate() {
            let mut differences = [0.0; DEPTH + 1];
            differences
                .iter_mut()
                .zip(&earlier)
                .for_each(|(difference, earlier)| *difference = latest - earlier[state]);
            differences[DEPTH] = latest;
            let scale = 1.0 / (probability + latest.abs());
            for (row, own) in rows.iter_mut().zip(&differences[..count]) {
                let own = own * scale;
                row.iter_mut().zip(&differences).for_each(|(sum, other)| *sum += own * other);
            }
        }
        let sizes: Vec<_> = (0..count).map(|pivot| rows[pivot][pivot]).collect();
        let mut used = 0;
        while used < count && rows[used][used] > 1e-12 * sizes[used] {
            let pivot = rows[used];
            for (_, row) in rows.iter_mut().enumerate().filter(|(other, _)| *other != used) {
                let factor = row[used] / pivot[used];
                row.iter_mut().zip(&pivot).for_each(|(entry, by)| *entry -= factor * by);
            }
            used += 1;
        }
        std::array::from_fn(|step| if step < used { rows[step][DEPTH] / rows[step][step] } else { 0.0 })
    }
}
