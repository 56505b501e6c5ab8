//! Consecutive bytes of one input.

use std::fs::File;
use std::sync::Arc;

use forq_value::json::Buffer;

use super::pieces::start_of_piece;
use crate::report::Unreadable;

/// One input, as its chunks know it.
#[derive(Default)]
pub struct Origin {
    pub name: Arc<str>,
    /// The regular file in which the chunks can be found again by their offsets.
    pub file: Option<Arc<File>>,
    /// The length of a regular file.
    pub length: Option<u64>,
    pub is_stdin: bool,
    /// Whether the chunks are JSON text that was made from something else.
    pub is_converted: bool,
}

/// Consecutive bytes of one input.
///
/// ```text
/// buffer  │ piece │ piece │ piece │ piece │
///         0   ▲                       ▲
///             start ────  text  ───── end
/// ```
///
/// The buffer holds whole [pieces](super::pieces), so that positions can be worked out as jq's are. Where a chunk ends
/// within a piece, the next one's buffer repeats that piece. Each byte of an input is in the text of exactly one chunk.
#[derive(Clone, Default)]
pub struct Chunk {
    pub buffer: Buffer,
    pub start: usize,
    pub end: usize,
    /// Where the buffer starts in the input.
    pub offset: u64,
    pub origin: Arc<Origin>,
    /// Whether it is the first of its input. Every input has one, which may be empty.
    pub is_first: bool,
    /// How many lines of the input end before the text, if the chunker was asked to count them.
    pub first_line: u64,
    /// Why the input ends here. A chunk with a fault has no text.
    pub fault: Option<Arc<Unreadable>>,
    /// Where in the input the lines start that `--skip-invalid` has blanked out, in order.
    pub skipped_lines: Option<Arc<[u64]>>,
}

impl Chunk {
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Where the text starts in the input.
    pub fn text_offset(&self) -> u64 {
        self.offset + self.start as u64
    }

    /// Whether its text follows that of the chunk before it.
    pub fn is_continuation(&self) -> bool {
        !self.is_first && self.fault.is_none()
    }

    /// Shortens the text to `length` bytes, and gives the rest, if there is any.
    pub fn split_off(&mut self, length: usize) -> Option<Self> {
        let end = self.end;
        self.end = self.start + length;
        if self.end == end {
            return None;
        }
        Some(Self {
            start: self.end,
            end,
            is_first: false,
            ..self.clone()
        })
    }

    /// Appends the text of the chunk that follows.
    pub fn append(&mut self, next: &Self) {
        let unneeded = start_of_piece(&self.buffer, self.start);
        let more = &next.buffer[next.start..];
        match Arc::get_mut(&mut self.buffer) {
            Some(buffer) if unneeded == 0 => {
                buffer.truncate(self.end);
                buffer.extend_from_slice(more);
            }
            _ => self.buffer = Arc::new([&self.buffer[unneeded..self.end], more].concat()),
        }
        self.offset += unneeded as u64;
        self.start -= unneeded;
        self.end = self.end - unneeded + next.text().len();
    }
}
