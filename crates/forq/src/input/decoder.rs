//! Turns blocks into values, and knows where jq would say that it is.

use std::cell::OnceCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use forq_value::json::{Buffer, Parser, Roots, Scanner, Stop, Syntax};
use forq_value::{Array, Error, Result, Str, Value};
use memchr::memchr;

use super::pieces::{self, Extent, Walk};
use super::source::{Block, Cut};
use crate::explain::{self, CONTEXT_BYTES, Explanation};

/// What the bytes of the inputs are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// JSON values, one after another.
    Json {
        /// `--stream` and `--seq`.
        syntax: Syntax,
        /// `--stream-errors`.
        errors_as_events: bool,
    },
    /// Each line is a string.
    Lines,
    /// All of it is one string.
    Text,
}

impl Format {
    /// Plain JSON.
    pub const JSON: Self = Self::Json {
        syntax: Syntax {
            events: false,
            sequence: false,
            extended: false,
        },
        errors_as_events: false,
    };

    /// Whether the fast scan reads it.
    pub(crate) fn is_scannable(self) -> bool {
        matches!(
            self,
            Self::Json {
                syntax: Syntax {
                    events: false,
                    sequence: false,
                    ..
                },
                ..
            }
        )
    }

    pub(crate) fn cut(self) -> Cut {
        match self {
            Self::Json { .. } => Cut::AfterValue,
            Self::Lines => Cut::AfterLine,
            Self::Text => Cut::Anywhere,
        }
    }

    fn syntax(self) -> Syntax {
        if let Self::Json { syntax, .. } = self {
            syntax
        } else {
            Syntax::default()
        }
    }
}

/// How far the inputs have been read: `file:line`, or `<unknown>` before the first is opened.
#[derive(Clone, Debug, Default)]
pub struct Place {
    /// The input's name.
    pub name: Option<Arc<str>>,
    /// How many of its lines have been read to their end.
    pub line: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.name {
            Some(name) => write!(formatter, "{name}:{}", self.line),
            None => formatter.write_str("<unknown>"),
        }
    }
}

/// A position between two blocks, which can pass from thread to thread.
#[derive(Clone, Default)]
pub struct Progress {
    place: Place,
    /// The text that the plain parser has not seen, and must count all the same.
    skipped: Extent,
}

impl Progress {
    /// Moves past a block, and gives the place of its start.
    pub fn pass(&mut self, opens: Option<Arc<str>>, extent: Extent) -> Place {
        if opens.is_some() {
            self.place = Place {
                name: opens,
                line: 0,
            };
        }
        let start = self.place.clone();
        self.place.line += extent.lines;
        self.skipped.add(extent);
        start
    }
}

/// A block, and the work on it that any thread can do.
pub struct Scanned {
    pub block: Block,
    pub scan: Option<(Scanner, Stop)>,
    extent: OnceCell<Extent>,
}

impl Scanned {
    /// Scans a block that is taken to start between two values.
    pub fn new(block: Block, format: Format) -> Self {
        let scan = format.is_scannable().then(|| {
            let mut scanner = Scanner::new();
            let stop = scanner.advance(block.text());
            (scanner, stop)
        });
        Self {
            scan,
            ..Self::unscanned(block)
        }
    }

    pub fn unscanned(block: Block) -> Self {
        Self {
            block,
            scan: None,
            extent: OnceCell::new(),
        }
    }

    /// Counts the lines now, while the bytes are in this thread's cache.
    pub fn extent(&self) -> Extent {
        *self.extent.get_or_init(|| Extent::of(self.block.text()))
    }

    pub fn forget_extent(&mut self) {
        self.extent.take();
    }
}

pub struct Decoder {
    format: Format,
    parser: Parser,
    /// The start of a line, or of the whole text, that later blocks continue.
    text: Option<Str>,
    /// Where the current block starts.
    place: Place,
    current: Current,
    /// The end of the blocks before this one, if a value began in them.
    earlier: Vec<u8>,
}

#[derive(Default)]
struct Current {
    bytes: Buffer,
    start: usize,
    /// The end of what is decoded here. The rest has gone back to the source.
    end: usize,
    extent: OnceCell<Extent>,
    roots: Option<(Roots, std::vec::IntoIter<u32>)>,
    /// Where to go on once the scan's values are used up.
    at: usize,
    /// The plain parser's line and column stand for this offset.
    parsed: usize,
    /// jq would have read the piece that holds the byte before this offset.
    read: usize,
    walk: Walk,
    has_erred: bool,
}

