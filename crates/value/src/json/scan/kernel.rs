//! The choice among the processor's instructions.

use super::Scanner;
use super::portable::Portable;

/// Which instructions a [`Scanner`] uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// The best that this processor has.
    Best,
    /// Plain integer arithmetic.
    Portable,
}

impl Kernel {
    /// Scans the blocks of `bytes` up to `end`.
    pub(super) fn run(self, scanner: &mut Scanner, bytes: &[u8], end: usize) {
        #[cfg(sse2)]
        if self == Self::Best
            && let Some(avx2) = super::avx2::Avx2::detect()
        {
            return avx2.scan_blocks(scanner, bytes, end);
        }
        #[cfg(neon)]
        if self == Self::Best {
            return scanner.scan_blocks(super::neon::Neon, bytes, end);
        }
        scanner.scan_blocks(Portable, bytes, end);
    }
}
