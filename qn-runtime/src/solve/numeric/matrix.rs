//! The rates between the states of a chain.

/// Transitions, state by state, as they are found.
#[derive(Default)]
pub(in crate::solve) struct Rows {
    ends: Vec<usize>,
    targets: Vec<u32>,
    rates: Vec<f64>,
}

impl Rows {
    /// Adds the next state's transitions, merging those with one target.
    pub fn push(&mut self, transitions: &mut [(u32, f64)]) {
        let own = self.ends.len() as u32;
        transitions.sort_by_key(|&(target, _)| target);
        for same in transitions.chunk_by(|a, b| a.0 == b.0) {
            let rate: f64 = same.iter().map(|&(_, rate)| rate).sum();
            if same[0].0 != own && rate > 0.0 {
                self.targets.push(same[0].0);
                self.rates.push(rate);
            }
        }
        self.ends.push(self.targets.len());
    }

    pub fn states(&self) -> usize {
        self.ends.len()
    }

    pub fn transitions(&self) -> usize {
        self.targets.len()
    }

    pub fn finish(self) -> Matrix {
        let states = self.ends.len();
        let mut starts = vec![0; states + 1];
        self.targets.iter().for_each(|&target| starts[target as usize + 1] += 1);
        (0..states).for_each(|state| starts[state + 1] += starts[state]);
        let mut next = starts.clone();
        let (mut sources, mut rates) = (vec![0; self.targets.len()], vec![0.0; self.targets.len()]);
        let mut first = 0;
        for (source, &end) in self.ends.iter().enumerate() {
            for (&target, &rate) in self.targets[first..end].iter().zip(&self.rates[first..end]) {
                let slot = &mut next[target as usize];
                (sources[*slot], rates[*slot]) = (source as u32, rate);
                *slot += 1;
            }
            first = end;
        }
        Matrix::new(starts, sources, rates)
    }
}

/// The transitions into each state.
pub(in crate::solve) struct Matrix {
    pub(super) starts: Vec<usize>,
    pub(super) sources: Vec<u32>,
    pub(super) rates: Vec<f64>,
    /// By state: the sum of the rates out of it.
    pub(super) leaving: Vec<f64>,
}

impl Matrix {
    pub(super) fn new(starts: Vec<usize>, sources: Vec<u32>, rates: Vec<f64>) -> Self {
        let mut matrix = Self { leaving: vec![0.0; starts.len() - 1], starts, sources, rates };
        matrix.sum_leaving();
        matrix
    }

    pub(super) fn sum_leaving(&mut self) {
        self.leaving.fill(0.0);
        self.sources.iter().zip(&self.rates).for_each(|(&source, rate)| self.leaving[source as usize] += rate);
    }

    pub fn states(&self) -> usize {
        self.leaving.len()
    }

    pub(super) fn transitions(&self) -> usize {
        self.sources.len()
    }

    #[inline]
    pub(super) fn entering(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.starts[state]..self.starts[state + 1];
        self.sources[range.clone()].iter().zip(&self.rates[range]).map(|(&source, &rate)| (source as usize, rate))
    }

    #[inline]
    pub(super) fn inflow(&self, state: usize, probabilities: &[f64]) -> f64 {
        self.entering(state).map(|(source, rate)| probabilities[source] * rate).sum()
    }

    /// How far the states are from balance, relative to the whole flow.
    pub(super) fn residual(&self, probabilities: &[f64]) -> f64 {
        let (mut imbalance, mut flow) = (0.0, 0.0);
        for (state, (probability, leaving)) in probabilities.iter().zip(&self.leaving).enumerate() {
            imbalance += (self.inflow(state, probabilities) - probability * leaving).abs();
            flow += probability * leaving;
        }
        if imbalance == 0.0 { 0.0 } else { imbalance / flow }
    }

    /// The chain on a closed set of states, which is in rising order.
    pub(super) fn restricted(&self, kept: &[u32]) -> Self {
        let mut numbers = vec![None; self.states()];
        kept.iter().zip(0..).for_each(|(&state, number)| numbers[state as usize] = Some(number));
        let (mut starts, mut sources, mut rates) = (vec![0], Vec::new(), Vec::new());
        for &state in kept {
            for (source, rate) in self.entering(state as usize).filter_map(|(from, rate)| Some((numbers[from]?, rate)))
            {
                sources.push(source);
                rates.push(rate);
            }
            starts.push(sources.len());
        }
        Self::new(starts, sources, rates)
    }

    /// How many sets of states the chain can never leave, and all their states.
    pub(super) fn closed_sets(&self) -> (usize, Vec<u32>) {
        let (count, components) = self.components();
        let mut closed = vec![true; count];
        for (state, &own) in components.iter().enumerate() {
            let others = self.entering(state).map(|(source, _)| components[source]).filter(|&other| other != own);
            others.for_each(|other| closed[other as usize] = false);
        }
        let states = (0..).zip(&components).filter(|(_, component)| closed[**component as usize]);
        (closed.iter().filter(|&&closed| closed).count(), states.map(|(state, _)| state).collect())
    }

    /// Tarjan's strongly connected components, without recursion: their number, and that of each state.
    fn components(&self) -> (usize, Vec<u32>) {
        const NONE: u32 = u32::MAX;
        let (mut seen_at, mut components) = (vec![NONE; self.states()], vec![NONE; self.states()]);
        let (mut open, mut path, mut seen, mut count) = (Vec::new(), Vec::new(), 0, 0);
        for root in 0..self.states() {
            if seen_at[root] == NONE {
                path.push((root, self.starts[root], NONE));
            }
            while let Some((state, edge, lowest)) = path.last_mut() {
                if seen_at[*state] == NONE {
                    (seen_at[*state], *lowest) = (seen, seen);
                    seen += 1;
                    open.push(*state);
                }
                if *edge < self.starts[*state + 1] {
                    let next = self.sources[*edge] as usize;
                    *edge += 1;
                    if seen_at[next] == NONE {
                        path.push((next, self.starts[next], NONE));
                    } else if components[next] == NONE {
                        *lowest = seen_at[next].min(*lowest);
                    }
                    continue;
                }
                let (state, lowest) = (*state, *lowest);
                path.pop();
                if lowest == seen_at[state] {
                    while let Some(member) = open.pop_if(|member| seen_at[*member] >= lowest) {
                        components[member] = count;
                    }
                    count += 1;
                } else if let Some((_, _, above)) = path.last_mut() {
                    *above = lowest.min(*above);
                }
            }
        }
        (count as usize, components)
    }
}
