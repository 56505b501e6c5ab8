//! What a scan knows of a value that goes on past the end of its text, so that none of that need be validated again.

use super::{Level, MAX_DEPTH, Scanner};
use crate::document::{self, Buffer, CONTAINER, Document, Tape};

/// A container that the scanned text opens and does not close.
///
/// ```text
/// "rows": [ {…}, {…}, {"id": 7,
/// ▲       ▲           ▲
/// start   bracket     end, which is the start of the next one
/// ```
pub struct Unclosed {
    /// Whether it is an array or an object.
    pub level: Level,
    /// The offset of its key if it has one, and otherwise that of its bracket.
    pub start: usize,
    /// The offset of its opening bracket.
    pub bracket: usize,
    /// The offset after its complete children, and after the comma that follows them.
    pub end: usize,
    /// Those children, and how many they are, if there are any.
    pub children: Option<(Document, usize)>,
}

impl Scanner {
    /// The containers that are open after [`Stop::Incomplete`](super::Stop::Incomplete), outermost first. The innermost
    /// is left out unless the text ends with a comma in it. `buffer` has the scanned bytes from `start` on.
    pub fn unclosed(&self, buffer: &Buffer, start: usize) -> Vec<Unclosed> {
        let open = self.state.brackets.open();
        // Where each open container starts on the tape, with its key. The end of the tape may stand for one more.
        let mut starts = Vec::with_capacity(open.len() + 1);
        let mut outer_level = self.level;
        for &(position, level) in &open {
            let first = position - usize::from(outer_level == Level::Object);
            starts.push((first, self.tape[first] as usize));
            outer_level = level;
        }
        let text = &buffer[start..start + self.solid_len];
        if text.ends_with(b",") && self.state.lexical.string.0 == 0 {
            starts.push((self.state.tape_len, self.solid_len));
        }

        let describe = |(&(position, level), starts): (_, &[(usize, usize)])| {
            let (end_position, end) = starts[1];
            Unclosed {
                level,
                start: starts[0].1,
                bracket: self.tape[position] as usize,
                end,
                children: self.children(position, end_position, level, buffer, start),
            }
        };
        open.iter().zip(starts.windows(2)).map(describe).collect()
    }

    /// A document of the children of an open container that come before tape position `end`.
    fn children(
        &self,
        container: usize,
        end: usize,
        level: Level,
        buffer: &Buffer,
        start: usize,
    ) -> Option<(Document, usize)> {
        let moved = |&entry: &u32| match entry & CONTAINER {
            0 => entry,
            _ => entry - container as u32,
        };
        let mut entries: Vec<u32> = self.tape[container..end].iter().map(moved).collect();
        entries[0] = CONTAINER | level.root_kind() | entries.len() as u32;
        let key_entries = usize::from(level == Level::Object);
        let mut count = 0;
        let mut position = 1;
        while position < entries.len() {
            position = document::after(&entries, position + key_entries);
            count += 1;
        }
        let tape = Tape::new(entries, self.state.spelling, MAX_DEPTH);
        (count > 0).then(|| (Document::new(buffer.clone(), start, tape), count))
    }
}
