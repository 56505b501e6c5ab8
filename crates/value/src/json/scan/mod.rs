//! The fast scan: one pass that validates JSON and writes its *tape*.
//!
//! `document/mod.rs` describes the tape: an entry for each key and value, which lets a reader hop over containers.
//!
//! Text is taken in blocks of 64 bytes, a bit for each byte, and a group of blocks at a time:
//!
//! 1. [`Group::find_tokens`] sorts bytes into classes, and masks out strings;
//! 2. [`Scanner::write_tape`] lists where the keys and values start;
//! 3. [`Brackets::match_up`] visits the brackets alone, and notes which bytes lie directly in an object;
//! 4. [`Grammar::check`] checks what follows what, on several blocks at once;
//! 5. numbers, words and escapes are checked one by one.
//!
//! Commas, colons and strings are never visited.

#[cfg(sse2)]
mod avx2;
#[cfg(sse2)]
mod avx512;
mod brackets;
mod classes;
mod grammar;
mod group;
mod instructions;
mod kernel;
mod masks;
#[cfg(neon)]
mod neon;
mod portable;
mod positions;
mod tokens;
mod unclosed;

use crate::document::{self, Buffer, CONTAINER, Document, OBJECT, ROOT, Spelling, Tape};
use brackets::Brackets;
use grammar::Grammar;
use group::{Group, Lexical};
use instructions::Instructions;
pub use kernel::Kernel;
use masks::{each_block, first_rejected};
pub use unclosed::Unclosed;

const BLOCK: usize = 64;
/// Blocks in a group. A group costs the same however few of its blocks hold text, so short text gets short ones.
const LONG_GROUP: usize = 64;
const SHORT_GROUP: usize = 4;
const MIN_BYTES_OF_LONG_GROUP: usize = LONG_GROUP / 2 * BLOCK;
/// Deeper text goes to the plain parser, which knows jq's exact limit.
const MAX_DEPTH: usize = 4000;
/// Offsets and tape positions must fit beside the flags.
const MAX_BYTES: usize = CONTAINER as usize - 2 * BLOCK;
const MAX_TOKENS: usize = OBJECT as usize - 2 * BLOCK * LONG_GROUP;

/// Why a scan stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Only white space follows the last complete value.
    End,
    /// The text ends within a value, or within a number or word that more text could continue.
    Incomplete,
    /// What follows the last complete value is not strict JSON, or is too deep or too long: ask the plain parser.
    Rejected,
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

impl Level {
    /// The flag that the root has on the tape.
    fn root_kind(self) -> u32 {
        if self == Self::Object { OBJECT } else { 0 }
    }
}

/// Validates and indexes any number of values at one [`Level`]. It can be sent to another thread.
pub struct Scanner {
    kernel: Kernel,
    level: Level,
    /// Whether the text is known to be valid, so that only its tape is wanted.
    is_trusted: bool,
    /// How much text it has been given, and how much of that comes before the white space at its end.
    text_len: usize,
    solid_len: usize,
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
    brackets: Brackets,
    lexical: Lexical,
    grammar: Grammar,
    spelling: Spelling,
}

impl Default for Scanner {
    fn default() -> Self {
        Self::new()
    }
}

impl Scanner {
    /// Text that was scanned in several goes may be this much deeper than one scan allows, and still be rescanned.
    pub const MAX_JOINED_DEPTH: usize = 500;

    /// A scanner for values that follow one another, as in JSON Lines.
    pub fn new() -> Self {
        Self::at(Level::Top)
    }

