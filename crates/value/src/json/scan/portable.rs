//! The kernel for any processor.

use super::BLOCK;
use super::classes::CLASSES;
use super::instructions::Instructions;

#[derive(Clone, Copy)]
pub(super) struct Portable;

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
