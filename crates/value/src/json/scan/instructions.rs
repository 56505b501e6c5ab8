//! The few steps of the scan that a processor can have special instructions for.

use super::BLOCK;
use super::positions::{self, BIAS, FirstEight};

/// Each *kernel* implements this: `avx512.rs`, `avx2.rs`, `neon.rs` and `portable.rs`. The defaults are plain
/// integer arithmetic.
pub(super) trait Instructions: Copy {
    /// A block's part of the [`Planes`](super::classes::Planes).
    fn classify(self, block: &[u8; BLOCK]) -> [u64; 4];

    /// Sets each bit that has an odd number of set bits at or below it.
    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32]
            .iter()
            .fold(bits, |bits, shift| bits ^ bits << shift)
    }

    /// Adds `base` to each of eight bytes.
    #[inline(always)]
    fn widen(self, bytes: u64, base: u32) -> [u32; 8] {
        bytes
            .to_le_bytes()
            .map(|byte| base.wrapping_add(byte.into()))
    }

    /// Does what [`positions::write_each`] does, and is quicker where each half of the block has at most eight bits.
    #[inline(always)]
    fn write_positions(
        self,
        bits: u64,
        eights: &[FirstEight; 2],
        base: u32,
        out: &mut [u32; BLOCK],
    ) {
        let low = (bits as u32).count_ones() as usize;
        let high = (bits >> 32).count_ones() as usize;
        if low > 8 || high > 8 {
            return positions::write_each(bits, base, out);
        }
        for (half, at) in [0, low].into_iter().enumerate() {
            let bytes = u64::from(eights[half][0]) | u64::from(eights[half][1]) << 32;
            let base = (base + 32 * half as u32).wrapping_sub(BIAS);
            out[at..][..8].copy_from_slice(&self.widen(bytes, base));
        }
    }
}
