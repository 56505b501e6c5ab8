//! The fast scan: one pass that validates JSON and writes its *tape*.
//!
//! The tape has an entry for each key and value, in order. For a string, number or word it is the offset of the first
//! byte. For a container it is a flag and the tape position after the container's contents, so a reader can hop over
//! it.
//!
//! Text is taken in blocks of 64 bytes, a bit for each byte, and a group of blocks at a time:
//!
//! 1. [`Scanner::find_tokens`] sorts bytes into classes, and masks out strings;
//! 2. [`Scanner::write_tape`] lists where the keys and values start;
//! 3. [`Scanner::match_brackets`] visits the brackets alone, and notes which bytes lie directly in an object;
//! 4. [`Scanner::check_grammar`] checks what follows what, on several blocks at once;
//! 5. numbers, words and escapes are checked one by one.
//!
//! Commas, colons and strings are never visited.

mod classes;
mod kernel;
mod masks;
mod positions;
mod tokens;

use super::document::{self, Buffer, CONTAINER, Document, OBJECT, ROOT, Tape};
use super::simd::window;
use classes::{BACKSLASH, CLOSE, COLON, COMMA, OPEN, Planes, QUOTE};
use kernel::Instructions;
pub use kernel::Kernel;
use masks::{
    GROUP, Masks, blocks_where, each_block, find_escaped, first_rejected, next_token, regions,
    waiting_blocks,
};

const BLOCK: usize = 64;
/// Deeper text goes to the plain parser, which knows jq's exact limit.
const MAX_DEPTH: usize = 4000;
/// Offsets and tape positions must fit beside the flags.
const MAX_BYTES: usize = CONTAINER as usize - 2 * BLOCK;
const MAX_TOKENS: usize = OBJECT as usize - 2 * BLOCK * GROUP;

/// Why a scan stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Only white space follows the last complete value.
    End,
    /// The text ends within a value, or within a number or word that more text could continue.
    Incomplete,
    /// What follows the last complete value is not strict JSON, or is too deep or too long: ask the plain parser.
    Doubt,
    /// The last of [`Scanner::ends`] is the bracket that closes the container whose children were scanned.
    Closed,
}

/// Where in a JSON text a scan starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Between two top-level values.
    Top,
    /// After the `[` or a `,` of an array that is not empty.
    Array,
    /// After the `{` or a `,` of an object that is not empty.
    Object,
}

