//! What the numbers of jobs do not show is still part of a regeneration state, and so lengthens its cycles.

use crate::support::assert_covers;
use qn_runtime::Estimate;
use qn_runtime::prelude::*;

fn cycle_time(model: &impl Model, plan: Plan) -> Estimate {
    model.simulate(&plan.method(Method::Regenerative).events(40_000).confidence(0.9999)).unwrap().cycle_time().unwrap()
}

network! {
    /// The numbers of jobs never change.
    Hidden {
        class passer { arrivals: mmpp(rates = [3, 1], generator = [[-1, 1], [1, -1]]) }
        class worker { population: 1, start: bench }
        station bench { failures: { up: exp(mean = 3), down: exp(mean = 1) }, service: exp(rate = 1) }
        route passer { source -> sink; }
        route worker { bench -> cycle [bench, bench]; }
    }
}

#[test]
fn a_phase_a_failed_server_and_a_pointer_are_state() {
    // The commonest state has the busy phase, a working server and one of the two pointers. Its events come at rates
    // 3 and 1 for the phase, and 1 and 1/3 for the server.
    let rate = 1.0 / 2.0 * (3.0 / 4.0) / 2.0 * (4.0 + 4.0 / 3.0);
    assert_covers(cycle_time(&Hidden::default(), Plan::default()), 1.0 / rate);
}

network! {
    Daily {
        class passer { arrivals: poisson_schedule(steps = [(0, 1)], period = 4) }
        station desk { servers: schedule(steps = [(0, 1), (5, 2)], period = 6), service: det(0) }
        route passer { source -> desk -> sink; }
    }
}

#[test]
fn schedules_regenerate_only_when_they_all_begin_a_step() {
    assert_covers(cycle_time(&Daily::default(), Plan::default()), 12.0);
}

network! {
    Pending {
        class job { population: 2, start: spread }
        fork spread { join: gather }
        join gather;
        delay work { service: exp(rate = 1) }
        route job { spread -> all [work, work, work]; work -> gather -> spread; }
    }
}

#[test]
fn pending_joins_are_state() {
    // Four branches are three and one, entered at rate 96/121, or two and two, at rate 36/121.
    let time = cycle_time(&Pending::default(), Plan::default().regenerate_at(Pending::WORK, 4));
    assert!(time.high.unwrap() >= 121.0 / 96.0 && time.low.unwrap() > 121.0 / 132.0, "{time:?}");
}
