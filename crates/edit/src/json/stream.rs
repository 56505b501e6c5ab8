//! Edits JSON one record at a time.

use std::io::{self, Read};
use std::slice;

use forq_formats::malformed;
use forq_formats::text::Window;
use forq_value::json::{self, Indent, Style};
use forq_value::{Kind, Value};

use super::records::{Record, Records};
use super::splice::splice;
use crate::Options;
use crate::holding::as_held;
use crate::lines::{indentation, line_end_of};
use crate::outline::Texts;
use crate::tree::Tree;
use crate::verify::{Exceptions, mismatch, verify};

/// Spliced records are read back once there are this many bytes of them.
const CHECK_BYTES: usize = 256 << 10;

pub struct Stream<R> {
    records: Records<R>,
    writer: RecordWriter,
}

/// Writes the results of one record in that record's style.
///
/// Building two trees and an outline for each line of a log would be slow, so `write` first tries the ways that need
/// none: the record is unchanged, it is just what the JSON writer makes of it, or one stretch of it can be spliced.
/// Each gives up where it cannot keep every spelling, and `patch`, the general way, takes the rest.
struct RecordWriter {
    line_end: &'static str,
    options: Options,
    /// How the compact text of a record is made.
    style: Style,
    /// The compact text of the result that is being written.
    compact: Vec<u8>,
    /// Whether the file has several records, the first of them on one line.
    is_json_lines: bool,
    has_output: bool,
    has_changed: bool,
    /// Spliced records that have not been read back yet, and their results, one a line.
    spliced: Vec<u8>,
    wanted: Vec<u8>,
}

/// The lines of a text that ends with a line break.
fn lines(results: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', results)
        .map(move |end| &results[std::mem::replace(&mut start, end + 1)..end])
}

fn has_break(text: &[u8]) -> bool {
    memchr::memchr2(b'\r', b'\n', text).is_some()
}

fn as_text(bytes: &[u8]) -> io::Result<&str> {
    str::from_utf8(bytes).map_err(|_| malformed(None, "it is not text"))
}

impl<R: Read> Stream<R> {
    /// `window` holds the start of the file.
    pub fn new(window: Window<R>, options: Options) -> Self {
        let style = Style {
            sort_keys: false,
            ..options.style()
        };
        let start = window.bytes.trim_ascii_start();
        let first_line_end = memchr::memchr2(b'\r', b'\n', start).unwrap_or(start.len());
        let (first_line, rest) = start.split_at(first_line_end);
        let writer = RecordWriter {
            line_end: line_end_of(&window.bytes),
            style: style.clone(),
            options,
            compact: Vec::new(),
            is_json_lines: !rest.trim_ascii().is_empty() && json::parse(first_line).is_ok(),
            has_output: false,
            has_changed: false,
            spliced: Vec::new(),
            wanted: Vec::new(),
        };
        Self {
            records: Records::new(window, style),
            writer,
        }
    }

    /// Replaces the next record by these results.
    pub fn replace(&mut self, results: &[Value], out: &mut Vec<u8>) -> io::Result<()> {
        match self.records.next()? {
            Some(record) => self.writer.replace(&record, results, out),
            None => Err(malformed(
                None,
                "the filter was given more records than the editor finds",
            )),
        }
    }

    /// Replaces all remaining records by these results, and says whether anything has changed.
    pub fn finish(self, results: &[Value], out: &mut Vec<u8>) -> io::Result<bool> {
        let mut writer = self.writer;
        let rest = self.records.rest()?;
        writer.check_spliced()?;
        if results.is_empty() && rest.trim_ascii().is_empty() {
            out.extend_from_slice(&rest);
            return Ok(writer.has_changed);
        }
        let start = out.len();
        if results
            .iter()
            .any(|result| writer.bare_text(result).is_some())
        {
            for result in results {
                match writer.bare_text(result) {
                    Some(text) => out.extend_from_slice(text),
                    None => json::write(out, result, &writer.options.style()),
                }
                out.extend_from_slice(writer.line_end.as_bytes());
            }
        } else {
            writer.patch(&rest, results, out)?;
        }
        Ok(writer.has_changed || out[start..] != rest)
    }
}

