//! A heap of the times at which services end. It has four children to a node, so a large one misses the cache half
//! as often as a binary heap, and it picks among them without a branch.

use crate::sim::timers::NEVER;
use crate::tape::Tape;
use serde::{Deserialize, Serialize};
use std::hint::select_unpredictable;

/// From the high bits down: the time, the order of starting, and a ticket. The order breaks ties; it wraps after
/// 2^32 starts, which at worst swaps jobs that end at one instant.
type Entry = u128;

const ARITY: usize = 4;
/// Later than any entry. Enough of them follow the last entry that every node has all its children.
const PADDING: Entry = (NEVER.to_bits() as u128) << 64 | u64::MAX as u128;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dues {
    entries: Vec<Entry>,
    len: usize,
    starts: u32,
    spare_tickets: Vec<u32>,
}

#[inline(always)]
fn unpack(entry: Entry) -> (f64, usize) {
    (f64::from_bits((entry >> 64) as u64), entry as u32 as usize)
}

impl Dues {
    pub const EMPTY: Self = Self { entries: Vec::new(), len: 0, starts: 0, spare_tickets: Vec::new() };

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn first(&self) -> f64 {
        self.entries.first().map_or(NEVER, |&entry| unpack(entry).0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, usize)> + Clone {
        self.entries[..self.len].iter().copied().map(unpack)
    }

    /// Takes a time that is not negative, and gives a small number that no other entry has.
    #[inline]
    pub fn push(&mut self, due: f64) -> usize {
        let ticket = self.spare_tickets.pop().unwrap_or(self.len as u32);
        if self.entries.len() < self.len + ARITY {
            self.entries.resize(self.len + ARITY, PADDING);
        }
        self.starts = self.starts.wrapping_add(1);
        self.lift(self.len, u128::from(due.to_bits()) << 64 | u128::from(self.starts) << 32 | u128::from(ticket));
        self.len += 1;
        ticket as usize
    }

    /// The earliest time and its ticket.
    #[inline]
    pub fn pop(&mut self) -> Option<(f64, usize)> {
        self.len = self.len.checked_sub(1)?;
        let first = self.entries[0];
        let last = std::mem::replace(&mut self.entries[self.len], PADDING);
        if self.len > 0 {
            // The last entry belongs near the bottom, so the hole sinks all the way before it is compared.
            let mut hole = 0;
            while ARITY * hole + 1 < self.len {
                let eldest = ARITY * hole + 1;
                let children = &self.entries[eldest..eldest + ARITY];
                let left = usize::from(children[1] < children[0]);
                let right = 2 + usize::from(children[3] < children[2]);
                let least = select_unpredictable(children[right] < children[left], right, left);
                self.entries[hole] = children[least];
                hole = eldest + least;
            }
            self.lift(hole, last);
        }
        self.spare_tickets.push(first as u32);
        Some(unpack(first))
    }

    #[inline(always)]
    fn lift(&mut self, mut hole: usize, entry: Entry) {
        while hole > 0 && entry < self.entries[(hole - 1) / ARITY] {
            self.entries[hole] = self.entries[(hole - 1) / ARITY];
            hole = (hole - 1) / ARITY;
        }
        self.entries[hole] = entry;
    }

    /// Rounding may make two times equal, and then their order of starting decides, so each is put in anew.
    pub fn set_back(&mut self, by: f64) {
        for position in 0..self.len {
            let entry = self.entries[position];
            self.lift(position, u128::from((unpack(entry).0 - by).max(0.0).to_bits()) << 64 | u128::from(entry as u64));
        }
    }

    pub fn persist(&mut self, tape: &mut Tape<'_>) {
        tape.field(self);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dist::Seed;

    #[test]
    fn it_agrees_with_a_plain_search_and_breaks_ties_by_start() {
        let mut stream = Seed { generator: crate::Generator::Xoshiro, seed: 1, number: 0 }.stream("dues");
        let (mut dues, mut plain) = (Dues::EMPTY, Vec::<(f64, usize)>::new());
        for round in 0..40_000 {
            // It grows and empties by turns.
            if stream.below(10) < if round / 500 % 2 == 0 { 7 } else { 2 } {
                let due = stream.below(20) as f64;
                let ticket = dues.push(due);
                assert!(plain.iter().all(|entry| entry.1 != ticket));
                plain.push((due, ticket));
            } else {
                let first = (0..plain.len()).min_by(|&a, &b| plain[a].0.total_cmp(&plain[b].0));
                assert_eq!(dues.pop(), first.map(|first| plain.remove(first)));
            }
            assert_eq!(dues.first(), plain.iter().map(|entry| entry.0).fold(NEVER, f64::min));
        }
    }
}
