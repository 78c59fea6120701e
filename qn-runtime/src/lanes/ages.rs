//! The time that dropped jobs had spent in the network, which the system's response time must leave out.
//!
//! Counts do not hold it. So where a job can be dropped after a service, each lane's moves are replayed one by one
//! on queues of birth times. Times are memoryless, so the job that finishes is any of those in service.

use super::chain::{CellId, Chain, Queue};
use super::kernel::{Code, Tally};
use super::vector::{COPIES, Lanes};
use crate::dist::Stream;
use crate::tape::Tape;
use qn_model::Discipline;
use std::collections::VecDeque;

#[derive(Clone)]
pub(super) struct Ages {
    /// By lane and cell, with the jobs in service first (under `lcfs_pr`, last).
    births: Vec<Vec<VecDeque<f64>>>,
    clocks: [f64; COPIES],
    stream: Stream,
    /// By cell.
    queues: Vec<usize>,
}

impl Ages {
    pub fn new(chain: &Chain, cells: &[Tally], stream: Stream) -> Self {
        let lane = |lane: usize| cells.iter().map(|cell| vec![0.0; cell.jobs.0[lane] as usize].into()).collect();
        let queue = |cell| chain.queues.iter().position(|queue| queue.cells.contains(&cell)).unwrap_or(0);
        let queues = (0..cells.len()).map(queue).collect();
        Self { births: (0..COPIES).map(lane).collect(), clocks: [0.0; COPIES], stream, queues }
    }

    /// Follows a burst, and adds the ages of the jobs that were dropped to `lost_time`, by move.
    pub fn replay(&mut self, chain: &Chain, journal: &[Lanes], ticks: Lanes, tick_time: f64, lost_time: &mut [f64]) {
        for (lane, (births, clock)) in self.births.iter_mut().zip(&mut self.clocks).enumerate() {
            for (tick, fired) in (1..).zip(journal) {
                let Some(id) = Code::move_in(fired.0[lane]) else { continue };
                let (step, now) = (&chain.moves[id], *clock + f64::from(tick) * tick_time);
                let finished = |cell| finish(&chain.queues[self.queues[cell]], cell, births, &mut self.stream);
                let birth = step.from.and_then(finished).unwrap_or(now);
                match step.to {
                    Some(cell) => births[cell].push_back(birth),
                    None if step.turned_away_from.is_some() => lost_time[id] += now - birth,
                    None => {}
                }
            }
            *clock += f64::from(ticks.0[lane]) * tick_time;
            // A clock that restarts keeps its digits. Waiting until it is large spreads the cost.
            if *clock > 1e7 * tick_time {
                births.iter_mut().flatten().for_each(|birth| *birth -= *clock);
                *clock = 0.0;
            }
        }
    }

    pub fn persist(&mut self, tape: &mut Tape<'_>) {
        self.births.iter_mut().flatten().for_each(|births| tape.field(births));
        tape.field(&mut self.clocks);
        self.stream.persist(tape);
    }
}

/// Takes out a job in service, and gives its birth time.
fn finish(queue: &Queue, cell: CellId, births: &mut [VecDeque<f64>], stream: &mut Stream) -> Option<f64> {
    let ahead: usize = queue.cells.iter().take_while(|&&other| other != cell).map(|&other| births[other].len()).sum();
    let line = &mut births[cell];
    let servers = (queue.servers as usize).saturating_sub(ahead);
    if queue.discipline == Discipline::Ps || queue.servers >= queue.most_jobs {
        return line.swap_remove_back(stream.below(line.len()));
    }
    let in_service = servers.min(line.len());
    let done = if in_service > 1 { stream.below(in_service) } else { 0 };
    let waiting = line.len() - in_service;
    match queue.discipline {
        Discipline::LcfsPr => line.remove(waiting + done),
        Discipline::Lcfs if waiting > 0 => line.swap_remove_back(done),
        Discipline::Random if waiting > 0 => {
            line.swap(in_service, in_service + stream.below(waiting));
            line.remove(done)
        }
        _ => line.remove(done),
    }
}
