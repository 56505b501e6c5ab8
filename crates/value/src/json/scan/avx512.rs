//! The kernel for x86-64 processors that have AVX-512 with VBMI2: Intel's since Ice Lake, and AMD's since Zen 4.
#![allow(unsafe_code)]

use super::avx2::Avx2;
use super::classes::{SHIFTS, SLOTS};
use super::instructions::Instructions;
use super::{BLOCK, Scanner, positions};
use std::arch::x86_64::*;

/// Only [`Avx512::detect`] makes this, so holding one proves that the processor has the features.
#[derive(Clone, Copy)]
pub(super) struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let avx2 = Avx2::detect()?;
        let has_features =
            is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vbmi2");
        has_features.then_some(Self(avx2))
    }

    /// [`Scanner::scan_blocks`], all of it compiled with the features.
    pub fn scan_blocks(self, scanner: &mut Scanner, bytes: &[u8], end: usize) {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq,avx512bw,avx512vbmi2")]
        fn with_features(avx512: Avx512, scanner: &mut Scanner, bytes: &[u8], end: usize) {
            scanner.scan_blocks(avx512, bytes, end);
        }
        // SAFETY: the processor has the features that the function enables.
        unsafe { with_features(self, scanner, bytes, end) }
    }
}

impl Instructions for Avx512 {
    #[inline(always)]
    fn classify(self, block: &[u8; BLOCK]) -> [u64; 4] {
        // SAFETY: the processor has AVX-512, and the loads stay within the block and the tables.
        unsafe {
            let shifts = _mm512_broadcast_i32x4(_mm_loadu_si128(SHIFTS.as_ptr().cast()));
            let members = _mm512_broadcast_i32x4(_mm_loadu_si128(SLOTS.members.as_ptr().cast()));
            let classes = _mm512_broadcast_i32x4(_mm_loadu_si128(SLOTS.classes.as_ptr().cast()));
            let bytes = _mm512_loadu_si512(block.as_ptr().cast());
            let high = _mm512_and_si512(_mm512_srli_epi16(bytes, 4), _mm512_set1_epi8(0x0F));
            let slot = _mm512_add_epi8(bytes, _mm512_shuffle_epi8(shifts, high));
            let is_member = _mm512_cmpeq_epi8_mask(bytes, _mm512_shuffle_epi8(members, slot));
            let class = _mm512_maskz_shuffle_epi8(is_member, classes, slot);
            [
                _mm512_test_epi8_mask(class, _mm512_set1_epi8(0x20)),
                _mm512_test_epi8_mask(class, _mm512_set1_epi8(0x40)),
                _mm512_movepi8_mask(class),
                _mm512_cmpge_epu8_mask(bytes, _mm512_set1_epi8(0x20)),
            ]
        }
    }

    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        self.0.prefix_xor(bits)
    }

    /// One instruction packs the positions of a whole block.
    #[inline(always)]
    fn write_positions<const GROUP: usize>(
        self,
        masks: &[u64; GROUP],
        blocks: usize,
        base: u32,
        out: &mut [u32],
    ) {
        let counting: [u8; BLOCK] = std::array::from_fn(|index| index as u8);
        let mut len = 0;
        for (block, &bits) in masks[..blocks].iter().enumerate() {
            let out = positions::room(out, len);
            let base = base + (block * BLOCK) as u32;
            let count = bits.count_ones() as usize;
            len += count;
            // SAFETY: the processor has AVX-512, and each load and store covers one whole array.
            unsafe {
                let counting = _mm512_loadu_si512(counting.as_ptr().cast());
                // On AMD's processors, the form that zeroes the rest waits for its last result.
                let mut packed = _mm512_mask_compress_epi8(counting, bits, counting);
                for (index, sixteen) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                    let wide = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed));
                    let offsets = _mm512_add_epi32(wide, _mm512_set1_epi32(base as i32));
                    _mm512_storeu_si512(sixteen.as_mut_ptr().cast(), offsets);
                    if count <= 16 * (index + 1) {
                        break;
                    }
                    packed = _mm512_alignr_epi32::<4>(packed, packed);
                }
            }
        }
    }
}
