//! Checking UTF-8 with vectors, by the method of Keiser and Lemire: nearly every fault shows in two neighbouring bytes, and
//! three look-ups by nibble find eight kinds of such pairs at once.

use super::BLOCK;
use super::instructions::Vector;
use super::utf8::CONTEXT;

/// Sets of nibbles.
const fn nibbles(first: u32, last: u32) -> u32 {
    (2 << last) - (1 << first)
}
const ANY: u32 = nibbles(0, 0xF);
const CONTINUATION: u32 = nibbles(8, 0xB);

/// Each kind of pair, as the high and the low nibble of the first byte, and the high nibble of the second.
const PAIRS: [[u32; 3]; 8] = [
    // A character that is cut short, and a continuation of none.
    [nibbles(0xC, 0xF), ANY, ANY ^ CONTINUATION],
    [nibbles(0, 7), ANY, CONTINUATION],
    // Two, three and four bytes where fewer would do.
    [1 << 0xC, nibbles(0, 1), ANY],
    [1 << 0xE, 1 << 0, nibbles(8, 9)],
    // This one also has those beyond Unicode that the next leaves out.
    [1 << 0xF, 1 << 0 | nibbles(5, 0xF), 1 << 8],
    [1 << 0xF, nibbles(4, 0xF), nibbles(9, 0xB)],
    // A surrogate.
    [1 << 0xE, 1 << 0xD, nibbles(0xA, 0xB)],
    // Two continuations, which are right in the third and fourth place of a character, and nowhere else.
    [CONTINUATION, ANY, CONTINUATION],
];

/// For each of the three nibbles and each value of it, a bit for each kind of pair that allows it.
const KINDS: [[u8; 16]; 3] = {
    let mut tables = [[0; 16]; 3];
    let mut cell = 0;
    while cell < 3 * 16 * 8 {
        let nibble = cell / (16 * 8);
        let value = cell / 8 % 16;
        let kind = cell % 8;
        tables[nibble][value] |= ((PAIRS[kind][nibble] >> value & 1) as u8) << kind;
        cell += 1;
    }
    tables
};

/// Whether no fault shows at any byte of the block that follows the context.
#[inline(always)]
pub(super) fn is_valid<V: Vector>(text: &[u8; CONTEXT + BLOCK]) -> bool {
    let mut faults = V::splat_byte(0);
    for at in (CONTEXT..CONTEXT + BLOCK).step_by(V::LEN) {
        let first = V::load_bytes(&text[at - 1..]);
        let second = V::load_bytes(&text[at..]);
        let by_low_nibble = first
            .and(V::splat_byte(0x0F))
            .ascii_by_low_nibble(&KINDS[1]);
        let by_first = first.by_high_nibble(&KINDS[0]).and(by_low_nibble);
        let pairs = by_first.and(second.by_high_nibble(&KINDS[2]));
        // The top bit is left in a byte that starts a character of at least three bytes, or of four.
        let is_third = V::load_bytes(&text[at - 2..]).saturating_sub(V::splat_byte(0xE0 - 0x80));
        let is_fourth = V::load_bytes(&text[at - 3..]).saturating_sub(V::splat_byte(0xF0 - 0x80));
        let expected = is_third.or(is_fourth).and(V::splat_byte(0x80));
        faults = faults.or(pairs.xor(expected));
    }
    faults.is_zero()
}
