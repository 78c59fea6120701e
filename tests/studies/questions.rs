//! Sweeps, comparisons and searches against Erlang's formulas.

use crate::{Desk, assert_covers, erlang_c, response_time};
use qn_runtime::prelude::*;
use qn_runtime::{Cancel, Comparison, EngineChoice, Error, Metric, Search, SolvePlan, Sweep, Target};

const BUSY: Desk = Desk { rate: 3.0, servers: 4 };

fn quick() -> Plan {
    Plan::default().precision(0.05).watch(Desk::AGENTS, Metric::ResponseTime)
}

fn faster_than(bound: f64) -> Target {
    Target::below(Desk::AGENTS, Metric::ResponseTime, bound)
}

#[test]
fn a_solved_sweep_covers_every_combination() {
    let sweep = Sweep::new(&BUSY).vary("servers", 0..=4).vary("rate", [0.5, 2.5]).solve(&SolvePlan::default()).unwrap();
    assert_eq!((sweep.points().len(), sweep.is_answer()), (10, false));
    for point in sweep.points() {
        let Desk { rate, servers } = point.model;
        assert_eq!(point.is_overloaded(), servers > 0 && rate >= f64::from(servers));
        match point.report {
            Ok(report) => {
                assert!((report.at(Desk::AGENTS).response_time().mean - response_time(rate, servers)).abs() < 1e-9)
            }
            Err(_) => assert!(rate >= f64::from(servers)),
        }
    }
}

#[test]
fn a_simulated_sweep_is_the_same_on_any_number_of_threads() {
    let sweep = Sweep::new(&BUSY).vary("servers", 4..=8);
    let [alone, side_by_side, in_turn] = [1, 2, 8].map(|threads| sweep.simulate(&quick().threads(threads)).unwrap());
    assert_eq!((alone.to_json(), alone.to_json()), (side_by_side.to_json(), in_turn.to_json()));
    for point in alone.points() {
        assert_covers(point.report.unwrap().at(Desk::AGENTS).response_time(), response_time(3.0, point.model.servers));
    }
}

#[test]
fn the_points_of_a_sweep_share_their_random_numbers() {
    // Nobody waits with so many servers, so equal draws give equal times.
    let plan = Plan::default().horizon(50.0).replications(8);
    let sweep = Sweep::new(&BUSY).vary("servers", [40, 50]).simulate(&plan).unwrap();
    let times: Vec<_> =
        sweep.points().map(|point| point.report.unwrap().at(Desk::AGENTS).response_time().mean).collect();
    assert_eq!(times[0], times[1]);
}

#[test]
fn a_wrong_sweep_is_refused() {
    let refusal = |sweep: Sweep<Desk>| sweep.solve(&SolvePlan::default()).unwrap_err().to_string();
    assert!(refusal(Sweep::new(&BUSY)).contains("needs a param"));
    assert!(refusal(Sweep::new(&BUSY).vary("server", 1..3)).contains("did you mean `servers`"));
    assert!(refusal(Sweep::new(&BUSY).vary("servers", [1.5])).contains("takes a whole number"));
    assert!(refusal(Sweep::new(&BUSY).vary("servers", 1_u32..)).contains("more than 100,000"));
    assert!(refusal(Sweep::new(&BUSY).vary("servers", 3..3)).contains("no values"));
}

#[test]
fn pairing_narrows_the_interval_on_a_difference() {
    let plan = quick().engine(EngineChoice::Events);
    let compared = Comparison::simulate(&BUSY, &Desk { rate: 3.05, ..BUSY }, &plan).unwrap();
    let [first, second, difference] = [compared.first(), compared.second(), compared.difference()]
        .map(|report| report.at(Desk::AGENTS).response_time());
    assert_covers(difference, response_time(3.05, 4) - response_time(3.0, 4));
    let unpaired = first.half_width().unwrap().hypot(second.half_width().unwrap());
    assert!(difference.half_width().unwrap() < unpaired / 3.0, "{difference} against ± {unpaired}");
}

#[test]
fn a_comparison_names_the_faulty_setting() {
    let error = Comparison::simulate(&BUSY, &Desk { servers: 2, ..BUSY }, &quick()).unwrap_err();
    assert!(matches!(&error, Error::Model(message) if message.starts_with("in the second setting")), "{error}");
}

#[test]
fn a_solved_search_agrees_with_trying_every_value() {
    for bound in [1.001, 1.05, 1.3, 2.0] {
        let found =
            Search::least(&BUSY, "servers", 1..=30).target(faster_than(bound)).solve(&SolvePlan::default()).unwrap();
        assert_eq!(
            found.best().map(|best| best.servers),
            (4..=30).find(|&servers| response_time(3.0, servers) < bound)
        );
        assert!(found.tried().len() <= 5 && found.undecided().is_empty());
    }
    let rates = (1..60).map(|tenths| f64::from(tenths) / 10.0);
    let mail = Target::below(Desk::SYSTEM, Metric::ResponseTime, 4.0).class(Desk::MAIL);
    assert_eq!(mail, "system.mail.response_time<4".parse().unwrap());
    let most = Search::greatest(&BUSY, "rate", rates.clone()).target(mail).solve(&SolvePlan::default()).unwrap();
    assert_eq!(most.best().map(|best| best.rate), rates.rev().find(|&rate| rate < 4.0 && response_time(rate, 4) < 2.0));
}

#[test]
fn a_search_finds_the_fewest_servers_for_a_percentile() {
    // The chance that a response takes longer than the bound, with unit service.
    let late = |servers: u32, bound: f64| {
        let (waits, drain) = (erlang_c(3.5, servers), f64::from(servers) - 3.5);
        (-bound).exp() + waits * ((-bound).exp() - (-drain * bound).exp()) / (drain - 1.0)
    };
    let target = Target::below(Desk::AGENTS, Metric::ResponseTimePercentile(95.0), 3.35);
    let search = Search::least(&Desk { rate: 3.5, ..BUSY }, "servers", 1..=12).target(target);
    let found = search.simulate(&Plan::default()).unwrap();
    assert_eq!(found.best().map(|best| best.servers), (4..=12).find(|&servers| late(servers, 3.35) < 0.05), "{found}");
    assert!(found.is_answer() && found.undecided().is_empty(), "{found}");
}

#[test]
fn a_search_says_when_the_noise_cannot_decide() {
    let on_the_edge = faster_than(response_time(3.0, 5));
    let found = Search::least(&BUSY, "servers", 1..=10).target(on_the_edge).simulate(&quick().precision(0.02)).unwrap();
    assert_eq!(found.best().unwrap().servers, 6, "{found}");
    assert_eq!(found.undecided().iter().map(|model| model.servers).collect::<Vec<_>>(), [5]);
    assert!(found.to_string().contains("The noise cannot separate servers = 5"), "{found}");
}

#[test]
fn a_cancelled_search_claims_nothing() {
    let switch = Cancel::new();
    switch.cancel();
    let found =
        Search::least(&BUSY, "servers", 4..=10).target(faster_than(2.0)).simulate(&quick().cancel(&switch)).unwrap();
    assert!(found.best().is_none() && !found.is_answer() && found.undecided().len() == 7, "{found}");
}
