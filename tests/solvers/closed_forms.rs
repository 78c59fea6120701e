//! Single stations against the textbook formulas, and against the Markov chain.

use crate::{assert_near, assert_refused, assert_rows, assert_same, plan, solved, value};
use qn_runtime::prelude::*;
use qn_runtime::{Solver, Status};

network! {
    pub Finite {
        param rate: f64 = 2.0;
        param servers: u32 = 1;
        param room: u32 = 5;
        param cv: f64 = 1.0;
        param skip: f64 = 0.0;
        class call { arrivals: exp(rate = rate) }
        class fax { arrivals: exp(rate = rate / 4) }
        station desk { servers: servers, capacity: room, when_full: drop, service: stages(mean = 0.8, cv = cv) }
        route call { source -> { sink: skip, desk as fax: skip, desk: else }; desk -> sink; }
        route fax { source -> desk -> sink; }
    }
}

#[test]
fn a_finite_queue_is_a_cut_geometric_series() {
    let report = Finite::default().solve().unwrap();
    assert_eq!((report.method(), report.status()), ("closed-form", Status::Exact));
    let rows = [
        ("desk.loss_probability", 32.0 / 63.0),
        ("desk.queue_length", 258.0 / 63.0),
        ("desk.utilization", 62.0 / 63.0),
    ];
    assert_rows(&report, &rows, 1e-14);
    // Two to the power of the room is far out of range.
    let long = Finite { room: 5000, ..Default::default() }.solve().unwrap();
    assert_rows(&long, &[("system.loss_probability", 0.5), ("desk.queue_length", 4999.0)], 1e-12);
}

#[test]
fn erlangs_loss_formula_holds_for_any_service_time() {
    let model = Finite { rate: 5.0, servers: 10, room: 10, cv: 3.0, skip: 0.0 };
    assert_near(value(&solved(&model, Solver::ClosedForm), "desk.loss_probability"), 0.018_384_570_336_648, 1e-12);
    assert_refused(
        Finite { room: 11, ..model }.solve_with(&plan(Solver::ClosedForm)),
        &["`desk`", "`stages`", "`capacity`"],
    );
}

#[test]
fn finite_queues_are_their_chains() {
    for (servers, room, cv, skip) in [(1, 1, 0.6, 0.0), (2, 6, 1.0, 0.2), (4, 4, 2.0, 0.1), (5, 3, 0.8, 0.0)] {
        let model = Finite { servers, room, cv, skip, ..Default::default() };
        let chain = solved(&model, Solver::Ctmc);
        assert_eq!(chain.status(), Status::Exact);
        assert_same(&solved(&model, Solver::ClosedForm), &chain, 1e-10);
    }
}

network! {
    /// The param `at` chooses the station, and with it the discipline.
    Ranked {
        param at: u32 = 0;
        param servers: u32 = 1;
        param cv: f64 = 1.0;
        param long: f64 = 1.0;
        param rank: u32 = 2;
        param rate: f64 = 0.1;
        class high { arrivals: exp(rate = rate), priority: rank }
        class low { arrivals: exp(rate = rate / 2), priority: 1 }
        station fifo { servers: servers, service: { high: stages(mean = 1, cv = cv), low: exp(mean = long) } }
        station lifo { servers: servers, discipline: lcfs, service: { high: stages(mean = 1, cv = cv), low: exp(mean = long) } }
        station polite { servers: servers, discipline: priority, service: { high: stages(mean = 1, cv = cv), low: exp(mean = long) } }
        station rude { servers: servers, discipline: priority_pr, service: { high: stages(mean = 1, cv = cv), low: exp(mean = long) } }
        route high, low {
            source -> if at == 0 { fifo } else if at == 1 { lifo } else if at == 2 { polite } else { rude };
            [fifo, lifo, polite, rude] -> sink;
        }
    }
}

#[test]
fn constant_service_halves_the_wait() {
    let report = Ranked { cv: 0.0, long: 2.0, rate: 0.4, ..Default::default() }.solve().unwrap();
    let wait = (0.4 * 1.0 + 0.2 * 8.0) / (2.0 * (1.0 - 0.8));
    assert_rows(&report, &[("fifo.high.waiting_time", wait), ("fifo.low.response_time", wait + 2.0)], 1e-13);
}

#[test]
fn general_times_and_priorities_are_their_chains() {
    for at in 0..4 {
        for (servers, cv, long, rank) in [(1, 0.75, 0.5, 2), (1, 1.2, 1.3, 0), (1, 0.8, 0.7, 1), (2, 1.0, 1.0, 2)] {
            let model = Ranked { at, servers, cv, long, rank, rate: 0.04 * f64::from(servers) };
            let chain = model.solve_with(&plan(Solver::Ctmc).truncation(9).max_states(5_000)).unwrap();
            assert_same(&solved(&model, Solver::ClosedForm), &chain, 1e-5);
            assert_same(&solved(&model, Solver::Decomposition), &solved(&model, Solver::ClosedForm), 1e-12);
        }
    }
}

#[test]
fn several_servers_with_general_times_have_no_closed_form() {
    let model = Ranked { servers: 2, cv: 0.0, ..Default::default() };
    assert_refused(model.solve_with(&plan(Solver::ClosedForm)), &["`fifo`", "several servers"]);
    assert_eq!(model.solve().unwrap().status(), Status::Approximate);
}
