//! The classes of bytes that the scan tells apart.
//!
//! Moving a bit for each byte out of a vector register is the dearest step of the scan, so a class is a three-bit code,
//! and only those bits are moved. [`Planes::of`] then sorts them out for many blocks at once.

use super::masks::Masks;

/// Letters, digits and whatever else has no class of its own.
pub(super) const OTHER: u8 = 0;
pub(super) const SPACE: u8 = 1;
pub(super) const QUOTE: u8 = 2;
pub(super) const BACKSLASH: u8 = 3;
pub(super) const COMMA: u8 = 4;
pub(super) const COLON: u8 = 5;
pub(super) const OPEN: u8 = 6;
pub(super) const CLOSE: u8 = 7;

/// The class of each byte.
pub(super) const CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b' ' | b'\t' | b'\n' | b'\r' => SPACE,
            b'"' => QUOTE,
            b'\\' => BACKSLASH,
            b',' => COMMA,
            b':' => COLON,
            b'[' | b'{' => OPEN,
            b']' | b'}' => CLOSE,
            _ => OTHER,
        };
        byte += 1;
    }
    classes
};

/// A vector instruction can look a byte up in a table of 16. Chosen by a byte's high four bits and added to it, these
/// give each byte that has a class a *slot* of its own in its low four bits.
#[cfg(any(sse2, neon))]
pub(super) const SHIFTS: [u8; 16] = [0, 0, 0, 1, 0, 8, 0, 0xFB, 0, 0, 0, 0, 0, 0, 0, 0];

#[cfg(any(sse2, neon))]
pub(super) struct Slots {
    /// The byte that each slot is for. Any other byte that lands there has no class.
    pub members: [u8; 16],
    /// Its class, as the top three bits.
    pub classes: [u8; 16],
}

#[cfg(any(sse2, neon))]
pub(super) const SLOTS: Slots = {
    let mut members = [0; 16];
    let mut classes = [0; 16];
    let mut byte = 0;
    while byte < 256 {
        let slot = (byte + SHIFTS[byte >> 4] as usize) % 16;
        if CLASSES[byte] != OTHER {
            assert!(classes[slot] == 0);
            members[slot] = byte as u8;
            classes[slot] = CLASSES[byte] << 5;
        }
        byte += 1;
    }
    Slots { members, classes }
};

/// For each byte of a group, the three bits of its class from the lowest up, and whether it is 0x20 or above.
pub(super) struct Planes<const GROUP: usize>([Masks<GROUP>; 4]);

impl<const GROUP: usize> Planes<GROUP> {
    #[inline(always)]
    pub fn new() -> Self {
        Self([[0; GROUP]; 4])
    }

    #[inline(always)]
    pub fn set(&mut self, block: usize, bits: [u64; 4]) {
        self.0
            .iter_mut()
            .zip(bits)
            .for_each(|(plane, bits)| plane[block] = bits);
    }

    /// Makes white space of the blocks from this one on.
    #[inline(always)]
    pub fn blank_from(&mut self, block: usize) {
        (block..GROUP).for_each(|block| self.set(block, [!0, 0, 0, !0]));
    }

    /// The bytes of a block that are in `class`.
    #[inline(always)]
    pub fn of(&self, class: u8, block: usize) -> u64 {
        let plane = |bit: usize| {
            if class >> bit & 1 == 1 {
                self.0[bit][block]
            } else {
                !self.0[bit][block]
            }
        };
        plane(0) & plane(1) & plane(2)
    }

    #[inline(always)]
    pub fn controls(&self, block: usize) -> u64 {
        !self.0[3][block]
    }
}
