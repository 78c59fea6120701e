//! From sums to intervals: the methods, their stopping rule, and the plan that chooses among them.
//!
//! A `Study` is what a plan and a model fix. A `Run` has `Workers` fill its `Ledger`, either with independent
//! `Blocks` (cycles, or replications over a horizon) or with batches of lasting `Paths`. At each review the ledger
//! becomes a `Table`, which gives every row's `Formula` an interval, and the rule holds those to the `Goals`.

mod archive;
mod batches;
mod bins;
mod blocks;
mod checkpoint;
mod choice;
mod cluster;
mod control;
mod crew;
mod cycles;
mod details;
#[cfg(feature = "cli")]
mod explain;
mod extras;
mod formula;
mod goals;
mod horizon;
mod ledger;
mod mimesis;
mod names;
mod nature;
mod options;
mod paired;
mod paths;
mod pilot;
mod plan;
mod ratio;
mod recorder;
mod rule;
mod run;
mod scout;
mod sensitivity;
mod step;
mod study;
mod subject;
mod summary;
mod table;
mod warmup;
mod watch;
mod workers;

use crate::description::Description;
use crate::report::Results;
use crate::{EngineChoice, Error, Plan, Status};
use checkpoint::{Keeper, Saved};
use options::Options;
use run::Run;
use study::Study;
use workers::Workers;

pub(crate) use details::Details;
#[cfg(feature = "cli")]
pub(crate) use explain::explain;
pub(crate) use paired::paired;
pub(crate) use workers::spread;

pub(crate) mod public {
    pub use super::cluster::Cluster;
    pub use super::control::{Cancel, Progress};
    pub use super::details::Convergence;
    pub use super::mimesis::Mimesis;
    pub use super::names::{EngineChoice, Estimator, Method};
    pub use super::plan::Plan;
    pub use super::watch::Watch;
}

pub(crate) fn simulate(description: &Description, plan: &Plan) -> Result<Results, Error> {
    let (options, workers) = (Options::of(plan, description)?, Workers::of(plan));
    let saved = plan.resume.as_deref().map(|file| Saved::read(file, description, &workers)).transpose()?;
    let study = match &saved {
        Some(saved) => Study::new(description, options.resuming(saved.options())?, Some(saved.ledger()))?,
        None => Study::new(description, options, None)?,
    };
    let results = match saved {
        Some(saved) => finish(saved.resume(&study, &workers)?, plan, &workers),
        None => finish(Run::new(&study, study.begin()?), plan, &workers),
    };
    // Some states that the lanes cannot treat, such as a speed of 0, may first come late in a run.
    let is_stuck =
        results.as_ref().map_or_else(|error| matches!(error, Error::Run(_)), |it| it.status == Status::Stalled);
    if !(is_stuck && study.subject.copies > 1 && study.options.engine.unwrap_or_default() == EngineChoice::Auto) {
        return results;
    }
    let study = Study::new(description, Options { engine: Some(EngineChoice::Events), ..study.options }, None)?;
    let mut run = Run::new(&study, study.begin()?);
    run.notes.push("The lane engine met a state that it cannot treat, so the event engine started again.".into());
    finish(run, plan, &workers)
}

fn finish(mut run: Run<'_>, plan: &Plan, workers: &Workers) -> Result<Results, Error> {
    let description = run.study.description;
    let mut keeper = Keeper::new(plan, description);
    let ending = run.finish(plan, workers, &mut keeper)?;
    run.notes.extend(keeper.note());
    Ok(summary::Summary::new(&run, ending).results(description, subject::Side::First, 0))
}
