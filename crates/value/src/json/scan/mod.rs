//! The fast scan: one pass that validates JSON and writes its *tape*.
//!
//! The tape has an entry for each key and value, in order. For a string, number or word it is the offset of the first
//! byte. For a container it is a flag and the tape position after the container's contents, so a reader can hop over
//! it.
//!
//! Text is taken in blocks of 64 bytes, a bit for each byte, and a group of blocks at a time:
//!
//! 1. [`Scanner::find_tokens`] sorts bytes into classes, masks out strings, and writes the tape;
//! 2. [`Scanner::match_brackets`] visits the brackets alone, and notes which bytes lie directly in an object;
//! 3. [`Scanner::check_grammar`] checks what follows what, on all 64 bits at once;
//! 4. numbers, words and escapes are checked one by one.
//!
//! Commas, colons and strings are never visited, and no step branches on how many tokens a block has.

mod kernel;
mod tokens;

use super::document::{Buffer, CONTAINER, OBJECT, Roots};
use super::simd::window;
use kernel::Instructions;
pub use kernel::Kernel;

const BLOCK: usize = 64;
/// Blocks in a group: few enough for their masks to stay in the first-level cache.
const GROUP: usize = 64;
/// Deeper text goes to the plain parser, which knows jq's exact limit.
const MAX_DEPTH: usize = 4000;
/// Offsets and tape positions must fit beside the flags.
const MAX_BYTES: usize = CONTAINER as usize - 2 * BLOCK;

/// Why a scan stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Only white space follows the last complete value.
    End,
    /// The text ends within a value, or within a number or word that more text could continue.
    Incomplete,
    /// What follows the last complete value is not strict JSON, or is too deep or too long: ask the plain parser.
    Doubt,
    /// Only from [`Scanner::elements`]: the last of [`Scanner::ends`] is the array's `]`.
    Closed,
}

/// Validates and indexes any number of top-level values. It can be sent to another thread.
pub struct Scanner {
    kernel: Kernel,
    in_array: bool,
    /// Entries past `state.tape_len` are scratch space.
    tape: Vec<u32>,
    ends: Vec<u32>,
    state: State,
    /// The state before the last few blocks, which are scanned again when more text comes, and `ends.len()` then.
    settled: Option<(State, usize)>,
}

/// All that carries from one block to the next.
#[derive(Clone, Default)]
struct State {
    offset: usize,
    tape_len: usize,
    utf8_checked: usize,
    /// The offset of the first fault.
    fault: Option<usize>,
    /// For each open container, its tape position, with `OBJECT` set for an object.
    open: Vec<u32>,
    lexical: Lexical,
    grammar: Grammar,
}

#[derive(Clone, Copy, Default)]
struct Lexical {
    escaped: u64,
    in_string: u64,
    in_scalar: u64,
}

#[derive(Clone, Copy, Default)]
struct Grammar {
    /// The five carries of [`Scanner::check_grammar`], a bit each. As fields, the compiler keeps them in vectors.
    carries: u8,
    /// Non-zero once a key with an escape has been seen.
    escaped_keys: u64,
}

/// The carry that says that the last token was a comma or a colon.
const AFTER_SEPARATOR: u8 = 1;

/// The tokens of one block.
#[derive(Clone, Copy, Default)]
struct Masks {
    /// The first byte of each key and value.
    starts: u64,
    open: u64,
    close: u64,
    comma: u64,
    colon: u64,
    quote: u64,
    escaped: u64,
    /// The byte after each number and word.
    after_scalar: u64,
    /// Control characters in strings.
    faults: u64,
    /// Brackets after which "directly in an object", and "in any container", change.
    object_flips: u64,
    nested_flips: u64,
    tape_len: usize,
}

/// The set bits of a group's blocks, kept so that they can be visited in one flat loop.
struct Bits {
    blocks: [(u64, usize); GROUP + 1],
    len: usize,
}

impl Bits {
    #[inline(always)]
    fn push(&mut self, block: usize, bits: u64) {
        self.blocks[self.len % GROUP] = (bits, block);
        self.len += (bits != 0) as usize;
    }

    /// The offset within the group of the first bit that `accept` rejects.
    #[inline(always)]
    fn first_rejected(&mut self, mut accept: impl FnMut(usize, u32) -> bool) -> Option<usize> {
        let (len, mut at, mut bits) = (std::mem::take(&mut self.len).min(GROUP), 0, self.blocks[0].0);
        while at < len {
            let (block, bit) = (self.blocks[at].1, bits.trailing_zeros());
            if !accept(block, bit) {
                return Some(block * BLOCK + bit as usize);
            }
            let (rest, following) = (bits & bits.wrapping_sub(1), self.blocks[at + 1].0);
            bits = std::hint::select_unpredictable(rest == 0, following, rest);
            at += (rest == 0) as usize;
        }
        None
    }
}

