//! What a *kernel* supplies: `avx512.rs`, `avx2.rs`, `neon.rs`, `simd128.rs` or `portable.rs`. All else is written once.

use super::classes::{Classes, Planes};
use super::offsets::{self, Eights, FirstEights};
use super::word::Lanes;
use super::{BLOCK, utf8};

/// The steps of the scan for which a processor may have special instructions.
pub(super) trait Instructions: Sized {
    /// The register in which it works on masks.
    type Lanes: Lanes;

    /// Runs one step of the scan as a function of its own, compiled with these instructions. In one function, the
    /// steps would compete for registers. What the closure calls must be inlined into it, to get the instructions too.
    #[inline(never)]
    fn step<R>(step: impl FnOnce() -> R) -> R {
        step()
    }

    fn classify(classes: &Classes, block: &[u8; BLOCK]) -> Planes;

    fn is_ascii(block: &[u8; BLOCK]) -> bool;

    /// Whether a block is sure to go on as UTF-8 from the bytes before it.
    fn is_utf8(text: &[u8; utf8::CONTEXT + BLOCK]) -> bool;

    /// Fills in the `eights` of these masks, if [`Self::write_offsets`] needs them.
    #[inline(always)]
    fn prepare_offsets(masks: &[u64], eights: &mut FirstEights) {
        offsets::find_first_eights(masks, eights);
    }

    /// Lists `base` plus the position of each bit of a block's mask. What follows them in `out` is unspecified.
    #[inline(always)]
    fn write_offsets(bits: u64, eights: &Eights, base: u32, out: &mut [u32; BLOCK]) {
        offsets::write::<Self>(bits, eights, base, out);
    }

    /// Adds `base` to each of eight bytes.
    #[inline(always)]
    fn widen(bytes: u64, base: u32) -> [u32; 8] {
        let add = |byte: u8| base.wrapping_add(byte.into());
        bytes.to_le_bytes().map(add)
    }
}

/// What can be done to any register, whatever it holds.
pub(super) trait Bits: Copy {
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
}

/// A register of bytes.
#[cfg(any(sse2, neon, simd128))]
pub(super) trait Vector: Bits {
    const LEN: usize;

    /// The first `LEN` bytes.
    fn load_bytes(bytes: &[u8]) -> Self;
    fn splat_byte(byte: u8) -> Self;
    fn saturating_sub(self, other: Self) -> Self;
    fn by_high_nibble(self, table: &[u8; 16]) -> Self;
    /// What this gives for a byte beyond ASCII is unspecified.
    fn ascii_by_low_nibble(self, table: &[u8; 16]) -> Self;
    fn is_zero(self) -> bool;
}
