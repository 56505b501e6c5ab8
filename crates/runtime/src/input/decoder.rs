//! Turns chunks into values, and knows where jq would say that it is.

use forq_value::json::Parser;
use forq_value::{Error, Result, Str, Value};
use memchr::memchr;

use super::chunk::Chunk;
use super::pieces::{self, Extent, Walk};
use super::scan::Scanned;
use crate::report::{Excerpt, Place, Skipped};
use crate::settings::Framing;
use crate::system::{as_text, is_text_mode};

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

pub struct Decoder {
    framing: Framing,
    parser: Parser,
    /// The start of a line, or of the whole text, that later chunks continue.
    text: Option<Str>,
    /// Where the current chunk starts.
    place: Place,
    current: Current,
    /// The last bytes of the input before the current chunk, so that an excerpt does not depend on where that was cut.
    earlier: Vec<u8>,
    /// Of the chunks before the current one.
    skipped: Skipped,
}

/// The chunk that is being decoded. All offsets are within its buffer:
///
/// ```text
/// start ── values of the scan ── │ ── parsed byte by byte ── at ── … ── end
/// ```
#[derive(Default)]
struct Current {
    scanned: Scanned,
    /// The array of the scan's values, and the cursor of the next one.
    root: Value,
    cursor: usize,
    /// How many values have been given.
    count: usize,
    /// Where to go on once the scan's values are used up. After an error this may be past the end.
    at: usize,
    /// The plain parser's line and column stand for this offset.
    parsed: usize,
    /// jq would have read the piece that holds the byte before this offset.
    read: usize,
    walk: Option<Walk>,
    has_erred: bool,
}

impl Current {
    fn walk_to_read(&mut self) -> &Walk {
        let chunk = &self.scanned.chunk;
        let start = || Walk::starting_at(&chunk.buffer, chunk.start);
        let walk = self.walk.get_or_insert_with(start);
        walk.read(&chunk.buffer, self.read);
        walk
    }
}

impl Decoder {
    pub fn new(framing: Framing) -> Self {
        Self {
            framing,
            parser: Parser::new(framing.syntax()),
            text: (framing == Framing::Text).then(Str::default),
            place: Place::default(),
            current: Current::default(),
            earlier: Vec::new(),
            skipped: Skipped::default(),
        }
    }

    /// A decoder for a chunk from the middle of the inputs. Its places count lines from the start of that chunk.
    pub fn for_chunk(framing: Framing, scanned: Scanned) -> Self {
        let mut decoder = Self::new(framing);
        decoder.parser = Parser::between_values(framing.syntax());
        decoder.place.name = Some(scanned.chunk.origin.name.clone());
        decoder.load(scanned);
        decoder
    }

    /// Gives the current chunk back.
    pub fn into_chunk(self) -> Scanned {
        self.current.scanned
    }

    /// The current chunk.
    pub fn scanned(&self) -> &Scanned {
        &self.current.scanned
    }

    /// The array of the values that the scan has found in the current chunk.
    pub fn root(&self) -> &Value {
        &self.current.root
    }

    /// The index in the current chunk of the last value, unless the chunk has been used up.
    pub fn index_of_last(&self) -> Option<usize> {
        self.current.count.checked_sub(1)
    }

    /// Whether the next chunk starts between two values, so that it can be scanned or run on its own.
    pub fn is_between_values(&self) -> bool {
        match self.framing {
            Framing::Json { .. } => self.parser.is_between_values() && self.overshoot() == 0,
            Framing::Lines | Framing::Text => self.text.is_none(),
        }
    }

    /// How many bytes after the current chunk an error has dropped.
    fn overshoot(&self) -> usize {
        let current = &self.current;
        current.at.saturating_sub(current.scanned.chunk.end)
    }

    /// Whether some JSON text has had bytes that are not UTF-8.
    pub fn has_bad_bytes(&self) -> bool {
        self.parser.has_replaced_bytes()
    }

    /// Whether the current chunk has had an error, even one that became an event.
    pub fn has_erred(&self) -> bool {
        self.current.has_erred
    }

    /// Drops from the start of the next chunk what is not to be decoded: a byte-order mark before the first value.
    pub fn skip_preamble(&mut self, chunk: &mut Chunk) {
        if let Framing::Json { .. } = self.framing {
            let text = &chunk.buffer[..chunk.end];
            self.parser.start(text, &mut chunk.start);
        }
    }

