//! The classes of bytes.
//!
//! Moving a bit for each byte out of a vector register is dear, so a class is a code of four bits, and only those bits
//! are moved, as four *planes*. The mask of any class is then made from the planes, for many blocks at once.

#[cfg(any(sse2, simd128))]
use super::rectangles::Rectangles;

/// The planes of a block, from the code's lowest bit up.
pub(super) type Planes = [u64; 4];

/// A code for each byte. DEL and the bytes beyond ASCII have code 0.
pub(super) struct Classes {
    pub codes: [u8; 256],
    #[cfg(any(sse2, simd128))]
    pub rectangles: Rectangles,
}

impl Classes {
    /// Gives the bytes of each list its code. All others get 0.
    pub const fn new(lists: &[(&[u8], u8)]) -> Self {
        let mut codes = [0; 256];
        let mut list = 0;
        while list < lists.len() {
            let (mut bytes, code) = lists[list];
            while let [byte, rest @ ..] = bytes {
                assert!(*byte < 0x7F);
                codes[*byte as usize] = code;
                bytes = rest;
            }
            list += 1;
        }
        Self {
            codes,
            #[cfg(any(sse2, simd128))]
            rectangles: Rectangles::new(&codes),
        }
    }
}
