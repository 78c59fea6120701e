//! Random streams, and a sampler for each distribution.

pub(crate) mod public {
    /// The source of random bits.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
    #[non_exhaustive]
    pub enum Generator {
        /// xoshiro256++.
        #[default]
        Xoshiro,
        /// The 64-bit Mersenne Twister.
        Mt,
    }
}

/// A user's own distribution.
#[derive(Clone)]
pub struct Custom;