    /// Moves on to the next chunk.
    pub fn load(&mut self, scanned: Scanned) {
        let overshoot = self.overshoot();
        let is_continued = !self.parser.is_between_values();
        self.retire();
        let chunk = &scanned.chunk;
        if chunk.is_first {
            if !is_continued {
                self.earlier.clear();
            }
            let name = Some(chunk.origin.name.clone());
            self.place = Place { name, line: 0 };
        }
        let mut current = Current {
            at: chunk.start + overshoot,
            parsed: chunk.start + overshoot,
            read: chunk.start,
            ..Current::default()
        };
        if let Some(values) = &scanned.values {
            current.root = values.document.root();
            current.at += values.ends.last().map_or(0, |&last| last as usize + 1);
        }
        if scanned.is_valid {
            current.at = chunk.end;
        }
        current.scanned = scanned;
        self.current = current;
    }

    /// Counts the current chunk as read, and lets go of it.
    fn retire(&mut self) {
        self.skipped = self.skipped_before(self.current.scanned.chunk.end);
        let current = std::mem::take(&mut self.current);
        let chunk = &current.scanned.chunk;
        let unparsed = if current.parsed == chunk.start {
            current.scanned.extent
        } else {
            Extent::of(&chunk.buffer[current.parsed.min(chunk.end)..chunk.end])
        };
        self.parser.skip(unparsed.lines, unparsed.columns);
        self.place.line += current.scanned.extent.lines;
        keep_context(&mut self.earlier, chunk.text());
    }

    /// The lines that `--skip-invalid` has passed over, as far as the values have been given.
    pub fn skipped(&self) -> Skipped {
        self.skipped_before(self.current.read)
    }

    /// `end` is an offset in the current chunk's buffer.
    fn skipped_before(&self, end: usize) -> Skipped {
        let mut skipped = self.skipped.clone();
        let chunk = &self.current.scanned.chunk;
        let starts = chunk.skipped_lines.as_deref().unwrap_or_default();
        let first = starts.partition_point(|&start| start < chunk.text_offset());
        let last = starts.partition_point(|&start| start < chunk.offset + end as u64);
        if first < last {
            let before = &chunk.buffer[chunk.start..(starts[first] - chunk.offset) as usize];
            skipped.add(Skipped {
                count: (last - first) as u64,
                first: Place {
                    name: self.place.name.clone(),
                    line: self.place.line + Extent::of(before).lines + 1,
                },
            });
        }
        skipped
    }

    /// Passes over text that follows the current chunk, and that something else has read. `context` is its end.
    pub fn skip_text(&mut self, extent: Extent, context: &[u8]) {
        self.retire();
        keep_context(&mut self.earlier, context);
        self.parser.skip(extent.lines, extent.columns);
        self.place.line += extent.lines;
    }

    /// Passes over the rest of the current chunk without decoding it.
    pub fn skip_chunk(&mut self) {
        let current = &mut self.current;
        current.root = Value::NULL;
        current.count = 0;
        current.at = current.at.max(current.scanned.chunk.end);
        current.read = current.scanned.chunk.end;
    }

    /// Passes over the first values of the current chunk, which may be all that it has.
    pub fn skip_values(&mut self, count: usize, are_all: bool) {
        if are_all {
            self.skip_chunk();
        } else {
            (0..count).for_each(|_| drop(self.next()));
        }
    }

    /// The next value of the current chunk.
    #[inline]
    pub fn next(&mut self) -> Option<Result> {
        let current = &mut self.current;
        let chunk = &current.scanned.chunk;
        if let Some(values) = &current.scanned.values
            && let Some(value) = current.root.next_child(&mut current.cursor)
        {
            current.read = chunk.start + values.ends[current.count] as usize + 1;
            current.count += 1;
            return Some(Ok(value));
        }
        let value = match self.framing {
            // An event that the last chunk's last byte left waiting comes with the next chunk, even an empty one.
            Framing::Json { .. } if chunk.text().is_empty() && current.at == chunk.end => {
                self.parse()
            }
            _ if current.at >= chunk.end => None,
            Framing::Json { .. } => self.parse(),
            Framing::Lines | Framing::Text => self.read_text().map(Ok),
        };
        match value {
            Some(_) => self.current.count += 1,
            None => self.skip_chunk(),
        }
        value
    }

    /// What the end of the inputs completes. Call it until it gives `None`.
    pub fn finish(&mut self) -> Option<Result> {
        let Framing::Json { .. } = self.framing else {
            let text = self.text.take()?;
            if is_text_mode() {
                return Some(Ok(Str::from_bytes(&as_text(text.as_bytes())).into()));
            }
            return Some(Ok(text.into()));
        };
        self.catch_up();
        let result = self.parser.finish()?;
        Some(self.error_as_event(result))
    }

