//! Finding characters in UTF-8 without counting from the start each time.

use std::cell::{OnceCell, RefCell};

/// Bytes between the checkpoints of a [`CharIndex`].
pub const STRIDE: usize = 64;

/// How many characters come before every `STRIDE`th byte of a long string's block. Built when first needed.
#[derive(Default)]
pub struct CharIndex(OnceCell<Box<RefCell<Vec<u32>>>>);

impl CharIndex {
    pub fn with_checkpoints<T>(&self, block: &[u8], read: impl FnOnce(&[u32]) -> T) -> T {
        let mut counts = self
            .0
            .get_or_init(|| Box::new(RefCell::new(vec![0])))
            .borrow_mut();
        // The block may have grown since the last call.
        let mut count = counts[counts.len() - 1];
        for stride in block[(counts.len() - 1) * STRIDE..].chunks_exact(STRIDE) {
            count += count_chars(stride) as u32;
            counts.push(count);
        }
        read(&counts)
    }
}

#[inline(always)]
pub fn starts_char(byte: u8) -> bool {
    byte as i8 >= -0x40
}

#[inline]
pub fn count_chars(bytes: &[u8]) -> usize {
    bytes
        .chunks(128)
        .map(|chunk| {
            chunk
                .iter()
                .map(|&byte| starts_char(byte) as u8)
                .sum::<u8>() as usize
        })
        .sum()
}

pub fn chars_before(block: &[u8], checkpoints: &[u32], byte: usize) -> usize {
    checkpoints[byte / STRIDE] as usize + count_chars(&block[byte - byte % STRIDE..byte])
}

pub fn nth_char_start(bytes: &[u8], nth: usize) -> usize {
    if bytes.get(..=nth).is_some_and(<[u8]>::is_ascii) {
        return nth;
    }
    (0..bytes.len())
        .filter(|&at| starts_char(bytes[at]))
        .nth(nth)
        .unwrap_or(bytes.len())
}
