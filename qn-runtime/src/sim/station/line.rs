//! Collections of jobs for the plain stations.

use super::dues::Dues;
use crate::sim::job::{self, Job};
use crate::tape::Tape;
use std::collections::VecDeque;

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
    pub started: f64,
    pub demand: f64,
    pub job: J,
}

/// Jobs in service, each with the real or virtual time at which it ends.
#[derive(Clone)]
pub(super) struct InService<J> {
    dues: Dues,
    /// By ticket.
    served: Vec<Served<J>>,
}

impl<J: Job> InService<J> {
    pub const EMPTY: Self = Self { dues: Dues::EMPTY, served: Vec::new() };

    #[inline(always)]
    pub fn push(&mut self, job: J, started: f64, demand: f64, due: f64) {
        let (ticket, served) = (self.dues.push(due), Served { started, demand, job });
        match self.served.get_mut(ticket) {
            Some(vacant) => *vacant = served,
            None => self.served.push(served),
        }
    }

    /// The first to end, and when.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<(f64, Served<J>)> {
        let (due, ticket) = self.dues.pop()?;
        // Nothing is read of an anonymous job, which spares a miss of the cache.
        Some((
            due,
            if J::ANONYMOUS { Served { started: 0.0, demand: 0.0, job: J::BLANK } } else { self.served[ticket] },
        ))
    }

    #[inline(always)]
    pub fn first_due(&self) -> f64 {
        self.dues.first()
    }

    #[inline(always)]
    pub fn len(&self) -> u32 {
        self.dues.len() as u32
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, &Served<J>)> + Clone {
        self.dues.iter().map(|(due, ticket)| (due, &self.served[ticket]))
    }

    /// In an order that the past decides. That of `iter` would give away which ends first.
    pub fn jobs(&self) -> impl Iterator<Item = J> + Clone {
        let tickets = if J::ANONYMOUS { Vec::new() } else { self.dues.tickets() };
        tickets.into_iter().map(|ticket| self.served[ticket].job)
    }

    pub fn set_back(&mut self, dues_by: f64, starts_by: f64) {
        self.dues.set_back(dues_by);
        for served in &mut self.served {
            served.started -= starts_by;
        }
    }

    pub fn persist(&mut self, tape: &mut Tape<'_>) {
        self.dues.persist(tape);
        self.served.resize(tape.length(self.served.len()), Served { started: 0.0, demand: 0.0, job: J::BLANK });
        for served in &mut self.served {
            tape.field(&mut served.started);
            tape.field(&mut served.demand);
            served.job.fields().persist(tape);
        }
    }
}
