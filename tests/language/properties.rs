//! What holds on every path of models that combine features.

use crate::support::Log;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use qn_runtime::prelude::*;
use qn_runtime::{Error, Happening};
use std::collections::BTreeMap;

network! {
    /// Tokens of two pools, held across a fork, through patience, pre-emption, blocking, shifts and failures.
    /// Times are round numbers half of the time, so that events tie.
    #[transient]
    Everything {
        param gap: f64 = 1;
        param cv: f64 = 1;
        param room: u32 = 2;
        param permits: u32 = 4;
        param staff: u32 = 1;
        param quorum: u32 = 2;
        param patience: f64 = 2;

        class normal { arrivals: stages(mean = gap, cv = cv), batch: discrete(values = [1, 2], probs = [0.75, 0.25]) }
        class urgent { arrivals: stages(mean = 3 * gap, cv = cv), priority: 1 }
        class part;
        class tester { population: 2, start: lab }
        tokens permit { count: permits, discipline: first_fit }
        tokens lane { count: permits, discipline: priority }
        acquire take_permit { pool: permit, count: discrete(values = [1, 2], probs = [0.5, 0.5]) }
        acquire take_lane { pool: lane }
        release give_permit { pool: permit }
        release give_lane { pool: lane }
        fork spread { join: gather }
        join gather { wait_for: quorum }

        station desk { discipline: priority_pr, servers: staff, patience: stages(mean = patience, cv = cv), service: stages(mean = 1, cv = cv) }
        station press {
            capacity: room, when_full: block, discipline: round_robin(quantum = 0.25, overhead = 0.125),
            servers: schedule(steps = [(0, staff + 1), (3, 0), (4, staff)], period = 6), shift_end: preempt,
            failures: { up: stages(mean = 5, cv = cv), down: stages(mean = 1, cv = cv) },
            service: stages(mean = 0.5, cv = cv),
        }
        station oven {
            capacity: room, when_full: repeat, discipline: srpt, speed: |n| 1 + n / 2,
            servers: schedule(steps = [(0, staff), (2, 1)], period = 5), service: stages(mean = 1, cv = cv),
        }
        station node[3] { discipline: ps, servers: staff, service: stages(mean = 0.25 * (1 + index), cv = cv) }
        station check { capacity: 1, when_full: to(spare), discipline: lcfs_pr, service: stages(mean = 0.5, cv = cv) }
        station spare { capacity: room, when_full: drop, servers: staff, service: stages(mean = 1, cv = cv) }
        station lab { service: stages(mean = 2, cv = cv) }

        route normal, urgent {
            source -> take_permit -> take_lane -> desk -> give_lane -> press -> oven -> spread;
            spread -> all [node as part, shortest [node[0] as part, node[1] as part], cycle node as part];
            gather -> check;
            [check, spare] -> give_permit -> sink;
        }
        route part { node -> gather; }
        route tester { lab -> press -> lab; }
    }
}

fn models() -> impl Strategy<Value = Everything> {
    let sizes = (1..4_u32, 2..7_u32, 1..4_u32, 1..4_u32);
    (1..8_u32, prop::sample::select(vec![0.0, 0.0, 0.5, 2.0]), sizes, 1..12_u32).prop_map(
        |(gap, cv, (room, permits, staff, quorum), patience)| Everything {
            gap: f64::from(gap) / 2.0,
            cv,
            room,
            permits,
            staff,
            quorum,
            patience: f64::from(patience) / 4.0,
        },
    )
}

/// For each place, the jobs present by the log, and the area under their number.
#[derive(Default)]
struct Ledger {
    present: BTreeMap<String, i64>,
    stays: BTreeMap<String, f64>,
    arrivals: BTreeMap<(String, u64), Vec<f64>>,
}

impl Ledger {
    fn enter(&mut self, log: Log) {
        for seen in log.0 {
            let is_exit = matches!(seen.what, Happening::Departure | Happening::Abandonment)
                || seen.what == Happening::Loss && seen.at == "system";
            let came = self.arrivals.entry((seen.at.clone(), seen.job)).or_default();
            if seen.what == Happening::Arrival {
                came.push(seen.time);
                *self.present.entry(seen.at).or_default() += 1;
            } else if is_exit {
                // A job's branches come at one time, so any of its arrivals will do.
                assert!((seen.time - came.pop().unwrap() - seen.stay.unwrap()).abs() < 1e-9);
                *self.present.entry(seen.at.clone()).or_default() -= 1;
                *self.stays.entry(seen.at).or_default() += seen.stay.unwrap();
            }
        }
    }

    fn len(&self, at: &str) -> u32 {
        self.present.get(at).copied().unwrap_or(0).try_into().unwrap()
    }

    fn area(&self, at: &str, now: f64) -> f64 {
        let open = self.arrivals.iter().filter(|(key, _)| key.0 == at).flat_map(|(_, times)| times);
        self.stays.get(at).copied().unwrap_or(0.0) + open.map(|came| now - came).sum::<f64>()
    }
}

