//! Shifts, failures and speeds.

use crate::support::{assert_close, assert_covers, at, log, steady, watch};
use qn_runtime::prelude::*;

network! {
    Shifts {
        param rule: u32 = 0;
        param times: Samples = at(&[0.0, 0.0, 3.0]);
        param sizes: Samples = Samples::new([5.0, 5.0, 1.0]);

        class job { arrivals: trace(times) }
        station finishes { servers: schedule(steps = [(0, 2), (2, 1)], period = 100), service: trace(sizes) }
        station preempts { servers: schedule(steps = [(0, 2), (2, 1)], period = 100), shift_end: preempt, service: trace(sizes) }
        station closes { servers: schedule(steps = [(0, 2), (10, 0), (20, 1)], period = 30), service: trace(sizes) }
        station breaks { failures: { up: det(3), down: det(2) }, service: trace(sizes) }
        station slows { speed: |n| 1 / n, service: trace(sizes) }

        route job {
            source -> if rule == 0 { finishes } else if rule == 1 { preempts } else if rule == 2 { closes }
                else if rule == 3 { breaks } else { slows };
            [finishes, preempts, closes, breaks, slows] -> sink;
        }
    }
}

#[test]
fn the_end_of_a_shift_lets_a_job_finish_or_pre_empts_it() {
    assert_close(&log(&Shifts::default()).exits(), &[5.0, 5.0, 6.0]);
    assert_close(&log(&Shifts { rule: 1, ..Shifts::default() }).exits(), &[5.0, 8.0, 9.0]);
    // Whichever server ends first is the one that goes home.
    for sizes in [[4.0, 6.0, 1.0], [6.0, 4.0, 1.0]] {
        assert_close(&log(&Shifts { sizes: sizes.into(), ..Shifts::default() }).exits(), &[sizes[0], sizes[1], 7.0]);
    }
}

#[test]
fn utilization_is_over_the_time_on_duty() {
    let model = Shifts { rule: 2, times: at(&[0.0, 5.0, 22.0]), sizes: Samples::new([2.0]) };
    assert_close(&[watch(&model, 30.0).report().at(Shifts::CLOSES).utilization().mean], &[0.2]);
    // Overtime is neither on duty nor use: 4 + 4 of 4 + 8.
    assert_close(&[watch(&Shifts::default(), 10.0).report().at(Shifts::FINISHES).utilization().mean], &[8.0 / 12.0]);
    assert_close(&log(&Shifts { times: at(&[12.0]), ..model }).exits(), &[22.0]);
}

#[test]
fn a_job_resumes_after_a_repair() {
    // The server is down on [3, 5), [8, 10), [13, 15) and so on. At 8 the completion comes before the failure.
    let mut sim = watch(&Shifts { rule: 3, sizes: Samples::new([5.0, 1.0, 1.0]), ..Shifts::default() }, 20.0);
    assert_close(&sim.observer().exits(), &[7.0, 8.0, 11.0]);
    assert_close(&[sim.report().at(Shifts::BREAKS).utilization().mean], &[7.0 / 12.0]);
}

#[test]
fn speed_changes_in_the_middle_of_a_service() {
    // The first job gets 3/2 done at speed 1/2, and 7/2 at speed 1/3.
    assert_close(&log(&Shifts { rule: 4, ..Shifts::default() }).exits(), &[13.5, 23.5, 24.5]);
}

network! {
    Workshop {
        class rush { arrivals: exp(rate = 2) }
        class order { arrivals: exp(rate = 0.4) }
        class machine { population: 3, start: running }
        station elastic { speed: |n| n, service: exp(rate = 1) }
        station frail { failures: { up: exp(mean = 4), down: exp(mean = 1) }, service: exp(rate = 1) }
        delay running { service: exp(mean = 10) }
        station repairer { service: exp(mean = 2) }

        route rush { source -> elastic -> sink; }
        route order { source -> frail -> sink; }
        route machine { running -> repairer -> running; }
    }
}

#[test]
fn speeds_breakdowns_and_repairs_match_their_closed_forms() {
    let report = steady(&Workshop::default(), 1_000_000);
    assert_covers(report.at(Workshop::ELASTIC).queue_length(), 2.0);
    assert_covers(report.at(Workshop::ELASTIC).utilization(), 1.0 - 0.135335);
    assert_covers(report.at(Workshop::REPAIRER).utilization(), 111.0 / 236.0);
    // Avi-Itzhak and Naor: (load + arrival rate × chance down × chance up × mean repair) / (chance up - load).
    assert_covers(report.at(Workshop::FRAIL).queue_length(), (0.4 + 0.4 * 0.2 * 0.8) / (0.8 - 0.4));
    assert_covers(report.at(Workshop::FRAIL).utilization(), 0.5);
}
