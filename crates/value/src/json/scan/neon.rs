//! The kernel for 64-bit ARM. Its integer instructions have free shifts, so masks are worked on with those.
#![allow(unsafe_code)]

use super::classes::{Classes, Planes};
use super::instructions::{Bits, Instructions, Vector};
use super::{BLOCK, utf8, utf8_pairs};
use std::arch::aarch64::*;

#[derive(Clone, Copy)]
pub(super) struct Neon(uint8x16_t);

impl Instructions for Neon {
    type Lanes = u64;

    /// One instruction looks bytes up in a table of 64.
    #[inline(always)]
    fn classify(classes: &Classes, block: &[u8; BLOCK]) -> Planes {
        // SAFETY: the target has NEON, and the loads stay within the block and the table.
        unsafe {
            let low = vld1q_u8_x4(classes.codes.as_ptr());
            let high = vld1q_u8_x4(classes.codes[64..].as_ptr());
            let uint8x16x4_t(first, second, third, fourth) = vld4q_u8(block.as_ptr());
            let codes = [first, second, third, fourth].map(|bytes| {
                let in_high = veorq_u8(bytes, vdupq_n_u8(64));
                vqtbx4q_u8(vqtbl4q_u8(low, bytes), high, in_high)
            });
            [
                top_bits(codes.map(|codes| vshlq_n_u8::<7>(codes))),
                top_bits(codes.map(|codes| vshlq_n_u8::<6>(codes))),
                top_bits(codes.map(|codes| vshlq_n_u8::<5>(codes))),
                top_bits(codes.map(|codes| vshlq_n_u8::<4>(codes))),
            ]
        }
    }

    #[inline(always)]
    fn is_ascii(block: &[u8; BLOCK]) -> bool {
        let mut all = Self::splat_byte(0);
        for bytes in block.chunks(Self::LEN) {
            all = all.or(Self::load_bytes(bytes));
        }
        all.and(Self::splat_byte(0x80)).is_zero()
    }

    #[inline(always)]
    fn is_utf8(text: &[u8; utf8::CONTEXT + BLOCK]) -> bool {
        utf8_pairs::is_valid::<Self>(text)
    }

    #[inline(always)]
    fn widen(bytes: u64, base: u32) -> [u32; 8] {
        // SAFETY: the target has NEON, and any 256 bits are eight integers.
        unsafe {
            let halves = vmovl_u8(vcreate_u8(bytes));
            let base = vdupq_n_u32(base);
            let low = vaddw_u16(base, vget_low_u16(halves));
            let high = vaddw_high_u16(base, halves);
            std::mem::transmute([low, high])
        }
    }
}

impl Bits for Neon {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: the target has NEON.
        unsafe { Self(vandq_u8(self.0, other.0)) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: the target has NEON.
        unsafe { Self(vorrq_u8(self.0, other.0)) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: the target has NEON.
        unsafe { Self(veorq_u8(self.0, other.0)) }
    }
}

impl Vector for Neon {
    const LEN: usize = 16;

    #[inline(always)]
    fn load_bytes(bytes: &[u8]) -> Self {
        // SAFETY: the target has NEON, and the load stays within the slice.
        unsafe { Self(vld1q_u8(bytes[..Self::LEN].as_ptr())) }
    }

    #[inline(always)]
    fn splat_byte(byte: u8) -> Self {
        // SAFETY: the target has NEON.
        unsafe { Self(vdupq_n_u8(byte)) }
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        // SAFETY: the target has NEON.
        unsafe { Self(vqsubq_u8(self.0, other.0)) }
    }

    #[inline(always)]
    fn by_high_nibble(self, table: &[u8; 16]) -> Self {
        // SAFETY: the target has NEON.
        unsafe {
            Self(vqtbl1q_u8(
                Self::load_bytes(table).0,
                vshrq_n_u8::<4>(self.0),
            ))
        }
    }

    #[inline(always)]
    fn ascii_by_low_nibble(self, table: &[u8; 16]) -> Self {
        let Self(low_nibbles) = self.and(Self::splat_byte(0x0F));
        // SAFETY: the target has NEON.
        unsafe { Self(vqtbl1q_u8(Self::load_bytes(table).0, low_nibbles)) }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: the target has NEON.
        unsafe { vmaxvq_u32(vreinterpretq_u32_u8(self.0)) == 0 }
    }
}

/// The top bit of each byte of a block. NEON has no instruction for that, but `vld4q_u8` has dealt the bytes out in
/// turn, so that one lane of the four vectors holds four neighbours, `a` to `d`:
///
/// ```text
/// a······· b······· c······· d·······   shift and insert, twice
/// dcba····                              the same again, with itself
/// dcbadcba                              narrowing takes the top half of one lane and the bottom half of the next
/// ```
#[inline(always)]
fn top_bits([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    // SAFETY: the target has NEON.
    unsafe {
        let four = vsriq_n_u8::<2>(vsriq_n_u8::<1>(d, c), vsriq_n_u8::<1>(b, a));
        let twice = vsriq_n_u8::<4>(four, four);
        let narrowed = vshrn_n_u16::<4>(vreinterpretq_u16_u8(twice));
        vget_lane_u64::<0>(vreinterpret_u64_u8(narrowed))
    }
}
