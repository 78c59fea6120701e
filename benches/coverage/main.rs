//! How often 90% intervals contain the exact answer.
//!
//! `cargo bench --bench coverage` prints the table in docs/coverage.md. After `--`, lists choose the cells:
//! `--models tandem,crowd --methods auto,jackknife --precisions 0.1,0.05`. `--seeds`, `--first-seed`, `--engine`,
//! `--threads` and `--events`, which fixes the length of every run, take one value each.
//! `-- mimesis-tables` prints the comparison with the MIMESIS paper instead.

mod cases;
mod mimesis;
mod models;
#[path = "../../tests/reference/mod.rs"]
mod reference;

use cases::{Case, Outcome};
use qn_runtime::{EngineChoice, Estimator, Method, Plan};
use std::collections::BTreeMap;
use std::error::Error;
use std::time::Instant;

const CONFIDENCE: f64 = 0.9;
const FLAGS: [&str; 8] =
    ["--events", "--models", "--methods", "--precisions", "--seeds", "--first-seed", "--engine", "--threads"];

struct Arguments(BTreeMap<String, String>);

impl Arguments {
    fn read() -> Result<Self, String> {
        let mut words = std::env::args().skip(1).filter(|word| word != "--bench");
        let mut given = BTreeMap::new();
        while let Some(flag) = words.next() {
            let value = words.next().filter(|_| FLAGS.contains(&flag.as_str()));
            given.insert(flag, value.ok_or_else(|| format!("each of {} takes a value", FLAGS.join(", ")))?);
        }
        Ok(Self(given))
    }

    fn get<'a>(&'a self, flag: &str, default: &'a str) -> &'a str {
        self.0.get(flag).map_or(default, String::as_str)
    }
}

/// An estimator's name stands for the regenerative method with it.
fn plan(method: &str, engine: Option<EngineChoice>) -> Result<Plan, qn_runtime::Error> {
    let plan = match method.parse::<Estimator>() {
        Ok(estimator) => Plan::default().method(Method::Regenerative).estimator(estimator),
        Err(_) => Plan::default().method(method.parse()?),
    };
    let usual = if method == "auto" { EngineChoice::Auto } else { EngineChoice::Events };
    Ok(plan.engine(engine.unwrap_or(usual)).confidence(CONFIDENCE).threads(1))
}

fn outcomes(case: &Case, plan: &Plan, seeds: &[u64], threads: usize) -> Vec<Outcome> {
    std::thread::scope(|scope| {
        let run = |seeds: &[u64]| seeds.iter().map(|&seed| (case.run)(plan.clone().seed(seed))).collect::<Vec<_>>();
        let parts: Vec<_> =
            seeds.chunks(seeds.len().div_ceil(threads)).map(|part| scope.spawn(move || run(part))).collect();
        parts.into_iter().flat_map(|part| part.join().expect("no run panics")).collect()
    })
}

fn row(case: &Case, outcomes: &[Outcome]) -> String {
    let count = outcomes.len() as f64;
    let mean = |of: &dyn Fn(&Outcome) -> f64| outcomes.iter().map(of).sum::<f64>() / count;
    let coverage = mean(&|outcome| f64::from(outcome.estimate.contains(case.truth)));
    let mut ways: BTreeMap<&str, usize> = BTreeMap::new();
    outcomes.iter().for_each(|outcome| *ways.entry(&outcome.how).or_default() += 1);
    format!(
        "{:.1} ± {:.1} | {:.1} | {:.0} | {} | {} |",
        100.0 * coverage,
        100.0 * (coverage * (1.0 - coverage) / count).sqrt(),
        100.0 * mean(&|outcome| f64::from(outcome.estimate.high.is_some_and(|high| high < case.truth))),
        mean(&|outcome| outcome.events as f64) / 1e3,
        outcomes.iter().filter(|outcome| !outcome.status.is_answer()).count(),
        ways.iter().max_by_key(|(_, count)| **count).map_or("", |(way, _)| way),
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    if std::env::args().any(|word| word == "mimesis-tables") {
        return Ok(mimesis::print()?);
    }
    let arguments = Arguments::read()?;
    let events = arguments.0.get("--events").map(|count| count.parse()).transpose()?;
    let first: u64 = arguments.get("--first-seed", "1").parse()?;
    let seeds: Vec<u64> =
        (first..first + arguments.get("--seeds", "1000").parse::<std::num::NonZeroU64>()?.get()).collect();
    let engine = arguments.0.get("--engine").map(|name| name.parse()).transpose()?;
    let threads =
        arguments.0.get("--threads").map_or(Ok(std::thread::available_parallelism()?), |count| count.parse())?;
    let is_chosen = |case: &Case| arguments.get("--models", case.name).split(',').any(|name| name == case.name);

    println!("| Model | Method | Precision | Coverage, % | Too low, % | Events, thousands | Ended short | Ran as |");
    println!("|---|---|---|---|---|---|---|---|");
    let cases = cases::all();
    for method in arguments.get("--methods", "auto,regenerative,batch-means,replications,mimesis").split(',') {
        let plan = events.into_iter().fold(plan(method, engine)?, Plan::events);
        for case in cases.iter().filter(|case| is_chosen(case)) {
            for precision in arguments.get("--precisions", "0.1,0.05,0.01").split(',') {
                let precision: f64 = precision.parse()?;
                let is_named = arguments.0.contains_key("--precisions") && arguments.0.contains_key("--models");
                let cannot_regenerate =
                    case.name == "crowd" && (method == "regenerative" || method.parse::<Estimator>().is_ok());
                if cannot_regenerate || !is_named && !case.affords(method, precision) {
                    continue;
                }
                let start = Instant::now();
                let outcomes = outcomes(case, &plan.clone().precision(precision), &seeds, threads.get());
                println!("| {} | {method} | {}% | {}", case.name, 100.0 * precision, row(case, &outcomes));
                eprintln!("  {:.1} s", start.elapsed().as_secs_f64());
            }
        }
    }
    Ok(())
}
