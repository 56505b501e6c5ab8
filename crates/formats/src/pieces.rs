//! Cuts a table or a stream of YAML into pieces that any thread can convert.
//!
//! The cuts are exact, so the pieces' JSON only has to be put back in order.

use std::io::{self, Read};
use std::sync::Arc;

use crate::json_text::Lines;
use crate::table::{Layout, Position, Search, Table};
use crate::text::{Window, refuse_unmarked_utf16};
use crate::{Format, Reading, malformed, newlines, yaml};

/// No more than this many times the size of a piece is set aside for the keys of its JSON.
const MAX_EXPECTED_GROWTH: usize = 4;

#[derive(Clone)]
enum Kind {
    Rows(Arc<Layout>),
    Documents(Reading, yaml::Lasting),
}

/// The pieces of one input.
pub struct Pieces<R> {
    window: Window<R>,
    kind: Kind,
    /// The line on which the window starts.
    line: u64,
    is_first: bool,
    /// Whether the line before the window is blank.
    follows_blank: bool,
}

/// Whole rows, or whole documents.
pub struct Piece {
    text: Vec<u8>,
    kind: Kind,
    /// The lines of JSON before it, the line on which it starts, and that on which the next piece does.
    lines_before: u64,
    line: u64,
    next_line: Option<u64>,
    follows_blank: bool,
}

impl<R: Read> Pieces<R> {
    /// `text` is in UTF-8. For a table, this reads its start.
    pub fn new(text: R, reading: &Reading) -> io::Result<Self> {
        let (window, kind, line) = if reading.format == Some(Format::Yaml) {
            (
                Window::new(text),
                Kind::Documents(*reading, yaml::Lasting::default()),
                1,
            )
        } else {
            let (window, layout, line) = Table::open(text, reading)?.into_rest();
            (window, Kind::Rows(Arc::new(layout)), line)
        };
        Ok(Self {
            window,
            kind,
            line,
            is_first: true,
            follows_blank: false,
        })
    }

    /// The next piece. It reads only while it has none.
    pub fn next_piece(&mut self) -> io::Result<Option<Piece>> {
        // Each search goes on from the last, so a long row takes linear time though each read is looked at.
        let mut search = Search::default();
        let mut searched = 0;
        let length = loop {
            let bytes = &self.window.bytes;
            let length = match &self.kind {
                _ if self.window.is_last => break bytes.len(),
                Kind::Rows(layout) => layout.syntax.complete_length(bytes, &mut search),
                Kind::Documents(..) => yaml::complete_length(bytes, searched),
            };
            if length > 0 {
                break length;
            }
            searched = bytes.len();
            self.window.read_once()?;
        };
        if length == 0 {
            return Ok(None);
        }
        let rest = self.window.bytes[length..].to_vec();
        let mut text = std::mem::replace(&mut self.window.bytes, rest);
        text.truncate(length);
        let line = self.line;
        self.line += match self.kind {
            Kind::Rows(_) => crate::table::line_ends(&text),
            Kind::Documents(..) => newlines(&text),
        };
        let is_first = std::mem::take(&mut self.is_first);
        if is_first && matches!(self.kind, Kind::Documents(..)) {
            refuse_unmarked_utf16(&text)?;
        }
        let kind = self.kind.clone();
        let follows_blank = self.follows_blank;
        match &mut self.kind {
            Kind::Rows(_) => self.follows_blank = ends_with_blank_line(&text),
            Kind::Documents(_, lasting) => lasting.pass(&text),
        }
        Ok(Some(Piece {
            text,
            kind,
            follows_blank,
            lines_before: if is_first { 0 } else { line - 1 },
            line,
            next_line: (!self.window.is_last).then_some(self.line),
        }))
    }
}

fn ends_with_blank_line(text: &[u8]) -> bool {
    let content = text.trim_ascii_end();
    content.is_empty() || crate::table::line_ends(&text[content.len()..]) > 1
}

impl Piece {
    /// Its values as JSON text. After a fault, those before it.
    pub fn convert(self) -> (Vec<u8>, io::Result<()>) {
        let reading = match &self.kind {
            Kind::Rows(layout) => layout.reading(),
            Kind::Documents(reading, _) => reading,
        };
        let line_count = self.next_line.map_or(0, |next| next - self.line) as usize;
        let keys = match &self.kind {
            Kind::Rows(layout) => line_count.saturating_mul(layout.bytes_added_to_row()),
            Kind::Documents(..) => 0,
        };
        let capacity = self.text.len() + keys.min(MAX_EXPECTED_GROWTH * self.text.len());
        let mut lines = Lines::new(reading.sequence, self.lines_before, capacity);
        let result = match &self.kind {
            Kind::Rows(layout) => {
                let mut position = Position {
                    offset: 0,
                    line: self.line,
                    follows_blank: self.follows_blank,
                };
                layout.convert(&self.text, &mut position, &mut lines)
            }
            Kind::Documents(reading, lasting) => match str::from_utf8(&self.text) {
                Ok(text) => yaml::convert(text, self.line, lasting, reading, &mut lines),
                Err(_) => Err(malformed(self.line, "bytes that are not UTF-8")),
            },
        };
        if let Some(next_line) = self.next_line {
            lines.pad_before(next_line);
        }
        (lines.into_text(), result)
    }
}
