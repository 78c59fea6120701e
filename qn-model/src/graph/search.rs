//! Searches over any directed graph whose vertices are numbered from 0.

use std::collections::VecDeque;

/// For each vertex that `starts` lead to, the one before it on a shortest path. A start comes before itself.
pub(crate) fn shortest_paths<I: IntoIterator<Item = usize>>(
    size: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> I,
) -> Vec<Option<usize>> {
    let mut before = vec![None; size];
    let mut queue: VecDeque<usize> = starts.into_iter().collect();
    queue.iter().for_each(|&start| before[start] = Some(start));
    while let Some(from) = queue.pop_front() {
        for to in next(from) {
            if before[to].is_none() {
                before[to] = Some(from);
                queue.push_back(to);
            }
        }
    }
    before
}

/// The path from a start to `end`, out of the result of `shortest_paths`.
pub(crate) fn path_to(before: &[Option<usize>], end: usize) -> Vec<usize> {
    let mut path: Vec<_> = std::iter::successors(Some(end), |&at| before[at].filter(|&from| from != at)).collect();
    path.reverse();
    path
}

pub(crate) fn reach<I: IntoIterator<Item = usize>>(
    size: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> I,
) -> Vec<bool> {
    shortest_paths(size, starts, next).iter().map(Option::is_some).collect()
}

/// Strongly connected components.
pub(crate) struct Components {
    /// An edge never leads to a component with a higher number.
    pub of: Vec<usize>,
    pub members: Vec<Vec<usize>>,
}

impl Components {
    /// Tarjan's algorithm, without recursion because paths are as long as the user's network.
    pub fn new(next: &[Vec<usize>]) -> Self {
        const NONE: usize = usize::MAX;
        let mut found = Self { of: vec![NONE; next.len()], members: Vec::new() };
        let (mut order, mut lowest) = (vec![NONE; next.len()], vec![0; next.len()]);
        let (mut unassigned, mut visited) = (Vec::new(), 0);
        for root in 0..next.len() {
            let mut path = if order[root] == NONE { vec![(root, 0)] } else { Vec::new() };
            while let Some((at, edge)) = path.pop() {
                if edge == 0 {
                    (order[at], lowest[at]) = (visited, visited);
                    visited += 1;
                    unassigned.push(at);
                }
                if let Some(&to) = next[at].get(edge) {
                    path.push((at, edge + 1));
                    if order[to] == NONE {
                        path.push((to, 0));
                    } else if found.of[to] == NONE {
                        lowest[at] = lowest[at].min(order[to]);
                    }
                } else if lowest[at] == order[at] {
                    let first = unassigned.iter().rposition(|&vertex| vertex == at).unwrap_or(0);
                    let members = unassigned.split_off(first);
                    members.iter().for_each(|&member| found.of[member] = found.members.len());
                    found.members.push(members);
                } else if let Some(&(parent, _)) = path.last() {
                    lowest[parent] = lowest[parent].min(lowest[at]);
                }
            }
        }
        found
    }

    /// The components that contain a loop.
    pub fn loops<'a>(&'a self, next: &'a [Vec<usize>]) -> impl Iterator<Item = &'a [usize]> {
        let is_loop = |members: &&Vec<usize>| members.len() > 1 || next[members[0]].contains(&members[0]);
        self.members.iter().filter(is_loop).map(Vec::as_slice)
    }

    /// The loops that no edge leaves.
    pub fn traps<'a>(&'a self, next: &'a [Vec<usize>]) -> impl Iterator<Item = &'a [usize]> {
        let stays = move |&from: &usize| next[from].iter().all(|&to| self.of[to] == self.of[from]);
        self.loops(next).filter(move |members| members.iter().all(stays))
    }

    /// A shortest way round from `start`, which is in a loop. It ends with `start` again.
    pub fn circuit(&self, next: &[Vec<usize>], start: usize) -> Vec<usize> {
        let inside = |from: usize| next[from].iter().copied().filter(move |&to| self.of[to] == self.of[start]);
        let mut path = vec![start];
        path.extend(path_to(&shortest_paths(next.len(), inside(start), inside), start));
        path
    }
}
