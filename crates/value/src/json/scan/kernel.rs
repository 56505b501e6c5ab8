//! The part of the scan that differs by processor: sorting 64 bytes into classes, a bit for each byte.
#![allow(unsafe_code)]

use super::{BLOCK, Scanner};

/// Which instructions a [`Scanner`] uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// The best that this processor has.
    Best,
    /// At most AVX2.
    Avx2,
    /// Plain integer arithmetic.
    Portable,
}

#[derive(Default)]
pub(super) struct Classes {
    pub quote: u64,
    pub backslash: u64,
    pub space: u64,
    pub control: u64,
    pub open: u64,
    pub close: u64,
    pub comma: u64,
    pub colon: u64,
}

pub(super) trait Instructions: Copy {
    fn classify(self, block: &[u8; BLOCK]) -> Classes;

    /// Sets each bit that has an odd number of set bits at or below it.
    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].iter().fold(bits, |bits, shift| bits ^ bits << shift)
    }

    /// Writes `base` plus the position of each set bit. What follows them in `out` is unspecified.
    #[inline(always)]
    fn positions(self, mut bits: u64, base: u32, out: &mut [u32; BLOCK]) {
        // Writing a fixed number at a time is cheaper than mispredicting the exact one.
        for group in out.as_chunks_mut::<8>().0 {
            for position in group {
                *position = base + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
}

impl Kernel {
    /// Scans the blocks of `bytes` up to `end`.
    pub(super) fn run(self, scanner: &mut Scanner, bytes: &[u8], end: usize) {
        #[cfg(target_arch = "x86_64")]
        if self != Self::Portable && x86::has_avx2() {
            // SAFETY: the processor has the features that each function enables.
            return unsafe {
                if self == Self::Best && x86::has_avx512() {
                    x86::run_avx512(scanner, bytes, end)
                } else {
                    x86::run_avx2(scanner, bytes, end)
                }
            };
        }
        scanner.scan_blocks(Portable, bytes, end);
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Instructions for Portable {
    #[inline(always)]
    fn classify(self, block: &[u8; BLOCK]) -> Classes {
        // Each byte looks up one bit a class; a multiplication then gathers one class's bits from eight bytes.
        const BITS: [u8; 256] = {
            let (mut bits, mut byte) = ([0; 256], 0);
            while byte < 256 {
                bits[byte] = match byte as u8 {
                    b'"' => 1,
                    b'\\' => 2,
                    b' ' => 4,
                    b'\t' | b'\n' | b'\r' => 4 | 8,
                    0..=0x1F => 8,
                    b'[' | b'{' => 16,
                    b']' | b'}' => 32,
                    b',' => 64,
                    b':' => 128,
                    _ => 0,
                };
                byte += 1;
            }
            bits
        };
        let bits = block.map(|byte| BITS[byte as usize]);
        let [quote, backslash, space, control, open, close, comma, colon] = std::array::from_fn(|class| {
            let gather = |word: u64| (word >> class & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56;
            bits.as_chunks().0.iter().rev().fold(0, |mask, word| mask << 8 | gather(u64::from_le_bytes(*word)))
        });
        Classes { quote, backslash, space, control, open, close, comma, colon }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{BLOCK, Classes, Instructions, Scanner};
    use std::arch::x86_64::*;

    /// Looked up by a byte's low four bits, this gives the byte back only if it is white space.
    const SPACES: [u8; 16] = *b" \x80\x80\x80\x80\x80\x80\x80\x80\t\n\x80\x80\r\x80\x80";

    // These are made only by the `run` functions, so holding one proves that the processor has its features.
    #[derive(Clone, Copy)]
    struct Avx2;
    #[derive(Clone, Copy)]
    struct Avx512;

    pub fn has_avx2() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("pclmulqdq")
    }

    pub fn has_avx512() -> bool {
        is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vbmi2")
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq")]
    pub fn run_avx2(scanner: &mut Scanner, bytes: &[u8], end: usize) {
        scanner.scan_blocks(Avx2, bytes, end);
    }

    #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq,avx512bw,avx512vbmi2")]
    pub fn run_avx512(scanner: &mut Scanner, bytes: &[u8], end: usize) {
        scanner.scan_blocks(Avx512, bytes, end);
    }

    impl Instructions for Avx2 {
        #[inline(always)]
        fn classify(self, block: &[u8; BLOCK]) -> Classes {
            // SAFETY: the processor has AVX2, and the loads stay within the block and the table.
            unsafe {
                let (low, high) =
                    (_mm256_loadu_si256(block.as_ptr().cast()), _mm256_loadu_si256(block[32..].as_ptr().cast()));
                let spaces = _mm256_broadcastsi128_si256(_mm_loadu_si128(SPACES.as_ptr().cast()));
                macro_rules! equal {
                    ($bytes:ident => $left:expr, $right:expr) => {{
                        let $bytes = low;
                        let first = _mm256_movemask_epi8(_mm256_cmpeq_epi8($left, $right)) as u32 as u64;
                        let $bytes = high;
                        first | (_mm256_movemask_epi8(_mm256_cmpeq_epi8($left, $right)) as u64) << 32
                    }};
                }
                let case_bit = _mm256_set1_epi8(0x20);
                Classes {
                    quote: equal!(bytes => bytes, _mm256_set1_epi8(b'"' as i8)),
                    backslash: equal!(bytes => bytes, _mm256_set1_epi8(b'\\' as i8)),
                    space: equal!(bytes => bytes, _mm256_shuffle_epi8(spaces, bytes)),
                    control: equal!(bytes => bytes, _mm256_min_epu8(bytes, _mm256_set1_epi8(0x1F))),
                    open: equal!(bytes => _mm256_or_si256(bytes, case_bit), _mm256_set1_epi8(b'{' as i8)),
                    close: equal!(bytes => _mm256_or_si256(bytes, case_bit), _mm256_set1_epi8(b'}' as i8)),
                    comma: equal!(bytes => bytes, _mm256_set1_epi8(b',' as i8)),
                    colon: equal!(bytes => bytes, _mm256_set1_epi8(b':' as i8)),
                }
            }
        }

        #[inline(always)]
        fn prefix_xor(self, bits: u64) -> u64 {
            // SAFETY: the processor has carry-less multiplication.
            unsafe {
                _mm_cvtsi128_si64(_mm_clmulepi64_si128(_mm_cvtsi64_si128(bits as i64), _mm_set1_epi8(-1), 0)) as u64
            }
        }
    }

    impl Instructions for Avx512 {
        #[inline(always)]
        fn classify(self, block: &[u8; BLOCK]) -> Classes {
            // SAFETY: the processor has AVX-512, and the loads stay within the block and the table.
            unsafe {
                let bytes = _mm512_loadu_si512(block.as_ptr().cast());
                let spaces = _mm512_broadcast_i32x4(_mm_loadu_si128(SPACES.as_ptr().cast()));
                let folded = _mm512_or_si512(bytes, _mm512_set1_epi8(0x20));
                Classes {
                    quote: _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'"' as i8)),
                    backslash: _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b'\\' as i8)),
                    space: _mm512_cmpeq_epi8_mask(bytes, _mm512_shuffle_epi8(spaces, bytes)),
                    control: _mm512_cmplt_epu8_mask(bytes, _mm512_set1_epi8(0x20)),
                    open: _mm512_cmpeq_epi8_mask(folded, _mm512_set1_epi8(b'{' as i8)),
                    close: _mm512_cmpeq_epi8_mask(folded, _mm512_set1_epi8(b'}' as i8)),
                    comma: _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b',' as i8)),
                    colon: _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(b':' as i8)),
                }
            }
        }

        #[inline(always)]
        fn prefix_xor(self, bits: u64) -> u64 {
            Avx2.prefix_xor(bits)
        }

        #[inline(always)]
        fn positions(self, bits: u64, base: u32, out: &mut [u32; BLOCK]) {
            if bits.count_ones() > 16 {
                return Avx2.positions(bits, base, out);
            }
            let counting: [u8; BLOCK] = std::array::from_fn(|index| index as u8);
            // SAFETY: the processor has AVX-512, the load covers one array, and the store a quarter of the other.
            unsafe {
                let packed = _mm512_maskz_compress_epi8(bits, _mm512_loadu_si512(counting.as_ptr().cast()));
                let wide = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed));
                _mm512_storeu_si512(out.as_mut_ptr().cast(), _mm512_add_epi32(wide, _mm512_set1_epi32(base as i32)));
            }
        }
    }
}
