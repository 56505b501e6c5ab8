//! The escapes of a block, checked by masks.

use super::BLOCK;
use super::classes::Classes;
use super::group::Group;
use super::instructions::Instructions;
use super::marks::{Marks, each_block};
use crate::document::Spelling;

const LETTER: u8 = 0b0001;
const HEX: u8 = 0b0010;
const SLASH_OR_U: u8 = 0b0100;
const D_OR_U: u8 = 0b1000;

static ESCAPES: Classes = Classes::new(&[
    (b"nrt", LETTER),
    (b"0123456789ABCEFace", HEX),
    (b"bf", LETTER | HEX),
    (b"Dd", HEX | D_OR_U),
    (b"/", SLASH_OR_U),
    (b"u", SLASH_OR_U | D_OR_U),
]);

/// Replaces the backslashes in `group.escapes` by the bytes that they escape, but for quotes and backslashes. `carry` is
/// 1 if the first byte of the group is escaped.
#[inline(always)]
pub(super) fn find(group: &mut Group, carry: &mut u64) {
    const ODD: u64 = 0xAAAA_AAAA_AAAA_AAAA;
    let mut pending = group.escapes.blocks | *carry;
    let mut first = *carry;
    let mut found = 0;
    while pending != 0 {
        let block = pending.trailing_zeros() as usize;
        pending &= pending - 1;
        // A subtraction ripples through each run of backslashes, and leaves every second one and what it escapes.
        let backslashes = group.escapes.masks.0[block];
        let unescaped = backslashes & !first;
        let pairs = (unescaped << 1 | ODD).wrapping_sub(unescaped) ^ ODD;
        let letters = group.escape(block, pairs ^ (backslashes | first));
        group.escapes.masks.0[block] = letters;
        found |= u64::from(letters != 0) << block;
        first = (pairs & backslashes) >> 63;
        if first != 0 && block + 1 < group.blocks {
            pending |= 2 << block;
        }
    }
    group.escapes.blocks = found;
    *carry = first;
}

/// Takes the escapes that are surely valid out of `escapes`. What is left is invalid, may be a surrogate, or reaches
/// into the next block. `bytes` start with the group.
#[inline(always)]
pub(super) fn clear_valid<I: Instructions>(
    bytes: &[u8],
    escapes: &mut Marks,
    spelling: &mut Spelling,
) {
    let (texts, _) = bytes.as_chunks::<BLOCK>();
    let mut respelled = 0;
    for block in each_block(escapes.blocks) {
        let Some(text) = texts.get(block) else {
            break;
        };
        let [letter, hex, slash_or_u, d_or_u] = I::classify(&ESCAPES, text);
        let two_hex = hex & hex >> 1;
        let starts_unit = two_hex & two_hex >> 2 & !d_or_u;
        let valid = letter | slash_or_u & (!d_or_u | starts_unit >> 1);
        let marks = &mut escapes.masks.0[block];
        respelled |= *marks & slash_or_u;
        *marks &= !valid;
        escapes.blocks ^= u64::from(*marks == 0) << block;
    }
    spelling.is_canonical &= respelled == 0;
}
