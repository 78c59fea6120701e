//! The central server. Its CPU shares by virtual time, and each job has its own drawn demand.

use super::{NEVER, Stats, Xoshiro, exp, select};
use rand::Rng;

/// A queue that never holds more than the 8 jobs.
#[derive(Default)]
struct Ring {
    jobs: [u8; 8],
    head: u32,
    tail: u32,
}

impl Ring {
    #[inline(always)]
    fn push(&mut self, job: usize) {
        self.jobs[self.tail as usize & 7] = job as u8;
        self.tail = self.tail.wrapping_add(1);
    }

    #[inline(always)]
    fn pop(&mut self) -> usize {
        let job = self.jobs[self.head as usize & 7];
        self.head = self.head.wrapping_add(1);
        job as usize & 7
    }
}

#[inline(always)]
fn earliest(tags: &[f64; 8]) -> usize {
    let key = |job: usize| (tags[job].to_bits(), job);
    let min = |a: (u64, usize), b: (u64, usize)| select(b.0 < a.0, b, a);
    let low = min(min(key(0), key(1)), min(key(2), key(3)));
    min(low, min(min(key(4), key(5)), min(key(6), key(7)))).1
}

/// The mean time from one arrival at the CPU to the next.
#[inline(never)]
pub fn m2(completions: u64, mut rng: Xoshiro) -> f64 {
    const CPU: f64 = 0.05;
    const DISK: [f64; 2] = [0.22, 0.019];
    const TO_SLOW_DISK: u64 = u64::MAX / 10;
    const SHARE: [f64; 9] = [0., 1., 0.5, 1. / 3., 0.25, 0.2, 1. / 6., 1. / 7., 0.125];
    let mut cpu = Stats { jobs: 8, ..Stats::default() };
    let mut disks = [Stats::default(); 2];
    let mut queues = [Ring::default(), Ring::default()];
    let (mut arrived, mut began) = ([0.0; 8], [0.0; 8]);
    let (mut cycle_time, mut cycles) = (0.0, 0u64);
    // The virtual time at which each job at the CPU will finish.
    let mut tags = [(); 8].map(|()| exp(&mut rng) * CPU);
    let (mut virtual_time, mut first) = (0.0, earliest(&tags));
    let (mut cpu_at, mut disk_at) = (tags[first] * 8.0, [NEVER; 2]);
    for _ in 0..completions {
        let disk = usize::from(disk_at[1] < disk_at[0]);
        if cpu_at <= disk_at[disk] {
            let (now, job) = (cpu_at, first & 7);
            cpu.depart(now, arrived[job]);
            virtual_time = tags[job];
            tags[job] = NEVER;
            first = earliest(&tags);
            cpu_at = now + (tags[first & 7] - virtual_time) * f64::from(cpu.jobs.max(1));
            let disk = usize::from(rng.next_u64() >= TO_SLOW_DISK);
            arrived[job] = now;
            disks[disk].arrive(now);
            queues[disk].push(job);
            if disks[disk].jobs == 1 {
                disk_at[disk] = now + exp(&mut rng) * DISK[disk];
            }
        } else {
            let (now, job) = (disk_at[disk], queues[disk].pop());
            disks[disk].depart(now, arrived[job]);
            disk_at[disk] = if disks[disk].jobs > 0 { now + exp(&mut rng) * DISK[disk] } else { NEVER };
            cycle_time += now - began[job];
            cycles += 1;
            (began[job], arrived[job]) = (now, now);
            virtual_time += (now - cpu.last) * SHARE[cpu.jobs as usize];
            cpu.arrive(now);
            tags[job] = virtual_time + exp(&mut rng) * CPU;
            first = select(tags[job] < tags[first & 7], job, first);
            cpu_at = now + (tags[first & 7] - virtual_time).max(0.0) * f64::from(cpu.jobs);
        }
    }
    std::hint::black_box([cpu, disks[0], disks[1]].map(Stats::finish));
    cycle_time / cycles as f64
}
