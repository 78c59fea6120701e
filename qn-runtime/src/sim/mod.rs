//! The event engine: the generic parts that generated code is assembled from.

mod blocking;
mod books;
mod builder;
mod clock;
mod context;
mod deadlock;
mod draws;
mod job;
mod joins;
mod meter;
mod nodes;
mod pool;
mod probe;
mod requests;
mod routing;
mod run;
mod shape;
mod sheet;
mod source;
mod station;
mod timers;
mod trajectory;
mod watch;

pub use blocking::{let_go, refill, repeat, unseat};
pub(crate) use books::population;
pub use builder::Builder;
pub(crate) use builder::Wiring;
pub use context::{Core, Cx};
pub use job::{Job, Record};
pub(crate) use run::{Goal, Sim};
pub use shape::{Net, Note, Shape, Shaped, Tap};
pub use station::{Flexible, Multi, Shared, Single, Station};
pub use timers::{Scan, Tree};
pub use trajectory::event_engine;

use crate::description::Description;
use crate::engine::Layout;
use draws::{Draw, Draws};
use meter::Meter;
use probe::Probe;
use qn_model::{ClassKind, Law};

/// The measures that a model has.
pub(crate) fn layout(description: &Description) -> Layout {
    sheet::Sheet::new(description).layout
}

/// Why no state can regenerate, if that is plain from the model.
pub(crate) fn regeneration_obstacle(description: &Description) -> Option<String> {
    if description.blueprint.reads_now {
        return Some("the model reads `now`, so its future always depends on the time".into());
    }
    let network = &description.network;
    let is_traced =
        |kind: &ClassKind| matches!(kind, ClassKind::Open { arrivals, .. } if matches!(arrivals.law, Law::Trace(_)));
    let traced = network.classes.iter().position(|class| is_traced(&class.kind))?;
    Some(format!("the arrivals of {} follow a trace", network.class_label(&[traced])))
}

/// Whether a speed, a condition, a `custom` or a state-dependent time mentions a param.
pub(crate) fn read_by_code(description: &Description, param: &str) -> bool {
    description.blueprint.read_by_code.iter().any(|read| read == param)
}
