//! Where jobs go.

use crate::support::{assert_close, assert_covers, at, log, steady};
use qn_runtime::Happening::Arrival;
use qn_runtime::prelude::*;

network! {
    Dispatch {
        param rule: u32 = 0;
        param times: Samples = at(&[0.0, 1.0, 2.0, 3.0, 4.5]);

        class job { arrivals: trace(times) }
        router door;
        station desk[3] { service: det(if index == 1 { 1.5 } else { 10 }) }

        route job {
            source -> door;
            door -> if rule == 0 { cycle desk }
                else if rule == 1 { cycle [desk[2], cycle [desk[0], desk[1]]] }
                else if rule == 2 { if len(desk[0]) - len(desk[1]) < 2 && now < 4 { desk[0] } else { desk[1] } }
                else { shortest [desk[0], desk[1]] };
            desk -> sink;
        }
    }
}

fn desks(model: &Dispatch) -> Vec<usize> {
    let arrivals = log(model).0.into_iter().filter(|seen| seen.what == Arrival);
    arrivals.filter_map(|seen| seen.at.strip_prefix("desk[")?.strip_suffix(']')?.parse().ok()).collect()
}

#[test]
fn cycles_and_conditions_route_as_worked_on_paper() {
    assert_eq!(desks(&Dispatch::default()), [0, 1, 2, 0, 1]);
    assert_eq!(desks(&Dispatch { rule: 1, ..Dispatch::default() }), [2, 0, 2, 1, 2]);
    assert_eq!(desks(&Dispatch { rule: 2, ..Dispatch::default() }), [0, 0, 1, 0, 1]);
}

#[test]
fn shortest_takes_the_emptier_and_breaks_ties_at_random() {
    let pairs: Vec<f64> = (0..80).flat_map(|pair| [f64::from(pair) * 12.0; 2]).collect();
    let desks = desks(&Dispatch { rule: 3, times: at(&pairs) });
    assert!(desks.chunks(2).all(|pair| pair[0] != pair[1]));
    assert!((22..=58).contains(&desks.chunks(2).filter(|pair| pair[0] == 0).count()));
}

network! {
    /// Every form of random routing, in a Jackson network.
    Jackson {
        class job { arrivals: exp(rate = 1) }
        class rework;
        station front { service: exp(rate = 4) }
        station tenth[10] { service: exp(rate = 1) }
        station pair[2] { discipline: ps, service: { job: exp(mean = 0.5), rework: erlang(k = 2, mean = 1) } }
        router sort;

        route job {
            matrix [front, sort] { source: [1, 0], front: [0.5, else] }
            sort -> {
                tenth[0]: 0.1, tenth[1]: 0.1, tenth[2]: 0.1, tenth[3]: 0.1, tenth[4]: 0.1,
                tenth[5]: 0.1, tenth[6]: 0.1, tenth[7]: 0.1, tenth[8]: 0.1, tenth[9]: 0.1,
            };
            tenth -> pair;
            pair -> { { pair[0] as rework: 1/3, pair[1] as rework: 2/3 }: 0.6 * index, sink: else };
        }
        route rework { pair -> sink; }
    }
}

#[test]
fn random_routes_match_the_traffic_equations() {
    let report = steady(&Jackson::default(), 800_000);
    assert_covers(report.at(Jackson::FRONT).throughput(), 2.0);
    assert_covers(report.at(Jackson::FRONT).response_time(), 0.5);
    assert_covers(report.at(Jackson::TENTH[7]).throughput(), 0.1);
    let [first, second] = Jackson::PAIR.map(|member| report.at(member).class(Jackson::REWORK));
    assert_covers(first.throughput(), 0.1);
    assert_covers(second.response_time(), 1.0 / (1.0 - 0.45));
    let in_all = 1.0 + 1.0 / 0.9 + 0.35 / 0.65 + 0.45 / 0.55;
    assert_covers(report.at(Jackson::SYSTEM).response_time(), in_all);
    assert_covers(report.at(Jackson::SYSTEM).class(Jackson::JOB).waiting_time(), in_all - 2.3);
}

network! {
    Links {
        param speedup: f64 = 1;
        class packet { arrivals: exp(rate = 0.01) }
        attribute length: f64;
        set measure { length: uniform(min = 1, max = 2) }
        delay link[2] { service: det(job.length * (1 + index)) }
        delay first { service: exp(mean = 1 / speedup) }
        delay second { service: exp(mean = 1) }
        route packet { source -> measure -> series(link) -> first -> second -> sink; }
    }
}

fn stays(model: &Links, at: &str) -> Vec<f64> {
    let mut left: Vec<_> = log(model).of(qn_runtime::Happening::Departure, at).cloned().collect();
    let came = |seen: &crate::support::Seen| seen.time - seen.stay.unwrap();
    left.sort_by(|a, b| came(a).total_cmp(&came(b)));
    left.iter().take(5).filter_map(|seen| seen.stay).collect()
}

#[test]
fn a_packet_keeps_its_length_from_hop_to_hop() {
    let lengths = stays(&Links::default(), "link[0]");
    assert!(lengths.len() == 5 && lengths[0] != lengths[1]);
    assert!(
        stays(&Links::default(), "link[1]").iter().all(|stay| lengths.iter().any(|it| (2.0 * it - stay).abs() < 1e-9))
    );
}

#[test]
fn changing_one_station_leaves_the_draws_of_the_others_alone() {
    assert_close(&stays(&Links { speedup: 2.0 }, "second"), &stays(&Links::default(), "second"));
    assert!(stays(&Links { speedup: 2.0 }, "first")[0] < stays(&Links::default(), "first")[0]);
}
