//! A solver names what is in its way, and `auto` calls nothing exact that is not.

use crate::reference::{BurstyCpu, Cyclic, Memory, Overlap, Tandem, TwoTypes};
use crate::{PRODUCT_FORM, assert_near, assert_refused, plan, value};
use qn_runtime::prelude::*;
use qn_runtime::{Applicability, Error, SolvePlan, Solver, Status};

#[test]
fn a_solver_asked_for_by_name_says_where_the_fault_is() {
    for solver in PRODUCT_FORM.into_iter().chain([Solver::Schweitzer, Solver::Linearizer]) {
        let (plan, name) = (plan(solver), solver.name());
        assert_refused(BurstyCpu::default().solve_with(&plan), &[name, "station `cpu`", "`fcfs`", "`stages`"]);
        assert_refused(Memory::default().solve_with(&plan), &["`load`", "`memory`"]);
        assert_refused(TwoTypes::default().solve_with(&plan), &["station `q1`", "`priority`"]);
    }
    assert_refused(Overlap::default().solve_with(&plan(Solver::FlowEquivalent)), &["fork `both`"]);
    assert_refused(Tandem::default().solve_with(&plan(Solver::ClosedForm)), &["`q1`", "`q2`"]);
    assert_refused(Tandem::default().solve_with(&plan(Solver::FcfsMva)), &["`message` is open"]);
    assert_refused(Cyclic::default().solve_with(&plan(Solver::Diffusion)), &["`program` is closed"]);
    assert_refused(Cyclic::default().solve_with(&plan(Solver::Linearizer).distributions(true)), &["only means"]);
}

network! {
    /// The param `at` sends the jobs through one feature.
    Features {
        param at: u32 = 0;
        param times: Samples = Samples::from([1.0, 2.0]);
        class a { population: 2, start: home }
        class b { population: 1, start: home }
        delay home { service: exp(mean = 1) }
        station plain { service: exp(mean = 1) }
        station unequal { service: { a: exp(mean = 1), b: exp(mean = 2) } }
        station stack { discipline: lcfs_pr, servers: 2, service: erlang(k = 2, mean = 1) }
        station sensitive { discipline: ps, service: exp(mean = 1 + len(home)) }
        station shortest_first { discipline: sjf, service: exp(mean = 1) }
        station turns { discipline: round_robin(quantum = 0.1), service: exp(mean = 1) }
        station shifts { servers: schedule(steps = [(0, 2), (8, 0)], period = 24), service: exp(mean = 1) }
        delay replay { service: trace(times) }
        delay ageing { service: exp(mean = 1 + now) }
        route a, b {
            home -> if at == 0 { plain } else if at == 1 { unequal } else if at == 2 { stack }
                else if at == 3 { sensitive } else if at == 4 { cycle [plain, home] }
                else if at == 5 { shortest [plain, home] } else if at == 6 { shortest_first } else if at == 7 { turns }
                else if at == 8 { shifts } else if at == 9 { replay } else if at == 10 { ageing }
                else { if now < 5.0 { plain } else { home } };
            [plain, unequal, stack, sensitive, shortest_first, turns, shifts, replay, ageing] -> home;
        }
    }
}

#[test]
fn what_breaks_product_form_goes_to_the_chain() {
    assert_eq!(Features::default().solve().unwrap().method(), "mva");
    for (at, word) in (1..).zip(["different means", "`erlang`", "state of the run", "`cycle`", "`shortest`"]) {
        let model = Features { at, ..Default::default() };
        assert_refused(model.solve_with(&plan(Solver::Mva)), &[word]);
        let report = model.solve().unwrap();
        assert_eq!((report.method(), report.status()), ("ctmc", Status::Exact));
    }
}

#[test]
fn what_no_solver_treats_is_named() {
    let faults = [
        ["`shortest_first`", "`sjf`"],
        ["`turns`", "`round_robin`"],
        ["`shifts`", "`schedule`"],
        ["`replay`", "`trace`"],
        ["`ageing`", "`now`"],
        ["`home`", "`now`"],
    ];
    for (at, [place, feature]) in (6..).zip(faults) {
        assert_refused(Features { at, ..Default::default() }.solve(), &["no solver applies", place, feature]);
    }
}