    /// A scanner for text that starts at this level.
    pub fn at(level: Level) -> Self {
        Self {
            kernel: Kernel::Best,
            level,
            is_trusted: false,
            text_len: 0,
            solid_len: 0,
            tape: Vec::new(),
            ends: Vec::new(),
            state: State {
                tape_len: ROOT + 1,
                brackets: Brackets::at(level),
                grammar: Grammar::at(level),
                ..State::default()
            },
            settled: None,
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
        let mut new_bytes = bytes[self.text_len..].iter();
        if let Some(solid) = new_bytes.rposition(|byte| !b" \t\r\n".contains(byte)) {
            self.solid_len = self.text_len + solid + 1;
        }
        self.text_len = bytes.len();
        let in_container = self.level != Level::Top;
        if in_container && last.is_some_and(|end| bytes[end] != b',') {
            Stop::Closed
        } else if valid < bytes.len() || too_long {
            Stop::Rejected
        } else if in_container || !self.is_whole() {
            Stop::Incomplete
        } else {
            Stop::End
        }
    }

    /// Whether only white space follows the last complete value.
    fn is_whole(&self) -> bool {
        self.solid_len <= self.ends.last().map_or(0, |&end| end as usize + 1)
    }

    /// For each complete value, the offset of the byte that completed it: its closing bracket or quote, or the white
    /// space after a number or word. Within a container, it is the comma or bracket after each child.
    pub fn ends(&self) -> &[u32] {
        &self.ends
    }

    /// The document whose root holds the complete values. `buffer` has the scanned bytes from `start` on.
    pub fn into_document(self, buffer: Buffer, start: usize) -> Document {
        if self.is_whole() {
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
    /// tape. `spelling` is that of the first scan's document, or of all the scans that had a share in the text.
    pub fn rescan(level: Level, text: Vec<u8>, spelling: Spelling) -> Document {
        let mut scanner = Self::at(level);
        scanner.is_trusted = true;
        scanner.state.brackets.max_depth += Self::MAX_JOINED_DEPTH;
        scanner.state.spelling = spelling;
        scanner.kernel.run(&mut scanner, &text, text.len());
        let end = scanner.state.tape_len;
        scanner.finish(end, text.into(), 0)
    }

    /// The document whose root ends at tape position `end`.
    fn finish(mut self, end: usize, buffer: Buffer, start: usize) -> Document {
        self.tape.resize(end, 0);
        self.tape[ROOT] = CONTAINER | self.level.root_kind() | end as u32;
        let max_depth = self.state.brackets.max_depth;
        let tape = Tape::new(self.tape, self.state.spelling, max_depth);
        Document::new(buffer, start, tape)
    }

    /// Sees to it that the tape has room for a token on every byte of the next group.
    #[inline(always)]
    fn make_room(&mut self, text_len: usize, blocks: usize) {
        let needed = self.state.tape_len + blocks * BLOCK;
        if needed > self.tape.capacity() && self.state.offset > 0 {
            // The rest of the text is probably as dense as its start, so the tape moves about once.
            let expected = self.state.tape_len as u64 * text_len as u64 / self.state.offset as u64;
            let wanted = (expected + expected / 8) as usize + blocks * BLOCK;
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
        let in_long_groups = end.saturating_sub(MIN_BYTES_OF_LONG_GROUP);
        self.scan_groups::<LONG_GROUP>(instructions, bytes, in_long_groups, end);
        self.scan_groups::<SHORT_GROUP>(instructions, bytes, end, end);
    }

    /// Scans the groups that start before `last_start`, as far as `end`.
    #[inline(always)]
    fn scan_groups<const GROUP: usize>(
        &mut self,
        instructions: impl Instructions,
        bytes: &[u8],
        last_start: usize,
        end: usize,
    ) {
        if self.state.offset >= last_start {
            return;
        }
        let group = &mut Group::<GROUP>::new();
        while self.state.offset < last_start && self.state.fault.is_none() {
            let start = self.state.offset;
            let blocks = (end - start).div_ceil(BLOCK).min(GROUP);
            group.find_tokens(
                instructions,
                &bytes[start..],
                blocks,
                &mut self.state.lexical,
            );
            self.make_room(bytes.len(), blocks);
            self.write_tape(instructions, blocks, group);
            let brackets = &mut self.state.brackets;
            let bad_bracket = brackets.match_up(self.level, &bytes[start..], group, &mut self.tape);
            if self.is_trusted {
                self.state.offset += blocks * BLOCK;
                continue;
            }
            let too_many_tokens = (self.state.tape_len > MAX_TOKENS).then_some(0);
            let spelling = &mut self.state.spelling;
            let note_end = |end| self.ends.push((start + end) as u32);
            let grammar = &mut self.state.grammar;
            let bad_grammar =
                grammar.check(instructions, self.level, group, blocks, spelling, note_end);
            let bad_scalar = first_rejected(
                &each_block::<GROUP>(|at| group.starts[at] & group.scalar[at]),
                #[inline(always)]
                |block, bit| {
                    tokens::scalar(bytes, start + block * BLOCK + bit as usize).passes(spelling)
                },
            );
            let bad_escape = first_rejected(
                &group.escaped,
                #[inline(always)]
                |block, bit| {
                    tokens::escape(bytes, start + block * BLOCK + bit as usize).passes(spelling)
                },
            );
            let faults = [
                too_many_tokens,
                bad_bracket,
                bad_grammar,
                bad_scalar,
                bad_escape,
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
    fn write_tape<const GROUP: usize>(
        &mut self,
        instructions: impl Instructions,
        blocks: usize,
        group: &mut Group<GROUP>,
    ) {
        let mut len = self.state.tape_len;
        let base = self.state.offset as u32;
        instructions.write_positions(&group.starts, blocks, base, &mut self.tape[len..]);
        for (before, starts) in group.tape_len.iter_mut().zip(&group.starts) {
            *before = len as u32;
            len += starts.count_ones() as usize;
        }
        self.state.tape_len = len;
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
