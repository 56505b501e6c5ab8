//! The kernel for x86-64 processors that have AVX2.
#![allow(unsafe_code)]

use super::classes::{SHIFTS, SLOTS};
use super::instructions::Instructions;
use super::{BLOCK, Scanner};
use std::arch::x86_64::*;

/// Only [`Avx2::detect`] makes this, so holding one proves that the processor has the features.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let has_features = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("pclmulqdq");
        has_features.then_some(Self(()))
    }

    /// [`Scanner::scan_blocks`], all of it compiled with the features.
    pub fn scan_blocks(self, scanner: &mut Scanner, bytes: &[u8], end: usize) {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq")]
        fn with_features(avx2: Avx2, scanner: &mut Scanner, bytes: &[u8], end: usize) {
            scanner.scan_blocks(avx2, bytes, end);
        }
        // SAFETY: the processor has the features that the function enables.
        unsafe { with_features(self, scanner, bytes, end) }
    }
}

impl Instructions for Avx2 {
    #[inline(always)]
    fn classify(self, block: &[u8; BLOCK]) -> [u64; 4] {
        let mut planes = [0; 4];
        for (half, bytes) in block.as_chunks::<32>().0.iter().enumerate() {
            // SAFETY: the processor has AVX2, and the loads stay within the block and the tables.
            unsafe {
                let shifts = _mm256_broadcastsi128_si256(_mm_loadu_si128(SHIFTS.as_ptr().cast()));
                let members =
                    _mm256_broadcastsi128_si256(_mm_loadu_si128(SLOTS.members.as_ptr().cast()));
                let classes =
                    _mm256_broadcastsi128_si256(_mm_loadu_si128(SLOTS.classes.as_ptr().cast()));
                let bytes = _mm256_loadu_si256(bytes.as_ptr().cast());
                let high = _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(0x0F));
                let slot = _mm256_add_epi8(bytes, _mm256_shuffle_epi8(shifts, high));
                let is_member = _mm256_cmpeq_epi8(bytes, _mm256_shuffle_epi8(members, slot));
                let class = _mm256_and_si256(is_member, _mm256_shuffle_epi8(classes, slot));
                let printable = _mm256_adds_epu8(bytes, _mm256_set1_epi8(0x60));
                let top_bits = [
                    _mm256_slli_epi16(class, 2),
                    _mm256_slli_epi16(class, 1),
                    class,
                    printable,
                ];
                for (plane, bits) in planes.iter_mut().zip(top_bits) {
                    *plane |= u64::from(_mm256_movemask_epi8(bits) as u32) << (32 * half);
                }
            }
        }
        planes
    }

    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        // SAFETY: the processor has carry-less multiplication.
        unsafe {
            _mm_cvtsi128_si64(_mm_clmulepi64_si128(
                _mm_cvtsi64_si128(bits as i64),
                _mm_set1_epi8(-1),
                0,
            )) as u64
        }
    }

    #[inline(always)]
    fn widen(self, bytes: u64, base: u32) -> [u32; 8] {
        // SAFETY: the processor has AVX2, and any 256 bits are eight integers.
        unsafe {
            let wide = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes as i64));
            std::mem::transmute(_mm256_add_epi32(wide, _mm256_set1_epi32(base as i32)))
        }
    }
}
