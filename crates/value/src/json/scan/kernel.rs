//! The choice among the processor's instructions.

use super::Scanner;
use super::portable::Portable;
use std::sync::OnceLock;

static FORCED: OnceLock<Kernel> = OnceLock::new();

/// Which instructions a [`Scanner`] uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// The best that this processor has.
    Best,
    /// The same, but never AVX-512.
    Narrow,
    /// Plain integer arithmetic.
    Portable,
}

impl Kernel {
    /// Every choice, for tests.
    pub const ALL: [Self; 3] = [Self::Best, Self::Narrow, Self::Portable];

    /// The one that has this name in lower case.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "best" => Some(Self::Best),
            "narrow" => Some(Self::Narrow),
            "portable" => Some(Self::Portable),
            _ => None,
        }
    }

    /// Makes this the kernel of all later scans, so that it can be measured. Only the first call counts.
    pub fn force(self) {
        FORCED.get_or_init(|| self);
    }

    pub(super) fn usual() -> Self {
        FORCED.get().copied().unwrap_or(Self::Best)
    }

    /// Scans what is new in `bytes`.
    pub(super) fn run(self, scanner: &mut Scanner, bytes: &[u8]) {
        #[cfg(sse2)]
        if self == Self::Best && super::avx512::scan(scanner, bytes) {
            return;
        }
        #[cfg(sse2)]
        if self != Self::Portable && super::avx2::scan(scanner, bytes) {
            return;
        }
        #[cfg(neon)]
        if self != Self::Portable {
            return scanner.scan::<super::neon::Neon>(bytes);
        }
        #[cfg(simd128)]
        if self != Self::Portable {
            return scanner.scan::<super::simd128::Simd128>(bytes);
        }
        scanner.scan::<Portable>(bytes);
    }
}