const STATIONS: [(&str, qn_runtime::StationId<Everything>); 8] = [
    ("desk", Everything::DESK),
    ("press", Everything::PRESS),
    ("oven", Everything::OVEN),
    ("node[0]", Everything::NODE[0]),
    ("node[2]", Everything::NODE[2]),
    ("check", Everything::CHECK),
    ("spare", Everything::SPARE),
    ("lab", Everything::LAB),
];

fn check_path(model: &Everything, seed: u64) -> Result<(), Error> {
    let mut sim = Simulator::with_observer(model, seed, Log::default())?;
    let (mut ledger, mut last, mut lanes_held) = (Ledger::default(), 0.0, 0);
    for _ in 0..600 {
        let now = sim.step()?.unwrap();
        assert!(now >= std::mem::replace(&mut last, now));
        let log = std::mem::take(sim.observer_mut());
        lanes_held +=
            log.of(Happening::Start, "lane").count() as i64 - log.of(Happening::Departure, "lane").count() as i64;
        ledger.enter(log);
        assert!(STATIONS.iter().all(|&(name, station)| sim.len(station) == ledger.len(name)));
        assert_eq!(sim.len(Everything::SYSTEM), ledger.len("system"));
        assert!([Everything::PRESS, Everything::OVEN, Everything::SPARE].iter().all(|&it| sim.len(it) <= model.room));
        assert_eq!(i64::from(sim.free(Everything::LANE)) + lanes_held, i64::from(model.permits));
        // Every open job waits for or holds a permit, and a tester is at the lab or in the system.
        assert_eq!(sim.len(Everything::PERMIT) + 2, sim.len(Everything::SYSTEM) + sim.len(Everything::LAB));
        assert!(sim.len(Everything::PERMIT) > 0 || sim.free(Everything::PERMIT) == model.permits);
        assert!(sim.free(Everything::PERMIT) <= model.permits);
    }
    let report = sim.report();
    for at in STATIONS.iter().map(|station| station.0).chain(["permit", "lane", "system"]) {
        let little = ledger.area(at, last) / last;
        assert!((report.get(at, None, "queue_length").unwrap().mean - little).abs() < 1e-9 * (1.0 + little), "{at}");
        let [used, blocked] =
            ["utilization", "blocked_fraction"].map(|metric| report.get(at, None, metric).map_or(0.0, |it| it.mean));
        assert!(used >= 0.0 && blocked >= 0.0 && used + blocked <= 1.0 + 1e-9, "{at}: {used} and {blocked}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn jobs_and_tokens_are_conserved_and_littles_law_holds(model in models(), seed in 0..1000_u64) {
        check_path(&model, seed)?;
    }

    #[test]
    fn a_clone_continues_identically_through_changes(model in models(), next in models(), seed in 0..1000_u64) {
        let mut sim = Simulator::with_observer(&model, seed, Log::default())?;
        sim.run_until(20.0)?;
        let mut twin = sim.clone();
        for sim in [&mut sim, &mut twin] {
            sim.update(|model| *model = next.clone())?;
            sim.run_until(40.0)?;
            prop_assert!(sim.len(Everything::PERMIT) + 2 == sim.len(Everything::SYSTEM) + sim.len(Everything::LAB));
        }
        prop_assert!(sim.observer() == twin.observer() && sim.report() == twin.report());
    }
}

#[test]
fn a_checkpoint_holds_every_feature() {
    let folder = tempfile::tempdir().unwrap();
    let (model, file) = (Steady::default(), folder.path().join("run"));
    let plan = Plan::default().method(Method::BatchMeans).watch(Steady::SYSTEM, qn_runtime::Metric::ResponseTime);
    let plan = plan.precision(0.02);
    let first = model.simulate(&plan.clone().checkpoint(&file).max_events(80_000)).unwrap();
    let resumed = model.simulate(&plan.clone().resume(&file)).unwrap();
    assert!(first.status() == Status::Limit && (1..resumed.events()).contains(&first.events()));
    assert!(resumed == model.simulate(&plan).unwrap());
}

network! {
    /// A stable model with one of each kind of state.
    Steady {
        class job { arrivals: mmpp(rates = [0.6, 0.1], generator = [[-1, 1], [1, -1]]), batch: 2 }
        tokens permit { count: 6 }
        acquire take { pool: permit }
        release give { pool: permit }
        fork spread { join: gather }
        join gather;
        station desk { discipline: random, patience: exp(mean = 3), service: erlang(k = 2, mean = 0.5) }
        station press { capacity: 2, when_full: block, failures: { up: det(9), down: exp(mean = 1) }, service: exp(mean = 0.5) }
        station shared { discipline: ps, service: gamma(mean = 0.5, cv = 2) }
        station pair { servers: 2, service: uniform(min = 0, max = 1) }
        station single { service: exp(mean = 0.5) }
        route job {
            source -> take -> desk -> press -> spread -> all [shared, cycle [pair, { single: 0.5, pair: else }]];
            [shared, pair, single] -> gather;
            gather -> give -> sink;
        }
    }
}
