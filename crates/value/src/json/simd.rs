//! Finding bytes in 32-byte windows. SSE2 is part of every x86-64, so nothing here is chosen at run time.
#![allow(unsafe_code)]

pub(super) const WINDOW: usize = 32;
pub(super) type Window = [u8; WINDOW];

/// The bytes from `at` on, padded with spaces at the end of the text.
#[inline(always)]
pub(super) fn window<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        std::array::from_fn(|index| bytes.get(at + index).copied().unwrap_or(b' '))
    }
    match bytes.get(at..at + N).and_then(<[u8]>::first_chunk) {
        Some(window) => *window,
        None => padded(bytes, at),
    }
}

#[cfg(target_arch = "x86_64")]
mod arch {
    use std::arch::x86_64::*;

    #[inline(always)]
    fn mask<const N: usize>(window: &[u8; N], test: impl Fn(__m128i) -> __m128i) -> u32 {
        // SAFETY: SSE2 is always there, and each load reads one 16-byte chunk.
        let half = |chunk: &[u8; 16]| unsafe {
            _mm_movemask_epi8(test(_mm_loadu_si128(chunk.as_ptr().cast()))) as u32
        };
        window
            .as_chunks()
            .0
            .iter()
            .rev()
            .fold(0, |mask, chunk| mask << 16 | half(chunk))
    }

    #[inline(always)]
    pub fn specials<const N: usize>(window: &[u8; N]) -> u32 {
        // SAFETY: SSE2 is always there.
        mask(window, |bytes| unsafe {
            let is = |byte: u8| _mm_cmpeq_epi8(bytes, _mm_set1_epi8(byte as i8));
            let control = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(0x1F)), bytes);
            _mm_or_si128(
                _mm_or_si128(is(b'"'), is(b'\\')),
                _mm_or_si128(is(0x7F), control),
            )
        })
    }

    #[inline(always)]
    pub fn non_digits<const N: usize>(window: &[u8; N]) -> u32 {
        // SAFETY: SSE2 is always there.
        mask(window, |bytes| unsafe {
            _mm_cmpgt_epi8(
                _mm_add_epi8(bytes, _mm_set1_epi8(0x50)),
                _mm_set1_epi8(-0x77),
            )
        })
    }
}

#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable {
    #[inline(always)]
    fn mask<const N: usize>(window: &[u8; N], test: impl Fn(u8) -> bool) -> u32 {
        window
            .iter()
            .rev()
            .fold(0, |mask, &byte| mask << 1 | test(byte) as u32)
    }

    #[inline(always)]
    pub fn specials<const N: usize>(window: &[u8; N]) -> u32 {
        mask(window, |byte| {
            matches!(byte, 0..=0x1F | b'"' | b'\\' | 0x7F)
        })
    }

    #[inline(always)]
    pub fn non_digits<const N: usize>(window: &[u8; N]) -> u32 {
        mask(window, |byte| !byte.is_ascii_digit())
    }
}

// One bit for each byte of a window of 16 or 32: those that a string must escape, and those that are not digits.
#[cfg(target_arch = "x86_64")]
pub(super) use arch::{non_digits, specials};
#[cfg(not(target_arch = "x86_64"))]
pub(super) use portable::{non_digits, specials};

#[test]
fn vector_and_portable_masks_agree() {
    for first in 0..=u8::MAX {
        let window: Window = std::array::from_fn(|index| first.wrapping_add(index as u8));
        assert_eq!(specials(&window), portable::specials(&window));
        assert_eq!(non_digits(&window), portable::non_digits(&window));
    }
}
