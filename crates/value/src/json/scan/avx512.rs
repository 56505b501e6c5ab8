//! The kernel for x86-64 processors that have AVX-512 with VBMI2: Intel's since Ice Lake, and AMD's since Zen 4.
#![allow(unsafe_code)]

use super::classes::{Classes, Planes};
use super::instructions::{Bits, Instructions, Vector};
use super::offsets::{Eights, FirstEights};
use super::word::Lanes;
use super::{BLOCK, Scanner, avx2, utf8, utf8_pairs};
use std::arch::x86_64::*;

/// False if the processor lacks the instructions.
pub(super) fn scan(scanner: &mut Scanner, bytes: &[u8]) -> bool {
    let has_features = avx2::is_supported()
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vbmi")
        && is_x86_feature_detected!("avx512vbmi2");
    if has_features {
        scanner.scan::<Avx512>(bytes);
    }
    has_features
}

/// A register. Only [`scan`] names this type, so its methods run only on a processor that has their instructions.
#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Instructions for Avx512 {
    type Lanes = Self;

    #[inline(always)]
    fn step<R>(step: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,avx512bw,avx512dq,avx512vbmi,avx512vbmi2")]
        fn with_features<R>(step: impl FnOnce() -> R) -> R {
            step()
        }
        // SAFETY: the processor has AVX-512.
        unsafe { with_features(step) }
    }

    /// One instruction looks bytes up in a table of 128.
    #[inline(always)]
    fn classify(classes: &Classes, block: &[u8; BLOCK]) -> Planes {
        let Self(low) = Self::load_bytes(&classes.codes);
        let Self(high) = Self::load_bytes(&classes.codes[BLOCK..]);
        let Self(bytes) = Self::load_bytes(block);
        // SAFETY: the processor has AVX-512.
        unsafe {
            let ascii = _mm512_min_epu8(bytes, _mm512_set1_epi8(0x7F));
            let codes = _mm512_permutex2var_epi8(low, ascii, high);
            [
                _mm512_test_epi8_mask(codes, _mm512_set1_epi8(1)),
                _mm512_test_epi8_mask(codes, _mm512_set1_epi8(2)),
                _mm512_test_epi8_mask(codes, _mm512_set1_epi8(4)),
                _mm512_test_epi8_mask(codes, _mm512_set1_epi8(8)),
            ]
        }
    }

    #[inline(always)]
    fn is_ascii(block: &[u8; BLOCK]) -> bool {
        // SAFETY: the processor has AVX-512.
        unsafe { _mm512_movepi8_mask(Self::load_bytes(block).0) == 0 }
    }

    #[inline(always)]
    fn is_utf8(text: &[u8; utf8::CONTEXT + BLOCK]) -> bool {
        utf8_pairs::is_valid::<Self>(text)
    }

    #[inline(always)]
    fn prepare_offsets(_: &[u64], _: &mut FirstEights) {}

    /// One instruction packs the positions of a whole block.
    #[inline(always)]
    fn write_offsets(bits: u64, _: &Eights, base: u32, out: &mut [u32; BLOCK]) {
        let Self(counting) =
            Self::load_bytes(&std::array::from_fn::<_, BLOCK, _>(|index| index as u8));
        // SAFETY: the processor has AVX-512, and each store covers one whole array.
        unsafe {
            // On AMD's processors, the form that zeroes the rest waits for its last result.
            let mut packed = _mm512_mask_compress_epi8(counting, bits, counting);
            for (index, sixteen) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                let wide = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed));
                let offsets = _mm512_add_epi32(wide, _mm512_set1_epi32(base as i32));
                _mm512_storeu_si512(sixteen.as_mut_ptr().cast(), offsets);
                if bits.count_ones() as usize <= 16 * (index + 1) {
                    break;
                }
                packed = _mm512_alignr_epi32::<4>(packed, packed);
            }
        }
    }
}

impl Bits for Avx512 {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_and_si512(self.0, other.0)) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_or_si512(self.0, other.0)) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_xor_si512(self.0, other.0)) }
    }
}

impl Vector for Avx512 {
    const LEN: usize = 64;

    #[inline(always)]
    fn load_bytes(bytes: &[u8]) -> Self {
        // SAFETY: the processor has AVX-512, and the load stays within the slice.
        unsafe { Self(_mm512_loadu_si512(bytes[..Self::LEN].as_ptr().cast())) }
    }

    #[inline(always)]
    fn splat_byte(byte: u8) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn saturating_sub(self, other: Self) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_subs_epu8(self.0, other.0)) }
    }

    #[inline(always)]
    fn by_high_nibble(self, table: &[u8; 16]) -> Self {
        // SAFETY: the processor has AVX-512, and the load covers the table.
        unsafe {
            let table = _mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast()));
            Self(_mm512_permutexvar_epi8(self.shift_right(4).0, table))
        }
    }

    #[inline(always)]
    fn ascii_by_low_nibble(self, table: &[u8; 16]) -> Self {
        // SAFETY: the processor has AVX-512, and the load covers the table.
        unsafe {
            let table = _mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast()));
            Self(_mm512_shuffle_epi8(table, self.0))
        }
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: the processor has AVX-512.
        unsafe { _mm512_test_epi64_mask(self.0, self.0) == 0 }
    }
}

impl Lanes for Avx512 {
    const COUNT: usize = 8;

    #[inline(always)]
    fn load(lanes: &[u64]) -> Self {
        // SAFETY: the processor has AVX-512, and the load stays within the slice.
        unsafe { Self(_mm512_loadu_si512(lanes[..Self::COUNT].as_ptr().cast())) }
    }

    #[inline(always)]
    fn store(self, lanes: &mut [u64]) {
        // SAFETY: the processor has AVX-512, and the store stays within the slice.
        unsafe { _mm512_storeu_si512(lanes[..Self::COUNT].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn splat(lane: u64) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_set1_epi64(lane as i64)) }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_add_epi64(self.0, other.0)) }
    }

    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_sll_epi64(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe { Self(_mm512_srl_epi64(self.0, _mm_cvtsi32_si128(bits as i32))) }
    }

    #[inline(always)]
    fn negative(self) -> u32 {
        // SAFETY: the processor has AVX-512.
        unsafe { _mm512_movepi64_mask(self.0).into() }
    }

    #[inline(always)]
    fn equal(self, other: Self) -> u32 {
        // SAFETY: the processor has AVX-512.
        unsafe { _mm512_cmpeq_epi64_mask(self.0, other.0).into() }
    }

    #[inline(always)]
    fn increment(self, set: u32) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe {
            Self(_mm512_mask_sub_epi64(
                self.0,
                set as u8,
                self.0,
                Self::splat(!0).0,
            ))
        }
    }

    #[inline(always)]
    fn invert(self, set: u32) -> Self {
        // SAFETY: the processor has AVX-512.
        unsafe {
            Self(_mm512_mask_xor_epi64(
                self.0,
                set as u8,
                self.0,
                Self::splat(!0).0,
            ))
        }
    }
}
