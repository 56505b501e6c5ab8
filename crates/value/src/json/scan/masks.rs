//! Bit tricks on a whole group of blocks. What would carry from one block to the next is first worked out for all of
//! them in one word, a bit for each block, so that the loops over blocks are independent and compile to vector code.

use super::kernel::Instructions;

/// Blocks in a group.
pub(super) const GROUP: usize = 64;

/// For each block of a group, a bit for each byte.
pub(super) type Masks = [u64; GROUP];

#[inline(always)]
pub(super) fn each_block(mask: impl Fn(usize) -> u64) -> Masks {
    let mut masks = [0; GROUP];
    for (block, slot) in masks.iter_mut().enumerate() {
        *slot = mask(block);
    }
    masks
}

/// A bit for each block that passes a test.
#[inline(always)]
pub(super) fn blocks_where(test: impl Fn(usize) -> bool) -> u64 {
    let mut blocks = 0;
    for block in 0..GROUP {
        blocks |= u64::from(test(block)) << block;
    }
    blocks
}

/// The bytes that have an odd number of `flips` before them, counting `carry` as one.
#[inline(always)]
pub(super) fn regions(instructions: impl Instructions, flips: &Masks, carry: &mut bool) -> Masks {
    let mut within = *flips;
    for bits in &mut within {
        for shift in [1, 2, 4, 8, 16, 32] {
            *bits ^= *bits << shift;
        }
    }
    let at_end = instructions.prefix_xor(blocks_where(|at| within[at] >> 63 != 0) ^ u64::from(*carry));
    let at_start = at_end << 1 | u64::from(std::mem::replace(carry, at_end >> 63 != 0));
    each_block(|at| within[at] ^ flips[at] ^ (at_start >> at & 1).wrapping_neg())
}

/// The blocks before which the last token is one of `marks`. `empty` are the blocks without tokens.
#[inline(always)]
pub(super) fn waiting_blocks(marks: &Masks, tokens: &Masks, empty: u64, carry: &mut bool) -> u64 {
    let ends_with_mark = blocks_where(|at| marks[at] > tokens[at] ^ marks[at]);
    let (sum, overflowed) = empty.overflowing_add(ends_with_mark << 1 | u64::from(*carry));
    *carry = overflowed || ends_with_mark >> 63 != 0;
    sum ^ empty
}

/// For each bit of `marks`, the next bit of `tokens`. `waiting` is 1 if a mark of an earlier block still needs one.
#[inline(always)]
pub(super) fn next_token(marks: u64, tokens: u64, waiting: u64) -> u64 {
    tokens & !tokens.wrapping_sub(marks << 1 | waiting)
}
