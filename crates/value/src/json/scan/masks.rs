//! Bit tricks on a whole group of blocks. What would carry from one block to the next is first worked out for all of
//! them in one word, a bit for each block, so that the loops over blocks are independent and compile to vector code.

use super::BLOCK;
use super::instructions::Instructions;

/// For each of the `GROUP` blocks of a group, a bit for each byte. A group has at most 64 blocks.
pub(super) type Masks<const GROUP: usize> = [u64; GROUP];

#[inline(always)]
pub(super) fn each_block<const GROUP: usize>(mask: impl Fn(usize) -> u64) -> Masks<GROUP> {
    let mut masks = [0; GROUP];
    for (block, slot) in masks.iter_mut().enumerate() {
        *slot = mask(block);
    }
    masks
}

/// A bit for each block that passes a test.
#[inline(always)]
pub(super) fn blocks_where<const GROUP: usize>(test: impl Fn(usize) -> bool) -> u64 {
    let mut blocks = 0;
    for block in 0..GROUP {
        blocks |= u64::from(test(block)) << block;
    }
    blocks
}

/// The bytes that have an odd number of `flips` before them, counting `carry` as one.
#[inline(always)]
pub(super) fn regions<const GROUP: usize>(
    instructions: impl Instructions,
    flips: &Masks<GROUP>,
    carry: &mut bool,
) -> Masks<GROUP> {
    let mut within = *flips;
    for bits in &mut within {
        for shift in [1, 2, 4, 8, 16, 32] {
            *bits ^= *bits << shift;
        }
    }
    let at_end = instructions
        .prefix_xor(blocks_where::<GROUP>(|at| within[at] >> 63 != 0) ^ u64::from(*carry));
    let at_start = at_end << 1 | u64::from(std::mem::replace(carry, at_end >> 63 != 0));
    each_block(|at| within[at] ^ flips[at] ^ (at_start >> at & 1).wrapping_neg())
}

/// The blocks before which the last token is one of `marks`. `empty` are the blocks without tokens, and those
/// past the end of the group.
#[inline(always)]
pub(super) fn waiting_blocks<const GROUP: usize>(
    marks: &Masks<GROUP>,
    tokens: &Masks<GROUP>,
    empty: u64,
    carry: &mut bool,
) -> u64 {
    // The highest token is a mark exactly if the marks, as a number, exceed the other tokens.
    let ends_with_mark = blocks_where::<GROUP>(|at| marks[at] > tokens[at] ^ marks[at]);
    // An addition carries that news on through any run of empty blocks.
    let (sum, overflowed) = empty.overflowing_add(ends_with_mark << 1 | u64::from(*carry));
    *carry = overflowed || ends_with_mark >> 63 != 0;
    sum ^ empty
}

/// For each bit of `marks`, the next bit of `tokens`. `waiting` is 1 if a mark of an earlier block still needs one.
///
/// Subtracting the bit after a mark borrows through the zeros above it, and so clears the first token that it meets.
#[inline(always)]
pub(super) fn next_token(marks: u64, tokens: u64, waiting: u64) -> u64 {
    tokens & !tokens.wrapping_sub(marks << 1 | waiting)
}

/// The offset within the group of the first bit of `masks` that `accept` rejects.
#[inline(always)]
pub(super) fn first_rejected<const GROUP: usize>(
    masks: &Masks<GROUP>,
    mut accept: impl FnMut(usize, u32) -> bool,
) -> Option<usize> {
    let mut blocks = blocks_where::<GROUP>(|at| masks[at] != 0);
    while blocks != 0 {
        let block = blocks.trailing_zeros() as usize;
        let mut bits = masks[block];
        while bits != 0 {
            if !accept(block, bits.trailing_zeros()) {
                return Some(block * BLOCK + bits.trailing_zeros() as usize);
            }
            bits &= bits - 1;
        }
        blocks &= blocks - 1;
    }
    None
}

/// Finds the bytes that a backslash escapes. `carry` is 1 if the first is one.
#[inline(always)]
pub(super) fn find_escaped<const GROUP: usize>(
    backslashes: &Masks<GROUP>,
    blocks: usize,
    carry: &mut u64,
    escaped: &mut Masks<GROUP>,
) {
    const ODD: u64 = 0xAAAA_AAAA_AAAA_AAAA;
    *escaped = [0; GROUP];
    escaped[0] = std::mem::take(carry);
    let mut pending = blocks_where::<GROUP>(|at| backslashes[at] != 0);
    while pending != 0 {
        let at = pending.trailing_zeros() as usize;
        // A subtraction ripples through each run of backslashes, and leaves every second one and what it escapes.
        let unescaped = backslashes[at] & !escaped[at];
        let pairs = (unescaped << 1 | ODD).wrapping_sub(unescaped) ^ ODD;
        escaped[at] = pairs ^ (backslashes[at] | escaped[at]);
        *escaped[..blocks].get_mut(at + 1).unwrap_or(carry) = (pairs & backslashes[at]) >> 63;
        pending &= pending - 1;
    }
}
