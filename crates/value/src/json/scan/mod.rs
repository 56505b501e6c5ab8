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
//! 3. [`Scanner::check_grammar`] checks what follows what, on several blocks at once;
//! 4. numbers, words and escapes are checked one by one.
//!
//! Commas, colons and strings are never visited, and no step branches on how many tokens a block has.

mod kernel;
mod masks;
mod tokens;

use super::document::{Buffer, CONTAINER, OBJECT, Roots};
use super::simd::window;
use kernel::Instructions;
pub use kernel::Kernel;
use masks::{GROUP, Masks, blocks_where, each_block, next_token, regions, waiting_blocks};

const BLOCK: usize = 64;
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
    in_object: bool,
    nested: bool,
    /// Whether the last token was a comma or colon, an opening bracket or comma, and a key.
    after_separator: bool,
    after_open_or_comma: bool,
    after_key: bool,
    escaped_keys: bool,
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

/// The tokens of a group. Blocks past the end of the text have none.
struct Group {
    /// The first byte of each key and value.
    starts: Masks,
    open: Masks,
    close: Masks,
    comma: Masks,
    colon: Masks,
    quote: Masks,
    escaped: Masks,
    in_string: Masks,
    /// The bytes of numbers and words, and the bytes after those.
    scalar: Masks,
    after_scalar: Masks,
    /// Control characters in strings.
    faults: Masks,
    /// Brackets after which "directly in an object", and "in any container", change.
    object_flips: Masks,
    nested_flips: Masks,
    /// The length of the tape at the start of each block.
    tape_len: [u32; GROUP],
    brackets: Bits,
    scalars: Bits,
    escapes: Bits,
}

