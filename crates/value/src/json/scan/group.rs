//! The tokens of a group of blocks, as masks with a bit for each byte.
//!
//! ```text
//! text        {"a\"": [12, true]}
//! quote       .1...1.............   quotes that are not escaped
//! in a string ..1111.............   an odd number of quotes comes before the byte
//! scalar      .........11..1111..   what is left outside strings, but for white space and punctuation
//! starts      11......11...1.....   opening brackets, opening quotes, and the first byte of each scalar
//! ```

use super::classes::Classes;
use super::instructions::Instructions;
use super::marks::Marks;
use super::offsets::FirstEights;
use super::word::{Carry, GROUP, Lanes, Masks, Word, words};
use super::{BLOCK, numbers};
use crate::tokens::simd::window;

/// The codes are chosen so that the masks that matter take few steps: a scalar is `0___`, the bytes of a number are
/// `01__`, brackets are `111_`, and control characters `_01_`. An escaped quote is given the code of a backslash.
pub(super) static TOKENS: Classes = Classes::new(&[
    (br"\", 0b0001),
    (
        b"\x00\x01\x02\x03\x04\x05\x06\x07\x08\x0B\x0C\x0E\x0F",
        0b0010,
    ),
    (b"\x10\x11\x12\x13\x14\x15\x16\x17", 0b0010),
    (b"\x18\x19\x1A\x1B\x1C\x1D\x1E\x1F", 0b0010),
    (b"123456789", 0b0100),
    (b"0", 0b0101),
    (b"-", 0b0110),
    (b".", 0b0111),
    (b" ", 0b1000),
    (b"\"", 0b1001),
    (b"\t\n\r", 0b1010),
    (b",", 0b1100),
    (b":", 0b1101),
    (b"[{", 0b1110),
    (b"]}", 0b1111),
]);

/// Whether a byte outside a string is part of a number or word, or of something that is neither.
#[inline(always)]
pub(super) fn is_scalar(byte: u8) -> bool {
    TOKENS.codes[byte as usize] < 0b1000
}

/// What the last byte of one group means for the first byte of the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Lexical {
    /// 1 if the next byte is escaped.
    pub escape: u64,
    pub string: Carry,
    scalar: Carry,
    numbers: numbers::Carries,
    /// 1 if the last block has a byte beyond ASCII.
    non_ascii: u64,
}

/// The masks of a group. Those past its last word are stale, and so are most in a word that is only text.
pub(super) struct Group {
    pub blocks: usize,
    planes: [Masks; 4],
    pub in_string: Masks,
    /// For the first block of each word, whether that word is valid text within one string, and can be passed over.
    pub is_text: [bool; GROUP],
    /// The first byte of each key and value.
    pub starts: Marks,
    pub brackets: Marks,
    /// The byte after each number and word.
    pub scalar_ends: Masks,
    /// The first byte of each scalar that does not start as a number does.
    pub words: Marks,
    /// Bytes in or right after numbers that are not plain decimals.
    pub odd_numbers: Marks,
    /// At first the backslashes, and then the escaped bytes that are yet to be checked.
    pub escapes: Marks,
    /// The set of blocks that may hold some of a character beyond ASCII.
    pub non_ascii: u64,
    /// The [prefix XOR](Word::prefix_xor) of the brackets at which "directly in an object" changes, and the same for "in
    /// any container".
    pub object_flips: Masks,
    pub nested_flips: Masks,
    /// The bytes that complete a value at the top, and those that break the grammar.
    pub ends: Marks,
    pub faults: Marks,
    /// The length of the tape at the end of each block that has a start or a bracket.
    pub tape_len: [u32; GROUP],
    pub eights: FirstEights,
}

impl Group {
    pub const EMPTY: Self = Self {
        blocks: 0,
        planes: [Masks::EMPTY; 4],
        in_string: Masks::EMPTY,
        is_text: [false; GROUP],
        starts: Marks::EMPTY,
        brackets: Marks::EMPTY,
        scalar_ends: Masks::EMPTY,
        words: Marks::EMPTY,
        odd_numbers: Marks::EMPTY,
        escapes: Marks::EMPTY,
        non_ascii: 0,
        object_flips: Masks::EMPTY,
        nested_flips: Masks::EMPTY,
        ends: Marks::EMPTY,
        faults: Marks::EMPTY,
        tape_len: [0; GROUP],
        eights: [[[0; 2]; 2]; GROUP],
    };