    /// Where the current chunk starts.
    pub fn place_of_chunk(&self) -> &Place {
        &self.place
    }

    /// How far jq would have read by now.
    pub fn place(&mut self) -> Place {
        Place {
            line: self.place.line + self.current.walk_to_read().lines,
            name: self.place.name.clone(),
        }
    }

    /// The same, as an offset in the current input.
    pub fn offset(&mut self) -> u64 {
        self.current.scanned.chunk.offset + self.current.walk_to_read().end as u64
    }

    /// The text around the parse error that has just been given, as far as its chunk goes.
    pub fn excerpt(&self, error: &Error) -> Excerpt {
        let chunk = &self.current.scanned.chunk;
        let read = self.current.read;
        let before = if self.earlier.is_empty() {
            last_context(&chunk.buffer[..read]).to_vec()
        } else {
            [
                &self.earlier,
                last_context(&chunk.buffer[chunk.start..read]),
            ]
            .concat()
        };
        let mut before = last_context(&before);
        if chunk.offset == 0 && chunk.start > 0 {
            before = before.strip_prefix(BYTE_ORDER_MARK).unwrap_or(before);
        }
        let after = &chunk.buffer[read..chunk.end.clamp(read, read + Excerpt::CONTEXT_BYTES)];
        Excerpt {
            message: error.to_string(),
            place: Place {
                name: self.place.name.clone(),
                line: self.place.line + Extent::of(&chunk.buffer[chunk.start..read]).lines,
            },
            text: [before, after].concat(),
            at: before.len(),
        }
    }

    /// Moves the plain parser's line and column over the values that the scan has given.
    fn catch_up(&mut self) {
        let current = &mut self.current;
        let chunk = &current.scanned.chunk;
        let is_used_up = current.at >= chunk.end && self.parser.is_between_values();
        if current.parsed < current.at && !is_used_up {
            let unparsed = Extent::of(&chunk.buffer[current.parsed..current.at]);
            self.parser.skip(unparsed.lines, unparsed.columns);
            current.parsed = current.at;
        }
    }

    #[inline]
    fn parse(&mut self) -> Option<Result> {
        self.catch_up();
        let current = &mut self.current;
        let chunk = &current.scanned.chunk;
        let before = current.at;
        let result = self
            .parser
            .next(&chunk.buffer[..chunk.end], &mut current.at);
        current.parsed = current.at;
        current.read = current.at.max(chunk.end.min(before + 1));
        if matches!(result, Some(Err(_))) && current.at > before {
            // Outside --seq, jq drops the rest of the piece, and its parser never counts those bytes.
            if !self.framing.syntax().sequence {
                current.at = current.walk_to_read().end;
            }
            current.parsed = current.at;
            current.has_erred = true;
        }
        Some(self.error_as_event(result?))
    }

    #[inline]
    fn error_as_event(&mut self, result: Result) -> Result {
        match (result, self.framing) {
            (
                Err(error),
                Framing::Json {
                    errors_as_events: true,
                    ..
                },
            ) => self.parser.error_as_event(&error).ok_or(error),
            (result, _) => result,
        }
    }

    #[inline]
    fn read_text(&mut self) -> Option<Value> {
        let current = &mut self.current;
        let chunk = &current.scanned.chunk;
        let rest = &chunk.buffer[current.at..chunk.end];
        let newline = match self.framing {
            Framing::Lines => memchr(b'\n', rest),
            _ => None,
        };
        current.at += newline.map_or(rest.len(), |newline| newline + 1);
        current.read = current.at;
        if let (Framing::Text, Some(text)) = (self.framing, &mut self.text)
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
        newline?;
        let line = self.text.take().unwrap_or_default();
        match line.as_bytes() {
            [start @ .., b'\r'] if is_text_mode() => Some(Str::from_bytes(start).into()),
            _ => Some(line.into()),
        }
    }
}

/// Appends to the last bytes of a text, and keeps as many as an excerpt needs.
pub fn keep_context(context: &mut Vec<u8>, more: &[u8]) {
    context.extend_from_slice(last_context(more));
    context.drain(..context.len().saturating_sub(Excerpt::CONTEXT_BYTES));
}

fn last_context(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.len().saturating_sub(Excerpt::CONTEXT_BYTES)..]
}
