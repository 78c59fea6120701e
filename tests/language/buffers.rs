//! Full stations and impatient jobs.

use crate::support::{LATER, assert_close, assert_covers, at, log, steady, watch};
use qn_runtime::Happening::{Abandonment, Departure, Loss};
use qn_runtime::prelude::*;

network! {
    /// Three servers of time 1, then one place of time 5 with the rule that `rule` names.
    Bottleneck {
        param rule: u32 = 0;
        param times: Samples = at(&[0.0, 0.0, 0.0]);

        class job { arrivals: trace(times) }
        class spilt;
        station first { servers: 3, service: det(1) }
        router door;
        station blocks { capacity: 1, when_full: block, service: det(5) }
        station repeats { capacity: 1, when_full: repeat, service: det(5) }
        station drops { capacity: 1, when_full: drop, service: det(5) }
        station spills { capacity: 1, when_full: to(spare as spilt), service: det(5) }
        delay spare { service: det(2) }

        route job {
            source -> first -> door;
            door -> if rule == 0 { blocks } else if rule == 1 { repeats } else if rule == 2 { drops } else { spills };
            [blocks, repeats, drops, spills] -> sink;
        }
        route spilt { spare -> sink; }
    }
}

#[test]
fn tied_jobs_are_blocked_in_order_and_served_once() {
    let mut sim = watch(&Bottleneck::default(), 20.0);
    assert_close(&sim.observer().exits(), &[6.0, 11.0, 16.0]);
    assert_close(&sim.observer().times(Departure, "first"), &[1.0, 6.0, 11.0]);
    let report = sim.report();
    let first = report.at(Bottleneck::FIRST);
    let found = [first.utilization(), first.blocked_fraction(), first.queue_length(), first.waiting_time()];
    assert_close(&found.map(|it| it.mean), &[3.0 / 60.0, 15.0 / 60.0, 18.0 / 20.0, 5.0]);
    assert_eq!(report.completions(), 6);
}

#[test]
fn a_job_repeats_its_service_until_there_is_room() {
    // At times 6 and 11 the completion downstream comes first.
    let mut sim = watch(&Bottleneck { rule: 1, ..Bottleneck::default() }, 20.0);
    assert_close(&sim.observer().exits(), &[6.0, 11.0, 16.0]);
    let report = sim.report();
    let first = report.at(Bottleneck::FIRST);
    assert_close(&[first.utilization().mean, first.throughput().mean], &[18.0 / 60.0, 3.0 / 20.0]);
    assert_eq!(report.completions(), 18 + 3);
}

#[test]
fn a_full_station_drops_or_diverts() {
    let dropping = watch(&Bottleneck { rule: 2, ..Bottleneck::default() }, 20.0).report();
    let system = dropping.at(Bottleneck::SYSTEM);
    let found = [dropping.at(Bottleneck::DROPS).loss_probability(), system.loss_probability(), system.response_time()];
    assert_close(&found.map(|it| it.mean), &[2.0 / 3.0, 2.0 / 3.0, 6.0]);
    let spilling = log(&Bottleneck { rule: 3, ..Bottleneck::default() });
    assert_close(&spilling.exits(), &[6.0, 3.0, 3.0]);
    assert_eq!((spilling.of(Loss, "spills").count(), spilling.of(Loss, "system").count()), (2, 0));
}

network! {
    /// Declared upstream first, so that only the tie rule can save its jobs.
    Lockstep {
        param step: f64 = 1;
        class part { arrivals: det(step) }
        station stage[4] { capacity: 1, when_full: drop, service: det(step) }
        route part { source -> series(stage) -> sink; }
    }
}

#[test]
fn a_line_in_lockstep_loses_nothing() {
    for step in [1.0, 0.1, 1.0 / 3.0] {
        let report = steady(&Lockstep { step }, 100_000);
        assert_eq!(report.at(Lockstep::SYSTEM).loss_probability().mean, 0.0);
        assert_eq!(report.at(Lockstep::STAGE[3]).waiting_time().mean, 0.0);
        assert!((report.at(Lockstep::SYSTEM).response_time().mean / step - 4.0).abs() < 1e-6);
    }
}

