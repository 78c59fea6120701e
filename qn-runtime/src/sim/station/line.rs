//! Collections of jobs for the plain stations.

use crate::sim::job::Job;
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

/// First in, first out. It keeps nothing for anonymous jobs, so its owner keeps the count.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Line<J>(VecDeque<J>);

impl<J: Job> Line<J> {
    #[inline(always)]
    pub fn push(&mut self, job: J) {
        if !J::ANONYMOUS {
            self.0.push_back(job);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> J {
        if J::ANONYMOUS { J::default() } else { self.0.pop_front().unwrap_or_default() }
    }

    #[inline(always)]
    pub fn first(&self) -> J {
        if J::ANONYMOUS { J::default() } else { self.0.front().copied().unwrap_or_default() }
    }

    pub fn iter(&self) -> impl Iterator<Item = J> + Clone {
        self.0.iter().copied()
    }
}

/// A job in service.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Served<J> {
    /// When its service ends, in real or in virtual time. It is not negative.
    pub due: f64,
    /// Breaks ties in favour of the earlier start.
    order: u64,
    pub started: f64,
    pub demand: f64,
    pub job: J,
}

impl<J> Served<J> {
    #[inline(always)]
    fn key(&self) -> u128 {
        u128::from(self.due.to_bits()) << 64 | u128::from(self.order)
    }
}

impl<J> Ord for Served<J> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key().cmp(&self.key())
    }
}

impl<J> PartialOrd for Served<J> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<J> PartialEq for Served<J> {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl<J> Eq for Served<J> {}

/// Jobs in service, with the first to end on top.
#[derive(Clone, Default)]
pub(super) struct InService<J> {
    heap: BinaryHeap<Served<J>>,
    starts: u64,
}

impl<J: Job> InService<J> {
    #[inline(always)]
    pub fn push(&mut self, job: J, started: f64, demand: f64, due: f64) {
        self.starts += 1;
        self.heap.push(Served { due, order: self.starts, started, demand, job });
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Served<J>> {
        self.heap.pop()
    }

    #[inline(always)]
    pub fn first_due(&self) -> f64 {
        self.heap.peek().map_or(crate::sim::timers::NEVER, |first| first.due)
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.heap.len() as u32
    }

    pub fn iter(&self) -> impl Iterator<Item = &Served<J>> + Clone {
        self.heap.iter()
    }

    pub fn set_back(&mut self, dues_by: f64, starts_by: f64) {
        let earlier =
            |it: Served<J>| Served { due: (it.due - dues_by).max(0.0), started: it.started - starts_by, ..it };
        self.heap = self.heap.drain().map(earlier).collect();
    }

    /// A heap that is rebuilt from its own order keeps that order, and with it the rounding of sums over it.
    pub fn persist(&mut self, tape: &mut crate::tape::Tape<'_>) {
        let mut served = std::mem::take(&mut self.heap).into_vec();
        tape.field(&mut served);
        tape.field(&mut self.starts);
        self.heap = served.into();
    }
}