struct Group {
    masks: [Masks; GROUP],
    brackets: Bits,
    scalars: Bits,
    escapes: Bits,
}

/// For each bit of `marks`, the next bit of `tokens`. `carry` says that a mark of an earlier block still waits for one.
#[inline(always)]
fn next_token(marks: u64, tokens: u64, carry: &mut u64) -> u64 {
    let (rest, borrowed) = tokens.overflowing_sub(marks << 1 | *carry);
    *carry = borrowed as u64 | marks >> 63;
    tokens & !rest
}

/// All ones if the top bit is set.
#[inline(always)]
fn spread_top(bits: u64) -> u64 {
    (bits as i64 >> 63) as u64
}

impl Default for Scanner {
    fn default() -> Self {
        Self::new()
    }
}

impl Scanner {
    /// A scanner for values that follow one another, as in JSON Lines.
    pub fn new() -> Self {
        Self {
            kernel: Kernel::Best,
            in_array: false,
            tape: Vec::new(),
            ends: Vec::new(),
            state: State::default(),
            settled: None,
        }
    }

    /// A scanner for text that starts after the `[` or a `,` of an array, whose elements are then the top-level values.
    pub fn elements() -> Self {
        let mut scanner = Self { in_array: true, ..Self::new() };
        scanner.state.grammar.carries = AFTER_SEPARATOR;
        scanner
    }

    /// Chooses the instructions to use.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Makes room, if there is any, for the tape of a dense text of this length, so that it need not move as it grows.
    pub fn reserve(&mut self, bytes: usize) {
        let _ = self.tape.try_reserve_exact((bytes / 4).saturating_sub(self.tape.len()));
    }

    /// Scans `bytes`, which must begin with all the bytes of the previous call; those are not scanned again.
    pub fn advance(&mut self, bytes: &[u8]) -> Stop {
        if let Some((state, ends)) = self.settled.take() {
            self.state = state;
            self.ends.truncate(ends);
        }
        let too_long = bytes.len() > MAX_BYTES;
        let bytes = &bytes[..bytes.len().min(MAX_BYTES)];
        self.tape.reserve((bytes.len() / 8).saturating_sub(self.tape.len()));
        self.kernel.run(self, bytes, bytes.len().saturating_sub(tokens::LOOKAHEAD) / BLOCK * BLOCK);
        self.settled = Some((self.state.clone(), self.ends.len()));
        self.kernel.run(self, bytes, bytes.len());

        let valid = self.state.fault.unwrap_or(usize::MAX).min(bytes.len());
        self.ends.truncate(self.ends.partition_point(|&end| (end as usize) < valid));
        let last = self.ends.last().map(|&end| end as usize);
        if self.in_array && last.is_some_and(|end| bytes[end] == b']') {
            Stop::Closed
        } else if valid < bytes.len() || too_long {
            Stop::Doubt
        } else if self.in_array
            || bytes[last.map_or(0, |end| end + 1)..].iter().rev().any(|byte| !b" \t\r\n".contains(byte))
        {
            Stop::Incomplete
        } else {
            Stop::End
        }
    }

    /// For each complete value, the offset of the byte that completed it: its closing bracket or quote, or the white
    /// space after a number or word. For [`Scanner::elements`], it is the `,` or `]` after each element.
    pub fn ends(&self) -> &[u32] {
        &self.ends
    }

    /// The complete values. `buffer` holds the scanned bytes from `start` on.
    pub fn into_roots(mut self, buffer: Buffer, start: usize) -> Roots {
        self.tape.truncate(self.state.tape_len);
        Roots::new(buffer, start, self.tape, self.ends.len(), self.state.grammar.escaped_keys != 0)
    }

    /// If the scan has stopped inside a non-empty array that `keys` lead to from the top, the offset after its `[`.
    pub fn open_array_at(&self, bytes: &[u8], keys: &[&[u8]]) -> Option<usize> {
        let open = self.state.open.get(..=keys.len())?;
        let array = open[keys.len()];
        let mut from = self.ends.last().map_or(0, |&end| end as usize + 1);
        for (pair, key) in open.windows(2).zip(keys) {
            let key_at = *self.tape.get((pair[1] & !OBJECT) as usize - 1).filter(|_| pair[0] & OBJECT != 0)? as usize;
            from = key_at + key.len() + 2;
            if super::strings::read(bytes, key_at).as_bytes() != Some(key) || bytes.get(from - 1) != Some(&b'"') {
                return None;
            }
        }
        let is_plain_array = array & OBJECT == 0 && self.state.grammar.escaped_keys == 0;
        let has_elements = self.state.tape_len > array as usize + 1;
        (is_plain_array && has_elements).then(|| Some(from + memchr::memchr(b'[', &bytes[from..])? + 1))?
    }

