//! The few steps of the scan that a processor can have special instructions for.

use super::BLOCK;
use super::positions::{self, BIAS};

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

    /// Lists `base` plus the offset of each set bit in the first `blocks` masks. `out` has room for all their bits, and
    /// what follows the list in it is unspecified.
    #[inline(always)]
    fn write_positions<const GROUP: usize>(
        self,
        masks: &[u64; GROUP],
        blocks: usize,
        base: u32,
        out: &mut [u32],
    ) {
        let eights = positions::first_eights(masks);
        let mut len = 0;
        for (block, &bits) in masks[..blocks].iter().enumerate() {
            let out = positions::room(out, len);
            let base = base + (block * BLOCK) as u32;
            let low = (bits as u32).count_ones() as usize;
            let high = (bits >> 32).count_ones() as usize;
            len += low + high;
            if low > 8 || high > 8 {
                positions::write_each(bits, base, out);
                continue;
            }
            for (half, at) in [0, low].into_iter().enumerate() {
                let [first, second] = eights[block][half];
                let bytes = u64::from(first) | u64::from(second) << 32;
                let base = (base + 32 * half as u32).wrapping_sub(BIAS);
                out[at..][..8].copy_from_slice(&self.widen(bytes, base));
            }
        }
    }
}
