//! Who is served when.

use crate::support::{LATER, assert_close, assert_covers, at, log, steady};
use qn_runtime::prelude::*;

const FCFS: u32 = 0;
const LCFS: u32 = 1;
const LCFS_PR: u32 = 2;
const PS: u32 = 3;
const SJF: u32 = 4;
const SRPT: u32 = 5;
const ROUND_ROBIN: u32 = 6;
const PRIORITY: u32 = 7;
const PRIORITY_PR: u32 = 8;
const PRIORITY_RESTART: u32 = 9;
const PLAIN_FCFS: u32 = 10;
const PLAIN_PS: u32 = 11;
const RANDOM: u32 = 12;

fn only(chosen: u32, candidate: u32) -> f64 {
    f64::from(chosen == candidate)
}

network! {
    /// Each job brings its size. The plain stations take the sizes in order of starting instead.
    Traced {
        param rule: u32 = FCFS;
        param servers: u32 = 1;
        param overhead: f64 = 0;
        param low: Samples = at(&[0.0, 1.0, 2.0, 2.5]);
        param high: Samples = at(&[LATER]);
        param sizes: Samples = Samples::new([4.0, 3.0, 1.0, 2.0]);

        class normal { arrivals: trace(low) }
        class urgent { arrivals: trace(high), priority: 1 }
        attribute size: f64;
        set measure { size: trace(sizes) }

        station s0 { servers: servers, service: det(job.size) }
        station s1 { servers: servers, discipline: lcfs, service: det(job.size) }
        station s2 { servers: servers, discipline: lcfs_pr, service: det(job.size) }
        station s3 { servers: servers, discipline: ps, service: det(job.size) }
        station s4 { servers: servers, discipline: sjf, service: det(job.size) }
        station s5 { servers: servers, discipline: srpt, service: det(job.size) }
        station s6 { servers: servers, discipline: round_robin(quantum = 2, overhead = overhead), service: det(job.size) }
        station s7 { servers: servers, discipline: priority, service: det(job.size) }
        station s8 { servers: servers, discipline: priority_pr, service: det(job.size) }
        station s9 { servers: servers, discipline: priority_restart, service: trace(sizes) }
        station s10 { servers: servers, service: trace(sizes) }
        station s11 { servers: servers, discipline: ps, service: trace(sizes) }

        route normal, urgent {
            source -> measure -> {
                s0: only(rule, 0), s1: only(rule, 1), s2: only(rule, 2), s3: only(rule, 3), s4: only(rule, 4),
                s5: only(rule, 5), s6: only(rule, 6), s7: only(rule, 7), s8: only(rule, 8), s9: only(rule, 9),
                s10: only(rule, 10), s11: else,
            };
            [s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11] -> sink;
        }
    }
}

#[track_caller]
fn assert_exits(rule: u32, servers: u32, expected: &[f64]) {
    assert_close(&log(&Traced { rule, servers, ..Traced::default() }).exits(), expected);
}

#[test]
fn one_server_follows_the_traces_worked_on_paper() {
    assert_exits(FCFS, 1, &[4.0, 7.0, 8.0, 10.0]);
    assert_exits(PLAIN_FCFS, 1, &[4.0, 7.0, 8.0, 10.0]);
    assert_exits(LCFS, 1, &[4.0, 10.0, 7.0, 6.0]);
    assert_exits(LCFS_PR, 1, &[10.0, 7.0, 5.0, 4.5]);
    assert_exits(PS, 1, &[10.0, 10.0, 35.0 / 6.0, 28.0 / 3.0]);
    assert_exits(PLAIN_PS, 1, &[10.0, 10.0, 35.0 / 6.0, 28.0 / 3.0]);
    assert_exits(SJF, 1, &[4.0, 10.0, 5.0, 7.0]);
    assert_exits(SRPT, 1, &[5.0, 10.0, 3.0, 7.0]);
    assert_exits(ROUND_ROBIN, 1, &[6.0, 10.0, 7.0, 9.0]);
}

#[test]
fn two_servers_follow_the_traces_worked_on_paper() {
    assert_exits(FCFS, 2, &[4.0, 4.0, 5.0, 6.0]);
    assert_exits(PLAIN_FCFS, 2, &[4.0, 4.0, 5.0, 6.0]);
    assert_exits(LCFS_PR, 2, &[6.5, 4.5, 3.0, 4.5]);
    assert_exits(PS, 2, &[16.0 / 3.0, 16.0 / 3.0, 23.0 / 6.0, 17.0 / 3.0]);
    assert_exits(PLAIN_PS, 2, &[16.0 / 3.0, 16.0 / 3.0, 23.0 / 6.0, 17.0 / 3.0]);
    assert_exits(SRPT, 2, &[4.0, 5.0, 3.0, 6.0]);
    assert_exits(ROUND_ROBIN, 2, &[4.0, 5.0, 4.0, 6.0]);
    let three_wait = |rule| Traced { rule, servers: 2, sizes: Samples::new([4.0, 6.0, 1.0, 2.0]), ..Traced::default() };
    assert_close(&log(&three_wait(LCFS)).exits(), &[4.0, 7.0, 7.0, 6.0]);
    assert_close(&log(&three_wait(SJF)).exits(), &[4.0, 7.0, 5.0, 7.0]);
}

#[test]
fn overhead_begins_every_turn_and_is_use_but_not_service() {
    let mut sim = crate::support::watch(&Traced { rule: ROUND_ROBIN, overhead: 0.5, ..Traced::default() }, 26.0);
    assert_close(&sim.observer().exits(), &[9.0, 13.0, 6.5, 11.5]);
    let report = sim.report();
    let station = report.at(Traced::S6);
    assert_close(&[station.utilization().mean, station.waiting_time().mean], &[0.5, (40.0 - 5.5 - 10.0) / 4.0]);
}