/// Validates and indexes any number of values at one [`Level`]. It can be sent to another thread.
pub struct Scanner {
    kernel: Kernel,
    level: Level,
    /// Whether the text is known to be valid, so that only its tape is wanted.
    is_trusted: bool,
    /// Whether the tape has nothing after the last complete value.
    is_whole: bool,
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
    in_string: bool,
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

/// The tokens of a group. Blocks past the end of the text have none.
struct Group {
    planes: Planes,
    /// The first byte of each key and value.
    starts: Masks,
    open: Masks,
    close: Masks,
    comma: Masks,
    colon: Masks,
    quote: Masks,
    escaped: Masks,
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
}

impl Group {
    #[inline(always)]
    fn new() -> Self {
        let none = [0; GROUP];
        Self {
            planes: Planes::new(),
            starts: none,
            open: none,
            close: none,
            comma: none,
            colon: none,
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
}

impl Default for Scanner {
    fn default() -> Self {
        Self::new()
    }
}

impl Scanner {
    /// A scanner for values that follow one another, as in JSON Lines.
    pub fn new() -> Self {
        Self::at(Level::Top)
    }

    /// A scanner for text that starts at this level.
    pub fn at(level: Level) -> Self {
        let grammar = Grammar {
            in_object: level == Level::Object,
            after_separator: level != Level::Top,
            after_open_or_comma: level != Level::Top,
            ..Grammar::default()
        };
        Self {
            kernel: Kernel::Best,
            level,
            is_trusted: false,
            is_whole: false,
            tape: Vec::new(),
            ends: Vec::new(),
            state: State {
                tape_len: ROOT + 1,
                grammar,
                ..State::default()
            },
            settled: None,
        }
    }

    /// The flag that the root has on the tape.
    #[inline(always)]
    fn root_kind(&self) -> u32 {
        if self.level == Level::Object {
            OBJECT
        } else {
            0
        }
    }

    /// Chooses the instructions to use.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Scans `bytes`, which must begin with all the bytes of the previous call; those are not scanned again.
    pub fn advance(&mut self, bytes: &[u8]) -> Stop {
        if let Some((state, ends)) = self.settled.take() {
            self.state = state;
            self.ends.truncate(ends);
        }
        let too_long = bytes.len() > MAX_BYTES;
        let bytes = &bytes[..bytes.len().min(MAX_BYTES)];
        self.kernel.run(
            self,
            bytes,
            bytes.len().saturating_sub(tokens::LOOKAHEAD) / BLOCK * BLOCK,
        );
        self.settled = Some((self.state.clone(), self.ends.len()));
        self.kernel.run(self, bytes, bytes.len());

        let valid = self.state.fault.unwrap_or(usize::MAX).min(bytes.len());
        self.ends
            .truncate(self.ends.partition_point(|&end| (end as usize) < valid));
        let last = self.ends.last().map(|&end| end as usize);
        let rest = &bytes[last.map_or(0, |end| end + 1)..];
        self.is_whole = rest.iter().rev().all(|byte| b" \t\r\n".contains(byte));
        let in_container = self.level != Level::Top;
        if in_container && last.is_some_and(|end| bytes[end] != b',') {
            Stop::Closed
        } else if valid < bytes.len() || too_long {
            Stop::Doubt
        } else if in_container || !self.is_whole {
            Stop::Incomplete
        } else {
            Stop::End
        }
    }

    /// For each complete value, the offset of the byte that completed it: its closing bracket or quote, or the white
    /// space after a number or word. Within a container, it is the comma or bracket after each child.
    pub fn ends(&self) -> &[u32] {
        &self.ends
    }

    /// The document whose root holds the complete values. `buffer` has the scanned bytes from `start` on.
    pub fn into_document(self, buffer: Buffer, start: usize) -> Document {
        if self.is_whole {
            let end = self.state.tape_len;
            return self.finish(end, buffer, start);
        }
        let key_entries = usize::from(self.level == Level::Object);
        let mut end = ROOT + 1;
        for _ in &self.ends {
            end = document::after(&self.tape, end + key_entries);
        }
        self.finish(end, buffer, start)
    }

    /// The document of whole values that have passed a scan before, and have been stored since. This only writes their
    /// tape. The first scan's document says whether they [have escaped keys](Document::has_escaped_keys).
    pub fn rescan(level: Level, text: Vec<u8>, has_escaped_keys: bool) -> Document {
        let mut scanner = Self::at(level);
        scanner.is_trusted = true;
        scanner.state.grammar.escaped_keys = has_escaped_keys;
        scanner.kernel.run(&mut scanner, &text, text.len());
        let end = scanner.state.tape_len;
        scanner.finish(end, text.into(), 0)
    }

    /// The document whose root ends at tape position `end`.
    fn finish(mut self, end: usize, buffer: Buffer, start: usize) -> Document {
        self.tape.resize(end, 0);
        self.tape[ROOT] = CONTAINER | self.root_kind() | end as u32;
        let tape = Tape::new(self.tape, self.state.grammar.escaped_keys, MAX_DEPTH);
        Document::new(buffer, start, tape)
    }

    /// Sees to it that the tape has room for a token on every byte of the next group.
    #[inline(always)]
    fn make_room(&mut self, text_len: usize, blocks: usize) {
        let needed = self.state.tape_len + blocks * BLOCK;
        if needed > self.tape.capacity() && self.state.offset > 0 {
            // The rest of the text is probably as dense as its start, so the tape moves about once.
            let expected = self.state.tape_len as u64 * text_len as u64 / self.state.offset as u64;
            let wanted = (expected + expected / 8) as usize + GROUP * BLOCK;
            // If that is refused, it grows by ordinary steps.
            let _ = self
                .tape
                .try_reserve(wanted.saturating_sub(self.tape.len()));
        }
        if self.tape.len() < needed {
            self.tape.resize(needed, 0);
        }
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
            self.make_room(bytes.len(), blocks);
            self.write_tape(instructions, blocks, group);
            let bad_bracket = self.match_brackets(bytes, group);
            if self.is_trusted {
                self.state.offset += blocks * BLOCK;
                continue;
            }
            let faults = [
                (self.state.tape_len > MAX_TOKENS).then_some(0),
                bad_bracket,
                self.check_grammar(instructions, group, blocks),
                first_rejected(
                    &each_block(|at| group.starts[at] & group.scalar[at]),
                    #[inline(always)]
                    |block, bit| tokens::is_scalar(bytes, start + block * BLOCK + bit as usize),
                ),
                first_rejected(
                    &group.escaped,
                    #[inline(always)]
                    |block, bit| tokens::is_escape(bytes, start + block * BLOCK + bit as usize),
                ),
            ];
            self.state.offset += blocks * BLOCK;
            let bad_utf8 = self.check_utf8(&bytes[..bytes.len().min(self.state.offset)]);
            self.state.fault = faults
                .into_iter()
                .flatten()
                .map(|fault| start + fault)
                .chain(bad_utf8)
                .min();
        }
    }

    #[inline(always)]
    fn find_tokens(
        &mut self,
        instructions: impl Instructions,
        bytes: &[u8],
        blocks: usize,
        group: &mut Group,
    ) {
        let (carry, planes) = (&mut self.state.lexical, &mut group.planes);
        let (whole, rest) = bytes[self.state.offset..].as_chunks();
        for (block, text) in whole.iter().take(blocks.min(GROUP)).enumerate() {
            planes.set(block, instructions.classify(text));
        }
        if whole.len() < blocks {
            planes.set(whole.len(), instructions.classify(&window(rest, 0)));
        }
        planes.blank_from(blocks);

        find_escaped(
            &each_block(|at| planes.of(BACKSLASH, at)),
            blocks,
            &mut carry.escaped,
            &mut group.escaped,
        );
        group.quote = each_block(|at| planes.of(QUOTE, at) & !group.escaped[at]);
        let in_string = regions(instructions, &group.quote, &mut carry.in_string);
        for (at, inside) in in_string.into_iter().enumerate() {
            let outside = |class| planes.of(class, at) & !inside;
            (group.open[at], group.close[at]) = (outside(OPEN), outside(CLOSE));
            (group.comma[at], group.colon[at]) = (outside(COMMA), outside(COLON));
            group.scalar[at] = outside(0) | outside(BACKSLASH) | outside(QUOTE) & group.escaped[at];
            group.faults[at] = planes.controls(at) & inside;
            (group.object_flips[at], group.nested_flips[at]) = (0, 0);
        }
        group.after_scalar[0] = group.scalar[0] << 1 | carry.in_scalar;
        for at in 1..GROUP {
            group.after_scalar[at] = group.scalar[at] << 1 | group.scalar[at - 1] >> 63;
        }
        carry.in_scalar = group.scalar[blocks - 1] >> 63;
        for (at, inside) in in_string.into_iter().enumerate() {
            group.starts[at] = group.open[at]
                | group.quote[at] & !inside
                | group.scalar[at] & !group.after_scalar[at];
        }
    }

    #[inline(always)]
    fn write_tape(&mut self, instructions: impl Instructions, blocks: usize, group: &mut Group) {
        let (start, mut len) = (self.state.offset, self.state.tape_len);
        let (tape, eights) = (&mut self.tape[..], positions::first_eights(&group.starts));
        for (block, eights) in eights.as_chunks().0.iter().enumerate().take(blocks) {
            let entries = tape[len..]
                .first_chunk_mut()
                .expect("the tape has room for a token on every byte");
            instructions.positions(
                group.starts[block],
                eights,
                (start + block * BLOCK) as u32,
                entries,
            );
            group.tape_len[block] = len as u32;
            len += group.starts[block].count_ones() as usize;
        }
        self.state.tape_len = len;
    }

    #[inline(always)]
    fn match_brackets(&mut self, bytes: &[u8], group: &mut Group) -> Option<usize> {
        let root_kind = self.root_kind();
        let in_container = self.level != Level::Top;
        let tape = &mut self.tape[..];
        let bytes = &bytes[self.state.offset..];
        // As a local, its length stays in a register.
        let mut open = std::mem::take(&mut self.state.open);
        let mut closed_root = false;
        let fault = first_rejected(
            &each_block(|at| group.open[at] | group.close[at]),
            #[inline(always)]
            |block, bit| {
                let (mask, bracket) = (1 << bit, bytes[block * BLOCK + bit as usize]);
                let position =
                    group.tape_len[block] + (group.starts[block] & (mask - 1)).count_ones();
                let kind = if bracket & 0x20 != 0 { OBJECT } else { 0 };
                let outer;
                if group.open[block] & mask != 0 {
                    outer = open.last().copied();
                    open.push(position | kind);
                } else if let Some(opener) = open.pop_if(|opener| *opener & OBJECT == kind) {
                    outer = open.last().copied();
                    tape[(opener & !OBJECT) as usize] = CONTAINER | kind | position;
                } else {
                    closed_root = in_container && open.is_empty() && kind == root_kind;
                    return false;
                }
                if outer.is_none() {
                    group.nested_flips[block] |= mask;
                }
                if outer.unwrap_or(root_kind) & OBJECT != kind {
                    group.object_flips[block] |= mask;
                }
                open.len() < MAX_DEPTH
            },
        );
        self.state.open = open;
        fault.map(|at| at + closed_root as usize)
    }

    #[inline(always)]
    fn check_grammar(
        &mut self,
        instructions: impl Instructions,
        group: &Group,
        blocks: usize,
    ) -> Option<usize> {
        let Group {
            starts,
            open,
            close,
            comma,
            colon,
            quote,
            ..
        } = group;
        let (carry, is_read) = (&mut self.state.grammar, u64::MAX >> (GROUP - blocks));
        let in_object = regions(instructions, &group.object_flips, &mut carry.in_object);
        let nested = regions(instructions, &group.nested_flips, &mut carry.nested);

        let tokens = each_block(|at| starts[at] | close[at] | comma[at] | colon[at]);
        let empty = blocks_where(|at| tokens[at] == 0);
        let (separators, key_places) = (
            each_block(|at| comma[at] | colon[at]),
            each_block(|at| open[at] | comma[at]),
        );
        let awaits_value = waiting_blocks(&separators, &tokens, empty, &mut carry.after_separator);
        let awaits_key =
            waiting_blocks(&key_places, &tokens, empty, &mut carry.after_open_or_comma);
        let after_open_or_comma =
            each_block(|at| next_token(key_places[at], tokens[at], awaits_key >> at & 1));
        let keys = each_block(|at| after_open_or_comma[at] & in_object[at] & starts[at]);
        let awaits_colon = waiting_blocks(&keys, &tokens, empty, &mut carry.after_key);

        let in_container = if self.level == Level::Top { 0 } else { !0 };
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
                | unannounced & (nested[at] | in_container)
                | (comma[at] | after_scalar & tokens[at]) & top & !in_container;
            let value_ends =
                (quote[at] & !starts[at] | after_scalar) & top | group.nested_flips[at] & close[at];
            ends[at] = value_ends & !in_container | (comma[at] | close[at]) & top & in_container;
            // The borrow that finds the token after a key also covers the key's own bytes.
            escaped_keys[at] = (tokens[at]
                ^ tokens[at].wrapping_sub(keys[at] << 1 | awaits_colon >> at & 1))
                & group.escaped[at];
        }
        carry.escaped_keys |= blocks_where(|at| escaped_keys[at] != 0) & is_read != 0;

        let mut with_ends = blocks_where(|at| ends[at] != 0) & is_read;
        while with_ends != 0 {
            let block = with_ends.trailing_zeros() as usize;
            self.ends
                .push((self.state.offset + block * BLOCK) as u32 + ends[block].trailing_zeros());
            ends[block] &= ends[block] - 1;
            with_ends &= !(u64::from(ends[block] == 0) << block);
        }
        let block = (blocks_where(|at| faults[at] != 0) & is_read).trailing_zeros() as usize;
        faults
            .get(block)
            .map(|faults| block * BLOCK + faults.trailing_zeros() as usize)
    }

    #[inline(always)]
    fn check_utf8(&mut self, bytes: &[u8]) -> Option<usize> {
        let unchecked = &bytes[self.state.utf8_checked..];
        // A character that the end of the group may have cut waits for the next group.
        let last_start = unchecked
            .iter()
            .rev()
            .take(3)
            .position(|&byte| byte & 0xC0 != 0x80);
        let cut = last_start
            .filter(|back| unchecked[unchecked.len() - 1 - back] >= 0xC0)
            .map_or(0, |back| back + 1);
        let whole = &unchecked[..unchecked.len() - cut];
        let start = std::mem::replace(&mut self.state.utf8_checked, bytes.len() - cut);
        simdutf8::basic::from_utf8(whole)
            .err()
            .and(Some(whole))
            .and_then(|text| str::from_utf8(text).err())
            .map(|error| start + error.valid_up_to())
    }
}
