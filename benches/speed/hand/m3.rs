//! Fifty stations in series, with one timer each in a winner tree.

use super::{NEVER, Stats, Xoshiro, exp, select};
use std::collections::VecDeque;

/// The source has the slot after the stations'.
const STATIONS: usize = 50;

/// Each node is one word: a time with its low 6 bits replaced by the slot. Exact times are kept aside, so only
/// events within 64 ulps can be taken out of order.
struct Timers {
    nodes: [u64; 128],
    times: [f64; 64],
}

impl Timers {
    #[inline(always)]
    fn first(&self) -> (f64, usize) {
        let slot = self.nodes[1] as usize & 63;
        (self.times[slot], slot)
    }

    #[inline(always)]
    fn set(&mut self, slot: usize, time: f64) {
        let slot = slot & 63;
        self.times[slot] = time;
        let (mut node, mut key) = (64 | slot, time.to_bits() & !63 | slot as u64);
        self.nodes[node] = key;
        for _ in 0..6 {
            let other = self.nodes[node ^ 1];
            key = select(other < key, other, key);
            node >>= 1;
            self.nodes[node] = key;
        }
    }
}

#[inline(always)]
fn service(rng: &mut Xoshiro) -> f64 {
    (exp(rng) + exp(rng)) * 0.5
}

/// The mean response time of the first station.
#[inline(never)]
pub fn m3(completions: u64, mut rng: Xoshiro) -> f64 {
    const GAP: f64 = 1.0 / 0.8;
    let mut stats = [Stats::default(); STATIONS];
    // A job is when it entered the network, and when it reached this station.
    let mut queues: [VecDeque<(f64, f64)>; STATIONS] = std::array::from_fn(|_| VecDeque::with_capacity(16));
    let mut timers = Timers { nodes: [NEVER.to_bits(); 128], times: [NEVER; 64] };
    timers.set(STATIONS, exp(&mut rng) * GAP);
    let (mut done, mut in_system) = (0, 0.0);
    while done < completions {
        let (now, slot) = timers.first();
        let (born, to) = if slot >= STATIONS {
            timers.set(STATIONS, now + exp(&mut rng) * GAP);
            (now, 0)
        } else {
            let (born, arrived) = queues[slot].pop_front().unwrap();
            stats[slot].depart(now, arrived);
            done += 1;
            if stats[slot].jobs > 0 {
                timers.set(slot, now + service(&mut rng));
            } else {
                timers.set(slot, NEVER);
            }
            (born, slot + 1)
        };
        if to == STATIONS {
            in_system += now - born;
        } else {
            stats[to].arrive(now);
            queues[to].push_back((born, now));
            if stats[to].jobs == 1 {
                timers.set(to, now + service(&mut rng));
            }
        }
    }
    std::hint::black_box((in_system, stats.map(Stats::finish))).1[0]
}
