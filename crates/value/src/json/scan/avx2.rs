//! The kernel for x86-64 processors that have AVX2.
#![allow(unsafe_code)]

use super::classes::{Classes, Planes};
use super::instructions::{Bits, Instructions, Vector};
use super::rectangles::Gather;
use super::word::Lanes;
use super::{BLOCK, Scanner, utf8, utf8_pairs};
use std::arch::x86_64::*;

pub(super) fn is_supported() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

/// False if the processor lacks the instructions.
pub(super) fn scan(scanner: &mut Scanner, bytes: &[u8]) -> bool {
    let has_features = is_supported();
    if has_features {
        scanner.scan::<Avx2>(bytes);
    }
    has_features
}

/// A register. Only [`scan`] names this type, so its methods run only on a processor that has their instructions.
#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Instructions for Avx2 {
    type Lanes = Self;

    #[inline(always)]
    fn step<R>(step: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn with_features<R>(step: impl FnOnce() -> R) -> R {
            step()
        }
        // SAFETY: the processor has AVX2.
        unsafe { with_features(step) }
    }

    #[inline(always)]
    fn classify(classes: &Classes, block: &[u8; BLOCK]) -> Planes {
        classes.rectangles.planes::<Self>(block)
    }

    #[inline(always)]
    fn is_ascii(block: &[u8; BLOCK]) -> bool {
        let both = Self::load_bytes(block).or(Self::load_bytes(&block[Self::LEN..]));
        both.top_bits() == 0
    }

    #[inline(always)]
    fn is_utf8(text: &[u8; utf8::CONTEXT + BLOCK]) -> bool {
        utf8_pairs::is_valid::<Self>(text)
    }

    #[inline(always)]
    fn widen(bytes: u64, base: u32) -> [u32; 8] {
        // SAFETY: the processor has AVX2, and any 256 bits are eight integers.
        unsafe {
            let wide = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes as i64));
            std::mem::transmute(_mm256_add_epi32(wide, _mm256_set1_epi32(base as i32)))
        }
    }
}

/// For each set of lanes, ones in those lanes.
static SETS: [[u64; 4]; 16] = {
    let mut sets = [[0; 4]; 16];
    let mut cell = 0;
    while cell < 64 {
        sets[cell / 4][cell % 4] = ((cell as u64 / 4) >> (cell % 4) & 1).wrapping_neg();
        cell += 1;
    }
    sets
};

impl Bits for Avx2 {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_and_si256(self.0, other.0)) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_or_si256(self.0, other.0)) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_xor_si256(self.0, other.0)) }
    }
}

impl Vector for Avx2 {
    const LEN: usize = 32;

    #[inline(always)]
    fn load_bytes(bytes: &[u8]) -> Self {
        // SAFETY: the processor has AVX2, and the load stays within the slice.
        unsafe { Self(_mm256_loadu_si256(bytes[..Self::LEN].as_ptr().cast())) }
    }

    #[inline(always)]
    fn splat_byte(byte: u8) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_subs_epu8(self.0, other.0)) }
    }

    #[inline(always)]
    fn by_high_nibble(self, table: &[u8; 16]) -> Self {
        let high_nibbles = self.shift_right(4).and(Self::splat_byte(0x0F));
        high_nibbles.ascii_by_low_nibble(table)
    }

    #[inline(always)]
    fn ascii_by_low_nibble(self, table: &[u8; 16]) -> Self {
        // SAFETY: the processor has AVX2, and the load covers the table.
        unsafe {
            let table = _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast()));
            Self(_mm256_shuffle_epi8(table, self.0))
        }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: the processor has AVX2.
        unsafe { _mm256_testz_si256(self.0, self.0) != 0 }
    }
}

impl Lanes for Avx2 {
    const COUNT: usize = 4;

    #[inline(always)]
    fn load(lanes: &[u64]) -> Self {
        // SAFETY: the processor has AVX2, and the load stays within the slice.
        unsafe { Self(_mm256_loadu_si256(lanes[..Self::COUNT].as_ptr().cast())) }
    }

    #[inline(always)]
    fn store(self, lanes: &mut [u64]) {
        // SAFETY: the processor has AVX2, and the store stays within the slice.
        unsafe { _mm256_storeu_si256(lanes[..Self::COUNT].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn splat(lane: u64) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_set1_epi64x(lane as i64)) }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_add_epi64(self.0, other.0)) }
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_sll_epi64(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_srl_epi64(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn negative(self) -> u32 {
        // SAFETY: the processor has AVX2.
        unsafe { _mm256_movemask_pd(_mm256_castsi256_pd(self.0)) as u32 }
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: the processor has AVX2.
        unsafe { Self(_mm256_cmpeq_epi64(self.0, other.0)).negative() }
    }

    #[inline(always)]
    fn increment(self, set: u32) -> Self {
        // SAFETY: the processor has AVX2.
        unsafe {
            Self(_mm256_sub_epi64(
                self.0,
                Self::load(&SETS[set as usize % 16]).0,
            ))
        }
    }

    #[inline(always)]
    fn invert(self, set: u32) -> Self {
        self.xor(Self::load(&SETS[set as usize % 16]))
    }
}

impl Gather for Avx2 {
    #[inline(always)]
    fn shift_bytes_left(self, bits: u32) -> Self {
        self.shift_left(bits)
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        // SAFETY: the processor has AVX2.
        unsafe { u64::from(_mm256_movemask_epi8(self.0) as u32) }
    }
}