network! {
    /// Every station keeps local balance, yet the jobs never forget how they started.
    Memorable {
        param stacked: u32 = 0;
        param in_step: u32 = 0;
        class under { population: stacked, start: stack[0] }
        class over { population: stacked, start: stack[0] }
        class twin { population: in_step, start: rest }
        station stack[2] { discipline: lcfs_pr, service: exp(mean = 1) }
        delay rest { service: det(1) }
        station shared { discipline: ps, service: det(1) }
        route under, over { stack[0] -> stack[1] -> stack[0]; }
        route twin { rest -> shared -> rest; }
    }
}

#[test]
fn product_form_needs_jobs_that_mix() {
    let stacked = Memorable { stacked: 1, in_step: 0 };
    assert_refused(stacked.solve_with(&plan(Solver::Mva)), &["`stack[0]`", "keep their order"]);
    // Product form would have each job half of the time at each station.
    assert_near(value(&stacked.solve().unwrap(), "stack[0].under.queue_length"), 2.0 / 3.0, 1e-14);
    let twins = Memorable { stacked: 0, in_step: 2 }.solve().unwrap();
    assert_eq!(twins.status(), Status::Approximate);
    assert!(twins.notes().iter().any(|note| note.contains("stay in step")));
    assert_eq!(Memorable { stacked: 0, in_step: 1 }.solve().unwrap().status(), Status::Exact);
}

network! {
    /// Both loads are 0.7, but the two long steps are never served at the same time, and need 1.2 between them.
    LuKumar {
        class first { arrivals: exp(rate = 1) }
        class second { priority: 1 }
        class third;
        class fourth { priority: 1 }
        station left { discipline: priority_pr, service: { first: exp(mean = 0.1), fourth: exp(mean = 0.6) } }
        station right { discipline: priority_pr, service: { second: exp(mean = 0.6), third: exp(mean = 0.1) } }
        route first { source -> left -> right as second; }
        route second { right -> right as third; }
        route third { right -> left as fourth; }
        route fourth { left -> sink; }
    }
}

#[test]
fn an_unstable_network_with_low_loads_gets_no_answer() {
    let outcome = LuKumar::default().solve_with(&SolvePlan::default().max_states(5_000));
    assert_refused(outcome, &["no solver applies", "not settled", "`left` and station `right` feed each other"]);
}

#[test]
fn the_solvers_said_to_apply_are_those_that_do() {
    fn holds<M: Model>(model: &M) {
        for Applicability { solver, exact, obstacle, .. } in Applicability::of(model).unwrap() {
            match model.solve_with(&plan(solver)) {
                Ok(report) => assert_eq!((obstacle, exact), (None, report.status() == Status::Exact), "{solver}"),
                Err(error) => assert!(error.to_string().ends_with(&obstacle.unwrap()), "{solver}"),
            }
        }
    }
    holds(&Cyclic::default());
    holds(&Memory::default());
    (0..12).for_each(|at| holds(&Features { at, ..Default::default() }));
}

#[test]
fn a_bad_plan_is_an_error() {
    let default = SolvePlan::default;
    let plans = [
        default().max_states(0),
        default().max_states(usize::MAX),
        default().truncation(0),
        default().times([-1.0]),
        default().times([f64::NAN]),
        plan(Solver::Mva).times([1.0]),
        plan(Solver::Mva).truncation(5),
    ];
    for plan in plans {
        assert!(matches!(Cyclic::default().solve_with(&plan), Err(Error::Plan(_))), "{plan:?}");
    }
}

#[test]
fn solvers_parse_from_their_names() {
    assert!(Solver::ALL.iter().all(|&solver| solver.to_string().parse() == Ok(solver)));
    assert!("exact".parse::<Solver>().unwrap_err().to_string().contains("auto, closed-form, mva"));
}
