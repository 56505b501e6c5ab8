//! jq reads a line at a time, and a long line in pieces. Its line numbers count the pieces read so
//! far that end a line, and after a parse error it drops the rest of a piece, so both show.

use memchr::{memchr, memchr_iter, memrchr};

/// The most that jq reads at once, before it completes a last character.
const PIECE_BYTES: usize = 4091;

/// The end of the piece that starts at `start`, or `None` if it goes on past `bytes`.
fn end_of_piece(bytes: &[u8], start: usize) -> Option<usize> {
    let piece = &bytes[start..bytes.len().min(start + PIECE_BYTES)];
    if let Some(newline) = memchr(b'\n', piece) {
        return Some(start + newline + 1);
    }
    let end = start + PIECE_BYTES + missing_from_last_character(piece);
    (end <= bytes.len()).then_some(end)
}

fn missing_from_last_character(bytes: &[u8]) -> usize {
    let present = bytes
        .iter()
        .rev()
        .take(3)
        .position(|byte| byte & 0xC0 != 0x80)
        .map_or(0, |at| at + 1);
    let needed: usize = match bytes.get(bytes.len() - present) {
        Some(0xC2..=0xDF) => 2,
        Some(0xE0..=0xEF) => 3,
        Some(0xF0..=0xF4) => 4,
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

/// Where the piece that holds `offset` starts. At the end of `bytes`, that is where its whole pieces end.
pub fn start_of_piece(bytes: &[u8], offset: usize) -> usize {
    let mut start = memrchr(b'\n', &bytes[..offset]).map_or(0, |newline| newline + 1);
    while let Some(end) = end_of_piece(bytes, start).filter(|&end| end <= offset) {
        start = end;
    }
    start
}

/// Walks forwards over the pieces of a block, only when a position is asked for.
#[derive(Default)]
pub struct Walk {
    pub end: usize,
    pub lines: u64,
}

impl Walk {
    /// Goes on until the first `length` bytes have been read.
    pub fn read(&mut self, bytes: &[u8], length: usize) -> &Self {
        while self.end < length {
            self.end = end_of_piece(bytes, self.end).unwrap_or(bytes.len());
            self.lines += u64::from(bytes[self.end - 1] == b'\n');
        }
        self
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
        let lines = memchr_iter(b'\n', &bytes[..last_line]).count();
        Self {
            lines: lines as u64,
            columns: (bytes.len() - last_line) as u64,
        }
    }

    pub fn add(&mut self, next: Self) {
        self.columns = if next.lines == 0 {
            self.columns + next.columns
        } else {
            next.columns
        };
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
        assert_eq!(Walk::default().read(text.as_bytes(), 5000).lines, 1);
    }
}
