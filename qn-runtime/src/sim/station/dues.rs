//! The times at which services end. The nearest are in a small heap. The others lie unsorted in bands, which are
//! halved as their time comes near, so that memory is read in order however many there are.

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

/// The most entries that the heap takes from a band, and a quarter of the most that it holds.
const NEAR: usize = 128;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dues {
    /// It is empty only if `bands` is.
    heap: Heap,
    /// The latest first, each with its least entry.
    bands: Vec<(Entry, Vec<Entry>)>,
    len: usize,
    starts: u32,
    spare_tickets: Vec<u32>,
}

#[inline(always)]
fn unpack(entry: Entry) -> (f64, usize) {
    (f64::from_bits((entry >> 64) as u64), entry as u32 as usize)
}

impl Dues {
    pub const EMPTY: Self = Self { heap: Heap::EMPTY, bands: Vec::new(), len: 0, starts: 0, spare_tickets: Vec::new() };

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn first(&self) -> f64 {
        self.heap.entries.first().map_or(NEVER, |&entry| unpack(entry).0)
    }

    pub fn iter(&self) -> impl Iterator<Item = (f64, usize)> + Clone {
        self.heap.entries[..self.heap.len].iter().chain(self.bands.iter().flat_map(|band| &band.1)).copied().map(unpack)
    }

    /// The tickets in use, in rising order.
    pub fn tickets(&self) -> Vec<usize> {
        let mut tickets: Vec<_> = self.iter().map(|(_, ticket)| ticket).collect();
        tickets.sort_unstable();
        tickets
    }

    /// Takes a time that is not negative, and gives a small number that no other entry has.
    #[inline]
    pub fn push(&mut self, due: f64) -> usize {
        let ticket = self.spare_tickets.pop().unwrap_or(self.len as u32);
        (self.starts, self.len) = (self.starts.wrapping_add(1), self.len + 1);
        let entry = u128::from(due.to_bits()) << 64 | u128::from(self.starts) << 32 | u128::from(ticket);
        let band = self.bands.partition_point(|band| band.0 > entry);
        match self.bands.get_mut(band) {
            Some(band) => band.1.push(entry),
            None => self.heap.push(entry),
        }
        if self.heap.len > 4 * NEAR {
            let entries = self.heap.take();
            self.spread(entries);
        }
        ticket as usize
    }

    /// The earliest time and its ticket.
    #[inline]
    pub fn pop(&mut self) -> Option<(f64, usize)> {
        let first = self.heap.pop()?;
        if self.heap.len == 0
            && let Some((_, nearest)) = self.bands.pop()
        {
            self.spread(nearest);
        }
        self.len -= 1;
        self.spare_tickets.push(first as u32);
        Some(unpack(first))
    }

    /// Puts entries that are earlier than all bands into new bands and the empty heap.
    #[inline(never)]
    fn spread(&mut self, mut entries: Vec<Entry>) {
        while entries.len() > NEAR {
            let half = entries.len() / 2;
            let least = *entries.select_nth_unstable(half).1;
            self.bands.push((least, entries.split_off(half)));
        }
        entries.into_iter().for_each(|entry| self.heap.push(entry));
    }

    /// Rounding may make two times equal, and then their order of starting decides, so all are put in anew.
    pub fn set_back(&mut self, by: f64) {
        if self.len > 0 {
            let mut entries = self.heap.take();
            self.bands.drain(..).for_each(|band| entries.extend(band.1));
            for entry in &mut entries {
                *entry = u128::from((unpack(*entry).0 - by).max(0.0).to_bits()) << 64 | u128::from(*entry as u64);
            }
            self.spread(entries);
        }
    }

    pub fn persist(&mut self, tape: &mut Tape<'_>) {
        tape.field(self);
    }
}

/// It has four children to a node, and picks among them without a branch.
#[derive(Clone, Serialize, Deserialize)]
struct Heap {
    entries: Vec<Entry>,
    len: usize,
}

impl Heap {
    const EMPTY: Self = Self { entries: Vec::new(), len: 0 };

    fn take(&mut self) -> Vec<Entry> {
        let taken = self.entries[..self.len].to_vec();
        self.entries[..std::mem::take(&mut self.len)].fill(PADDING);
        taken
    }

    #[inline]
    fn push(&mut self, entry: Entry) {
        if self.entries.len() < self.len + ARITY {
            self.entries.resize(self.len + ARITY, PADDING);
        }
        self.lift(self.len, entry);
        self.len += 1;
    }

    #[inline]
    fn pop(&mut self) -> Option<Entry> {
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
        Some(first)
    }

    #[inline(always)]
    fn lift(&mut self, mut hole: usize, entry: Entry) {
        while hole > 0 && entry < self.entries[(hole - 1) / ARITY] {
            self.entries[hole] = self.entries[(hole - 1) / ARITY];
            hole = (hole - 1) / ARITY;
        }
        self.entries[hole] = entry;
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
        for round in 0..16_000 {
            if round % 3000 == 0 {
                dues.set_back(1.0);
                plain.iter_mut().for_each(|entry| entry.0 = (entry.0 - 1.0).max(0.0));
            }
            // It grows well past the heap and empties by turns.
            if stream.below(10) < if round / 4000 % 2 == 0 { 7 } else { 2 } {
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
