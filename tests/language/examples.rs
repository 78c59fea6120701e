//! The reference models against their exact measures.

use crate::reference::{self, Cyclic};
use crate::support::{assert_covers, steady};
use qn_runtime::prelude::*;

fn matches<M: Model>(name: &str, events: u64) {
    let report = steady(&M::default(), events);
    for row in reference::expected(name) {
        assert_covers(report.get(&row.at, row.class.as_deref(), &row.metric).unwrap(), row.value);
    }
}

#[test]
fn closed_networks_match_their_exact_measures() {
    matches::<Cyclic>("cyclic", 100_000);
    matches::<reference::Terminals>("terminals", 600_000);
    matches::<reference::TwoChains>("two_chains", 100_000);
    matches::<reference::BurstyCpu>("bursty_cpu", 400_000);
}

#[test]
fn open_and_mixed_networks_match_their_exact_measures() {
    matches::<reference::Tandem>("tandem", 1_500_000);
    matches::<reference::TwoTypes>("two_types", 1_500_000);
    matches::<reference::Mixed>("mixed", 400_000);
}

#[test]
fn tokens_and_forks_match_their_exact_measures() {
    matches::<reference::Memory>("memory", 600_000);
    matches::<reference::Overlap>("overlap", 600_000);
}

#[test]
fn the_system_of_a_closed_class_is_all_but_its_reference() {
    let report = steady(&reference::Terminals::default(), 600_000);
    let (system, throughput, thinking) = (report.at(reference::Terminals::SYSTEM), 1.721830308, 5.165490924);
    assert_covers(system.throughput(), throughput);
    assert_covers(system.queue_length(), 10.0 - thinking);
    assert_covers(system.response_time(), (10.0 - thinking) / throughput);
    // Ten visits to the CPU and to a disk.
    assert_covers(system.waiting_time(), (10.0 - thinking) / throughput - 1.1);
}