impl Decoder {
    pub fn new(format: Format) -> Self {
        let text = (format == Format::Text).then(Str::default);
        Self {
            format,
            parser: Parser::new(format.syntax()),
            text,
            place: Place::default(),
            current: Current::default(),
            earlier: Vec::new(),
        }
    }

    /// A decoder for a block from the middle of the inputs.
    pub fn between_values(format: Format) -> Self {
        Self {
            parser: Parser::between_values(format.syntax()),
            ..Self::new(format)
        }
    }

    /// Whether nothing from earlier blocks is half read.
    pub fn is_between_values(&self) -> bool {
        match self.format {
            Format::Json { .. } => self.parser.is_between_values(),
            Format::Lines | Format::Text => self.text.is_none(),
        }
    }

    /// Whether some JSON text has had bytes that are not UTF-8.
    pub fn has_bad_bytes(&self) -> bool {
        self.parser.has_replaced_bytes()
    }

    /// Whether the current block has had an error, even one that became an event.
    pub fn has_erred(&self) -> bool {
        self.current.has_erred
    }

    /// Scans the next block, unless it continues a value that the plain parser has begun.
    pub fn scan(&mut self, mut block: Block) -> Scanned {
        if let Format::Json { .. } = self.format {
            self.parser.start(&block.bytes, &mut block.start);
        }
        if self.is_between_values() {
            Scanned::new(block, self.format)
        } else {
            Scanned::unscanned(block)
        }
    }

    /// Moves on to the next block.
    pub fn load(
        &mut self,
        Scanned {
            block,
            scan,
            extent,
        }: Scanned,
    ) {
        self.retire();
        let end = block.end();
        if block.opens.is_some() {
            self.place = Place {
                name: block.opens,
                line: 0,
            };
        }
        let (bytes, start) = (Rc::new(block.bytes), block.start);
        let (mut at, mut roots) = (start, None);
        if let Some((scanner, stop)) = scan {
            let ends = scanner.ends().to_vec();
            at = if stop == Stop::End {
                end
            } else {
                ends.last().map_or(start, |&last| start + last as usize + 1)
            };
            roots = Some((scanner.into_roots(bytes.clone(), start), ends.into_iter()));
        }
        self.current = Current {
            bytes,
            start,
            end,
            extent,
            roots,
            at,
            parsed: start,
            read: start,
            ..Current::default()
        };
    }

    /// Passes over the rest of the current block without decoding it.
    pub fn skip_block(&mut self) {
        (self.current.at, self.current.read) = (self.current.end, self.current.end);
    }

    /// Lets go of the current block, and says where it ended.
    pub fn retire(&mut self) -> Progress {
        let Current {
            bytes,
            start,
            end,
            extent,
            parsed,
            ..
        } = std::mem::take(&mut self.current);
        let whole = *extent.get_or_init(|| Extent::of(&bytes[start..end]));
        let unseen = if parsed == start {
            whole
        } else {
            Extent::of(&bytes[parsed..end])
        };
        if self.parser.is_between_values() {
            self.earlier.clear();
        } else {
            self.earlier
                .extend_from_slice(&bytes[start.max(end.saturating_sub(CONTEXT_BYTES))..end]);
            self.earlier
                .drain(..self.earlier.len().saturating_sub(CONTEXT_BYTES));
        }
        self.parser.skip(unseen.lines, unseen.columns);
        self.place.line += whole.lines;
        Progress {
            place: self.place.clone(),
            skipped: Extent::default(),
        }
    }

    /// Goes on after blocks that other decoders have read since [`Self::retire`].
    pub fn resume(&mut self, progress: Progress) {
        self.parser
            .skip(progress.skipped.lines, progress.skipped.columns);
        self.place = progress.place;
    }

    /// Gives the current block's bytes back, once its values are gone.
    pub fn into_bytes(mut self) -> Vec<u8> {
        self.current.roots = None;
        Rc::unwrap_or_clone(self.current.bytes)
    }

    /// The next value of the current block.
    #[inline]
    pub fn next(&mut self) -> Option<Result> {
        let current = &mut self.current;
        if let Some((roots, ends)) = &mut current.roots
            && let Some(end) = ends.next()
        {
            current.read = current.start + end as usize + 1;
            return roots.next().map(Ok);
        }
        let value = match self.format {
            // An event that the last block's last byte left waiting comes with the next block, even an empty one.
            Format::Json { .. } if current.end == 0 => self.parse(),
            _ if current.at == current.end => None,
            Format::Json { .. } => self.parse(),
            Format::Lines | Format::Text => self.read_text().map(Ok),
        };
        if value.is_none() {
            self.skip_block();
        }
        value
    }

