//! A model with its params filled in and checked. Everything past this point is free of the model's type.

use crate::dist::Custom;
use crate::engine::{Engine, Setup};
use crate::{Error, ParamValue, Samples};
use qn_model::{Analysis, Expr, Network, Scope};
use std::fmt::Debug;
use std::sync::Arc;

/// The part of a model's generated code that can stand behind `dyn`.
pub trait Code: Send + Sync + 'static {
    /// The params' names, in order of declaration.
    fn param_names(&self) -> &'static [&'static str];
    /// The param at a position in `param_names`.
    fn param(&self, position: usize) -> Option<ParamValue>;
    /// Sets a param, unless the value has another type.
    fn set_param(&mut self, position: usize, value: ParamValue) -> bool;
    /// A number, a speed, or a condition as 1 or 0.
    fn evaluate(&self, expr: u32, scope: &Scope<'_>) -> f64;
    /// The argument of `empirical` or `trace`.
    fn samples(&self, expr: u32, scope: &Scope<'_>) -> Option<Samples>;
    /// The first argument of `custom`.
    fn custom(&self, expr: u32, scope: &Scope<'_>) -> Option<Custom>;
    /// A copy of the model.
    fn duplicate(&self) -> Box<dyn Code>;
    /// The network with its unknown numbers, encoded. It is the same for all params.
    fn blueprint(&self) -> &'static [u8];
    /// The generated simulator.
    fn event_engine(&self, description: &Description, setup: Setup) -> Box<dyn Engine>;
}

/// What `network!` implements.
pub trait Generated: Code + Clone + Default + Debug {}

/// A sound model.
#[derive(Clone)]
pub struct Description {
    pub(crate) network: Arc<Network>,
    pub(crate) analysis: Arc<Analysis>,
    pub(crate) code: Arc<dyn Code>,
}

impl Description {
    pub(crate) fn of(model: &dyn Code) -> Result<Self, Error> {
        Err(Error::Unsupported(format!("{} bytes", model.blueprint().len())))
    }

    /// The same model with another value for one param.
    pub(crate) fn with_param(&self, position: usize, value: ParamValue) -> Result<Self, Error> {
        let mut model = self.code.duplicate();
        if !model.set_param(position, value) {
            return Err(Error::Input("the value does not have the param's type".into()));
        }
        Self::of(&*model)
    }

    /// A station's `speed` with `n` jobs present.
    pub(crate) fn speed(&self, speed: Expr, n: u32) -> f64 {
        self.code.evaluate(speed.id, &Scope { index: speed.index, n, ..Scope::default() })
    }

    /// The user's sampler behind a `custom` distribution.
    pub(crate) fn custom(&self, sampler: Expr) -> Option<Custom> {
        self.code.custom(sampler.id, &Scope { index: sampler.index, ..Scope::default() })
    }
}
