//! A model with its params filled in and checked. Everything past this point is free of the model's type.

use crate::dist::Custom;
use crate::engine::{Engine, Setup};
use crate::sim::{Net, Shape, Tap};
use crate::{Error, ParamValue, Samples};
use qn_model::{Analysis, Blueprint, Effort, Expr, Fault, Network, Scope, Values};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fmt::Debug;
use std::sync::Arc;

/// The part of a model's generated code that can stand behind `dyn`.
pub trait Code: std::any::Any + Send + Sync {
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
pub trait Generated: Code + Clone + Default + Debug + Serialize + DeserializeOwned {
    /// The simulator's shape with no more than means need.
    type Lean<T: Tap>: Shape<Tap = T>;
    /// Its shape when every job is timed and every node is counted.
    type Timed<T: Tap>: Shape<Tap = T>;
    type Net<S: Shape>: Net<S>;
}

/// A sound model.
#[derive(Clone)]
pub struct Description {
    pub(crate) network: Arc<Network>,
    pub(crate) analysis: Arc<Analysis>,
    pub(crate) blueprint: Arc<Blueprint>,
    pub(crate) code: Arc<dyn Code>,
}

impl Description {
    pub(crate) fn of(model: &dyn Code) -> Result<Self, Error> {
        Self::checked(model, false)
    }

    /// As `of`, but as if the model were `#[transient]`.
    pub(crate) fn allowing_overload(model: &dyn Code) -> Result<Self, Error> {
        Self::checked(model, true)
    }

    fn checked(model: &dyn Code, allow_overload: bool) -> Result<Self, Error> {
        let refusal =
            |faults: Vec<Fault>| Error::Model(faults.iter().map(Fault::to_string).collect::<Vec<_>>().join("\n"));
        let blueprint = Blueprint::decode(model.blueprint());
        let blueprint =
            blueprint.ok_or_else(|| Error::Model("the macro and the runtime are of different releases".into()))?;
        let mut network = blueprint.fill(&Params(model)).map_err(refusal)?;
        network.transient |= allow_overload;
        let analysis = qn_model::check(&network, Effort::RunTime).map_err(refusal)?;
        let (network, analysis, blueprint) = (Arc::new(network), Arc::new(analysis), Arc::new(blueprint));
        Ok(Self { network, analysis, blueprint, code: model.duplicate().into() })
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

struct Params<'a>(&'a dyn Code);

impl Values for Params<'_> {
    fn number(&self, expr: Expr) -> f64 {
        self.0.evaluate(expr.id, &Scope { index: expr.index, ..Scope::default() })
    }

    fn samples(&self, expr: Expr) -> Arc<[f64]> {
        self.0.samples(expr.id, &Scope { index: expr.index, ..Scope::default() }).unwrap_or_default().shared()
    }
}
