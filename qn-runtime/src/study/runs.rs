//! One run of a study, which may fail without ending the study.

use crate::description::{Code, Description};
use crate::report::{Results, json, outline, params};
use crate::{Error, Plan, SolvePlan, Status};
use serde_json::{Value, json};

pub(crate) type Outcome = Result<Results, Error>;

/// How a study gets its numbers. The plan gives a solved study its threads and its switch to cancel.
#[derive(Clone)]
pub(crate) struct Means {
    pub plan: Plan,
    pub solver: Option<SolvePlan>,
}

impl Means {
    pub fn simulating(plan: &Plan) -> Self {
        Self { plan: plan.clone(), solver: None }
    }

    pub fn solving(solver: &SolvePlan) -> Self {
        Self { plan: Plan::default(), solver: Some(solver.clone()) }
    }

    pub fn run(&self, code: &dyn Code, plan: &Plan) -> Outcome {
        let description = Description::of(code)?;
        match &self.solver {
            None => crate::estimate::simulate(&description, plan),
            Some(_) if plan.cancel.is_cancelled() => Ok(Results::new(&description, "none", Status::Interrupted)),
            Some(solver) => crate::solve::solve(&description, solver),
        }
    }
}

pub(super) fn is_overload(error: &Error) -> bool {
    matches!(error, Error::Model(message) if message.contains(" is overloaded"))
}

pub(super) fn status(outcome: &Outcome) -> String {
    match outcome {
        Ok(results) => results.status.to_string(),
        Err(error) if is_overload(error) => "overloaded".into(),
        Err(_) => "failed".into(),
    }
}

/// The results, unless the run showed that there is no steady state: such numbers do not belong on a curve.
pub(super) fn settled(outcome: &Outcome) -> Option<&Results> {
    outcome
        .as_ref()
        .ok()
        .filter(|results| !matches!(results.status, Status::Diverged | Status::Deadlock | Status::Stalled))
}

/// Why a run has no answer, in one line.
pub(super) fn cause(outcome: &Outcome) -> Option<String> {
    match outcome {
        Ok(results) if results.status.is_answer() => None,
        Ok(results) => Some(crate::report::facts::status(results.status)),
        Err(error) => error.to_string().lines().next().map(str::to_owned),
    }
}

/// A study in which every run fails, and not by overload, was asked wrongly: it gives this error and no report.
pub(super) fn common_failure<'a>(mut outcomes: impl Iterator<Item = &'a Outcome> + Clone) -> Option<Error> {
    let all_fail = outcomes.clone().all(|outcome| outcome.as_ref().is_err_and(|error| !is_overload(error)));
    outcomes.next()?.as_ref().err().filter(|_| all_fail).cloned()
}

/// A report, or for a run that failed one of the same shape with no measures.
pub(super) fn to_value(outcome: &Outcome, code: &dyn Code) -> Value {
    match outcome {
        Ok(results) => results.to_value(),
        Err(error) => json!({
            "format": json::FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "model": outline(code.blueprint()).name,
            "params": params::of(code),
            "method": "none",
            "status": status(outcome),
            "events": 0,
            "completions": 0,
            "error": error.to_string(),
            "measures": [],
        }),
    }
}

const ERROR_KINDS: [fn(String) -> Error; 6] =
    [Error::Run, Error::Model, Error::Plan, Error::Input, Error::Unsupported, Error::Output];

/// An outcome on its way between ranks.
pub(super) type Packed = Result<String, (usize, String)>;

pub(super) fn pack(outcome: Outcome) -> Packed {
    outcome.map(|results| results.to_value().to_string()).map_err(|error| {
        (ERROR_KINDS.iter().position(|kind| kind(error.to_string()) == error).unwrap_or(0), error.to_string())
    })
}

pub(super) fn unpack(packed: Packed) -> Outcome {
    Results::from_json(&packed.map_err(|(kind, message)| ERROR_KINDS[kind](message))?)
}
