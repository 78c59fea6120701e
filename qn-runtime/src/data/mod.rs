//! Measured values, and the files that hold them.

mod samples;

pub(crate) mod public {
    pub use super::samples::Samples;
}
