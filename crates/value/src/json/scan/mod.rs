//! The fast scan: one pass that validates JSON and writes its *tape*.
//!
//! `document/mod.rs` describes the tape: an entry for each key and value, which lets a reader hop over containers.
//!
//! Text is taken in *blocks* of 64 bytes, with a bit for each byte, and a *group* of 64 blocks at a time. Each step runs
//! over the whole group, and most work on a *word* of several blocks at once (`word.rs`):
//!
//! 1. `group.rs` sorts bytes into classes, masks out strings, and finds the tokens;
//! 2. [`write_tape`] lists where the keys and values start;
//! 3. `brackets.rs` visits the brackets alone, and notes which bytes lie directly in an object;
//! 4. `grammar.rs` checks what follows what;
//! 5. `numbers.rs`, `escapes.rs` and `utf8_pairs.rs` vouch for nearly all that they see, and reject nothing;
//! 6. `tokens.rs` and `utf8.rs` take an exact look at the rest, and at `true`, `false` and `null`.
//!
//! Commas, colons, strings and plain numbers are never visited.

#[cfg(sse2)]
mod avx2;
#[cfg(sse2)]
mod avx512;
mod brackets;
mod classes;
mod escapes;
mod grammar;
mod group;
mod instructions;
mod kernel;
mod marks;
#[cfg(neon)]
mod neon;
mod numbers;
mod offsets;
mod portable;
#[cfg(any(sse2, simd128))]
mod rectangles;
#[cfg(simd128)]
mod simd128;
mod tokens;
mod unclosed;
mod utf8;
#[cfg(any(sse2, neon, simd128))]
mod utf8_pairs;
mod word;

use crate::document::{self, Buffer, CONTAINER, Document, OBJECT, ROOT, Spelling, Tape};
use brackets::Brackets;
use grammar::Grammar;
use group::{Group, Lexical};
use instructions::Instructions;
pub use kernel::Kernel;
use std::cell::Cell;
pub use unclosed::Unclosed;
use word::GROUP;

/// Runs an expression as an [`Instructions::step`].
macro_rules! step {
    ($instructions:ty, $step:expr) => {
        <$instructions>::step(
            #[inline(always)]
            || $step,
        )
    };
}

const BLOCK: usize = 64;
/// The widest word of any kernel. Only text that ends with a whole word can be gone on from.
const MAX_WORD_BYTES: usize = 8 * BLOCK;
/// Deeper text goes to the plain parser, which knows jq's exact limit.
const MAX_DEPTH: usize = 4000;
/// Offsets and tape positions must fit beside the flags.
const MAX_BYTES: usize = CONTAINER as usize - 2 * BLOCK;
const MAX_TOKENS: usize = OBJECT as usize - 2 * BLOCK * GROUP;

