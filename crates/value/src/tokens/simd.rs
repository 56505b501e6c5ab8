//! Finding bytes in windows of 16 to 64. Each function gives a bit for each byte, the first byte's lowest.
//!
//! SSE2 is part of every x86-64, and NEON of every 64-bit ARM, so nothing here is chosen at run time.
#![allow(unsafe_code)]

pub const WINDOW: usize = 32;
pub type Window = [u8; WINDOW];

/// The bytes from `at` on, padded with spaces at the end of the text.
#[inline(always)]
pub fn window<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        std::array::from_fn(|index| bytes.get(at + index).copied().unwrap_or(b' '))
    }
    match bytes.get(at..at + N).and_then(<[u8]>::first_chunk) {
        Some(window) => *window,
        None => padded(bytes, at),
    }
}

/// Asks for an item to be brought into the cache, where Rust has an instruction for that.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch changes nothing.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

/// The bytes that a string must escape.
#[inline(always)]
pub fn specials<const N: usize>(window: &[u8; N]) -> u32 {
    mask(window, |bytes| {
        let controls = bytes.within(0, 0x1F).or(bytes.equal(0x7F));
        controls.or(bytes.equal(b'"')).or(bytes.equal(b'\\'))
    })
}

#[inline(always)]
pub fn quotes_and_backslashes<const N: usize>(window: &[u8; N]) -> u32 {
    mask(window, |bytes| bytes.equal(b'"').or(bytes.equal(b'\\')))
}

/// The bytes of a table that end a cell, or that keep it from being a JSON string as it is.
#[inline(always)]
pub fn specials_in_table(block: &[u8; 64], separator: u8) -> u64 {
    let mut specials = 0;
    for (index, window) in block.as_chunks::<WINDOW>().0.iter().enumerate() {
        let found = mask(window, |bytes| {
            let ends = bytes.within(0, 0x1F).or(bytes.equal(separator));
            ends.or(bytes.equal(b'"')).or(bytes.equal(b'\\'))
        });
        specials |= u64::from(found) << (WINDOW * index);
    }
    specials
}

#[inline(always)]
pub fn non_digits(window: &Window) -> u32 {
    !mask(window, |bytes| bytes.within(b'0', b'9'))
}

/// Visits each place of a byte. Where those are close together, this is quicker than a search for each.
#[inline(always)]
pub fn each_offset_of(byte: u8, text: &[u8], mut visit: impl FnMut(usize)) {
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let mut found = match (rest.first_chunk::<16>(), text.last_chunk::<16>()) {
            (Some(next), _) => mask(next, |bytes| bytes.equal(byte)),
            (None, Some(last)) => mask(last, |bytes| bytes.equal(byte)) >> (16 - rest.len()),
            (None, None) => {
                let backwards = rest.iter().rev();
                backwards.fold(0, |mask, &other| mask << 1 | u32::from(other == byte))
            }
        };
        while found != 0 {
            visit(start + found.trailing_zeros() as usize);
            found &= found - 1;
        }
        start += 16;
    }
}

#[inline(always)]
fn mask<const N: usize>(window: &[u8; N], test: impl Fn(Best) -> Best) -> u32 {
    let mut mask = 0;
    for (index, bytes) in window.as_chunks().0.iter().enumerate() {
        mask |= test(Best::load(bytes)).bits() << (16 * index);
    }
    mask
}

/// Sixteen bytes. A test sets all the bits of each byte that passes it, and clears those of the others.
trait Vector: Copy {
    fn load(bytes: &[u8; 16]) -> Self;
    fn equal(self, byte: u8) -> Self;
    /// From `low` to `high`, both included.
    fn within(self, low: u8, high: u8) -> Self;
    fn or(self, other: Self) -> Self;
    /// A bit for each byte that has passed.
    fn bits(self) -> u32;
}

#[cfg(sse2)]
type Best = std::arch::x86_64::__m128i;
#[cfg(neon)]
type Best = std::arch::aarch64::uint8x16_t;
#[cfg(simd128)]
type Best = std::arch::wasm32::v128;
#[cfg(not(any(sse2, neon, simd128)))]
type Best = [u8; 16];

#[cfg(sse2)]
mod sse2 {
    use std::arch::x86_64::*;

    impl super::Vector for __m128i {
        #[inline(always)]
        fn load(bytes: &[u8; 16]) -> Self {
            // SAFETY: the target has SSE2, and this reads the sixteen bytes.
            unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) }
        }

        #[inline(always)]
        fn equal(self, byte: u8) -> Self {
            // SAFETY: the target has SSE2.
            unsafe { _mm_cmpeq_epi8(self, _mm_set1_epi8(byte as i8)) }
        }

        #[inline(always)]
        fn within(self, low: u8, high: u8) -> Self {
            // SAFETY: the target has SSE2.
            unsafe {
                let above_low = _mm_sub_epi8(self, _mm_set1_epi8(low as i8));
                let capped = _mm_min_epu8(above_low, _mm_set1_epi8((high - low) as i8));
                _mm_cmpeq_epi8(capped, above_low)
            }
        }

        #[inline(always)]
        fn or(self, other: Self) -> Self {
            // SAFETY: the target has SSE2.
            unsafe { _mm_or_si128(self, other) }
        }

        #[inline(always)]
        fn bits(self) -> u32 {
            // SAFETY: the target has SSE2.
            unsafe { _mm_movemask_epi8(self) as u32 }
        }
    }
}

