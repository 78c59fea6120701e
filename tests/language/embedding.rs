//! A simulator under a host's control.

use crate::support::{Log, assert_close, watch};
use qn_runtime::prelude::*;
use qn_runtime::{CsvTrace, Error, Happening, Observation};

network! {
    Counter {
        param gap: f64 = 1000;
        param work: f64 = 4;
        param desks: u32 = 1;
        param permits: u32 = 9;
        param regulars: u32 = 0;

        class visitor { arrivals: det(gap) }
        class regular { population: regulars, start: home }
        tokens permit { count: permits }
        acquire take { pool: permit }
        release give { pool: permit }
        station desk { servers: desks, service: det(work) }
        delay home { service: exp(mean = 1) }
        route visitor { source -> take -> desk -> give -> sink; }
        route regular { home -> home; }
    }
}

fn with_three_visitors(model: &Counter) -> Simulator<Counter, Log> {
    let mut sim = watch(model, 0.0);
    (0..3).for_each(|_| sim.inject(Counter::VISITOR).unwrap());
    sim.run_until(1.0).unwrap();
    sim
}

#[test]
fn the_host_steps_and_looks() {
    let mut sim = with_three_visitors(&Counter::default());
    assert_eq!(
        (sim.now(), sim.next_event(), sim.len(Counter::DESK), sim.free(Counter::PERMIT)),
        (1.0, Some(4.0), 3, 6)
    );
    assert_eq!((sim.step(), sim.len(Counter::SYSTEM), sim.events()), (Ok(Some(4.0)), 2, 1));
    sim.reset_measures();
    sim.run_until(20.0).unwrap();
    assert_close(&[sim.report().at(Counter::DESK).utilization().mean], &[0.5]);
}

#[test]
fn a_change_of_params_takes_hold_at_once_but_spares_services_that_have_begun() {
    let exits = |model: Counter, change: fn(&mut Counter)| {
        let mut sim = with_three_visitors(&model);
        sim.update(change).unwrap();
        sim.run_until(20.0).unwrap();
        sim.observer().exits()
    };
    assert_close(&exits(Counter::default(), |it| it.desks = 2), &[4.0, 5.0, 8.0]);
    assert_close(&exits(Counter::default(), |it| it.work = 1.0), &[4.0, 5.0, 6.0]);
    assert_close(&exits(Counter::default(), |it| it.gap = 14.0), &[4.0, 8.0, 12.0, 19.0]);
    let roomy = Counter { desks: 2, ..Counter::default() };
    assert_close(&exits(roomy.clone(), |it| it.desks = 1), &[4.0, 4.0, 8.0]);
    assert_close(&exits(Counter { permits: 1, ..roomy }, |it| it.permits = 2), &[4.0, 5.0, 8.0]);
}

#[test]
fn a_bad_request_is_an_error_and_changes_nothing() {
    let mut sim = with_three_visitors(&Counter::default());
    sim.update(|model| model.regulars = 2).unwrap();
    assert_eq!(sim.len(Counter::HOME), 2);
    let mut untouched = sim.clone();
    assert!(matches!(sim.update(|model| model.work = -1.0), Err(Error::Model(_))));
    assert!(matches!(sim.update(|model| model.regulars = 1), Err(Error::Plan(_))));
    assert!(matches!(sim.inject(Counter::REGULAR), Err(Error::Plan(_))));
    assert!([0.5, f64::NAN, f64::INFINITY].iter().all(|&time| matches!(sim.run_until(time), Err(Error::Plan(_)))));
    [&mut sim, &mut untouched].into_iter().for_each(|sim| sim.run_until(50.0).unwrap());
    assert_eq!(sim.observer(), untouched.observer());
}

#[test]
fn an_observer_does_not_change_the_path_and_a_simulator_can_move_to_a_thread() {
    let model = Counter { regulars: 3, gap: 5.0, ..Counter::default() };
    let mut alone = Simulator::new(&model, 1).unwrap();
    let alone = std::thread::spawn(move || alone.run_until(100.0).map(|()| alone.report())).join().unwrap().unwrap();
    let mut served = 0;
    let count = |seen: &Observation<'_, Counter>| {
        served +=
            u32::from(seen.what() == Happening::Departure && seen.is_at(Counter::DESK) && seen.is_of(Counter::VISITOR));
    };
    let mut observed = Simulator::with_observer(&model, 1, count).unwrap();
    observed.run_until(100.0).unwrap();
    assert_eq!(observed.report(), alone);
    drop(observed);
    assert_eq!(served, 19);
}

#[test]
fn a_trace_streams_to_csv_and_reports_a_full_disk() {
    let run = |room: &mut [u8]| {
        let mut sim =
            Simulator::with_observer(&Counter { gap: 5.0, ..Counter::default() }, 1, CsvTrace::new(room)).unwrap();
        sim.run_until(9.0).unwrap();
        sim.into_observer().finish().map(|left| left.len())
    };
    let mut bytes = [0; 400];
    let written = bytes.len() - run(&mut bytes).unwrap();
    let expected = "time,job,class,event,at,stay\n\
        5,0,visitor,arrival,system,\n5,0,visitor,arrival,permit,\n5,0,visitor,start,permit,\n\
        5,0,visitor,arrival,desk,\n5,0,visitor,start,desk,\n\
        9,0,visitor,departure,desk,4\n9,0,visitor,departure,permit,4\n9,0,visitor,departure,system,4\n";
    assert_eq!(str::from_utf8(&bytes[..written]).unwrap(), expected);
    assert!(matches!(run(&mut [0; 50]), Err(Error::Output(_))));
}
