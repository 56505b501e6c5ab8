//! Cuts text into rows of cells.
//!
//! One pass, over masks of 64 bytes, finds where a cell ends and whether JSON can take it as it is. A cell stays a range
//! of the text, which is what both the conversion and an edit need.

use std::borrow::Cow;
use std::ops::Range;

use forq_value::specials_in_table;

pub(super) const BLOCK: usize = 64;

/// How a table's text is cut.
#[derive(Clone, Copy, Debug)]
pub struct Syntax {
    /// The byte between cells.
    pub separator: u8,
    /// Whether the spaces after a separator belong to it.
    pub is_spaced: bool,
    /// Whether a cell may be in quotes.
    pub has_quotes: bool,
}

/// Where a row and its cells are.
#[derive(Debug, Default)]
pub struct Row {
    pub(super) cells: Vec<Cell>,
    /// The row without its line end.
    pub span: Range<usize>,
    /// Where the next row starts.
    pub end: usize,
    /// How many line ends are inside its cells.
    pub(super) inner_lines: u64,
    /// Whether all its cells are plain.
    pub(super) is_plain: bool,
}

#[derive(Debug)]
pub(super) struct Cell {
    pub source: Range<usize>,
    /// Whether it is free of quotes, backslashes and control characters.
    pub is_plain: bool,
}

/// How far a text has been searched for the end of a row.
#[derive(Default)]
pub struct Search {
    at: usize,
    is_in_quotes: bool,
}

#[derive(PartialEq)]
pub(super) enum Cut {
    Row,
    /// The text ends before the row does.
    Incomplete,
    /// The text ends inside the quote at this offset.
    InQuote(usize),
}

impl Row {
    /// The number of cells.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Where a cell is, with its quotes.
    pub fn source(&self, column: usize) -> Range<usize> {
        self.cells[column].source.clone()
    }

    /// Adds empty cells until there are `width`.
    pub(super) fn pad(&mut self, width: usize) {
        while self.cells.len() < width {
            self.cells.push(Cell {
                source: self.span.end..self.span.end,
                is_plain: true,
            });
        }
    }

    /// Whether its cells have nothing but white space, not even quotes.
    pub fn is_blank(&self, text: &[u8]) -> bool {
        let is_blank = |cell: &Cell| {
            text[cell.source.clone()]
                .iter()
                .all(u8::is_ascii_whitespace)
        };
        self.cells.iter().all(is_blank)
    }
}

/// Counts `\n`, `\r\n` and `\r` alike.
pub fn line_ends(text: &[u8]) -> u64 {
    let is_alone = |&at: &usize| text.get(at + 1) != Some(&b'\n');
    crate::newlines(text) + memchr::memchr_iter(b'\r', text).filter(is_alone).count() as u64
}

impl Syntax {
    /// Finds the row at `start`. `is_last` says that no text follows.
    pub(super) fn cut(&self, text: &[u8], start: usize, is_last: bool, row: &mut Row) -> Cut {
        row.cells.clear();
        row.inner_lines = 0;
        row.is_plain = true;
        let mut at = start;
        let mut specials = Specials::at(text, start, self.separator);
        loop {
            let cell_start = at;
            let mut is_plain = true;
            if self.has_quotes && text.get(at) == Some(&b'"') {
                let Some(end) = end_of_quotes(text, at) else {
                    return Cut::InQuote(at);
                };
                row.inner_lines += line_ends(&text[at..end]);
                is_plain = false;
                at = end;
                specials = Specials::at(text, at, self.separator);
            }
            let stop = loop {
                at = specials.next();
                match text.get(at) {
                    Some(&byte) if byte != self.separator && byte != b'\n' && byte != b'\r' => {
                        is_plain = false;
                    }
                    stop => break stop.copied(),
                }
            };
            row.is_plain &= is_plain;
            row.cells.push(Cell {
                source: cell_start..at,
                is_plain,
            });
            if stop == Some(self.separator) {
                at += 1;
                if self.is_spaced {
                    at += text[at..].iter().take_while(|&&byte| byte == b' ').count();
                    specials = Specials::at(text, at, self.separator);
                }
                continue;
            }
            row.span = start..at;
            row.end = match text[at..] {
                [] | [b'\r'] if !is_last => return Cut::Incomplete,
                [] => at,
                [b'\r', b'\n', ..] => at + 2,
                _ => at + 1,
            };
            return Cut::Row;
        }
    }

