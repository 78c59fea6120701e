//! M/M/1 with no unpredictable branch: one draw per event, and conditional moves.

use super::{NEVER, Stats, Xoshiro, exp, select};

/// Exponential values drawn 256 at a time, so that the sampler's slow path stays out of the event loop.
struct Block {
    rng: Xoshiro,
    values: [f64; 256],
    at: u8,
}

impl Block {
    #[cold]
    #[inline(never)]
    fn fill(&mut self) {
        for value in &mut self.values {
            *value = exp(&mut self.rng);
        }
    }

    #[inline(always)]
    fn next(&mut self) -> f64 {
        let at = self.at;
        if at == 0 {
            self.fill();
        }
        self.at = at.wrapping_add(1);
        self.values[at as usize]
    }
}

/// The mean time in the system. A service time drawn as the station empties is kept for the next job.
#[inline(never)]
pub fn m1(completions: u64, rng: Xoshiro) -> f64 {
    const GAP: f64 = 1.0 / 0.9;
    let mut block = Block { rng, values: [0.0; 256], at: 0 };
    let mut stats = Stats::default();
    let mut ring = vec![0.0f64; 256];
    let (mut head, mut tail) = (0usize, 0usize);
    let (mut arrival, mut departure) = ((block.next() * GAP).to_bits(), NEVER.to_bits());
    let mut spare = block.next().to_bits();
    while (head as u64) < completions {
        if tail - head == ring.len() {
            // Doubling keeps every index valid.
            ring.extend_from_within(..);
        }
        let mask = ring.len() - 1;
        let drawn = block.next();
        let is_arrival = arrival < departure;
        let now = f64::from_bits(arrival.min(departure));
        stats.jobs = (tail - head) as u32;
        stats.advance(now);
        ring[tail & mask] = now;
        stats.sojourn += now - ring[select(is_arrival, tail, head) & mask];
        let on_arrival = select(stats.jobs == 0, (now + f64::from_bits(spare)).to_bits(), departure);
        let on_departure = select(stats.jobs == 1, NEVER.to_bits(), (now + drawn).to_bits());
        departure = select(is_arrival, on_arrival, on_departure);
        arrival = select(is_arrival, (now + drawn * GAP).to_bits(), arrival);
        spare = select(is_arrival, spare, drawn.to_bits());
        tail += usize::from(is_arrival);
        head += usize::from(!is_arrival);
    }
    stats.done = head as u64;
    stats.finish()
}
