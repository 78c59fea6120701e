//! The speed-up of each method on all cores over one, from interleaved runs of the same plan.
//!
//! `cargo bench --bench threads` compares threads. Built with `--features mpi` and started by `mpirun`, it compares
//! the ranks, at one thread each, with rank 0 alone.

use qn_runtime::prelude::*;
use qn_runtime::{Cluster, EngineChoice, Error, Method};
use std::time::{Duration, Instant};

network! {
    pub Line {
        param load: f64 = 0.8;

        class job { arrivals: exp(rate = load) }
        station stage[50] { service: erlang(k = 2, mean = 1) }
        route job { source -> series(stage) -> sink; }
    }
}

network! {
    pub Queue {
        class job { arrivals: exp(rate = 0.9) }
        station server { service: exp(mean = 1) }
        route job { source -> server -> sink; }
    }
}

const ROUNDS: usize = 9;

/// What the machine allows: each core does a whole run of its own, so that none ever waits for another.
fn runs_per_second_unshared<M: Model>(model: &M, plan: &Plan) -> Result<f64, Error> {
    let (cores, start) = (std::thread::available_parallelism().map_or(1, usize::from), Instant::now());
    let run = || model.simulate(&plan.clone().threads(1)).map(|_| 1.0 / start.elapsed().as_secs_f64());
    std::thread::scope(|scope| {
        let runs: Vec<_> = (0..cores).map(|_| scope.spawn(run)).collect();
        runs.into_iter().map(|run| run.join().expect("no run panics")).sum()
    })
}

/// Prints the medians of the times and of their ratio.
fn compare<M: Model>(
    name: &str,
    model: &M,
    plan: Plan,
    cluster: &Cluster,
    shared: &dyn Fn(Plan) -> Plan,
) -> Result<(), Error> {
    let timed = |plan: &Plan| {
        let start = Instant::now();
        model.simulate(plan).map(|report| (start.elapsed(), report))
    };
    let (mut alone, mut together, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
    let (mut events, mut ceilings) = (0, Vec::new());
    for _ in 0..ROUNDS {
        let one = cluster.is_root().then(|| timed(&plan.clone().threads(1))).transpose()?;
        let (time, report) = timed(&shared(plan.clone()))?;
        let Some((time_alone, report_alone)) = one else { continue };
        assert_eq!(report.to_json(), report_alone.to_json(), "the workers must not show in the report");
        events = report.events();
        alone.push(time_alone);
        together.push(time);
        ratios.push(time_alone.as_secs_f64() / time.as_secs_f64());
        let unshared = if cluster.ranks() == 1 { runs_per_second_unshared(model, &plan)? } else { f64::NAN };
        ceilings.push(time_alone.as_secs_f64() * unshared);
    }
    if cluster.is_root() {
        let median = |times: &mut [Duration]| times.select_nth_unstable(ROUNDS / 2).1.as_secs_f64();
        let [ratio, ceiling] =
            [ratios, ceilings].map(|mut all| *all.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1);
        let (alone, together) = (median(&mut alone), median(&mut together));
        println!("| {name} | {:.0} | {alone:.2} | {together:.2} | {ratio:.2} | {ceiling:.2} |", events as f64 / 1e6);
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let cluster = Cluster::join()?;
    let shared = |plan: Plan| if cluster.ranks() > 1 { plan.cluster(&cluster).threads(1) } else { plan };
    if cluster.is_root() {
        println!(
            "| Run | Events, millions | One core, s | All, s | Speed-up | The machine's |\n|---|---|---|---|---|---|"
        );
    }
    let events = |method| Plan::default().engine(EngineChoice::Events).method(method).precision(0.0035);
    let queue = Queue::default();
    compare("M/M/1, regenerative", &queue, events(Method::Regenerative), &cluster, &shared)?;
    compare("M/M/1, batch means", &queue, events(Method::BatchMeans), &cluster, &shared)?;
    let horizon = events(Method::Replications).horizon(1000.0).precision(0.004);
    compare("M/M/1, replications over a horizon", &queue, horizon, &cluster, &shared)?;
    compare("M/M/1 in lanes, regenerative", &queue, Plan::default().precision(0.0015), &cluster, &shared)?;
    compare("50 stations, batch means", &Line::default(), Plan::default().precision(0.012), &cluster, &shared)
}
