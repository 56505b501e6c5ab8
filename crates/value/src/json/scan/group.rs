//! The tokens of a group of blocks, as masks with a bit for each byte.
//!
//! ```text
//! text        {"a\"": [12, true]}
//! escaped     ....1..............   the byte after a backslash
//! quote       .1...1.............   quotes that are not escaped
//! in a string ..1111.............   an odd number of quotes comes before the byte
//! scalar      .........11..1111..   what is left outside strings, but for white space and punctuation
//! starts      11......11...1.....   opening brackets, opening quotes, and the first byte of each scalar
//! ```
//!
//! The first byte is the lowest bit, so a shift to the left moves a mark to the next byte.

use super::classes::{BACKSLASH, CLOSE, COLON, COMMA, OPEN, OTHER, Planes, QUOTE, SPACE};
use super::instructions::Instructions;
use super::masks::{Masks, each_block, find_escaped, regions};
use crate::tokens::simd::window;

/// What the last byte of one group means for the first byte of the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Lexical {
    escaped: u64,
    pub in_string: bool,
    in_scalar: u64,
}

/// The tokens of a group. Blocks past the end of the text have none.
pub(super) struct Group<const GROUP: usize> {
    planes: Planes<GROUP>,
    /// The first byte of each key and value.
    pub starts: Masks<GROUP>,
    pub open: Masks<GROUP>,
    pub close: Masks<GROUP>,
    pub comma: Masks<GROUP>,
    pub colon: Masks<GROUP>,
    pub space: Masks<GROUP>,
    pub quote: Masks<GROUP>,
    pub escaped: Masks<GROUP>,
    /// The bytes of numbers and words, and the bytes after those.
    pub scalar: Masks<GROUP>,
    pub after_scalar: Masks<GROUP>,
    /// Control characters in strings.
    pub faults: Masks<GROUP>,
    /// Brackets after which "directly in an object", and "in any container", change.
    pub object_flips: Masks<GROUP>,
    pub nested_flips: Masks<GROUP>,
    /// The length of the tape at the start of each block.
    pub tape_len: [u32; GROUP],
}

impl<const GROUP: usize> Group<GROUP> {
    #[inline(always)]
    pub fn new() -> Self {
        let none = [0; GROUP];
        Self {
            planes: Planes::new(),
            starts: none,
            open: none,
            close: none,
            comma: none,
            colon: none,
            space: none,
            quote: none,
            escaped: none,
            scalar: none,
            after_scalar: none,
            faults: none,
            object_flips: none,
            nested_flips: none,
            tape_len: [0; GROUP],
        }
    }

    /// Fills in the tokens of the first `blocks` blocks of `bytes`.
    #[inline(always)]
    pub fn find_tokens(
        &mut self,
        instructions: impl Instructions,
        bytes: &[u8],
        blocks: usize,
        carry: &mut Lexical,
    ) {
        let planes = &mut self.planes;
        let (whole, rest) = bytes.as_chunks();
        for (block, text) in whole[..whole.len().min(blocks).min(GROUP)]
            .iter()
            .enumerate()
        {
            planes.set(block, instructions.classify(text));
        }
        if whole.len() < blocks {
            planes.set(whole.len(), instructions.classify(&window(rest, 0)));
        }
        planes.blank_from(blocks);

        let backslashes = each_block(|at| planes.of(BACKSLASH, at));
        find_escaped(&backslashes, blocks, &mut carry.escaped, &mut self.escaped);
        self.quote = each_block(|at| planes.of(QUOTE, at) & !self.escaped[at]);
        let in_string = regions(instructions, &self.quote, &mut carry.in_string);
        for (at, inside) in in_string.into_iter().enumerate() {
            let outside = |class| planes.of(class, at) & !inside;
            self.open[at] = outside(OPEN);
            self.close[at] = outside(CLOSE);
            self.comma[at] = outside(COMMA);
            self.colon[at] = outside(COLON);
            self.space[at] = outside(SPACE);
            // An escape outside a string counts as a scalar, whose check then rejects it.
            let misplaced_escape = outside(BACKSLASH) | outside(QUOTE) & self.escaped[at];
            self.scalar[at] = outside(OTHER) | misplaced_escape;
            self.faults[at] = planes.controls(at) & inside;
            self.object_flips[at] = 0;
            self.nested_flips[at] = 0;
        }

        self.after_scalar[0] = self.scalar[0] << 1 | carry.in_scalar;
        for at in 1..GROUP {
            self.after_scalar[at] = self.scalar[at] << 1 | self.scalar[at - 1] >> 63;
        }
        carry.in_scalar = self.scalar[blocks - 1] >> 63;

        for (at, inside) in in_string.into_iter().enumerate() {
            let string_starts = self.quote[at] & !inside;
            let scalar_starts = self.scalar[at] & !self.after_scalar[at];
            self.starts[at] = self.open[at] | string_starts | scalar_starts;
        }
    }
}
