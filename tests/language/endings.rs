//! Runs that go wrong end with a status that says how.

use qn_runtime::Error;
use qn_runtime::prelude::*;

#[track_caller]
fn assert_ends(model: &impl Model, status: Status, phrases: &[&str]) {
    let report = model.simulate(&Plan::default().max_jobs(20_000).precision(0.001)).unwrap();
    let notes = report.notes().join("\n");
    assert_eq!(report.status(), status, "{notes}");
    assert!(phrases.iter().all(|phrase| notes.contains(phrase)), "{notes}");
}

network! {
    /// Two ways to deadlock, beside a class that goes on regardless.
    #[allow(pool_order)]
    Jams {
        param lockers: u32 = 0;
        param pallets: u32 = 0;
        param bystanders: u32 = 0;

        class left { population: lockers, start: rest }
        class right { population: lockers, start: rest }
        class pallet { population: pallets, start: store }
        class bystander { population: bystanders, start: rest }
        tokens fork_a { count: 1 }
        tokens fork_b { count: 1 }
        acquire take_a { pool: fork_a }
        acquire take_b { pool: fork_b }
        release give_a { pool: fork_a }
        release give_b { pool: fork_b }
        delay rest { service: exp(mean = 1) }
        delay reach { service: exp(mean = 1) }
        station store { service: exp(mean = 1) }
        station cell[2] { capacity: 1, when_full: block, service: exp(mean = 1) }

        route left { rest -> take_a -> reach -> take_b -> give_a -> give_b -> rest; }
        route right { rest -> take_b -> reach -> take_a -> give_a -> give_b -> rest; }
        route pallet { store -> cell[0] -> cell[1] -> { cell[0]: 0.5, store: else }; }
        route bystander { rest -> rest; }
    }
}

#[test]
fn a_deadlock_names_who_waits_for_what_even_if_others_go_on() {
    for bystanders in [0, 2] {
        let on_tokens = [
            "1 job of class `left` waits for 1 of `fork_b` at `take_b`, holding 1 of `fork_a`",
            "1 job of class `right` waits for 1 of `fork_a` at `take_a`, holding 1 of `fork_b`",
        ];
        assert_ends(&Jams { lockers: 1, pallets: 0, bystanders }, Status::Deadlock, &on_tokens);
        let by_blocking = [
            "waits for room at `cell[1]`, holding a server of `cell[0]`",
            "waits for room at `cell[0]`, holding a server of `cell[1]`",
        ];
        assert_ends(&Jams { lockers: 0, pallets: 4, bystanders }, Status::Deadlock, &by_blocking);
    }
}

network! {
    /// Lu and Kumar's line. Each station has load 0.7, but the two long steps starve each other.
    Reentrant {
        class first { arrivals: exp(rate = 1) }
        class second { priority: 1 }
        class third;
        class fourth { priority: 1 }
        station a { discipline: priority_pr, service: { first: exp(mean = 0.1), fourth: exp(mean = 0.6) } }
        station b { discipline: priority_pr, service: { second: exp(mean = 0.6), third: exp(mean = 0.1) } }
        route first { source -> a -> b as second; }
        route second { b -> b as third; }
        route third { b -> a as fourth; }
        route fourth { a -> sink; }
    }
}

#[test]
fn a_load_below_one_may_still_diverge() {
    assert_ends(&Reentrant::default(), Status::Diverged, &["20000"]);
}

/// A sampler that does not keep the promise of its `mean`.
struct Always(f64);

impl rand::distr::Distribution<f64> for Always {
    fn sample<R: rand::Rng + ?Sized>(&self, _: &mut R) -> f64 {
        self.0
    }
}

network! {
    Broken {
        param gap: f64 = 1;
        param slack: f64 = 10;
        param pace: f64 = 1;
        class visitor { arrivals: custom(Always(gap), mean = 1) }
        station desk { capacity: 5, when_full: drop, speed: |_| pace, service: det(slack - len(desk)) }
        route visitor { source -> desk -> sink; }
    }
}

#[test]
fn a_frozen_clock_names_its_class() {
    assert_ends(
        &Broken { gap: 0.0, ..Broken::default() },
        Status::Stalled,
        &["the arrivals of class `visitor` take no time"],
    );
}

#[test]
fn an_impossible_value_in_a_run_is_an_error_that_names_it() {
    let cases = [
        (Broken { gap: -1.0, ..Broken::default() }, "the arrivals of class `visitor`: the distribution gave -1"),
        (Broken { slack: 0.5, ..Broken::default() }, "the service at `desk`: `value` is -0.5"),
        (Broken { pace: f64::NAN, ..Broken::default() }, "the speed of station `desk` is NaN with 1 present"),
    ];
    for (model, message) in cases {
        let error = model.simulate(&Plan::default().events(100)).unwrap_err();
        assert!(matches!(&error, Error::Run(found) if found.starts_with(message)), "{error}");
        assert!(
            Simulator::new(&model, 1)
                .unwrap()
                .run_until(5.0)
                .is_err_and(|error| error.to_string().starts_with(message))
        );
    }
}
