//! Some bytes of a group that are to be visited one by one.

use super::BLOCK;
use super::word::{GROUP, Lanes, Masks, Word};
use std::hint::select_unpredictable;

/// Masks, and the set of the blocks in which they have a mark. Those of other blocks may be stale.
pub(super) struct Marks {
    pub masks: Masks,
    pub blocks: u64,
}

impl Marks {
    pub const EMPTY: Self = Self {
        masks: Masks::EMPTY,
        blocks: 0,
    };

    /// Sets the word that starts at this block. `self.blocks` must have been cleared for the group.
    #[inline(always)]
    pub fn add<L: Lanes>(&mut self, block: usize, word: Word<L>) {
        self.masks.set(block, word);
        self.blocks |= word.marked_blocks() << block;
    }

    /// The offset of each mark in the group.
    #[inline(always)]
    pub fn offsets(&self) -> impl Iterator<Item = usize> {
        self.places().map(|(block, bit)| block * BLOCK + bit)
    }

    /// The block of each mark, and its offset in that.
    #[inline(always)]
    pub fn places(&self) -> Places<'_> {
        Places {
            masks: &self.masks,
            blocks: self.blocks,
            block: 0,
            bits: 0,
        }
    }
}

/// The members of a set of blocks.
#[inline(always)]
pub(super) fn each_block(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        if set == 0 {
            return None;
        }
        let block = set.trailing_zeros() as usize;
        set &= set - 1;
        Some(block)
    })
}

/// Goes from one block to the next without a branch, since nothing predicts how many marks a block has.
pub(super) struct Places<'a> {
    masks: &'a Masks,
    /// The blocks after the current one, and the marks that are left in that.
    blocks: u64,
    block: usize,
    bits: u64,
}

impl Iterator for Places<'_> {
    type Item = (usize, usize);

    #[inline(always)]
    fn next(&mut self) -> Option<(usize, usize)> {
        if self.bits | self.blocks == 0 {
            return None;
        }
        let moves_on = self.bits == 0;
        let next_block = self.blocks.trailing_zeros() as usize % GROUP;
        let later_blocks = self.blocks & self.blocks.wrapping_sub(1);
        let bits = select_unpredictable(moves_on, self.masks.0[next_block], self.bits);
        self.block = select_unpredictable(moves_on, next_block, self.block);
        self.blocks = select_unpredictable(moves_on, later_blocks, self.blocks);
        self.bits = bits & bits.wrapping_sub(1);
        Some((self.block, bits.trailing_zeros() as usize % BLOCK))
    }
}
