//! Params, expressions, and the names that a model may use.

use crate::support::{assert_close, watch};
use qn_runtime::prelude::*;
use qn_runtime::{Error, Happening};

const TABLE: [f64; 3] = [10.0, 20.0, 30.0];

fn half(count: u32) -> u32 {
    count / 2
}

network! {
    /// Each member of `step` shows one expression as its service time.
    Arithmetic {
        param users: u32 = 3;
        param load: f64 = 1 / 4;
        param double: f64 = 2 * load;
        param fast: bool = true;

        class job { population: users - 2, start: a }
        delay a { service: det(1/3) }
        delay b { service: det(users / 2 + 2 * load) }
        delay c { service: det(TABLE[5 / 2] + half(users)) }
        delay d { service: det(if fast && users / 2 == 1 { double } else { 7 }) }
        delay e { service: det((users + 1).sqrt() + users.min(2) / 4) }
        delay f { service: det(len(f) / 2 + now) }
        route job { a -> b -> c -> d -> e -> f -> a; }
    }
}

#[test]
fn integers_become_floats_in_arithmetic_but_not_in_indices_or_arguments() {
    let log = watch(&Arithmetic::default(), 80.0).into_observer();
    let stay = |at| log.of(Happening::Departure, at).next().and_then(|seen| seen.stay).unwrap();
    let before_f = [1.0 / 3.0, 2.0, 31.0, 0.5, 2.5];
    assert_close(&["a", "b", "c", "d", "e"].map(stay), &before_f);
    assert_close(&[stay("f")], &[0.5 + before_f.iter().sum::<f64>()]);
}

#[test]
fn a_model_is_its_params_in_serde() {
    let json = serde_json::to_string(&Arithmetic { users: 5, ..Arithmetic::default() }).unwrap();
    assert_eq!(json, r#"{"users":5,"load":0.25,"double":0.5,"fast":true}"#);
    let model: Arithmetic = serde_json::from_str(r#"{"load": 1, "fast": false}"#).unwrap();
    assert_eq!((model.users, model.load, model.fast), (3, 1.0, false));
    let unknown = serde_json::from_str::<Arithmetic>(r#"{"user": 1}"#).unwrap_err();
    assert!(unknown.to_string().contains("unknown field `user`"));
}

network! {
    /// Sound by default, and faulty for other params. The pool is used on both sides or on neither.
    Tunable {
        param gap: f64 = 2;
        param again: f64 = 0.25;
        param desks: u32 = 1;
        param want: u32 = 1;
        param locks: bool = true;
        param unlocks: bool = true;
        param work: Samples = Samples::new([1.0]);

        class job { arrivals: det(gap) }
        tokens lock { count: 2 }
        acquire take { pool: lock, count: want }
        release give { pool: lock }
        station desk { servers: 4 / desks - 3, service: empirical(work) }
        route job {
            source -> if locks { take } else { desk };
            take -> desk -> { desk: again, if unlocks { give } else { sink }: else };
            give -> sink;
        }
    }
}

#[track_caller]
fn assert_refused(change: impl FnOnce(&mut Tunable), message: &str) {
    let mut model = Tunable::default();
    change(&mut model);
    match model.simulate(&Plan::default().events(10)) {
        Err(Error::Model(found)) => assert!(found.starts_with(message) && found.contains("\nhelp: "), "{found}"),
        other => panic!("expected {message}, found {other:?}"),
    }
}

#[test]
fn a_bad_param_gives_the_compilers_message() {
    assert_refused(
        |it| it.gap = 1.0,
        "station `desk` is overloaded: its load from class `job` is 1.333333333, and must be below 1",
    );
    assert_refused(|it| it.gap = 0.0, "the arrivals of class `job`: the time is always 0");
    assert_refused(|it| it.gap = f64::NAN, "`gap` is not a number");
    assert_refused(|it| it.gap = f64::INFINITY, "the arrivals of class `job`: `value` is inf");
    assert_refused(|it| it.again = 1.01, "the probabilities out of `desk` for class `job` sum to 1.01, not 1");
    assert_refused(|it| it.again = -0.1, "a probability out of `desk` for class `job` is negative: -0.1");
    assert_refused(|it| it.again = 1.0, "class `job` is trapped in `desk -> desk`");
    assert_refused(|it| it.desks = 2, "station `desk`: `servers` is -1, but must be a whole number");
    assert_refused(|it| it.desks = 0, "station `desk`: `servers` is inf");
    assert_refused(|it| it.want = 3, "acquire `take` asks for 3 of pool `lock`, which has only 2");
    assert_refused(
        |it| it.locks = false,
        "class `job` reaches release `give` holding no token of `lock`, by `source -> desk -> give`",
    );
    assert_refused(
        |it| it.unlocks = false,
        "class `job` reaches `sink` with tokens of `lock`, by `source -> take -> desk -> sink`",
    );
    assert_refused(|it| it.work = Samples::default(), "the service at station `desk`: `work` has no values");
    assert_refused(|it| it.work = Samples::new([1.0, -2.0]), "the service at station `desk`: value 2 of `work` is -2");
}

#[test]
fn conditions_on_params_that_agree_are_sound() {
    let model = Tunable { locks: false, unlocks: false, ..Tunable::default() };
    assert_eq!(model.simulate(&Plan::default().events(1000)).unwrap().at(Tunable::LOCK).throughput().mean, 0.0);
}

#[test]
fn the_users_names_do_not_clash_with_generated_ones() {
    #[allow(non_upper_case_globals, reason = "a constant with a local's name is the hazard under test")]
    const rate: f64 = 2.0;
    macro_rules! wrapped {
        ($name:ident, $time:expr) => {
            network! {
                $name {
                    class r#loop { population: 1, start: new }
                    station new { service: det(2 * $time) }
                    station run[2] { service: det(rate + index) }
                    delay r#type { service: det(1) }
                    route r#loop { new -> series(run) -> r#type -> new; }
                }
            }
        };
    }
    wrapped!(S, 1 + 1);
    let report = watch(&S::default(), 100.0).report();
    let found = [
        report.at(S::NEW).response_time(),
        report.at(S::RUN[1]).response_time(),
        report.at(S::TYPE).class(S::LOOP).response_time(),
    ];
    assert_close(&found.map(|it| it.mean), &[4.0, 3.0, 1.0]);
    assert!(report.get("type", Some("loop"), "throughput").is_some());
}