network! {
    Finite {
        class call { arrivals: exp(rate = 2) }
        class caller { arrivals: exp(rate = 1) }
        class pallet { population: 3, start: load }
        station lines { capacity: 3, when_full: drop, service: exp(rate = 1) }
        station agent { patience: exp(rate = 1), service: exp(rate = 1) }
        station load { service: exp(rate = 1) }
        station press { capacity: 1, when_full: block, service: exp(rate = 2) }

        route call { source -> lines -> sink; }
        route caller { source -> agent -> sink; }
        route pallet { load -> press -> load; }
    }
}

#[test]
fn losses_abandonment_and_blocking_match_their_closed_forms() {
    let report = steady(&Finite::default(), 600_000);
    // M/M/1/3 at load 2 has probabilities 1, 2, 4, 8 over 15.
    assert_covers(report.at(Finite::LINES).loss_probability(), 8.0 / 15.0);
    assert_covers(report.at(Finite::SYSTEM).class(Finite::CALL).response_time(), 34.0 / 14.0);
    // With equal rates of service and patience, the number present is that of M/M/∞.
    let (agent, e) = (report.at(Finite::AGENT), 1.0_f64.exp());
    assert_covers(agent.queue_length(), 1.0);
    assert_covers(agent.abandon_probability(), 1.0 / e);
    assert_covers(agent.utilization(), 1.0 - 1.0 / e);
    // The press is idle, busy, or busy with a job blocked behind it, with probabilities 4, 2, 1 over 7.
    assert_covers(report.at(Finite::LOAD).blocked_fraction(), 1.0 / 7.0);
    assert_covers(report.at(Finite::LOAD).utilization(), 6.0 / 7.0);
    assert_covers(report.at(Finite::PRESS).throughput(), 6.0 / 7.0);
}

network! {
    Impatient {
        param low: Samples = at(&[0.0]);
        param high: Samples = at(&[LATER]);
        param work: f64 = 4;
        param limit: f64 = 3;

        class normal { arrivals: trace(low) }
        class urgent { arrivals: trace(high), priority: 1 }
        class resigned;
        station desk {
            discipline: priority_pr,
            service: { normal: det(work), resigned: det(work), urgent: det(10) },
            patience: { normal: det(limit) },
            on_abandon: to(desk as resigned),
        }
        route normal, urgent { source -> desk -> sink; }
        route resigned { desk -> sink; }
    }
}

#[test]
fn patience_ends_when_service_first_starts() {
    let sim = watch(&Impatient { high: at(&[1.0]), ..Impatient::default() }, 20.0);
    assert_close(&sim.observer().exits(), &[14.0, 11.0]);
    assert_eq!(sim.events(), 4);
}

#[test]
fn a_job_can_abandon_and_come_back() {
    let mut sim = watch(&Impatient { low: at(&[0.0, 1.0]), work: 6.0, limit: 2.0, ..Impatient::default() }, 20.0);
    assert_close(&sim.observer().times(Abandonment, "desk"), &[3.0]);
    assert_close(&sim.observer().exits(), &[6.0, 12.0]);
    let report = sim.report();
    let desk = report.at(Impatient::DESK);
    // Only completed visits have a response time, and the system counts a job under the class it began in.
    let system = report.at(Impatient::SYSTEM).class(Impatient::NORMAL);
    assert_close(
        &[desk.response_time().mean, desk.abandon_probability().mean, system.response_time().mean],
        &[7.5, 1.0 / 3.0, 8.5],
    );
}

#[test]
fn a_completion_beats_an_abandonment_at_the_same_time() {
    let log = log(&Impatient { low: at(&[0.0, 1.0]), ..Impatient::default() });
    assert_eq!(log.of(Abandonment, "desk").count(), 0);
}
