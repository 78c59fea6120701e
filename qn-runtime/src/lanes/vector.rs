//! Sixteen words that move together. The compiler turns these loops into whatever vector instructions it may use.

use crate::dist::Stream;
use rand::Rng;
use serde::{Deserialize, Serialize};
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Not, Sub};

/// The number of copies of the model in one trajectory.
pub(crate) const COPIES: usize = 16;

/// One word per copy. In a mask each word is all ones or 0, so subtracting a mask counts it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[repr(align(64))]
pub(super) struct Lanes(pub [u32; COPIES]);

macro_rules! lanewise {
    (|$lane:ident| $value:expr) => {{
        let mut words = [0; COPIES];
        let mut $lane = 0;
        while $lane < COPIES {
            words[$lane] = $value;
            $lane += 1;
        }
        Lanes(words)
    }};
}

impl Lanes {
    pub const NONE: Self = Self([0; COPIES]);
    pub const ALL: Self = Self([u32::MAX; COPIES]);

    #[inline(always)]
    pub fn splat(word: u32) -> Self {
        Self([word; COPIES])
    }

    /// The mask of the first `count` lanes.
    pub fn first(count: u64) -> Self {
        lanewise!(|lane| mask((lane as u64) < count))
    }

    #[inline(always)]
    pub fn map(self, function: impl Fn(u32) -> u32) -> Self {
        lanewise!(|lane| function(self.0[lane]))
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> Self {
        lanewise!(|lane| mask(self.0[lane] < other.0[lane]))
    }

    #[inline(always)]
    pub fn equals(self, other: Self) -> Self {
        lanewise!(|lane| mask(self.0[lane] == other.0[lane]))
    }

    /// For words below 2^31: SSE2 has no unsigned comparison.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        lanewise!(|lane| (self.0[lane] as i32).min(other.0[lane] as i32) as u32)
    }

    /// Turns random words into random numbers below `limits`.
    #[inline(always)]
    pub fn scaled_to(self, limits: Self) -> Self {
        lanewise!(|lane| (u64::from(self.0[lane]).wrapping_mul(u64::from(limits.0[lane])) >> 32) as u32)
    }

    /// For a mask: `then` where it is set.
    #[inline(always)]
    pub fn select(self, then: Self, otherwise: Self) -> Self {
        self & then | !self & otherwise
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |seen, word| seen | word) != 0
    }

    pub fn sum(self) -> u64 {
        self.0.iter().map(|&word| u64::from(word)).sum()
    }

    pub fn largest(self) -> u32 {
        self.0.iter().fold(0, |largest, &word| largest.max(word))
    }
}

#[inline(always)]
fn mask(set: bool) -> u32 {
    u32::from(set).wrapping_neg()
}

macro_rules! operators {
    ($($operator:ident $method:ident $word_method:ident;)*) => {$(
        impl $operator for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanewise!(|lane| self.0[lane].$word_method(other.0[lane]))
            }
        }
    )*};
}

operators! {
    Add add wrapping_add;
    Sub sub wrapping_sub;
    Mul mul wrapping_mul;
    BitAnd bitand bitand;
    BitOr bitor bitor;
    BitXor bitxor bitxor;
}

impl Not for Lanes {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::ALL
    }
}

/// One xoshiro128++ generator per lane.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Generators([Lanes; 4]);

impl Generators {
    pub fn seeded_from(stream: &mut Stream) -> Self {
        Self(std::array::from_fn(|_| lanewise!(|lane| stream.next_u32())))
    }

    #[inline(always)]
    pub fn draw(&mut self) -> Lanes {
        let [a, b, c, d] = self.0;
        let (c, e) = (c ^ a, d ^ b);
        self.0 = [a ^ e, b ^ c, c ^ b.map(|word| word << 9), e.map(|word| word.rotate_left(11))];
        (a + d).map(|word| word.rotate_left(7)) + a
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn each_lane_is_xoshiro128() {
        let mut lanes = Generators([1, 2, 3, 4].map(Lanes::splat));
        let mut one = rand_xoshiro::Xoshiro128PlusPlus::from_seed([1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0, 0, 0]);
        for _ in 0..100 {
            assert_eq!(lanes.draw(), Lanes::splat(one.next_u32()));
        }
    }
}
