//! The choice among the processor's instructions.

use super::Scanner;
use super::portable::Portable;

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

    /// Scans the blocks of `bytes` up to `end`.
    pub(super) fn run(self, scanner: &mut Scanner, bytes: &[u8], end: usize) {
        #[cfg(sse2)]
        if self == Self::Best
            && let Some(avx512) = super::avx512::Avx512::detect()
        {
            return avx512.scan_blocks(scanner, bytes, end);
        }
        #[cfg(sse2)]
        if self != Self::Portable
            && let Some(avx2) = super::avx2::Avx2::detect()
        {
            return avx2.scan_blocks(scanner, bytes, end);
        }
        #[cfg(neon)]
        if self != Self::Portable {
            return scanner.scan_blocks(super::neon::Neon, bytes, end);
        }
        scanner.scan_blocks(Portable, bytes, end);
    }
}
