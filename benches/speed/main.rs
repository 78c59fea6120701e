//! Both engines beside loops written by hand and other simulators. See docs/performance.md.

mod hand;
mod models;
mod programs;
#[path = "../../tests/reference/mod.rs"]
mod reference;

use models::Case;
use programs::{Program, Run};
use qn_runtime::{EngineChoice, Status};
use std::process::ExitCode;
use std::time::Instant;

type Failure = Box<dyn std::error::Error>;

const USAGE: &str = "usage: cargo bench --bench speed -- [m1] [m2] [m3] [terminals] [--rounds N] [--no-peers] \
                     [--no-lanes] [--no-precision]";
const PRECISION: f64 = 0.001;
/// The runs to a precision are long, so they get no more rounds than this.
const PRECISION_ROUNDS: u64 = 3;
/// An answer may be this many standard errors from theory.
const ALLOWANCE: f64 = 4.0;

struct Options {
    cases: Vec<Case>,
    rounds: u64,
    peers: bool,
    lanes: bool,
    precision: bool,
}

impl Options {
    fn parse() -> Result<Self, Failure> {
        let mut options = Self { cases: Vec::new(), rounds: 5, peers: true, lanes: true, precision: true };
        let mut arguments = std::env::args().skip(1);
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "--bench" => {}
                "--no-peers" => options.peers = false,
                "--no-lanes" => options.lanes = false,
                "--no-precision" => options.precision = false,
                "--rounds" => {
                    options.rounds = arguments.next().and_then(|n| n.parse().ok()).filter(|&n| n > 0).ok_or(USAGE)?;
                }
                name => options.cases.push(models::cases().into_iter().find(|case| case.name == name).ok_or(USAGE)?),
            }
        }
        if options.cases.is_empty() {
            options.cases = models::cases().into();
        }
        Ok(options)
    }
}

fn main() -> ExitCode {
    match Options::parse().and_then(|options| run(&options)) {
        Ok(true) => return ExitCode::SUCCESS,
        Ok(false) => eprintln!("An answer disagrees with theory."),
        Err(error) => eprintln!("{error}"),
    }
    ExitCode::FAILURE
}

/// Whether every answer was right.
fn run(options: &Options) -> Result<bool, Failure> {
    let mut programs = vec![Program::Hand, Program::Events];
    programs.extend(options.lanes.then_some(Program::Lanes));
    programs.extend(if options.peers { programs::installed_peers() } else { Vec::new() });
    let mut all_right = true;
    for case in &options.cases {
        let programs: Vec<_> = programs.iter().copied().filter(|program| program.can_run(case)).collect();
        all_right &= compare_speeds(case, &programs, options.rounds)?;
        if options.precision && options.lanes && case.is_markovian {
            all_right &= compare_times_to_precision(case, options.rounds.min(PRECISION_ROUNDS))?;
        }
    }
    Ok(all_right)
}

/// The machine drifts, so each round runs every program once, and ratios are taken within rounds.
fn compare_speeds(case: &Case, programs: &[Program], rounds: u64) -> Result<bool, Failure> {
    println!("\n{}: the {} is exactly {:.5}", case.name, case.question, case.exact);
    let round = |seed| programs.iter().map(|program| program.run(case, seed)).collect();
    let rounds: Vec<Vec<Run>> = (1..=rounds).map(round).collect::<Result<_, _>>()?;
    let speed = |run: &Run| run.completions as f64 / run.seconds / 1e6;
    println!(
        "  {:<14}{:>16}{:>34}{:>12}  allowed",
        "",
        "M completions/s",
        format!("to the {}", programs[0].name()),
        "answer"
    );
    let mut all_right = true;
    for (place, program) in programs.iter().enumerate() {
        let runs = || rounds.iter().map(|round| &round[place]);
        let [_, median, _] = spread(runs().map(speed));
        let [low, ratio, high] = spread(rounds.iter().map(|round| speed(&round[place]) / speed(&round[0]))).map(digits);
        let answer = runs().map(|run| run.answer).sum::<f64>() / rounds.len() as f64;
        let verdict = judge(case, answer, runs().map(|run| run.completions).sum(), &mut all_right);
        println!("  {:<14}{:>16}{:>34}{verdict}", program.name(), digits(median), format!("{ratio} ({low} to {high})"));
    }
    Ok(all_right)
}

fn compare_times_to_precision(case: &Case, rounds: u64) -> Result<bool, Failure> {
    println!("  Time to {}% on every default measure:", 100.0 * PRECISION);
    let (mut all_right, mut ratios) = (true, Vec::new());
    for seed in 1..=rounds {
        let mut seconds = Vec::new();
        for (program, engine) in [(Program::Events, EngineChoice::Events), (Program::Lanes, EngineChoice::Lanes)] {
            let start = Instant::now();
            let outcome = (case.simulate)(&programs::plan(engine, seed).precision(PRECISION))?;
            let elapsed = start.elapsed().as_secs_f64();
            if outcome.status != Status::Converged {
                return Err(format!("the {} ended as {:?}", program.name(), outcome.status).into());
            }
            let verdict = judge(case, outcome.answer.mean, outcome.completions, &mut all_right);
            let length = format!("{} M completions", outcome.completions / 1_000_000);
            println!("  {:<14}{:>14} s{length:>34}{verdict}", program.name(), digits(elapsed));
            seconds.push(elapsed);
        }
        ratios.push(seconds[1] / seconds[0]);
    }
    let [low, ratio, high] = spread(ratios.into_iter()).map(digits);
    println!("  The lane engine takes {ratio} ({low} to {high}) of the event engine's time.");
    Ok(all_right)
}

fn judge(case: &Case, answer: f64, completions: u64, all_right: &mut bool) -> String {
    let allowed = ALLOWANCE * case.noise / (completions as f64).sqrt();
    let is_right = (answer / case.exact - 1.0).abs() <= allowed;
    *all_right &= is_right;
    format!("{answer:>12.5}  ±{}%{}", digits(100.0 * allowed), if is_right { "" } else { "  WRONG" })
}

/// The least, the median and the greatest.
fn spread(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len() - 1;
    [values[0], values[last / 2].midpoint(values[last.div_ceil(2)]), values[last]]
}

/// Three significant digits.
fn digits(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 9.0) as usize)
}
