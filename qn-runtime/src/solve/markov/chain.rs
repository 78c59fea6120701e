//! The states that a model can reach, and the rates between them.

use super::clocks::{Observer, has_verdict};
use super::machine::{Event, Machine, Variant};
use super::state::State;
use super::store::Store;
use crate::Error;
use crate::description::Description;
use crate::engine::Place;
use crate::solve::numeric::{Matrix, Rows};
use qn_model::ClassId;

/// For each state of the limit: how many transitions, outcomes of moves, and bytes of states a chain may have.
const TRANSITIONS: usize = 16;
const PLAYS: usize = 64;
const BYTES: usize = 200;

pub(in crate::solve) struct Chain<'a> {
    pub(super) machine: Machine<'a>,
    pub(super) store: Store,
    pub matrix: Matrix,
    /// The probabilities at time 0.
    pub(super) initial: Vec<f64>,
    /// With this many open jobs, no more come in.
    pub(super) limit: Option<u32>,
    /// Whether that ever happens.
    pub(super) truncated: bool,
}

/// Numbers the states that one state leads to.
pub(super) struct Explorer {
    pub store: Store,
    pub row: Vec<(u32, f64)>,
    bytes: Vec<u8>,
}

impl Explorer {
    pub fn new() -> Self {
        Self { store: Store::new(), row: Vec::new(), bytes: Vec::new() }
    }

    /// Follows every move from each state that has no row yet. Says whether a state was at the limit of open jobs,
    /// or `None` if the chain is too large.
    pub fn complete(
        &mut self,
        rows: &mut Rows,
        machine: &mut Machine<'_>,
        limit: Option<u32>,
        max_states: usize,
    ) -> Result<Option<bool>, Error> {
        let (mut state, mut truncated, room) = (machine.blank(), false, max_states.max(100_000));
        machine.plays = 0;
        while rows.states() < self.store.states() {
            if self.store.states() > max_states
                || rows.transitions() > TRANSITIONS * room
                || machine.plays > PLAYS * room
                || self.store.bytes() > BYTES * room
            {
                return Ok(None);
            }
            state.decode(self.store.get(rows.states()));
            let admits = admits(machine, &state, limit);
            truncated |= !admits;
            self.row.clear();
            machine.moves(&state, admits, self)?;
            rows.push(&mut self.row);
        }
        Ok(Some(truncated))
    }
}

pub(super) fn admits(machine: &Machine<'_>, state: &State, limit: Option<u32>) -> bool {
    limit.is_none_or(|limit| machine.open_jobs(state) < limit)
}

impl Observer for Explorer {
    fn happened(&mut self, _: &[(Place, ClassId, Event)], _: f64) {}

    /// A verdict on a watched job leads back to the first state.
    fn reached(&mut self, state: &State, events: &[(Place, ClassId, Event)], rate: f64) {
        if has_verdict(events) {
            return self.row.push((0, rate));
        }
        state.encode(&mut self.bytes);
        self.row.push((self.store.number(&self.bytes), rate));
    }
}

struct Blind;

impl Observer for Blind {
    fn happened(&mut self, _: &[(Place, ClassId, Event)], _: f64) {}
    fn reached(&mut self, _: &State, _: &[(Place, ClassId, Event)], _: f64) {}
}

impl<'a> Chain<'a> {
    /// `None` if the chain is too large.
    pub fn explore(
        of: &'a Description,
        variant: Variant<'a>,
        limit: Option<u32>,
        max_states: usize,
    ) -> Result<Option<Self>, Error> {
        let (mut machine, mut explorer, mut rows) = (Machine::new(of, variant)?, Explorer::new(), Rows::default());
        let mut initial = Vec::new();
        for (state, probability) in machine.start(&mut Blind)?.0 {
            explorer.store.number(&state);
            initial.push(probability);
        }
        let limit = limit.filter(|_| !machine.sources.is_empty());
        let Some(truncated) = explorer.complete(&mut rows, &mut machine, limit, max_states)? else { return Ok(None) };
        initial.resize(rows.states(), 0.0);
        Ok(Some(Self { machine, store: explorer.store, matrix: rows.finish(), initial, limit, truncated }))
    }

    pub fn states(&self) -> usize {
        self.store.states()
    }
}