#[test]
fn an_urgent_job_waits_pre_empts_or_forces_a_new_draw() {
    let exits = |rule, servers| {
        log(&Traced { rule, servers, low: at(&[0.0, 1.0]), high: at(&[2.0]), ..Traced::default() }).exits()
    };
    assert_close(&exits(PRIORITY, 1), &[4.0, 8.0, 5.0]);
    assert_close(&exits(PRIORITY_PR, 1), &[5.0, 8.0, 3.0]);
    // The urgent job draws 3, the first job then draws 1, and the second 2.
    assert_close(&exits(PRIORITY_RESTART, 1), &[6.0, 8.0, 5.0]);
    assert_close(&exits(PRIORITY, 2), &[4.0, 4.0, 5.0]);
    // The latest to start gives way.
    assert_close(&exits(PRIORITY_PR, 2), &[4.0, 5.0, 3.0]);
    assert_close(&exits(PRIORITY_RESTART, 2), &[4.0, 5.0, 3.0]);
}

network! {
    /// Load 1/2 in two equal classes. Sizes are 1/2 or 3/2, so their mean is 1 and their mean square 5/4.
    Poisson {
        param rule: u32 = FCFS;

        class normal { arrivals: exp(rate = 1/4) }
        class urgent { arrivals: exp(rate = 1/4), priority: 1 }

        station s0 { service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s1 { discipline: lcfs, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s2 { discipline: lcfs_pr, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s3 { discipline: ps, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s4 { discipline: sjf, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s5 { discipline: srpt, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s6 { discipline: round_robin(quantum = 0.7), service: exp(mean = 1) }
        station s7 { discipline: priority, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s8 { discipline: priority_pr, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }
        station s9 { discipline: priority_restart, service: exp(mean = 1) }
        station s12 { discipline: random, service: discrete(values = [0.5, 1.5], probs = [1/2, 1/2]) }

        route normal, urgent {
            source -> {
                s0: only(rule, 0), s1: only(rule, 1), s2: only(rule, 2), s3: only(rule, 3), s4: only(rule, 4),
                s5: only(rule, 5), s6: only(rule, 6), s7: only(rule, 7), s8: only(rule, 8), s9: only(rule, 9), s12: else,
            };
            [s0, s1, s2, s3, s4, s5, s6, s7, s8, s9, s12] -> sink;
        }
    }
}

/// The mean residual work that an arrival finds in service.
const RESIDUAL: f64 = 0.5 * 1.25 / 2.0;

#[test]
fn mean_response_times_match_their_closed_forms() {
    let pollaczek = 1.0 + RESIDUAL / 0.5;
    // The small jobs have load 1/8.
    let shortest_first = 1.0 + (RESIDUAL / 0.875 + RESIDUAL / (0.875 * 0.5)) / 2.0;
    // Schrage and Miller: a large job gives way to small ones for all but its last 1/2.
    let (small, large) = (0.5 + 0.0625 / 0.875, RESIDUAL / (0.875 * 0.5) + 1.0 / 0.875 + 0.5);
    let cases = [
        (FCFS, pollaczek),
        (LCFS, pollaczek),
        (RANDOM, pollaczek),
        (LCFS_PR, 2.0),
        (PS, 2.0),
        (ROUND_ROBIN, 2.0),
        (SJF, shortest_first),
        (SRPT, (small + large) / 2.0),
    ];
    for (rule, truth) in cases {
        let report = steady(&Poisson { rule }, 200_000);
        assert_covers(report.at(Poisson::SYSTEM).response_time(), truth);
        assert_covers(report.get(&format!("s{rule}"), None, "waiting_time").unwrap(), truth - 1.0);
        assert_covers(report.get(&format!("s{rule}"), Some("urgent"), "utilization").unwrap(), 0.25);
    }
}

#[test]
fn priorities_match_cobhams_formulas() {
    let cases = [
        (PRIORITY, 1.0 + RESIDUAL / 0.75, 1.0 + RESIDUAL / (0.75 * 0.5)),
        (PRIORITY_PR, 1.0 + RESIDUAL / 2.0 / 0.75, 1.0 / 0.75 + RESIDUAL / (0.75 * 0.5)),
        (PRIORITY_RESTART, 1.0 / 0.75, 1.0 / (0.75 * 0.5)),
    ];
    for (rule, urgent, normal) in cases {
        let report = steady(&Poisson { rule }, 200_000);
        assert_covers(report.at(Poisson::SYSTEM).class(Poisson::URGENT).response_time(), urgent);
        assert_covers(report.at(Poisson::SYSTEM).class(Poisson::NORMAL).response_time(), normal);
    }
}

#[test]
fn random_order_takes_each_waiting_job_as_often() {
    let log = crate::support::watch(&Poisson { rule: RANDOM }, 20_000.0).into_observer();
    let (mut waiting, mut pairs, mut older_first) = (Vec::new(), 0.0_f64, 0.0);
    for seen in log.0.iter().filter(|seen| seen.at == "s12") {
        if seen.what == qn_runtime::Happening::Arrival {
            waiting.push(seen.job);
        } else if seen.what == qn_runtime::Happening::Start {
            pairs += f64::from(waiting.len() == 2);
            older_first += f64::from(waiting.len() == 2 && waiting[0] == seen.job);
            waiting.retain(|&job| job != seen.job);
        }
    }
    assert!(pairs > 500.0 && (older_first - pairs / 2.0).abs() < 2.0 * pairs.sqrt(), "{older_first} of {pairs}");
}