    #[inline(always)]
    fn scan_blocks(&mut self, instructions: impl Instructions, bytes: &[u8], end: usize) {
        if self.state.offset >= end {
            return;
        }
        let bits = || Bits { blocks: [(0, 0); GROUP + 1], len: 0 };
        let group = &mut Group { masks: [Masks::default(); GROUP], brackets: bits(), scalars: bits(), escapes: bits() };
        while self.state.offset < end && self.state.fault.is_none() {
            let start = self.state.offset;
            let blocks = (end - start).div_ceil(BLOCK).min(GROUP);
            self.find_tokens(instructions, bytes, blocks, group);
            let faults = [
                self.match_brackets(bytes, group),
                self.check_grammar(instructions, &group.masks[..blocks]),
                group.scalars.first_rejected(
                    #[inline(always)]
                    |block, bit| tokens::is_scalar(bytes, start + block * BLOCK + bit as usize),
                ),
                group.escapes.first_rejected(
                    #[inline(always)]
                    |block, bit| tokens::is_escape(bytes, start + block * BLOCK + bit as usize),
                ),
            ];
            self.state.offset += blocks * BLOCK;
            let bad_utf8 = self.check_utf8(&bytes[..bytes.len().min(self.state.offset)]);
            self.state.fault = faults.into_iter().flatten().map(|fault| start + fault).chain(bad_utf8).min();
        }
    }

    #[inline(always)]
    fn find_tokens(&mut self, instructions: impl Instructions, bytes: &[u8], blocks: usize, group: &mut Group) {
        const ODD: u64 = 0xAAAA_AAAA_AAAA_AAAA;
        let (mut carry, mut tape_len) = (self.state.lexical, self.state.tape_len);
        if self.tape.len() < tape_len + blocks * BLOCK {
            self.tape.resize(tape_len + blocks * BLOCK, 0);
        }
        let (tape, start) = (&mut self.tape[..], self.state.offset);
        for (block, masks) in group.masks[..blocks].iter_mut().enumerate() {
            let offset = start + block * BLOCK;
            let padded;
            let classes = instructions.classify(match bytes[offset..].first_chunk() {
                Some(block) => block,
                None => {
                    padded = window(bytes, offset);
                    &padded
                }
            });

            // A subtraction ripples through each run of backslashes, and leaves every second one and what it escapes.
            let backslash = classes.backslash & !carry.escaped;
            let pairs = (backslash << 1 | ODD).wrapping_sub(backslash) ^ ODD;
            let escaped = pairs ^ (classes.backslash | carry.escaped);
            carry.escaped = (pairs & classes.backslash) >> 63;

            let quote = classes.quote & !escaped;
            let in_string = instructions.prefix_xor(quote) ^ carry.in_string;
            carry.in_string = spread_top(in_string);

            let punctuation = classes.open | classes.close | classes.comma | classes.colon;
            let scalar = !(in_string | quote | classes.space | punctuation);
            let after_scalar = scalar << 1 | carry.in_scalar;
            carry.in_scalar = scalar >> 63;

            let (open, close) = (classes.open & !in_string, classes.close & !in_string);
            let starts = open | quote & in_string | scalar & !after_scalar;
            *masks = Masks {
                starts,
                open,
                close,
                comma: classes.comma & !in_string,
                colon: classes.colon & !in_string,
                quote,
                escaped,
                after_scalar: after_scalar & !scalar,
                faults: classes.control & in_string,
                object_flips: 0,
                nested_flips: 0,
                tape_len,
            };
            let entries = tape[tape_len..].first_chunk_mut().expect("the tape has room for a token on every byte");
            instructions.positions(starts, offset as u32, entries);
            tape_len += starts.count_ones() as usize;
            group.brackets.push(block, open | close);
            group.scalars.push(block, scalar & !after_scalar);
            group.escapes.push(block, escaped);
        }
        (self.state.lexical, self.state.tape_len) = (carry, tape_len);
    }

