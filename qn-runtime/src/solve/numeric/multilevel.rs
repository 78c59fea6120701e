//! Gauss-Seidel sweeps with aggregation on several levels (after Horton and Leutenegger).
//!
//! Sweeps even out neighbouring states, but move probability between far or weakly linked ones so slowly that a small
//! residual says little. Solving the chain of groups of strongly linked states moves it at once, so the change over
//! a whole cycle is a fair measure of the error.

use super::anderson::Anderson;
use super::direct::Envelope;
use super::{Matrix, normalise};

/// No probability falls below this, so that every state keeps a share of its group.
pub(super) const FLOOR: f64 = 1e-140;
/// The iteration ends when a cycle moves no more probability than this...
const MOVED: f64 = 1e-12;
/// ...and changes no probability above `RARE` by more than `RELATIVE` of itself.
const RARE: f64 = 1e-24;
const RELATIVE: f64 = 1e-7;
const MOST_CYCLES: usize = 2_000;
/// The most passes over a transition of the finest level, in all.
const MOST_WORK: usize = 6_000_000_000;
const COARSEST: usize = 60;
const GROUP: usize = 6;
/// A link is strong if it carries this much of the flow on a state's strongest.
const STRONG: f64 = 0.25;
const WITHIN: u32 = u32::MAX;

/// The chain of the groups of a finer chain's states.
struct Level {
    /// By finer state.
    groups: Vec<u32>,
    /// By finer transition: the one that it adds to, unless it stays `WITHIN` a group.
    slots: Vec<u32>,
    matrix: Matrix,
}

pub(super) fn solve(matrix: &Matrix) -> Option<Vec<f64>> {
    let mut current = vec![1.0 / matrix.states() as f64; matrix.states()];
    (0..3).for_each(|_| [true, false].into_iter().for_each(|forward| sweep(matrix, &mut current, forward)));
    let (mut levels, mut anderson) = (Vec::new(), Anderson::default());
    for count in 0..MOST_CYCLES.min(MOST_WORK / matrix.transitions()) {
        // Which links are strong shows only as the probabilities settle.
        if matches!(count, 0 | 4 | 16) || count % 100 == 99 {
            levels.clear();
            build(matrix, &current, &mut levels);
            anderson = Anderson::default();
        }
        let mut next = current.clone();
        cycle(matrix, &mut levels, &mut next);
        let (mut moved, mut relative) = (0.0, 0.0_f64);
        for (&old, &new) in current.iter().zip(&next) {
            moved += (new - old).abs();
            relative = relative.max((new - old).abs() / new.max(RARE));
        }
        if moved.is_nan() {
            return None;
        }
        if moved <= MOVED && relative <= RELATIVE {
            return Some(next);
        }
        anderson.step(&mut current, next);
    }
    None
}

fn sweep(matrix: &Matrix, probabilities: &mut [f64], forward: bool) {
    let states = matrix.states();
    for step in 0..states {
        let state = if forward { step } else { states - 1 - step };
        let balanced = matrix.inflow(state, probabilities) / matrix.leaving[state];
        probabilities[state] = balanced.clamp(FLOOR, 1.0 / FLOOR);
    }
    normalise(probabilities);
}

fn cycle(matrix: &Matrix, levels: &mut [Level], probabilities: &mut [f64]) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return probabilities.copy_from_slice(&Envelope::of(matrix).solve(matrix));
    };
    sweep(matrix, probabilities, true);
    let before = level.gather(matrix, probabilities);
    let mut after = before.clone();
    // A second visit is worth its cost where the level is much smaller.
    let visits = if !coarser.is_empty() && 5 * level.matrix.transitions() < 2 * matrix.transitions() { 2 } else { 1 };
    (0..visits).for_each(|_| cycle(&level.matrix, coarser, &mut after));
    after.iter_mut().zip(&before).for_each(|(after, before)| *after /= before);
    probabilities.iter_mut().zip(&level.groups).for_each(|(probability, &group)| *probability *= after[group as usize]);
    sweep(matrix, probabilities, false);
}

fn build(finest: &Matrix, probabilities: &[f64], levels: &mut Vec<Level>) {
    let mut probabilities = probabilities.to_vec();
    loop {
        let matrix = levels.last().map_or(finest, |level| &level.matrix);
        if matrix.states() <= COARSEST {
            return;
        }
        let mut level = Level::new(matrix, groups(matrix, &probabilities));
        probabilities = level.gather(matrix, &probabilities);
        levels.push(level);
    }
}

/// The group of each state. None is alone, so each level is at most half the size of the last.
fn groups(matrix: &Matrix, probabilities: &[f64]) -> Vec<u32> {
    let mut groups = vec![WITHIN; matrix.states()];
    let (mut count, mut links, mut joiners) = (0, Vec::new(), Vec::new());
    for state in 0..matrix.states() {
        if groups[state] != WITHIN {
            continue;
        }
        links.clear();
        links.extend(matrix.entering(state).map(|(source, rate)| (probabilities[source] * rate, source)));
        links.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let strongest = links[0];
        links.retain(|&(flow, source)| flow >= STRONG * strongest.0 && groups[source] == WITHIN);
        if links.is_empty() {
            joiners.push((state, strongest.1));
            continue;
        }
        links.iter().take(GROUP - 1).map(|link| link.1).chain([state]).for_each(|member| groups[member] = count);
        count += 1;
    }
    for (state, neighbour) in joiners {
        if groups[state] == WITHIN {
            groups[state] = groups[neighbour];
        }
    }
    groups
}

impl Level {
    fn new(finer: &Matrix, groups: Vec<u32>) -> Self {
        let mut members: Vec<u32> = (0..finer.states() as u32).collect();
        members.sort_by_key(|&state| groups[state as usize]);
        let (mut starts, mut sources) = (vec![0], Vec::new());
        let mut slots = vec![WITHIN; finer.transitions()];
        // By group: its latest transition, which is into the present group if it is late enough.
        let mut latest = vec![WITHIN; finer.states()];
        for (own, members) in members.chunk_by(|&a, &b| groups[a as usize] == groups[b as usize]).enumerate() {
            for edge in members.iter().flat_map(|&state| finer.starts[state as usize]..finer.starts[state as usize + 1])
            {
                let source = groups[finer.sources[edge] as usize];
                if source as usize == own {
                    continue;
                }
                let slot = &mut latest[source as usize];
                if *slot == WITHIN || (*slot as usize) < starts[own] {
                    *slot = sources.len() as u32;
                    sources.push(source);
                }
                slots[edge] = *slot;
            }
            starts.push(sources.len());
        }
        let rates = vec![0.0; sources.len()];
        Self { groups, slots, matrix: Matrix::new(starts, sources, rates) }
    }

    /// Sets the rates between the groups from the states' shares of them, and gives the groups' probabilities.
    fn gather(&mut self, finer: &Matrix, probabilities: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.matrix.states()];
        self.groups.iter().zip(probabilities).for_each(|(&group, probability)| sums[group as usize] += probability);
        let share = |(&group, probability): (&u32, &f64)| (probability / sums[group as usize]).max(FLOOR);
        let shares: Vec<_> = self.groups.iter().zip(probabilities).map(share).collect();
        self.matrix.rates.fill(0.0);
        for ((&slot, &source), rate) in self.slots.iter().zip(&finer.sources).zip(&finer.rates) {
            if let Some(sum) = self.matrix.rates.get_mut(slot as usize) {
                *sum += shares[source as usize] * rate;
            }
        }
        self.matrix.sum_leaving();
        sums
    }
}
