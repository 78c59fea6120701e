//! Pools of tokens.

use crate::support::{LATER, assert_close, assert_covers, at, log, steady, watch};
use qn_runtime::Happening::{Arrival, Start};
use qn_runtime::prelude::*;

network! {
    /// Three pools of four tokens, each held for 5. A job takes from the one that `rule` names.
    Overtaking {
        param rule: u32 = 0;
        param low: Samples = at(&[0.0, 1.0, 2.0]);
        param high: Samples = at(&[LATER]);
        param wants: Samples = Samples::new([3.0, 3.0, 1.0]);

        class normal { arrivals: trace(low) }
        class urgent { arrivals: trace(high), priority: 1 }
        tokens in_order { count: 4 }
        tokens fitting { count: 4, discipline: first_fit }
        tokens ranked { count: 4, discipline: priority }
        acquire take0 { pool: in_order, count: trace(wants) }
        acquire take1 { pool: fitting, count: trace(wants) }
        acquire take2 { pool: ranked, count: trace(wants) }
        delay work[3] { service: det(5) }
        release give0 { pool: in_order }
        release give1 { pool: fitting }
        release give2 { pool: ranked }
        delay after { service: det(0) }

        route normal, urgent {
            source -> if rule == 0 { take0 } else if rule == 1 { take1 } else { take2 };
            take0 -> work[0] -> give0;
            take1 -> work[1] -> give1;
            take2 -> work[2] -> give2;
            [give0, give1, give2] -> after -> sink;
        }
    }
}

#[test]
fn only_first_fit_lets_a_small_request_overtake() {
    assert_close(&log(&Overtaking::default()).exits(), &[5.0, 10.0, 10.0]);
    assert_close(&log(&Overtaking { rule: 1, ..Overtaking::default() }).exits(), &[5.0, 10.0, 7.0]);
    assert_close(&log(&Overtaking { rule: 2, ..Overtaking::default() }).exits(), &[5.0, 10.0, 10.0]);
}

#[test]
fn a_priority_pool_serves_the_urgent_first() {
    let model =
        Overtaking { low: at(&[0.0, 1.0]), high: at(&[2.0]), wants: Samples::new([3.0]), ..Overtaking::default() };
    assert_close(&log(&model).exits(), &[5.0, 10.0, 15.0]);
    assert_close(&log(&Overtaking { rule: 2, ..model }).exits(), &[5.0, 15.0, 10.0]);
}

#[test]
fn a_pool_is_measured_from_request_to_release() {
    let report = watch(&Overtaking::default(), 20.0).report();
    let pool = report.at(Overtaking::IN_ORDER);
    let found = [pool.throughput(), pool.utilization(), pool.queue_length(), pool.response_time(), pool.waiting_time()];
    assert_close(&found.map(|it| it.mean), &[3.0 / 20.0, 35.0 / 80.0, 22.0 / 20.0, 22.0 / 3.0, 7.0 / 3.0]);
}

#[test]
fn waiters_move_on_before_the_job_that_freed_their_tokens() {
    let log = log(&Overtaking::default());
    let at_five = log.0.iter().filter(|seen| seen.time == 5.0 && seen.what == Arrival);
    let order: Vec<_> = at_five.map(|seen| (seen.job, seen.at.as_str())).collect();
    assert_eq!(order, [(1, "work[0]"), (2, "work[0]"), (0, "after")]);
}

network! {
    /// Deliveries make tokens and orders use them up. An unlimited pool times the wait for stock.
    Stock {
        param deliveries: Samples = at(&[3.0, 7.0]);
        param orders: Samples = at(&[1.0, 2.0, 4.0, 9.0]);

        class delivery { arrivals: trace(deliveries) }
        class order { arrivals: trace(orders) }
        tokens shelf { count: 1 }
        tokens stopwatch { count: unlimited }
        create restock { pool: shelf, count: 3 }
        acquire start { pool: stopwatch }
        acquire pick { pool: shelf, count: 2 }
        release stop { pool: stopwatch }
        destroy ship { pool: shelf }

        route delivery { source -> restock -> sink; }
        route order { source -> start -> pick -> stop -> ship -> sink; }
    }
}

#[test]
fn tokens_are_created_and_destroyed() {
    let mut sim = watch(&Stock::default(), 8.0);
    assert_close(&sim.observer().times(Start, "shelf"), &[3.0, 3.0, 7.0]);
    assert_eq!((sim.free(Stock::SHELF), sim.free(Stock::STOPWATCH)), (1, u32::MAX));
    assert_close(&[sim.report().at(Stock::STOPWATCH).response_time().mean], &[(2.0 + 1.0 + 3.0) / 3.0]);
    let stuck = sim.run_until(20.0).unwrap_err().to_string();
    assert!(stuck.contains("1 job of class `order` waits for 2 of `shelf` at `pick`"), "{stuck}");
}

network! {
    /// With its tokens for servers, this is M/M/2.
    Permits {
        class job { arrivals: exp(rate = 1) }
        tokens permit { count: 2 }
        acquire take { pool: permit }
        delay work { service: exp(mean = 1) }
        release give { pool: permit }
        route job { source -> take -> work -> give -> sink; }
    }
}

#[test]
fn a_pool_around_a_delay_is_a_station() {
    let report = steady(&Permits::default(), 400_000);
    assert_covers(report.at(Permits::PERMIT).response_time(), 4.0 / 3.0);
    assert_covers(report.at(Permits::PERMIT).waiting_time(), 1.0 / 3.0);
    assert_covers(report.at(Permits::PERMIT).utilization(), 0.5);
}
