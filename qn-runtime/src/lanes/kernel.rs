//! One tick of the uniformized chain in all lanes, with no branch that depends on chance.
//!
//! Each move owns a slot among the 2^32 values of a random word, as wide as its highest rate. It fires if the word
//! falls in the part of the slot that the jobs now in service cover. Within a burst of ticks only the counts of the
//! moves are stored, and the numbers of jobs follow from them: no tick waits for a chain of updates to one cell.

use super::chain::{CellId, Chain, MoveId, Queue};
use super::speeds::Speeds;
use super::vector::{Generators, Lanes};
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// The number of jobs in some cells.
#[derive(Clone)]
pub(super) struct Level {
    at_start: Lanes,
    cells: Box<[CellId]>,
    entries: Box<[MoveId]>,
    exits: Box<[MoveId]>,
}

impl Level {
    fn new(chain: &Chain, cells: &[CellId]) -> Self {
        let inside = |cell: Option<CellId>| cell.is_some_and(|cell| cells.contains(&cell));
        let crossing = |inwards: bool| {
            let ends = chain.moves.iter().map(|step| (inside(step.from), inside(step.to)));
            ends.enumerate().filter(|(_, ends)| *ends == (!inwards, inwards)).map(|(id, _)| id).collect()
        };
        Self { at_start: Lanes::NONE, cells: cells.into(), entries: crossing(true), exits: crossing(false) }
    }

    #[inline(always)]
    fn after(&self, counts: &[Lanes]) -> Lanes {
        let mut jobs = self.at_start;
        for &id in &self.entries {
            jobs = jobs + counts[id];
        }
        for &id in &self.exits {
            jobs = jobs - counts[id];
        }
        jobs
    }
}

/// The random words that fire a move: from `start`, `unit` more for each job in service.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub start: u32,
    pub unit: u32,
}

/// A cell's jobs, and its jobs in service, summed over the ticks of a burst.
#[derive(Clone)]
pub(super) struct Tally {
    pub present: Lanes,
    pub in_service: Lanes,
    level: Level,
    moves: Range<MoveId>,
    /// Its jobs in the state that ends a cycle.
    pub goal: u32,
}

/// A station whose cells depend on each other, or on a speed.
#[derive(Clone)]
pub(super) struct Coupled {
    pub queue: usize,
    level: Level,
    servers: u32,
    is_shared: bool,
    pub speeds: Option<Speeds>,
}

#[derive(Clone)]
struct Buffer {
    level: Level,
    capacity: u32,
    /// Each is followed by its stand-in.
    entries: Box<[MoveId]>,
}

#[derive(Clone)]
struct Gate {
    waiting: Level,
    holders: Level,
    room: u32,
    moves: Range<MoveId>,
}

/// A station whose slots are only wide enough for `reach` jobs. One more ends the burst.
#[derive(Clone)]
pub(super) struct Watch {
    pub queue: usize,
    level: Level,
    pub reach: u32,
}

/// What lasts from burst to burst, beside the jobs.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Carry {
    pub generators: Generators,
    /// The lanes that run. The others wait, and add nothing to any sum.
    pub active: Lanes,
    /// The lanes whose latest tick was an event.
    pub moved: Lanes,
}

/// A run of ticks with the same slots, too short for any sum to overflow.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    pub ticks: u32,
    /// A lane stops when it enters the goal.
    pub stop_at_goal: bool,
}

#[derive(Clone)]
pub(super) struct Kernel {
    pub carry: Carry,
    /// By move. For a grant, `start` is where the chance of this move ends, out of 2^31.
    pub slots: Vec<Slot>,
    /// By move, how often it has fired in this burst.
    pub counts: Vec<Lanes>,
    next_counts: Vec<Lanes>,
    pub tallies: Vec<Tally>,
    /// The ticks of this burst in which each lane ran.
    pub ticks: Lanes,
    pub cycles: Lanes,
    /// If wanted: for each tick, one more than the move that fired, or 0.
    pub journal: Option<Vec<Lanes>>,
    arrivals: Range<MoveId>,
    /// Each with its number of servers.
    plain: Vec<(CellId, u32)>,
    pub coupled: Vec<Coupled>,
    buffers: Vec<Buffer>,
    gates: Vec<Gate>,
    /// One event can lead to several grants.
    grants_cascade: bool,
    pub watches: Vec<Watch>,
}

/// Slots are cut for all the jobs that a station can serve or hold, unless that is more than this.
const MOST_UNWATCHED: u32 = 16;

/// What one tick reads and gathers.
struct Tick<'a> {
    word: Lanes,
    slots: &'a [Slot],
    before: &'a [Lanes],
    after: &'a mut [Lanes],
    moved: Lanes,
    at_goal: Lanes,
}

