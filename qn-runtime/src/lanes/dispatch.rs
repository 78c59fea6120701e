//! Runs the kernel with the widest vectors that this processor has. Its arithmetic is exact, so all give the same.
#![allow(unsafe_code, reason = "a function compiled for newer processors can only be called after a check")]

use super::kernel::{Burst, Kernel};

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Instructions(Set);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    /// What the program was built for: at least SSE2 on x86-64, and NEON on AArch64.
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    /// From the narrowest to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = [
            (Set::Baseline, true),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")),
        ];
        sets.into_iter().filter_map(|(set, detected)| detected.then_some(Self(set)))
    }

    /// The widest, or the one that `QN_LANES` names if the processor has it.
    pub fn best() -> Self {
        let named = std::env::var("QN_LANES").unwrap_or_default();
        let asked = Self::available().find(|Self(set)| format!("{set:?}").eq_ignore_ascii_case(&named));
        asked.or_else(|| Self::available().last()).unwrap_or(Self(Set::Baseline))
    }

    pub fn run(self, kernel: &mut Kernel, burst: Burst) {
        match self.0 {
            Set::Baseline => kernel.run(burst),
            // SAFETY: only `available` makes this value, and only if it detects the feature.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { run_avx2(kernel, burst) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { run_avx512(kernel, burst) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn run_avx2(kernel: &mut Kernel, burst: Burst) {
    kernel.run(burst);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq")]
fn run_avx512(kernel: &mut Kernel, burst: Burst) {
    kernel.run(burst);
}