    #[inline(always)]
    fn match_brackets(&mut self, bytes: &[u8], group: &mut Group) -> Option<usize> {
        let (open, tape, bytes) = (&mut self.state.open, &mut self.tape[..], &bytes[self.state.offset..]);
        let mut closed_array = false;
        let fault = group.brackets.first_rejected(
            #[inline(always)]
            |block, bit| {
                let (masks, bracket) = (&mut group.masks[block % GROUP], bytes[block * BLOCK + bit as usize]);
                let position = masks.tape_len as u32 + (masks.starts & ((1 << bit) - 1)).count_ones();
                let kind = if bracket & 0x20 != 0 { OBJECT } else { 0 };
                let outer;
                if masks.open >> bit & 1 != 0 {
                    outer = open.last().copied();
                    open.push(position | kind);
                } else if let Some(opener) = open.pop_if(|opener| *opener & OBJECT == kind) {
                    outer = open.last().copied();
                    tape[(opener & !OBJECT) as usize] = CONTAINER | kind | position;
                } else {
                    closed_array = self.in_array && open.is_empty() && kind == 0;
                    return false;
                }
                masks.object_flips |= ((outer.unwrap_or(0) & OBJECT != kind) as u64) << bit;
                masks.nested_flips |= (outer.is_none() as u64) << bit;
                open.len() < MAX_DEPTH && position < OBJECT - 1
            },
        );
        fault.map(|at| at + closed_array as usize)
    }

    #[inline(always)]
    fn check_grammar(&mut self, instructions: impl Instructions, blocks: &[Masks]) -> Option<usize> {
        let Grammar { carries, mut escaped_keys } = self.state.grammar;
        let [mut separator, mut key_place, mut key, mut object, mut nest] =
            [0, 1, 2, 3, 4].map(|bit| u64::from(carries >> bit & 1));
        let mut fault = None;
        for (block, masks) in blocks.iter().enumerate() {
            let Masks { starts, open, close, comma, colon, quote, .. } = *masks;
            // A bracket itself counts as lying where the text before it does.
            let in_object = instructions.prefix_xor(masks.object_flips) ^ object.wrapping_neg();
            let nested = instructions.prefix_xor(masks.nested_flips) ^ nest.wrapping_neg();
            (object, nest) = (in_object >> 63, nested >> 63);
            let (in_object, top) = (in_object ^ masks.object_flips, !(nested ^ masks.nested_flips));

            let tokens = starts | close | comma | colon;
            let after_separator = next_token(comma | colon, tokens, &mut separator);
            let after_open_or_comma = next_token(open | comma, tokens, &mut key_place);
            let keys = after_open_or_comma & in_object & starts;
            // The borrow that finds the token after a key also covers the key's own bytes.
            escaped_keys |= (tokens ^ tokens.wrapping_sub(keys << 1 | key)) & masks.escaped;
            let after_key = next_token(keys, tokens, &mut key);

            let unannounced = starts & !(after_separator | after_open_or_comma);
            let mut faults = masks.faults
                | after_separator & !starts
                | after_open_or_comma & comma
                | keys & !quote
                | (after_key ^ colon);
            let mut ends;
            if self.in_array {
                faults |= unannounced;
                ends = (comma | close) & top;
            } else {
                faults |= unannounced & !top | (comma | masks.after_scalar & tokens) & top;
                ends = (quote & !starts | masks.after_scalar) & top | masks.nested_flips & close;
            }
            let offset = self.state.offset + block * BLOCK;
            while ends != 0 {
                self.ends.push(offset as u32 + ends.trailing_zeros());
                ends &= ends - 1;
            }
            if faults != 0 {
                fault = Some(block * BLOCK + faults.trailing_zeros() as usize);
                break;
            }
        }
        let carries =
            [separator, key_place, key, object, nest].iter().rfold(0, |carries, &bit| carries << 1 | bit as u8);
        self.state.grammar = Grammar { carries, escaped_keys };
        fault
    }

    #[inline(always)]
    fn check_utf8(&mut self, bytes: &[u8]) -> Option<usize> {
        let unchecked = &bytes[self.state.utf8_checked..];
        // A character that the end of the group may have cut waits for the next group.
        let last_start = unchecked.iter().rev().take(3).position(|&byte| byte & 0xC0 != 0x80);
        let cut = last_start.filter(|back| unchecked[unchecked.len() - 1 - back] >= 0xC0).map_or(0, |back| back + 1);
        let whole = &unchecked[..unchecked.len() - cut];
        let start = std::mem::replace(&mut self.state.utf8_checked, bytes.len() - cut);
        simdutf8::basic::from_utf8(whole)
            .err()
            .and(Some(whole))
            .and_then(|text| str::from_utf8(text).err())
            .map(|error| start + error.valid_up_to())
    }
}