impl RecordWriter {
    fn replace(&mut self, record: &Record, results: &[Value], out: &mut Vec<u8>) -> io::Result<()> {
        let mut gap = record.gap;
        // A deleted record takes one line break along: the one before it, or at the start the one after it.
        if results.is_empty() {
            self.has_changed = true;
            if self.has_output {
                out.extend_from_slice(&gap[..blank_lines(gap)]);
            }
            return Ok(());
        }
        if !self.has_output && self.has_changed {
            gap = &gap[memchr::memrchr2(b'\r', b'\n', gap).map_or(gap.len(), |at| at + 1)..];
        }
        if gap.is_empty() && self.has_output && self.has_changed {
            // Numbers and words that touch would run together.
            let is_word = |result: &Value| result.kind() < Kind::String;
            gap = if results.first().is_some_and(is_word) {
                b" "
            } else {
                b""
            };
        }
        out.extend_from_slice(gap);
        self.has_output = true;
        let start = out.len();
        for (number, result) in results.iter().enumerate() {
            if number > 0 {
                out.extend_from_slice(self.line_end.as_bytes());
            }
            self.write(record, result, out)?;
        }
        self.has_changed = self.has_changed || out[start..] != *record.text;
        if self.spliced.len() >= CHECK_BYTES {
            self.check_spliced()?;
        }
        Ok(())
    }

    fn write(&mut self, record: &Record, result: &Value, out: &mut Vec<u8>) -> io::Result<()> {
        if let Some(text) = self.bare_text(result) {
            out.extend_from_slice(text);
            return Ok(());
        }
        self.compact.clear();
        json::write(&mut self.compact, result, &self.options.style());
        let compact = &self.compact[..];
        let start = out.len();
        let shows_layout = self.is_json_lines || matches!(record.compact, [b'[' | b'{', _, _, ..]);
        if compact == record.compact {
            out.extend_from_slice(record.text);
        } else if shows_layout && record.text == record.compact {
            out.extend_from_slice(compact);
        } else if has_break(record.text) {
            if !self.write_indented(record, result, out) {
                self.patch(record.text, slice::from_ref(result), out)?;
            }
        } else if shows_layout && splice(out, record.text, record.compact, compact) {
            self.spliced.extend_from_slice(&out[start..]);
            self.spliced.push(b'\n');
            self.wanted.extend_from_slice(compact);
            self.wanted.push(b'\n');
        } else {
            self.patch(record.text, slice::from_ref(result), out)?;
        }
        Ok(())
    }

    /// The text of a result that is written without quotes.
    fn bare_text<'a>(&self, result: &'a Value) -> Option<&'a [u8]> {
        result.as_bytes().filter(|_| self.options.raw_strings)
    }

    /// If the record is just what the JSON writer makes of it, lets that write the result, which is far quicker.
    fn write_indented(&self, record: &Record, result: &Value, out: &mut Vec<u8>) -> bool {
        let Some([b'\n', second_line @ ..]) = record.text.get(1..) else {
            return false;
        };
        let start = String::from_utf8_lossy(&second_line[..second_line.len().min(16)]);
        let indent = match indentation(&start) {
            "\t" => Indent::Tab,
            spaces => Indent::Spaces(spaces.len() as u8),
        };
        let style = Style {
            indent,
            ..self.style.clone()
        };
        let Ok(old) = json::parse(record.compact) else {
            return false;
        };
        let mark = out.len();
        json::write(out, &old, &style);
        let is_usual = out[mark..] == *record.text;
        out.truncate(mark);
        if is_usual {
            let sort_keys = self.options.sort_keys;
            json::write(out, result, &Style { sort_keys, ..style });
        }
        is_usual
    }

    /// The general way.
    fn patch(&self, text: &[u8], results: &[Value], out: &mut Vec<u8>) -> io::Result<()> {
        let text = [self.line_end, as_text(text)?].concat();
        let old = Tree::new(&self.read(&text)?);
        let new = Tree::new(&as_held(results, &self.options));
        let edited = super::write(
            Texts::one(&text, self.line_end),
            &old,
            &new,
            self.is_json_lines,
        );
        verify(&new, self.read(&edited), &Exceptions::default())?;
        let edited = edited.strip_prefix(self.line_end).unwrap_or(&edited);
        out.extend_from_slice(edited.as_bytes());
        Ok(())
    }

    /// The values of a text, with `null` for `nan` as in the results.
    fn read(&self, text: &str) -> io::Result<Vec<Value>> {
        let options = Options {
            sort_keys: false,
            ..self.options
        };
        Ok(as_held(&super::read(text)?, &options))
    }

    fn check_spliced(&mut self) -> io::Result<()> {
        let mut records = Records::new(Window::new(&self.spliced[..]), self.style.clone());
        for wanted in lines(&self.wanted) {
            if records
                .next()?
                .is_none_or(|record| record.compact != wanted)
            {
                return Err(mismatch("."));
            }
        }
        self.spliced.clear();
        self.wanted.clear();
        Ok(())
    }
}

/// The length of a gap up to its last line break.
fn blank_lines(gap: &[u8]) -> usize {
    match memchr::memrchr2(b'\r', b'\n', gap) {
        Some(at) if gap[..=at].ends_with(b"\r\n") => at - 1,
        Some(at) => at,
        None => 0,
    }
}