impl Tick<'_> {
    #[inline(always)]
    fn fire(&mut self, moves: Range<MoveId>, working: Lanes) {
        for id in moves {
            let Slot { start, unit } = self.slots[id];
            let fires = (self.word - Lanes::splat(start)).below(working * Lanes::splat(unit));
            self.after[id] = self.before[id] - fires;
            self.moved = self.moved | fires;
        }
    }

    /// The cell's jobs in the lanes that run.
    #[inline(always)]
    fn count(&mut self, tally: &mut Tally, active: Lanes) -> Lanes {
        let jobs = tally.level.after(self.before);
        self.at_goal = self.at_goal & jobs.equals(Lanes::splat(tally.goal));
        tally.present = tally.present + (jobs & active);
        jobs & active
    }
}

impl Kernel {
    pub fn new(chain: &Chain, generators: Generators, speeds: impl Fn(&Queue) -> Option<Speeds>) -> Self {
        let level = |cells: &[CellId]| Level::new(chain, cells);
        let tally = |cell: CellId| {
            let (level, moves) = (level(&[cell]), chain.cells[cell].moves.clone());
            Tally { present: Lanes::NONE, in_service: Lanes::NONE, level, moves, goal: u32::MAX }
        };
        let gate = |gate: &super::chain::Gate| {
            let moves = chain.cells[gate.cell].moves.clone();
            Gate { waiting: level(&[gate.cell]), holders: level(&gate.holders), room: gate.room, moves }
        };
        let grant_releases = chain.moves.iter().any(|step| !chain.completes(step) && !step.released.is_empty());
        let mut kernel = Self {
            carry: Carry { generators, active: Lanes::ALL, moved: Lanes::NONE },
            slots: vec![Slot::default(); chain.moves.len()],
            counts: vec![Lanes::NONE; chain.moves.len()],
            next_counts: vec![Lanes::NONE; chain.moves.len()],
            tallies: (0..chain.cells.len()).map(tally).collect(),
            ticks: Lanes::NONE,
            cycles: Lanes::NONE,
            journal: chain.drops_late().then(Vec::new),
            arrivals: chain.arrivals(),
            plain: chain.gates.iter().map(|gate| (gate.cell, 0)).collect(),
            coupled: Vec::new(),
            buffers: Vec::new(),
            gates: chain.gates.iter().map(gate).collect(),
            grants_cascade: chain.gates.len() > 1 || grant_releases,
            watches: Vec::new(),
        };
        for (id, queue) in chain.queues.iter().enumerate() {
            let Queue { ref cells, servers, most_jobs, .. } = *queue;
            if queue.is_plain() {
                kernel.plain.extend(cells.iter().map(|&cell| (cell, servers)));
            } else {
                let (is_shared, speeds) = (queue.is_shared(), speeds(queue));
                kernel.coupled.push(Coupled { queue: id, level: level(cells), servers, is_shared, speeds });
            }
            if let Some(capacity) = queue.capacity {
                let turned_away =
                    |id: &MoveId| chain.moves[id + 1].turned_away_from.is_some_and(|c| cells.contains(&c));
                let entries = (0..chain.moves.len() - 1).filter(turned_away).collect();
                kernel.buffers.push(Buffer { level: level(cells), capacity, entries });
            }
            if most_jobs > MOST_UNWATCHED && (servers > MOST_UNWATCHED || queue.speed.is_some()) {
                kernel.watches.push(Watch { queue: id, level: level(cells), reach: 0 });
            }
        }
        kernel
    }

    /// Clears the sums of the last burst, and starts the next from these jobs by cell.
    pub fn load(&mut self, jobs: &[Lanes]) {
        self.counts.fill(Lanes::NONE);
        (self.ticks, self.cycles) = (Lanes::NONE, Lanes::NONE);
        self.journal.iter_mut().for_each(Vec::clear);
        let levels = (self.tallies.iter_mut())
            .map(|tally| {
                (tally.present, tally.in_service) = (Lanes::NONE, Lanes::NONE);
                &mut tally.level
            })
            .chain(self.coupled.iter_mut().map(|station| &mut station.level))
            .chain(self.buffers.iter_mut().map(|buffer| &mut buffer.level))
            .chain(self.gates.iter_mut().flat_map(|gate| [&mut gate.waiting, &mut gate.holders]))
            .chain(self.watches.iter_mut().map(|watch| &mut watch.level));
        for level in levels {
            level.at_start = level.cells.iter().fold(Lanes::NONE, |sum, &cell| sum + jobs[cell]);
        }
    }

    /// Writes the jobs by cell as they are now.
    pub fn unload(&self, jobs: &mut [Lanes]) {
        jobs.iter_mut().zip(&self.tallies).for_each(|(jobs, tally)| *jobs = tally.level.after(&self.counts));
    }

    /// Gives out all the tokens that the jobs of an initial state can have.
    pub fn settle(&mut self) {
        grant(&self.gates, true, &self.slots, &mut self.counts, &mut self.carry.generators);
    }

