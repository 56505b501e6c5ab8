//! The kernel for WebAssembly with its vector instructions.
#![allow(unsafe_code)]

use super::classes::{Classes, Planes};
use super::instructions::{Bits, Instructions, Vector};
use super::rectangles::Gather;
use super::{BLOCK, utf8, utf8_pairs};
use std::arch::wasm32::*;

#[derive(Clone, Copy)]
pub(super) struct Simd128(v128);

impl Instructions for Simd128 {
    type Lanes = u64;

    #[inline(always)]
    fn classify(classes: &Classes, block: &[u8; BLOCK]) -> Planes {
        classes.rectangles.planes::<Self>(block)
    }

    #[inline(always)]
    fn is_ascii(block: &[u8; BLOCK]) -> bool {
        let mut all = Self::splat_byte(0);
        for bytes in block.chunks(Self::LEN) {
            all = all.or(Self::load_bytes(bytes));
        }
        all.top_bits() == 0
    }

    #[inline(always)]
    fn is_utf8(text: &[u8; utf8::CONTEXT + BLOCK]) -> bool {
        utf8_pairs::is_valid::<Self>(text)
    }
}

impl Bits for Simd128 {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(v128_and(self.0, other.0))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(v128_or(self.0, other.0))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(v128_xor(self.0, other.0))
    }
}

impl Vector for Simd128 {
    const LEN: usize = 16;

    #[inline(always)]
    fn load_bytes(bytes: &[u8]) -> Self {
        // SAFETY: the target has SIMD128, and the load stays within the slice.
        unsafe { Self(v128_load(bytes[..Self::LEN].as_ptr().cast())) }
    }

    #[inline(always)]
    fn splat_byte(byte: u8) -> Self {
        Self(u8x16_splat(byte))
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        Self(u8x16_sub_sat(self.0, other.0))
    }

    #[inline(always)]
    fn by_high_nibble(self, table: &[u8; 16]) -> Self {
        Self(u8x16_swizzle(
            Self::load_bytes(table).0,
            u8x16_shr(self.0, 4),
        ))
    }

    #[inline(always)]
    fn ascii_by_low_nibble(self, table: &[u8; 16]) -> Self {
        let Self(low_nibbles) = self.and(Self::splat_byte(0x0F));
        Self(u8x16_swizzle(Self::load_bytes(table).0, low_nibbles))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        !v128_any_true(self.0)
    }
}

impl Gather for Simd128 {
    #[inline(always)]
    fn shift_bytes_left(self, bits: u32) -> Self {
        Self(u16x8_shl(self.0, bits))
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        u8x16_bitmask(self.0).into()
    }
}
