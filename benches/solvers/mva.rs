//! Exact solvers beside `qncmmva` of Octave's queueing package.

use crate::models::{ThreeChains, demand};
use crate::{Outcome, timed, verdict};
use qn_runtime::{Model, SolvePlan, Solver};
use std::error::Error;
use std::process::Command;

const TARGET: f64 = 200.0;

/// The median time of five calls, without Octave's start, and the throughput of the first chain.
fn octave(model: &ThreeChains) -> Result<(f64, f64), Box<dyn Error>> {
    let row =
        |chain| (0..10).map(|station| demand(model.seed, chain, station).to_string()).collect::<Vec<_>>().join(",");
    let script = format!(
        "pkg load queueing; S = [{}]; for run = 1:5 tic; [U, R, Q, X] = qncmmva([1, 1, 1] * {}, S, ones(3, 10)); \
         t(run) = toc; end; printf('%.17g %.17g', median(t), X(1, 1));",
        [0, 1, 2].map(row).join(";"),
        model.jobs
    );
    let output = Command::new("octave-cli").args(["--norc", "--quiet", "--eval", &script]).output()?;
    let printed = String::from_utf8(output.stdout)?;
    let (seconds, throughput) =
        printed.split_once(' ').ok_or_else(|| String::from_utf8_lossy(&output.stderr).into_owned())?;
    Ok((seconds.parse()?, throughput.parse()?))
}

pub fn run() -> Outcome {
    let model = ThreeChains::default();
    let peer =
        octave(&model).inspect_err(|error| println!("Octave did not run, so nothing is compared: {error}\n")).ok();
    println!("Three chains of 20 jobs at 10 stations. Each time is a median, and covers the checks and the report.\n");
    println!("| Solver | Time | Faster than Octave |\n|---|---|---|");
    if let Some((seconds, _)) = peer {
        println!("| Octave `qncmmva` | {:.0} ms | |", 1e3 * seconds);
    }
    for solver in [Solver::Mva, Solver::Lbanc, Solver::Convolution, Solver::Ccnc] {
        let plan = SolvePlan::default().solver(solver);
        let mut times: Vec<_> = (0..21).map(|_| timed(|| model.solve_with(&plan)).1).collect();
        times.sort_by(f64::total_cmp);
        let found = model.solve_with(&plan)?.at(ThreeChains::SYSTEM).class(ThreeChains::A).throughput().mean;
        let ratio = match peer {
            Some((_, throughput)) if (found / throughput - 1.0).abs() > 1e-10 => {
                return Err(format!("{solver} gives a throughput of {found}, and Octave {throughput}").into());
            }
            Some((seconds, _)) if solver == Solver::Mva => {
                format!(
                    "{:.0} times (target {TARGET}: {})",
                    seconds / times[10],
                    verdict(seconds / times[10] >= TARGET)
                )
            }
            Some((seconds, _)) => format!("{:.0} times", seconds / times[10]),
            None => String::new(),
        };
        println!("| `{solver}` | {:.2} ms | {ratio} |", 1e3 * times[10]);
    }
    Ok(())
}