    #[inline(always)]
    pub fn run(&mut self, burst: Burst) {
        let Carry { mut generators, mut active, mut moved } = self.carry;
        let (mut ticks, mut cycles) = (Lanes::NONE, Lanes::NONE);
        let (mut before, mut after) = (&mut self.counts[..], &mut self.next_counts[..self.slots.len()]);
        let mut swapped = false;
        for _ in 0..burst.ticks {
            if burst.stop_at_goal {
                let mut entered = moved;
                for tally in &self.tallies {
                    entered = entered & tally.level.after(before).equals(Lanes::splat(tally.goal));
                }
                active = active & !entered;
            }
            let word = generators.draw();
            let mut tick = Tick { word, slots: &self.slots, before, after, moved: Lanes::NONE, at_goal: moved };
            tick.fire(self.arrivals.clone(), active & Lanes::splat(1));
            for &(cell, servers) in &self.plain {
                let tally = &mut self.tallies[cell];
                let in_service = tick.count(tally, active).min(Lanes::splat(servers));
                tally.in_service = tally.in_service + in_service;
                tick.fire(tally.moves.clone(), in_service);
            }
            for station in &self.coupled {
                station.serve(&mut tick, &mut self.tallies, active, &mut generators);
            }
            (moved, cycles, ticks) = (tick.moved, cycles - tick.at_goal, ticks - active);
            for buffer in &self.buffers {
                buffer.turn_away(before, after);
            }
            if !self.gates.is_empty() {
                grant(&self.gates, self.grants_cascade, &self.slots, after, &mut generators);
            }
            if let Some(journal) = &mut self.journal {
                journal.push(fired(before, after));
            }
            (before, after, swapped) = (after, before, !swapped);
            if self.watches.iter().any(
                #[inline(always)]
                |watch| watch.is_passed(before),
            ) {
                break;
            }
        }
        if swapped {
            std::mem::swap(&mut self.counts, &mut self.next_counts);
        }
        (self.carry, self.ticks, self.cycles) = (Carry { generators, active, moved }, ticks, cycles);
    }
}

impl Coupled {
    #[inline(always)]
    fn serve(&self, tick: &mut Tick<'_>, tallies: &mut [Tally], active: Lanes, generators: &mut Generators) {
        let (total, servers) = (self.level.after(tick.before), Lanes::splat(self.servers));
        let fast_enough = match &self.speeds {
            Some(speeds) => speeds.thin(total, generators.draw()),
            None => Lanes::ALL,
        };
        // Where jobs outnumber shared servers, one job at random has them all for a tick: on average, its share.
        let crowded = servers.below(total);
        let mut chosen = if self.is_shared { generators.draw().scaled_to(total) } else { Lanes::NONE };
        let mut free = servers;
        for &cell in &self.level.cells {
            let tally = &mut tallies[cell];
            let jobs = tick.count(tally, active);
            let in_service =
                if self.is_shared { crowded.select(chosen.below(jobs) & servers, jobs) } else { jobs.min(free) };
            (chosen, free) = (chosen - jobs, free - in_service);
            tally.in_service = tally.in_service + in_service;
            tick.fire(tally.moves.clone(), in_service & fast_enough);
        }
    }
}

impl Buffer {
    #[inline(always)]
    fn turn_away(&self, before: &[Lanes], after: &mut [Lanes]) {
        let full = !self.level.after(before).below(Lanes::splat(self.capacity));
        for &id in &self.entries {
            let lost = (after[id] - before[id]) & full;
            (after[id], after[id + 1]) = (after[id] - lost, after[id + 1] + lost);
        }
    }
}

impl Watch {
    #[inline(always)]
    fn is_passed(&self, counts: &[Lanes]) -> bool {
        Lanes::splat(self.reach).below(self.level.after(counts)).any()
    }
}

impl Gate {
    #[inline(always)]
    fn can_grant(&self, counts: &[Lanes]) -> Lanes {
        !self.waiting.after(counts).equals(Lanes::NONE) & self.holders.after(counts).below(Lanes::splat(self.room))
    }
}

#[inline(always)]
fn grant(gates: &[Gate], cascade: bool, slots: &[Slot], counts: &mut [Lanes], generators: &mut Generators) {
    loop {
        for gate in gates {
            let mut unplaced = gate.can_grant(counts);
            let word = if gate.moves.len() > 1 { generators.draw().map(|word| word >> 1) } else { Lanes::NONE };
            for id in gate.moves.clone() {
                let fires = unplaced & word.below(Lanes::splat(slots[id].start));
                (counts[id], unplaced) = (counts[id] - fires, unplaced ^ fires);
            }
        }
        if !cascade
            || !gates.iter().any(
                #[inline(always)]
                |gate| gate.can_grant(counts).any(),
            )
        {
            return;
        }
    }
}

#[inline(always)]
fn fired(before: &[Lanes], after: &[Lanes]) -> Lanes {
    let mut found = Lanes::NONE;
    for (number, (&before, &after)) in (1..).zip(before.iter().zip(after)) {
        found = found | (before - after) & Lanes::splat(number);
    }
    found
}
