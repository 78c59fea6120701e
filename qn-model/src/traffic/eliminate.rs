//! Solves `x = inflow + x · weights` by removing one vertex at a time.
//!
//! As in the method of Grassmann, Taksar and Heyman, the chance of leaving a vertex is a sum over its ways out, and
//! not 1 less the chance of staying, so a rare exit keeps its digits.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

#[derive(Clone, Default)]
pub(super) struct Row {
    pub weights: BTreeMap<usize, f64>,
    /// 1 less the sum of the weights. It is negative where jobs multiply.
    pub leak: f64,
    pub inflow: f64,
}

pub(super) enum Unsolved {
    /// The jobs that pass this vertex multiply without end.
    Endless(usize),
    OverBudget,
}

/// `budget` counts updates of a weight.
pub(super) fn solve(mut rows: Vec<Row>, budget: &mut usize) -> Result<Vec<f64>, Unsolved> {
    let mut into = vec![BTreeSet::new(); rows.len()];
    for (from, row) in rows.iter_mut().enumerate() {
        row.weights.remove(&from);
        row.weights.keys().for_each(|&to| _ = into[to].insert(from));
    }
    let cost = |rows: &[Row], into: &[BTreeSet<usize>], at: usize| rows[at].weights.len() * into[at].len();
    let mut cheapest: BinaryHeap<_> = (0..rows.len()).map(|at| Reverse((cost(&rows, &into, at), at))).collect();
    let mut removed = Vec::with_capacity(rows.len());
    while let Some(Reverse((listed, at))) = cheapest.pop() {
        let updates = cost(&rows, &into, at);
        if updates > listed {
            cheapest.push(Reverse((updates, at)));
            continue;
        }
        *budget = budget.checked_sub(updates).ok_or(Unsolved::OverBudget)?;
        let Row { weights, leak, inflow } = std::mem::take(&mut rows[at]);
        let onward: f64 = weights.values().sum();
        let leaving = onward + leak;
        if leaving <= 1e-12 * leak.abs() {
            return Err(Unsolved::Endless(at));
        }
        for (&to, weight) in &weights {
            into[to].remove(&at);
            rows[to].inflow += inflow * weight / leaving;
        }
        let mut feeders = Vec::new();
        for from in std::mem::take(&mut into[at]) {
            let share = rows[from].weights.remove(&at).unwrap_or(0.0) / leaving;
            rows[from].leak += share * leak;
            for (&to, weight) in weights.iter().filter(|(to, _)| **to != from) {
                *rows[from].weights.entry(to).or_default() += share * weight;
                into[to].insert(from);
            }
            feeders.push((from, share));
        }
        removed.push((at, inflow / leaving, feeders));
    }
    let mut solution = vec![0.0; rows.len()];
    for (at, own, feeders) in removed.iter().rev() {
        solution[*at] = own + feeders.iter().map(|&(from, share)| solution[from] * share).sum::<f64>();
    }
    Ok(solution)
}