thread_local! {
    /// Clearing a group would take as long as scanning a short text, and no step relies on what it held.
    static SPARE_GROUP: Cell<Option<Box<Group>>> = const { Cell::new(None) };
}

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
            kernel: Kernel::usual(),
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
        self.kernel.run(self, bytes);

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
        scanner.kernel.run(&mut scanner, &text);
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

    /// Scans what is new in `bytes`.
    fn scan<I: Instructions>(&mut self, bytes: &[u8]) {
        let mut group = SPARE_GROUP.take().unwrap_or_else(|| Box::new(Group::EMPTY));
        let lasting = bytes.len().saturating_sub(tokens::LOOKAHEAD);
        let lasting = lasting / MAX_WORD_BYTES * MAX_WORD_BYTES;
        self.scan_groups::<I>(bytes, lasting, &mut group);
        self.settled = Some((self.state.clone(), self.ends.len()));
        self.scan_groups::<I>(bytes, bytes.len(), &mut group);
        SPARE_GROUP.set(Some(group));
    }

    fn scan_groups<I: Instructions>(&mut self, bytes: &[u8], end: usize, group: &mut Group) {
        while self.state.offset < end && self.state.fault.is_none() {
            let bad_bracket = self.index::<I>(&bytes[..end], group);
            if !self.is_trusted {
                let fault = self.validate::<I>(bytes, group);
                self.state.fault = earlier(bad_bracket, fault);
            }
            self.state.offset += group.blocks * BLOCK;
        }
    }

    /// Writes the tape of the next group. Gives the offset at which its brackets, or its length, stop the scan.
    fn index<I: Instructions>(&mut self, bytes: &[u8], group: &mut Group) -> Option<usize> {
        let start = self.state.offset;
        let text = &bytes[start..];
        let lexical = &mut self.state.lexical;
        step!(I, group.classify::<I>(text, lexical));
        step!(I, {
            group.find_backslashes::<I::Lanes>();
            escapes::find(group, &mut lexical.escape);
            group.find_strings::<I::Lanes>(lexical);
        });
        step!(I, group.find_tokens::<I::Lanes>(lexical));
        self.make_room(
            self.state.tape_len + (group.blocks + 1) * BLOCK,
            bytes.len(),
        );
        self.state.tape_len = step!(
            I,
            write_tape::<I>(group, start, &mut self.tape, self.state.tape_len)
        );
        let brackets = &mut self.state.brackets;
        let stop = step!(
            I,
            brackets.match_up(self.level, text, group, &mut self.tape)
        );
        if self.state.tape_len > MAX_TOKENS {
            return Some(start);
        }
        Some(start + stop?)
    }

    /// Sees to it that the tape has `needed` entries.
    #[inline]
    fn make_room(&mut self, needed: usize, text_len: usize) {
        if needed > self.tape.capacity() && self.state.offset > 0 {
            // The rest of the text is probably as dense as its start, so the tape moves about once.
            let scanned = self.state.offset;
            let expected = self.state.tape_len as u64 * text_len as u64 / scanned as u64;
            let wanted = (expected + expected / 8) as usize + needed - self.state.tape_len;
            // If that is refused, it grows by ordinary steps.
            let _ = self.tape.try_reserve(wanted - self.tape.len());
        }
        if self.tape.len() < needed {
            self.tape.resize(needed, 0);
        }
    }

    /// Checks the group that has just been indexed, and notes its ends. Gives the offset of its first fault.
    fn validate<I: Instructions>(&mut self, bytes: &[u8], group: &mut Group) -> Option<usize> {
        let start = self.state.offset;
        let spelling = &mut self.state.spelling;
        let grammar = &mut self.state.grammar;
        step!(I, grammar.check::<I::Lanes>(self.level, group, spelling));
        step!(I, {
            for end in group.ends.offsets() {
                self.ends.push((start + end) as u32);
            }
        });
        step!(
            I,
            escapes::clear_valid::<I>(&bytes[start..], &mut group.escapes, spelling)
        );
        let faults = [
            group.faults.offsets().next().map(|at| start + at),
            step!(I, tokens::bad_word(bytes, start, &group.words, spelling)),
            tokens::bad_number(bytes, start, &group.odd_numbers, spelling),
            tokens::bad_escape(bytes, start, &group.escapes, spelling),
            step!(I, utf8::first_fault::<I>(bytes, start, group.non_ascii)),
        ];
        faults.into_iter().fold(None, earlier)
    }
}

/// Appends the starts of the group at `start` to a tape of `len` entries, and gives its new length.
#[inline(always)]
fn write_tape<I: Instructions>(
    group: &mut Group,
    start: usize,
    tape: &mut [u32],
    mut len: usize,
) -> usize {
    let starts = &group.starts.masks.0;
    I::prepare_offsets(&starts[..group.blocks], &mut group.eights);
    for block in marks::each_block(group.starts.blocks | group.brackets.blocks) {
        let out = tape[len..].first_chunk_mut().expect("the tape has room");
        let base = (start + block * BLOCK) as u32;
        I::write_offsets(starts[block], &group.eights[block], base, out);
        len += starts[block].count_ones() as usize;
        group.tape_len[block] = len as u32;
    }
    len
}

fn earlier(first: Option<usize>, second: Option<usize>) -> Option<usize> {
    match (first, second) {
        (Some(first), Some(second)) => Some(first.min(second)),
        _ => first.or(second),
    }
}
