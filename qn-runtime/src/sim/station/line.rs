//! Collections of jobs for the plain stations.

use crate::sim::job::{self, Job};
use crate::tape::Tape;
use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

/// First in, first out. It keeps nothing for anonymous jobs, so its owner keeps the count.
#[derive(Clone)]
pub(super) struct Line<J>(VecDeque<J>);

impl<J: Job> Line<J> {
    pub const EMPTY: Self = Self(VecDeque::new());

    pub fn persist(&mut self, tape: &mut Tape<'_>) {
        if !J::ANONYMOUS {
            job::persist_queue(&mut self.0, tape);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, job: J) {
        if !J::ANONYMOUS {
            self.0.push_back(job);
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> J {
        if J::ANONYMOUS { J::BLANK } else { self.0.pop_front().unwrap_or(J::BLANK) }
    }

    #[inline(always)]
    pub fn first(&self) -> J {
        if J::ANONYMOUS { J::BLANK } else { self.0.front().copied().unwrap_or(J::BLANK) }
    }

    pub fn iter(&self) -> impl Iterator<Item = J> + Clone {
        self.0.iter().copied()
    }
}

/// A job in service.
#[derive(Clone, Copy)]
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
#[derive(Clone)]
pub(super) struct InService<J> {
    heap: BinaryHeap<Served<J>>,
    starts: u64,
}

impl<J: Job> InService<J> {
    pub const EMPTY: Self = Self { heap: BinaryHeap::new(), starts: 0 };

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
        let mut served = std::mem::take(&mut self.heap).into_vec();
        for it in &mut served {
            (it.due, it.started) = ((it.due - dues_by).max(0.0), it.started - starts_by);
        }
        self.heap = served.into();
    }

    /// A heap that is rebuilt from its own order keeps that order, and with it the rounding of sums over it.
    pub fn persist(&mut self, tape: &mut Tape<'_>) {
        let mut served = std::mem::take(&mut self.heap).into_vec();
        served
            .resize(tape.length(served.len()), Served { due: 0.0, order: 0, started: 0.0, demand: 0.0, job: J::BLANK });
        for it in &mut served {
            tape.field(&mut it.due);
            tape.field(&mut it.order);
            tape.field(&mut it.started);
            tape.field(&mut it.demand);
            it.job.fields().persist(tape);
        }
        tape.field(&mut self.starts);
        self.heap = served.into();
    }
}