    /// The length of the rows in `text` that are known to be complete. It looks only at quotes and line ends, and
    /// only at those that `search` has not passed.
    pub(crate) fn complete_length(&self, text: &[u8], search: &mut Search) -> usize {
        // A carriage return at the end may be half of a line end.
        let text = text.strip_suffix(b"\r").unwrap_or(text);
        let mut length = 0;
        loop {
            let rest = &text[search.at..];
            let offset = if self.has_quotes {
                memchr::memchr(b'"', rest)
            } else {
                None
            };
            let before_quote = &rest[..offset.unwrap_or(rest.len())];
            if !search.is_in_quotes
                && let Some(end) = memchr::memrchr2(b'\r', b'\n', before_quote)
            {
                length = search.at + end + 1;
            }
            search.at += before_quote.len();
            match text[search.at..] {
                // A quote at the end may be the first of two.
                [] | [_] => return length,
                [_, b'"', ..] if search.is_in_quotes => search.at += 1,
                _ if search.is_in_quotes => search.is_in_quotes = false,
                _ => search.is_in_quotes = self.starts_cell(&text[..search.at]),
            }
            search.at += 1;
        }
    }

    /// Whether a cell starts after `before`, which does not end in quotes.
    fn starts_cell(&self, before: &[u8]) -> bool {
        let mut bytes = before.iter().rev();
        matches!(before.last(), None | Some(b'\r' | b'\n'))
            || bytes.find(|&&byte| byte != b' ' || !self.is_spaced) == Some(&self.separator)
    }

    /// Finds the cells of a text that should be one row, and says whether it is.
    pub fn cut_whole(&self, text: &[u8], row: &mut Row) -> bool {
        self.cut(text, 0, true, row) == Cut::Row && row.end == text.len()
    }

    /// The complete rows of `text` that are not blank.
    pub(super) fn rows(self, text: &[u8]) -> impl Iterator<Item = Row> {
        let mut at = 0;
        let all = std::iter::from_fn(move || {
            let mut row = Row::default();
            let cut = self.cut(text, at, true, &mut row);
            at = row.end;
            (cut == Cut::Row && row.span.end < row.end).then_some(row)
        });
        all.filter(|row| !row.is_blank(text))
    }

    /// The text of a cell that is written as `source`. `None` if it goes on after its closing quote.
    pub fn unquote<'a>(&self, source: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        if !self.has_quotes || !source.starts_with(b"\"") {
            return Some(source.into());
        }
        if end_of_quotes(source, 0) != Some(source.len()) {
            // Much TSV is written with no thought of quotes.
            let is_plain_tsv =
                self.separator == b'\t' && memchr::memchr3(b'\t', b'\r', b'\n', source).is_none();
            return is_plain_tsv.then(|| source.into());
        }
        let mut rest = &source[1..source.len() - 1];
        if !rest.contains(&b'"') {
            return Some(rest.into());
        }
        let mut text = Vec::with_capacity(rest.len());
        while let Some(quote) = memchr::memchr(b'"', rest) {
            text.extend_from_slice(&rest[..=quote]);
            rest = &rest[quote + 2..];
        }
        text.extend_from_slice(rest);
        Some(text.into())
    }
}

/// The offset after the quote that closes the one at `open`.
fn end_of_quotes(text: &[u8], open: usize) -> Option<usize> {
    let mut at = open + 1;
    loop {
        at += memchr::memchr(b'"', &text[at..])? + 1;
        if text.get(at) != Some(&b'"') {
            return Some(at);
        }
        at += 1;
    }
}

/// The separators, quotes, backslashes and control characters of a text.
struct Specials<'a> {
    text: &'a [u8],
    separator: u8,
    /// Where the current block starts, and those in it that have not been given.
    block: usize,
    mask: u64,
}

impl<'a> Specials<'a> {
    #[inline(always)]
    fn at(text: &'a [u8], block: usize, separator: u8) -> Self {
        let mask = match text[block..].first_chunk() {
            Some(bytes) => specials_in_table(bytes, separator),
            None => Self::last_mask(&text[block..], separator),
        };
        Self {
            text,
            separator,
            block,
            mask,
        }
    }

    /// The end of the text counts as one.
    #[cold]
    fn last_mask(rest: &[u8], separator: u8) -> u64 {
        let mut padded = [0; BLOCK];
        padded[..rest.len()].copy_from_slice(rest);
        specials_in_table(&padded, separator)
    }

    /// The offset of the next, or else the text's length. After that, there are no more.
    #[inline(always)]
    fn next(&mut self) -> usize {
        while self.mask == 0 {
            *self = Self::at(self.text, self.block + BLOCK, self.separator);
        }
        let offset = self.block + self.mask.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        offset
    }
}
