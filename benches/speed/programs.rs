//! Everything that can run a model, behind one interface.

use crate::Failure;
use crate::models::Case;
use qn_runtime::{EngineChoice, Plan};
use rand::SeedableRng;
use std::process::Command;
use std::time::Instant;

pub struct Run {
    pub completions: u64,
    pub seconds: f64,
    pub answer: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Program {
    Hand,
    Events,
    Lanes,
    /// A Python package, and the completions that take it a second or two on m1.
    Peer(&'static str, u64),
}

const PEERS: [Program; 3] =
    [Program::Peer("cimba", 5_000_000), Program::Peer("simpy", 200_000), Program::Peer("ciw", 60_000)];

fn python() -> Command {
    Command::new(std::env::var_os("QN_PYTHON").unwrap_or("python3".into()))
}

pub fn installed_peers() -> Vec<Program> {
    let is_installed = |peer: &Program| {
        let found = python().args(["-c", &format!("import {}", peer.name())]).output();
        found.is_ok_and(|output| output.status.success())
    };
    let (installed, missing): (Vec<_>, Vec<_>) = PEERS.into_iter().partition(is_installed);
    missing.iter().for_each(|peer| println!("Left out: `{}` is not installed.", peer.name()));
    installed
}

/// The default measures and intervals, on one thread.
pub fn plan(engine: EngineChoice, seed: u64) -> Plan {
    Plan::default().engine(engine).threads(1).seed(seed).max_events(100_000_000_000)
}

impl Program {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hand => "hand loop",
            Self::Events => "event engine",
            Self::Lanes => "lane engine",
            Self::Peer(name, _) => name,
        }
    }

    pub fn can_run(self, case: &Case) -> bool {
        match self {
            Self::Events => true,
            Self::Lanes => case.is_markovian,
            Self::Peer("cimba", _) => case.name == "m1",
            Self::Hand | Self::Peer(..) => case.hand.is_some(),
        }
    }

    pub fn run(self, case: &Case, seed: u64) -> Result<Run, Failure> {
        const LENGTH: u64 = 40_000_000;
        let start = Instant::now();
        let simulate = |engine, events| {
            let outcome = (case.simulate)(&plan(engine, seed).events(events))?;
            outcome.answer.low.ok_or("the run gave no intervals")?;
            Ok::<_, Failure>((outcome.completions, outcome.answer.mean))
        };
        let (completions, answer) = match self {
            Self::Hand => (LENGTH, case.hand.ok_or("no hand loop")?(LENGTH, SeedableRng::seed_from_u64(seed))),
            Self::Events => simulate(EngineChoice::Events, LENGTH)?,
            Self::Lanes => simulate(EngineChoice::Lanes, 10 * LENGTH)?,
            Self::Peer(name, completions) => return run_peer(name, case, completions, seed),
        };
        Ok(Run { completions, seconds: start.elapsed().as_secs_f64(), answer })
    }
}

/// A peer times itself, so that starting Python is left out.
fn run_peer(name: &str, case: &Case, completions: u64, seed: u64) -> Result<Run, Failure> {
    let script = format!("{}/benches/speed/peers/{name}_models.py", env!("CARGO_MANIFEST_DIR"));
    let output = python().args(["-B", &script, case.name, &completions.to_string(), &seed.to_string()]).output()?;
    match String::from_utf8(output.stdout)?.split_whitespace().collect::<Vec<_>>()[..] {
        [completions, seconds, answer] => {
            Ok(Run { completions: completions.parse()?, seconds: seconds.parse()?, answer: answer.parse()? })
        }
        _ => Err(format!("{script} failed: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}