    /// What the end of the inputs completes. Call it until it gives `None`.
    pub fn finish(&mut self) -> Option<Result> {
        let Format::Json { .. } = self.format else {
            return self.text.take().map(|text| Ok(text.into()));
        };
        self.catch_up();
        let result = self.parser.finish()?;
        Some(self.error_as_event(result))
    }

    /// An offset that stands for the last value's place, until the next block is loaded.
    pub fn mark(&self) -> usize {
        self.current.read
    }

    /// The place of a [mark](Self::mark), given where the block starts. Marks must be asked for in order.
    pub fn place_from(&mut self, start: &Place, mark: usize) -> Place {
        Place {
            name: start.name.clone(),
            line: start.line + self.current.walk.read(&self.current.bytes, mark).lines,
        }
    }

    pub fn place(&mut self) -> Place {
        self.place_from(&self.place.clone(), self.mark())
    }

    /// Shows the text around the parse error that has just been given.
    pub fn explain(&self, error: &Error) -> Explanation {
        let Current {
            bytes, start, read, ..
        } = &self.current;
        let before = [
            if *start == 0 { &self.earlier[..] } else { &[] },
            &bytes[read.saturating_sub(CONTEXT_BYTES)..*read],
        ]
        .concat();
        let mut before = &before[before.len().saturating_sub(CONTEXT_BYTES)..];
        if *start > 0 {
            before = before.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(before);
        }
        let text = [before, &bytes[*read..bytes.len().min(read + CONTEXT_BYTES)]].concat();
        let line = self.place.line + Extent::of(&bytes[*start..*read]).lines;
        explain::of_input(
            &error.to_string(),
            self.place.name.as_deref().unwrap_or_default(),
            line,
            &text,
            before.len(),
        )
    }

    fn catch_up(&mut self) {
        let current = &mut self.current;
        if current.parsed < current.at
            && !(current.at == current.end && self.parser.is_between_values())
        {
            let unseen = Extent::of(&current.bytes[current.parsed..current.at]);
            self.parser.skip(unseen.lines, unseen.columns);
            current.parsed = current.at;
        }
    }

    #[inline]
    fn parse(&mut self) -> Option<Result> {
        self.catch_up();
        let current = &mut self.current;
        let before = current.at;
        let result = self
            .parser
            .next(&current.bytes[..current.end], &mut current.at);
        (current.parsed, current.read) = (current.at, current.at.max(current.end.min(before + 1)));
        if matches!(result, Some(Err(_))) && current.at > before {
            // Outside --seq, jq drops the rest of the piece, and its parser never counts those bytes.
            if !self.format.syntax().sequence {
                current.at = current
                    .walk
                    .read(&current.bytes, current.read)
                    .end
                    .min(current.end);
            }
            (current.parsed, current.has_erred) = (current.at, true);
        }
        Some(self.error_as_event(result?))
    }

    #[inline]
    fn error_as_event(&mut self, result: Result) -> Result {
        let Format::Json {
            errors_as_events: true,
            ..
        } = self.format
        else {
            return result;
        };
        result.or_else(|error| self.parser.error_as_event(&error).ok_or(error))
    }

    #[inline]
    fn read_text(&mut self) -> Option<Value> {
        let current = &mut self.current;
        let rest = &current.bytes[current.at..current.end];
        let newline = if self.format == Format::Lines {
            memchr(b'\n', rest)
        } else {
            None
        };
        current.at += newline.map_or(rest.len(), |newline| newline + 1);
        current.read = current.at;
        if let (Format::Text, Some(text)) = (self.format, &mut self.text)
            && simdutf8::basic::from_utf8(rest).is_ok()
        {
            text.push(rest);
            return None;
        }
        // jq mends bad UTF-8 in each piece on its own.
        for piece in pieces::split(&rest[..newline.unwrap_or(rest.len())]) {
            let piece = Str::from_utf8_lossy(piece);
            match &mut self.text {
                Some(text) => text.push(piece.as_bytes()),
                None => self.text = Some(piece),
            }
        }
        newline.map(|_| self.text.take().unwrap_or_default().into())
    }
}

/// The array of all the JSON values in `bytes`.
pub fn values_of(bytes: Vec<u8>) -> Result {
    let mut decoder = Decoder::new(Format::JSON);
    let scanned = decoder.scan(Block {
        bytes,
        ..Block::default()
    });
    decoder.load(scanned);
    let values = std::iter::from_fn(|| decoder.next().or_else(|| decoder.finish()));
    values.collect::<Result<Array>>().map(Value::from)
}
