//! jq reads a line at a time, and a long line in *pieces*. That shows: its line numbers count the pieces read so far
//! that end a line, after a parse error it drops the rest of a piece, and it leaves a file at the end of one.

use std::ops::Range;

use memchr::{memchr, memrchr};

/// The most that jq reads at once, before it completes a last character.
pub const PIECE_BYTES: usize = 4091;

/// The end of the piece that starts at `start`, or `None` if it goes on past `bytes`.
fn end_of_piece(bytes: &[u8], start: usize) -> Option<usize> {
    let piece = &bytes[start..bytes.len().min(start + PIECE_BYTES)];
    match memchr(b'\n', piece) {
        Some(newline) => Some(start + newline + 1),
        None => end_of_full_piece(bytes, start),
    }
}

/// [`end_of_piece`], for one that is known to have no newline.
fn end_of_full_piece(bytes: &[u8], start: usize) -> Option<usize> {
    let piece = bytes.get(start..start + PIECE_BYTES)?;
    let end = start + PIECE_BYTES + missing_from_last_character(piece);
    (end <= bytes.len()).then_some(end)
}

fn missing_from_last_character(bytes: &[u8]) -> usize {
    let is_continuation = |byte: &u8| byte & 0xC0 == 0x80;
    let mut last_bytes = bytes.iter().rev().take(3);
    let Some(continuations) = last_bytes.position(|byte| !is_continuation(byte)) else {
        return 0;
    };
    let present = continuations + 1;
    let needed: usize = match bytes[bytes.len() - present] {
        0xC2..=0xDF => 2,
        0xE0..=0xEF => 3,
        0xF0..=0xF4 => 4,
        _ => 0,
    };
    needed.saturating_sub(present)
}

/// The pieces of `bytes`, which start with one.
pub fn split(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let end = end_of_piece(bytes, 0).unwrap_or(bytes.len());
        bytes.split_off(..end).filter(|piece| !piece.is_empty())
    })
}

/// Where the line that holds `offset` starts, or the start of `bytes`.
pub fn start_of_line(bytes: &[u8], offset: usize) -> usize {
    memrchr(b'\n', &bytes[..offset]).map_or(0, |newline| newline + 1)
}

/// Where the piece that holds `offset` starts. At the end of `bytes`, that is where its whole pieces end.
pub fn start_of_piece(bytes: &[u8], offset: usize) -> usize {
    start_of_piece_in_line(bytes, start_of_line(bytes, offset), offset)
}

/// [`start_of_piece`], given the start of its line.
pub fn start_of_piece_in_line(bytes: &[u8], line_start: usize, offset: usize) -> usize {
    let mut start = line_start;
    while let Some(end) = end_of_full_piece(&bytes[..offset], start) {
        start = end;
    }
    start
}

/// The piece that starts at `start`, as far as `bytes` has it.
pub fn piece_from(bytes: &[u8], start: usize) -> Range<usize> {
    start..end_of_piece(bytes, start).unwrap_or(bytes.len())
}

/// Walks forwards over the pieces of a chunk's buffer, only when a position is asked for.
#[derive(Default)]
pub struct Walk {
    /// The end of the last piece that has been read.
    pub end: usize,
    /// How many of the pieces that have been read end a line.
    pub lines: u64,
}

impl Walk {
    /// A walk that counts from the piece that holds `offset`.
    pub fn starting_at(bytes: &[u8], offset: usize) -> Self {
        let end = start_of_piece(bytes, offset);
        Self { end, lines: 0 }
    }

    /// Goes on until the first `length` bytes have been read.
    pub fn read(&mut self, bytes: &[u8], length: usize) {
        while self.end < length {
            self.end = end_of_piece(bytes, self.end).unwrap_or(bytes.len());
            self.lines += u64::from(bytes[self.end - 1] == b'\n');
        }
    }
}

/// How far some text moves a line and column.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub lines: u64,
    /// The bytes after the last newline.
    pub columns: u64,
}

impl Extent {
    pub fn of(bytes: &[u8]) -> Self {
        let last_line = memrchr(b'\n', bytes).map_or(0, |newline| newline + 1);
        Self {
            lines: bytecount::count(&bytes[..last_line], b'\n') as u64,
            columns: (bytes.len() - last_line) as u64,
        }
    }

    pub fn add(&mut self, next: Self) {
        if next.lines > 0 {
            self.columns = 0;
        }
        self.columns += next.columns;
        self.lines += next.lines;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_is_cut_between_characters() {
        let text = format!(
            "a\n{}é{}\n",
            "x".repeat(PIECE_BYTES - 1),
            "y".repeat(PIECE_BYTES)
        );
        let lengths: Vec<_> = split(text.as_bytes()).map(<[u8]>::len).collect();
        assert_eq!(lengths, [2, PIECE_BYTES + 1, PIECE_BYTES, 1]);
        assert_eq!(start_of_piece(text.as_bytes(), 5000), PIECE_BYTES + 3);
        let mut walk = Walk::default();
        walk.read(text.as_bytes(), 5000);
        assert_eq!(walk.lines, 1);
    }
}