#[cfg(neon)]
mod neon {
    use std::arch::aarch64::*;

    impl super::Vector for uint8x16_t {
        #[inline(always)]
        fn load(bytes: &[u8; 16]) -> Self {
            // SAFETY: the target has NEON, and this reads the sixteen bytes.
            unsafe { vld1q_u8(bytes.as_ptr()) }
        }

        #[inline(always)]
        fn equal(self, byte: u8) -> Self {
            // SAFETY: the target has NEON.
            unsafe { vceqq_u8(self, vdupq_n_u8(byte)) }
        }

        #[inline(always)]
        fn within(self, low: u8, high: u8) -> Self {
            // SAFETY: the target has NEON.
            unsafe { vcleq_u8(vsubq_u8(self, vdupq_n_u8(low)), vdupq_n_u8(high - low)) }
        }

        #[inline(always)]
        fn or(self, other: Self) -> Self {
            // SAFETY: the target has NEON.
            unsafe { vorrq_u8(self, other) }
        }

        /// No instruction gathers bits. So each byte keeps a bit of its own, and neighbours are added up.
        #[inline(always)]
        fn bits(self) -> u32 {
            const OWN_BITS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
            // SAFETY: the target has NEON.
            unsafe {
                let singles = vandq_u8(self, Self::load(&OWN_BITS));
                let pairs = vpaddq_u8(singles, singles);
                let fours = vpaddq_u8(pairs, pairs);
                let eights = vpaddq_u8(fours, fours);
                vgetq_lane_u16::<0>(vreinterpretq_u16_u8(eights)).into()
            }
        }
    }
}

#[cfg(simd128)]
mod simd128 {
    use std::arch::wasm32::*;

    impl super::Vector for v128 {
        #[inline(always)]
        fn load(bytes: &[u8; 16]) -> Self {
            // SAFETY: this reads the sixteen bytes.
            unsafe { v128_load(bytes.as_ptr().cast()) }
        }

        #[inline(always)]
        fn equal(self, byte: u8) -> Self {
            u8x16_eq(self, u8x16_splat(byte))
        }

        #[inline(always)]
        fn within(self, low: u8, high: u8) -> Self {
            u8x16_le(u8x16_sub(self, u8x16_splat(low)), u8x16_splat(high - low))
        }

        #[inline(always)]
        fn or(self, other: Self) -> Self {
            v128_or(self, other)
        }

        #[inline(always)]
        fn bits(self) -> u32 {
            u8x16_bitmask(self).into()
        }
    }
}

impl Vector for [u8; 16] {
    #[inline(always)]
    fn load(bytes: &[u8; 16]) -> Self {
        *bytes
    }

    #[inline(always)]
    fn equal(self, byte: u8) -> Self {
        self.within(byte, byte)
    }

    #[inline(always)]
    fn within(self, low: u8, high: u8) -> Self {
        self.map(|byte| {
            if (low..=high).contains(&byte) {
                0xFF
            } else {
                0
            }
        })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        std::array::from_fn(|index| self[index] | other[index])
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        let bytes = self.iter().rev();
        bytes.fold(0, |mask, byte| mask << 1 | u32::from(byte & 1))
    }
}

#[test]
fn vector_and_portable_masks_agree() {
    fn masks<V: Vector>(bytes: &[u8; 16]) -> [u32; 3] {
        let bytes = V::load(bytes);
        let controls = bytes.within(0, 0x1F);
        let quotes_and_digits = bytes.equal(b'"').or(bytes.within(b'0', b'9'));
        [controls, quotes_and_digits, bytes.equal(0x7F)].map(V::bits)
    }
    for first in 0..=u8::MAX {
        let bytes = std::array::from_fn(|index| first.wrapping_add(index as u8));
        assert_eq!(masks::<Best>(&bytes), masks::<[u8; 16]>(&bytes));
    }
}

#[test]
fn every_offset_of_a_byte_is_visited() {
    let rng = &mut fastrand::Rng::with_seed(0);
    for len in 0..100 {
        let text: Vec<u8> = (0..len).map(|_| rng.u8(b' '..b'$')).collect();
        let mut visited = Vec::new();
        each_offset_of(b' ', &text, |offset| visited.push(offset));
        assert!(visited.into_iter().eq(memchr::memchr_iter(b' ', &text)));
    }
}