impl Group {
    #[inline(always)]
    fn new() -> Self {
        let (none, bits) = ([0; GROUP], || Bits { blocks: [(0, 0); GROUP + 1], len: 0 });
        Self {
            starts: none,
            open: none,
            close: none,
            comma: none,
            colon: none,
            quote: none,
            escaped: none,
            in_string: none,
            scalar: none,
            after_scalar: none,
            faults: none,
            object_flips: none,
            nested_flips: none,
            tape_len: [0; GROUP],
            brackets: bits(),
            scalars: bits(),
            escapes: bits(),
        }
    }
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
        scanner.state.grammar.after_separator = true;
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
        Roots::new(buffer, start, self.tape, self.ends.len(), self.state.grammar.escaped_keys)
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
        let is_plain_array = array & OBJECT == 0 && !self.state.grammar.escaped_keys;
        let has_elements = self.state.tape_len > array as usize + 1;
        (is_plain_array && has_elements).then(|| Some(from + memchr::memchr(b'[', &bytes[from..])? + 1))?
    }

    #[inline(always)]
    fn scan_blocks(&mut self, instructions: impl Instructions, bytes: &[u8], end: usize) {
        if self.state.offset >= end {
            return;
        }
        let group = &mut Group::new();
        while self.state.offset < end && self.state.fault.is_none() {
            let start = self.state.offset;
            let blocks = (end - start).div_ceil(BLOCK).min(GROUP);
            self.find_tokens(instructions, bytes, blocks, group);
            let faults = [
                self.match_brackets(bytes, group),
                self.check_grammar(instructions, group, blocks),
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
        for block in 0..blocks.min(GROUP) {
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

            (group.open[block], group.close[block]) = (classes.open, classes.close);
            (group.comma[block], group.colon[block]) = (classes.comma, classes.colon);
            (group.scalar[block], group.faults[block]) = (classes.space, classes.control);
            (group.quote[block], group.escaped[block], group.in_string[block]) = (quote, escaped, in_string);
        }

        group.in_string[blocks..].fill(!0);
        group.quote[blocks..].fill(0);
        for block in 0..GROUP {
            let (outside, space) = (!group.in_string[block], group.scalar[block]);
            let punctuation = group.open[block] | group.close[block] | group.comma[block] | group.colon[block];
            group.scalar[block] = outside & !(group.quote[block] | space | punctuation);
            group.open[block] &= outside;
            group.close[block] &= outside;
            group.comma[block] &= outside;
            group.colon[block] &= outside;
            group.faults[block] &= !outside;
            (group.object_flips[block], group.nested_flips[block]) = (0, 0);
        }
        group.after_scalar[0] = group.scalar[0] << 1 | carry.in_scalar;
        for block in 1..GROUP {
            group.after_scalar[block] = group.scalar[block] << 1 | group.scalar[block - 1] >> 63;
        }
        carry.in_scalar = group.scalar[blocks - 1] >> 63;
        for block in 0..GROUP {
            let first_of_scalar = group.scalar[block] & !group.after_scalar[block];
            group.starts[block] = group.open[block] | group.quote[block] & group.in_string[block] | first_of_scalar;
        }

        for block in 0..blocks.min(GROUP) {
            let starts = group.starts[block];
            let entries = tape[tape_len..].first_chunk_mut().expect("the tape has room for a token on every byte");
            instructions.positions(starts, (start + block * BLOCK) as u32, entries);
            group.tape_len[block] = tape_len as u32;
            tape_len += starts.count_ones() as usize;
            group.brackets.push(block, group.open[block] | group.close[block]);
            group.scalars.push(block, starts & group.scalar[block]);
            group.escapes.push(block, group.escaped[block]);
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
                let (block, bracket) = (block % GROUP, bytes[block * BLOCK + bit as usize]);
                let position = group.tape_len[block] + (group.starts[block] & ((1 << bit) - 1)).count_ones();
                let kind = if bracket & 0x20 != 0 { OBJECT } else { 0 };
                let outer;
                if bracket & 2 != 0 {
                    outer = open.last().copied();
                    open.push(position | kind);
                } else if let Some(opener) = open.pop_if(|opener| *opener & OBJECT == kind) {
                    outer = open.last().copied();
                    tape[(opener & !OBJECT) as usize] = CONTAINER | kind | position;
                } else {
                    closed_array = self.in_array && open.is_empty() && kind == 0;
                    return false;
                }
                group.object_flips[block] |= ((outer.unwrap_or(0) & OBJECT != kind) as u64) << bit;
                group.nested_flips[block] |= (outer.is_none() as u64) << bit;
                open.len() < MAX_DEPTH && position < OBJECT - 1
            },
        );
        fault.map(|at| at + closed_array as usize)
    }

    #[inline(always)]
    fn check_grammar(&mut self, instructions: impl Instructions, group: &Group, blocks: usize) -> Option<usize> {
        let Group { starts, open, close, comma, colon, quote, .. } = group;
        let (carry, is_read) = (&mut self.state.grammar, u64::MAX >> (GROUP - blocks));
        let in_object = regions(instructions, &group.object_flips, &mut carry.in_object);
        let nested = regions(instructions, &group.nested_flips, &mut carry.nested);

        let tokens = each_block(|at| starts[at] | close[at] | comma[at] | colon[at]);
        let empty = blocks_where(|at| tokens[at] == 0);
        let (separators, key_places) = (each_block(|at| comma[at] | colon[at]), each_block(|at| open[at] | comma[at]));
        let awaits_value = waiting_blocks(&separators, &tokens, empty, &mut carry.after_separator);
        let awaits_key = waiting_blocks(&key_places, &tokens, empty, &mut carry.after_open_or_comma);
        let after_open_or_comma = each_block(|at| next_token(key_places[at], tokens[at], awaits_key >> at & 1));
        let keys = each_block(|at| after_open_or_comma[at] & in_object[at] & starts[at]);
        let awaits_colon = waiting_blocks(&keys, &tokens, empty, &mut carry.after_key);

        let in_array = if self.in_array { !0 } else { 0 };
        let (mut faults, mut ends, mut escaped_keys) = ([0; GROUP], [0; GROUP], [0; GROUP]);
        for at in 0..GROUP {
            let (top, after_scalar) = (!nested[at], group.after_scalar[at] & !group.scalar[at]);
            let after_separator = next_token(separators[at], tokens[at], awaits_value >> at & 1);
            let unannounced = starts[at] & !(after_separator | after_open_or_comma[at]);
            faults[at] = group.faults[at]
                | after_separator & !starts[at]
                | after_open_or_comma[at] & comma[at]
                | keys[at] & !quote[at]
                | (next_token(keys[at], tokens[at], awaits_colon >> at & 1) ^ colon[at])
                | unannounced & (nested[at] | in_array)
                | (comma[at] | after_scalar & tokens[at]) & top & !in_array;
            let value_ends = (quote[at] & !starts[at] | after_scalar) & top | group.nested_flips[at] & close[at];
            ends[at] = value_ends & !in_array | (comma[at] | close[at]) & top & in_array;
            // The borrow that finds the token after a key also covers the key's own bytes.
            escaped_keys[at] =
                (tokens[at] ^ tokens[at].wrapping_sub(keys[at] << 1 | awaits_colon >> at & 1)) & group.escaped[at];
        }
        carry.escaped_keys |= blocks_where(|at| escaped_keys[at] != 0) & is_read != 0;

        let mut with_ends = blocks_where(|at| ends[at] != 0) & is_read;
        while with_ends != 0 {
            let block = with_ends.trailing_zeros() as usize;
            self.ends.push((self.state.offset + block * BLOCK) as u32 + ends[block].trailing_zeros());
            ends[block] &= ends[block] - 1;
            with_ends &= !(u64::from(ends[block] == 0) << block);
        }
        let block = (blocks_where(|at| faults[at] != 0) & is_read).trailing_zeros() as usize;
        faults.get(block).map(|faults| block * BLOCK + faults.trailing_zeros() as usize)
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
