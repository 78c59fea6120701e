//! What every model can do.

use crate::description::Generated;
use crate::{Error, Plan, Report, Samples};

/// A network declared with `network!`, which alone implements this trait.
pub trait Model: Generated {
    /// Simulates the model as the plan says.
    ///
    /// # Errors
    /// If the params make the model faulty, or the plan does not suit it.
    fn simulate(&self, plan: &Plan) -> Result<Report<Self>, Error> {
        crate::estimate::simulate(&crate::description::Description::of(self)?, plan).map(Report::new)
    }

    /// Solves the model analytically: exactly if a method applies, or else approximately.
    ///
    /// # Errors
    /// If the params make the model faulty, or no solver applies.
    fn solve(&self) -> Result<Report<Self>, Error> {
        self.solve_with(&crate::SolvePlan::default())
    }

    /// Solves the model with a chosen solver or limits.
    ///
    /// # Errors
    /// If the params make the model faulty, or the solver does not apply.
    fn solve_with(&self, plan: &crate::SolvePlan) -> Result<Report<Self>, Error> {
        crate::solve::solve(&crate::description::Description::of(self)?, plan).map(Report::new)
    }
}

/// The value of a param.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ParamValue {
    /// An `f64`.
    F64(f64),
    /// A `u32`.
    U32(u32),
    /// A `bool`.
    Bool(bool),
    /// Measured values.
    Samples(Samples),
}
