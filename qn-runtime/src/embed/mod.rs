//! A simulator inside somebody else's program.

mod observer;
mod simulator;
mod trace;

pub(crate) mod public {
    pub use super::observer::{Happening, Observation, Observer, Unobserved};
    pub use super::simulator::Simulator;
    pub use super::trace::CsvTrace;
}
