//! The part of the scan that differs by processor: sorting 64 bytes into classes, a bit for each byte.
#![allow(unsafe_code)]

use super::classes::CLASSES;
use super::instructions::Instructions;
use super::{BLOCK, Scanner};

/// Which instructions a [`Scanner`] uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// The best that this processor has.
    Best,
    /// Plain integer arithmetic.
    Portable,
}

impl Kernel {
    /// Scans the blocks of `bytes` up to `end`.
    pub(super) fn run(self, scanner: &mut Scanner, bytes: &[u8], end: usize) {
        #[cfg(target_arch = "x86_64")]
        if self != Self::Portable && x86::has_avx2() {
            // SAFETY: the processor has the features that the function enables.
            return unsafe { x86::run_avx2(scanner, bytes, end) };
        }
        scanner.scan_blocks(Portable, bytes, end);
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Instructions for Portable {
    #[inline(always)]
    fn classify(self, block: &[u8; BLOCK]) -> [u64; 4] {
        let bits = block.map(|byte| CLASSES[byte as usize] | u8::from(byte >= 0x20) << 3);
        std::array::from_fn(|plane| {
            // A multiplication gathers one bit from each of eight bytes.
            let gather = |word: u64| {
                (word >> plane & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56
            };
            bits.as_chunks().0.iter().rev().fold(0, |mask, word| {
                mask << 8 | gather(u64::from_le_bytes(*word))
            })
        })
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{BLOCK, CLASSES, Instructions, Scanner};
    use std::arch::x86_64::*;

    /// Chosen by a byte's high four bits and added to it, these give each byte that has a class low bits of its own.
    const SHIFTS: [u8; 16] = [0, 0, 0, 1, 0, 8, 0, 0xFB, 0, 0, 0, 0, 0, 0, 0, 0];
    /// For those low bits, the byte, and its class as the top three bits.
    const SLOTS: ([u8; 16], [u8; 16]) = {
        let mut bytes = [0; 16];
        let mut classes = [0; 16];
        let mut byte = 0;
        while byte < 256 {
            let slot = (byte + SHIFTS[byte >> 4] as usize) % 16;
            if CLASSES[byte] != 0 {
                assert!(classes[slot] == 0);
                bytes[slot] = byte as u8;
                classes[slot] = CLASSES[byte] << 5;
            }
            byte += 1;
        }
        (bytes, classes)
    };

    // Only `run_avx2` makes this, so holding one proves that the processor has its features.
    #[derive(Clone, Copy)]
    struct Avx2;

    pub fn has_avx2() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("pclmulqdq")
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq")]
    pub fn run_avx2(scanner: &mut Scanner, bytes: &[u8], end: usize) {
        scanner.scan_blocks(Avx2, bytes, end);
    }

    impl Instructions for Avx2 {
        #[inline(always)]
        fn classify(self, block: &[u8; BLOCK]) -> [u64; 4] {
            let mut planes = [0; 4];
            for (half, bytes) in block.as_chunks::<32>().0.iter().enumerate() {
                // SAFETY: the processor has AVX2, and the loads stay within the block and the tables.
                unsafe {
                    let shifts =
                        _mm256_broadcastsi128_si256(_mm_loadu_si128(SHIFTS.as_ptr().cast()));
                    let members =
                        _mm256_broadcastsi128_si256(_mm_loadu_si128(SLOTS.0.as_ptr().cast()));
                    let classes =
                        _mm256_broadcastsi128_si256(_mm_loadu_si128(SLOTS.1.as_ptr().cast()));
                    let bytes = _mm256_loadu_si256(bytes.as_ptr().cast());
                    let high =
                        _mm256_and_si256(_mm256_srli_epi16(bytes, 4), _mm256_set1_epi8(0x0F));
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
}