    /// The bytes of a word whose code in [`TOKENS`] fits a pattern, in which `_` is either bit.
    #[inline(always)]
    pub fn class<L: Lanes>(&self, at: usize, pattern: &[u8; 4]) -> Word<L> {
        let mut class = Word::repeat(!0);
        for (plane, bit) in self.planes.iter().rev().zip(pattern) {
            match bit {
                b'1' => class = class & plane.get(at),
                b'0' => class = class & !plane.get(at),
                _ => {}
            }
        }
        class
    }

    /// Starts the group with the first blocks of `bytes`, at most `GROUP`. The last word is filled up with spaces.
    #[inline(always)]
    pub fn classify<I: Instructions>(&mut self, bytes: &[u8], carry: &mut Lexical) {
        let bytes = &bytes[..bytes.len().min(GROUP * BLOCK)];
        let (whole, rest) = bytes.as_chunks();
        self.blocks = bytes.len().div_ceil(BLOCK);
        let mut non_ascii = 0;
        for (block, text) in whole.iter().enumerate() {
            non_ascii |= self.classify_block::<I>(block % GROUP, text) << block;
        }
        if !rest.is_empty() {
            non_ascii |= self.classify_block::<I>(whole.len(), &window(rest, 0)) << whole.len();
        }
        for block in self.blocks..self.blocks.next_multiple_of(I::Lanes::COUNT) {
            self.classify_block::<I>(block, &[b' '; BLOCK]);
        }
        // A character that is cut short may show only in the next block.
        self.non_ascii = non_ascii | non_ascii << 1 | carry.non_ascii;
        self.non_ascii &= u64::MAX >> (GROUP - self.blocks);
        carry.non_ascii = non_ascii >> (self.blocks - 1);
    }

    /// Gives 1 if the block has a byte beyond ASCII.
    #[inline(always)]
    fn classify_block<I: Instructions>(&mut self, block: usize, text: &[u8; BLOCK]) -> u64 {
        for (plane, bits) in self.planes.iter_mut().zip(I::classify(&TOKENS, text)) {
            plane.0[block] = bits;
        }
        u64::from(!I::is_ascii(text))
    }

    #[inline(always)]
    pub fn find_backslashes<L: Lanes>(&mut self) {
        self.escapes.blocks = 0;
        for at in words::<L>(self.blocks) {
            self.escapes.add(at, self.class::<L>(at, b"0001"));
        }
    }

    /// Keeps the escaped quotes of a block from ending strings. Gives the escaped bytes that are neither quotes nor
    /// backslashes.
    #[inline(always)]
    pub fn escape(&mut self, block: usize, escaped: u64) -> u64 {
        let [lowest, second, third, top] = &mut self.planes;
        let special = escaped & lowest.0[block] & !second.0[block] & !third.0[block];
        top.0[block] &= !special;
        escaped & !special
    }

    #[inline(always)]
    pub fn find_strings<L: Lanes>(&mut self, lexical: &mut Lexical) {
        let mut carry = lexical.string;
        for at in words::<L>(self.blocks) {
            let quote = self.class::<L>(at, b"1001");
            let in_string = quote.prefix_xor().regions(&mut carry);
            self.in_string.set(at, in_string);
            let notable = !in_string | quote | self.class(at, b"_01_");
            self.is_text[at] = notable.marked_blocks() == 0;
        }
        lexical.string = carry;
    }

    #[inline(always)]
    pub fn find_tokens<L: Lanes>(&mut self, lexical: &mut Lexical) {
        let mut carry = *lexical;
        self.starts.blocks = 0;
        self.brackets.blocks = 0;
        self.words.blocks = 0;
        self.odd_numbers.blocks = 0;
        for at in words::<L>(self.blocks) {
            if self.is_text[at] {
                continue;
            }
            let outside = !self.in_string.get::<L>(at);
            let scalar = self.class(at, b"0___") & outside;
            let after_scalar = scalar.next_byte(&mut carry.scalar);
            let first = scalar & !after_scalar;
            let opening = (self.class(at, b"1110") | self.class(at, b"1001")) & outside;
            self.starts.add(at, opening | first);
            self.brackets.add(at, self.class(at, b"111_") & outside);
            self.scalar_ends.set(at, after_scalar & !scalar);
            self.object_flips.set(at, Word::<L>::repeat(0));
            self.nested_flips.set(at, Word::<L>::repeat(0));

            let scalars = numbers::Scalars {
                first,
                digit: self.class(at, b"010_") & outside,
                zero: self.class(at, b"0101") & outside,
                minus: self.class(at, b"0110") & outside,
                point: self.class(at, b"0111") & outside,
                other: self.class(at, b"00__") & outside,
            };
            self.words.add(at, first & scalars.other);
            self.odd_numbers.add(at, scalars.odd(&mut carry.numbers));
        }
        *lexical = carry;
    }
}
