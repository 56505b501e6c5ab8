//! The kernel for 64-bit ARM.
#![allow(unsafe_code)]

use super::BLOCK;
use super::classes::{SHIFTS, SLOTS};
use super::instructions::Instructions;
use std::arch::aarch64::*;

#[derive(Clone, Copy)]
pub(super) struct Neon;

impl Instructions for Neon {
    #[inline(always)]
    fn classify(self, block: &[u8; BLOCK]) -> [u64; 4] {
        // SAFETY: the target has NEON, and the loads stay within the block and the tables.
        unsafe {
            let shifts = vld1q_u8(SHIFTS.as_ptr());
            let members = vld1q_u8(SLOTS.members.as_ptr());
            let classes = vld1q_u8(SLOTS.classes.as_ptr());
            let uint8x16x4_t(first, second, third, fourth) = vld4q_u8(block.as_ptr());
            let bytes = [first, second, third, fourth];
            let class = bytes.map(|bytes| {
                let shifted = vaddq_u8(bytes, vqtbl1q_u8(shifts, vshrq_n_u8::<4>(bytes)));
                let slot = vandq_u8(shifted, vdupq_n_u8(0x0F));
                let is_member = vceqq_u8(bytes, vqtbl1q_u8(members, slot));
                vandq_u8(is_member, vqtbl1q_u8(classes, slot))
            });
            [
                top_bits(class.map(|class| vshlq_n_u8::<2>(class))),
                top_bits(class.map(|class| vshlq_n_u8::<1>(class))),
                top_bits(class),
                top_bits(bytes.map(|bytes| vqaddq_u8(bytes, vdupq_n_u8(0x60)))),
            ]
        }
    }

    #[inline(always)]
    fn widen(self, bytes: u64, base: u32) -> [u32; 8] {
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
