//! The uniform distribution.

use super::{Bits, Draw};

#[derive(Clone)]
pub(super) struct Uniform {
    pub min: f64,
    pub max: f64,
}

impl Draw for Uniform {
    fn draw(&mut self, bits: &mut impl Bits) -> f64 {
        self.min + (self.max - self.min) * bits.unit()
    }
}
