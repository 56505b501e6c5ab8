//! Masks of several blocks as one wide integer, and the arithmetic that the scan does on them.
//!
//! A mask has a bit for each byte, and the first byte is the lowest bit. So a shift to the left moves a mark to the
//! next byte, and the carry of an addition runs forwards through the text. What leaves the top of one word is a
//! [`Carry`] into the next.

use super::instructions::Bits;
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// The blocks of a group. It has no more, so that a set of them is one integer.
pub(super) const GROUP: usize = 64;

/// A mask for each block of a group.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Masks(pub [u64; GROUP]);

/// 0 or 1. The gap after it keeps the compiler from packing several into a vector, which would delay each.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub(super) struct Carry(pub u32);

/// A register of 64-bit lanes. A *set* of lanes has a bit for each, and the first lane's is the lowest.
pub(super) trait Lanes: Bits {
    const COUNT: usize;

    fn load(lanes: &[u64]) -> Self;
    fn store(self, lanes: &mut [u64]);
    fn splat(lane: u64) -> Self;
    fn add(self, other: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    /// The set of lanes whose top bit is 1.
    fn negative(self) -> u32;
    /// The set of lanes that are equal.
    fn equal(self, other: Self) -> u32;
    /// Adds 1 to the lanes of a set. Bits of the set that stand for no lane are ignored.
    fn increment(self, set: u32) -> Self;
    /// The same for inverting them.
    fn invert(self, set: u32) -> Self;
}

/// The masks of [`Lanes::COUNT`] consecutive blocks.
#[derive(Clone, Copy)]
pub(super) struct Word<L>(L);

impl Masks {
    pub const EMPTY: Self = Self([0; GROUP]);

    /// The word that starts at this block.
    #[inline(always)]
    pub fn get<L: Lanes>(&self, block: usize) -> Word<L> {
        Word(L::load(&self.0[block..][..L::COUNT]))
    }

    #[inline(always)]
    pub fn set<L: Lanes>(&mut self, block: usize, word: Word<L>) {
        word.0.store(&mut self.0[block..][..L::COUNT]);
    }
}

/// The first block of each word that holds one of so many blocks.
#[inline(always)]
pub(super) fn words<L: Lanes>(blocks: usize) -> impl Iterator<Item = usize> {
    (0..blocks.min(GROUP).div_ceil(L::COUNT)).map(|word| word * L::COUNT)
}

impl<L: Lanes> Word<L> {
    /// The same mask for each block.
    #[inline(always)]
    pub fn repeat(mask: u64) -> Self {
        Self(L::splat(mask))
    }

    /// The set of its blocks that have a mark.
    #[inline(always)]
    pub fn marked_blocks(self) -> u64 {
        u64::from(self.0.equal(L::splat(0)) ^ ((1 << L::COUNT) - 1))
    }

    /// The byte after each mark.
    #[inline(always)]
    pub fn next_byte(self, carry: &mut Carry) -> Self {
        let carries = self.0.negative() << 1 | carry.0;
        carry.0 = carries >> L::COUNT;
        Self(self.0.add(self.0).increment(carries))
    }

    /// The byte so far before each mark, unless that is in another block.
    #[inline(always)]
    pub fn back_in_block(self, bytes: u32) -> Self {
        Self(self.0.shift_right(bytes))
    }

    /// Adds `marks`, all of which are in `self`. A carry starts at each, clears the rest of its run of ones, and sets
    /// the bit after that run.
    #[inline(always)]
    pub fn ripple(self, marks: Self, carry: &mut Carry) -> Self {
        let sum = Self(self.0.add(marks.0));
        let overflowing = (marks | self & !sum).0.negative();
        // A lane of ones passes a carry on, and so does a run of ones in the set of such lanes.
        let passing = sum.0.equal(L::splat(!0));
        let carries = (overflowing << 1 | carry.0) + passing;
        carry.0 = carries >> L::COUNT;
        Self(sum.0.increment(carries ^ passing))
    }

    /// The bytes that have an odd number of marks at or before them in their block.
    #[inline(always)]
    pub fn prefix_xor(self) -> Self {
        let mut odd = self.0;
        for shift in [1, 2, 4, 8, 16, 32] {
            odd = odd.xor(odd.shift_left(shift));
        }
        Self(odd)
    }

    /// Given a [`Self::prefix_xor`], the bytes that have an odd number of marks before them in the whole text.
    #[inline(always)]
    pub fn regions(self, carry: &mut Carry) -> Self {
        // The same steps on the set of lanes tell which start in a region.
        let mut odd = self.0.negative();
        for shift in [1, 2, 4] {
            if shift < L::COUNT {
                odd ^= odd << shift;
            }
        }
        let starts_inside = odd << 1 ^ carry.0.wrapping_neg();
        carry.0 = starts_inside >> L::COUNT & 1;
        Self(self.0.add(self.0).invert(starts_inside))
    }

    /// The inverse of [`Self::prefix_xor`].
    #[inline(always)]
    pub fn edges(self) -> Self {
        Self(self.0.xor(self.0.add(self.0)))
    }
}

impl<L: Lanes> BitAnd for Word<L> {
    type Output = Self;

    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0.and(other.0))
    }
}

impl<L: Lanes> BitOr for Word<L> {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0.or(other.0))
    }
}

impl<L: Lanes> BitXor for Word<L> {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self(self.0.xor(other.0))
    }
}

impl<L: Lanes> Not for Word<L> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::repeat(!0)
    }
}
