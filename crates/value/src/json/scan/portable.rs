//! The kernel for any processor.

use super::classes::{Classes, Planes};
use super::instructions::{Bits, Instructions};
use super::word::Lanes;
use super::{BLOCK, utf8};

pub(super) struct Portable;

impl Instructions for Portable {
    type Lanes = u64;

    #[inline(always)]
    fn classify(classes: &Classes, block: &[u8; BLOCK]) -> Planes {
        let codes = block.map(|byte| classes.codes[byte as usize]);
        let mut planes = [0; 4];
        for (index, eight) in codes.as_chunks().0.iter().enumerate() {
            for (bit, plane) in planes.iter_mut().enumerate() {
                let bits = u64::from_le_bytes(*eight) >> bit & 0x0101_0101_0101_0101;
                // A multiplication gathers one bit from each of eight bytes.
                *plane |= bits.wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * index);
            }
        }
        planes
    }

    #[inline(always)]
    fn is_ascii(block: &[u8; BLOCK]) -> bool {
        block.is_ascii()
    }

    /// Without vectors, nothing is quicker than the exact check.
    #[inline(always)]
    fn is_utf8(_: &[u8; utf8::CONTEXT + BLOCK]) -> bool {
        false
    }
}

impl Bits for u64 {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }
}

/// One lane, for processors whose integer units are as quick at this as their vector units.
impl Lanes for u64 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn load(lanes: &[u64]) -> Self {
        lanes[0]
    }

    #[inline(always)]
    fn store(self, lanes: &mut [u64]) {
        lanes[0] = self;
    }

    #[inline(always)]
    fn splat(lane: u64) -> Self {
        lane
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        self << bits
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        self >> bits
    }

    #[inline(always)]
    fn negative(self) -> u32 {
        (self >> 63) as u32
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        u32::from(self == other)
    }

    #[inline(always)]
    fn increment(self, set: u32) -> Self {
        self.wrapping_add(u64::from(set & 1))
    }

    #[inline(always)]
    fn invert(self, set: u32) -> Self {
        self ^ u64::from(set & 1).wrapping_neg()
    }
}
