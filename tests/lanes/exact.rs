//! Answers that theory gives.

use crate::models::*;
use crate::{assert_covers, in_lanes, reference};
use qn_runtime::prelude::*;

fn assert_reference<M: Model>(name: &str, events: u64) {
    let report = in_lanes(&M::default(), events);
    let rows = reference::expected(name);
    assert!(!rows.is_empty());
    for row in rows {
        let found = report.get(&row.at, row.class.as_deref(), &row.metric).unwrap();
        assert_covers(found, row.value, (name, &row.at, &row.class, &row.metric));
    }
}

#[test]
fn the_reference_models_come_out_right() {
    assert_reference::<reference::Terminals>("terminals", 4_000_000);
    assert_reference::<reference::Memory>("memory", 4_000_000);
    assert_reference::<reference::Mixed>("mixed", 4_000_000);
    assert_reference::<reference::TwoChains>("two_chains", 2_000_000);
    assert_reference::<reference::TenServers>("ten_servers", 4_000_000);
}

#[test]
fn a_buffer_with_several_servers_and_a_speed_is_a_birth_death_process() {
    for (rate, clerks, room, hurry) in [(0.8, 1, 5, 0.0), (5.0, 3, 4, 0.0), (3.0, 2, 6, -0.1), (25.0, 1, 30, 1.0)] {
        let mut weights = vec![1.0];
        for n in 1..=room {
            weights.push(weights[n as usize - 1] * rate / f64::from(n.min(clerks)) / (1.0 + hurry * f64::from(n - 1)));
        }
        let total: f64 = weights.iter().sum();
        let mean =
            |of: &dyn Fn(u32) -> u32| (0..).zip(&weights).map(|(n, w)| f64::from(of(n)) * w / total).sum::<f64>();
        let (jobs, busy, lost) = (mean(&|n| n), mean(&|n| n.min(clerks)), mean(&|n| u32::from(n == room)));
        let throughput = rate * (1.0 - lost);
        let model = Desk { rate, clerks, room, hurry, ..Desk::default() };
        let report = in_lanes(&model, 2_000_000);
        let rows = [
            ("desk", "queue_length", jobs),
            ("desk", "utilization", busy / f64::from(clerks)),
            ("desk", "throughput", throughput),
            ("desk", "loss_probability", lost),
            ("desk", "waiting_time", (jobs - busy) / throughput),
            ("system", "response_time", jobs / throughput),
        ];
        for (at, metric, exact) in rows {
            assert_covers(report.get(at, None, metric).unwrap(), exact, (&model, at, metric));
        }
    }
}

#[test]
fn a_line_is_as_jackson_says() {
    let report = in_lanes(&Line::default(), 8_000_000);
    // M/M/3 with an offered load of 1.6 is empty with probability 1/(1 + 1.6 + 1.28 + tail).
    let tail = 1.6f64.powi(3) / 6.0 / (1.0 - 1.6 / 3.0);
    let second = 1.6 + tail / (3.88 + tail) * 1.6 / 1.4;
    assert_covers(report.at(Line::FIRST).queue_length(), 4.0, "first");
    assert_covers(report.at(Line::SECOND).queue_length(), second, "second");
    assert_covers(report.at(Line::SYSTEM).response_time(), (4.0 + second + 0.4 / 0.6) / 0.8, "system");
}

#[test]
fn an_open_delay_holds_its_offered_load() {
    for stay in [0.05, 0.6] {
        let report = in_lanes(&Crowd { stay, ..Crowd::default() }, 4_000_000);
        assert_covers(report.at(Crowd::HALL).queue_length(), 30.0 * stay, stay);
        assert_covers(report.at(Crowd::HALL).response_time(), stay, stay);
    }
}

/// A million jobs for the 4,096 ticks of a full burst would pass 2^32.
#[test]
fn a_huge_population_overflows_no_sum() {
    let report = in_lanes(&Crowd { idlers: 1 << 20, ..Crowd::default() }, 4_000_000);
    let found = report.at(Crowd::BENCH).queue_length().mean;
    assert!((found / f64::from(1 << 20) - 1.0).abs() < 1e-9, "{found}");
}
