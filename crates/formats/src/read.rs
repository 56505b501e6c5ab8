//! From an input's bytes to JSON text: decompress, decode, then parse.

use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use forq_value::{Value, json};

use crate::compression::Compression;
use crate::encoding::Decoding;
use crate::spellings::Spellings;
use crate::{CHUNK_BYTES, Format, jsonc, malformed, table, toml, yaml};

const UTF_16_MARKS: [&[u8]; 2] = [b"\xff\xfe", b"\xfe\xff"];
const UTF_8_MARK: &[u8] = b"\xef\xbb\xbf";

/// How to read inputs. The default takes bytes as they are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The format, if it is known.
    pub format: Option<Format>,
    /// Whether a file's extension may give the format.
    pub trusts_extension: bool,
    /// Whether the first bytes may show a compression or UTF-16.
    pub trusts_marks: bool,
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// Whether a cell that spells a JSON number becomes one.
    pub infer_numbers: bool,
    /// How many lines come before a table's header.
    pub skip_lines: u64,
    /// Whether each value gets a record separator before it, for a reader of JSON text sequences.
    pub sequence: bool,
}

impl Reading {
    /// How to read this file.
    pub fn for_file(self, path: &Path) -> Self {
        Self {
            format: self
                .format
                .or_else(|| self.trusts_extension.then(|| Format::of_path(path))?),
            ..self
        }
    }

    /// Whether an input that starts so must go through [`convert`]. `None` if that depends on the next byte.
    pub fn must_convert(&self, start: &[u8]) -> Option<bool> {
        let marks = || {
            Compression::MARKS
                .map(|(mark, _)| mark)
                .into_iter()
                .chain(UTF_16_MARKS)
        };
        if self.encoding.is_some() || self.format.unwrap_or_default() != Format::Json {
            Some(true)
        } else if self.trusts_marks && is_cut_short(start, marks()) {
            None
        } else {
            Some(self.trusts_marks && marks().any(|mark| start.starts_with(mark)))
        }
    }
}

fn is_cut_short(start: &[u8], mut marks: impl Iterator<Item = &'static [u8]>) -> bool {
    marks.any(|mark| mark.len() > start.len() && mark.starts_with(start))
}

/// Reads just enough to tell which of `marks` comes first, if any.
fn peek(input: &mut dyn Read, marks: &[&'static [u8]]) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    while is_cut_short(&start, marks.iter().copied()) && input.take(1).read_to_end(&mut start)? > 0
    {
    }
    Ok(start)
}

/// What lies between a file's bytes and its text.
#[derive(Clone, Copy, Debug)]
pub struct Wrapping {
    pub compression: Option<Compression>,
    pub encoding: &'static Encoding,
    pub has_mark: bool,
}

/// The text of an input.
pub fn unwrap<'a>(
    mut input: impl Read + 'a,
    reading: &Reading,
) -> io::Result<(Box<dyn Read + 'a>, Wrapping)> {
    let start = peek(&mut input, &Compression::MARKS.map(|(mark, _)| mark))?;
    let compression = Compression::of(&start).filter(|_| reading.trusts_marks);
    let mut input: Box<dyn Read> = Box::new(Cursor::new(start).chain(input));
    if let Some(compression) = compression {
        input = compression.reader(BufReader::with_capacity(CHUNK_BYTES, input))?;
    }
    let start = peek(&mut input, &[UTF_8_MARK, UTF_16_MARKS[0], UTF_16_MARKS[1]])?;
    let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
    let checked = (reading.format.unwrap_or_default() != Format::Json).then_some(UTF_8);
    let encoding = marked.or(reading.encoding).or(checked);
    input = Box::new(Cursor::new(start).chain(input));
    if let Some(encoding) = encoding {
        input = Box::new(Decoding::new(
            BufReader::with_capacity(CHUNK_BYTES, input),
            encoding,
        ));
    }
    Ok((
        input,
        Wrapping {
            compression,
            encoding: encoding.unwrap_or(UTF_8),
            has_mark: marked.is_some(),
        },
    ))
}

/// All of a text that [`unwrap`] has checked.
pub fn whole(mut text: impl Read) -> io::Result<String> {
    let mut whole = String::new();
    text.read_to_string(&mut whole)?;
    refuse_unmarked_utf16(whole.as_bytes()).map(|()| whole)
}

pub fn refuse_unmarked_utf16(start: &[u8]) -> io::Result<()> {
    let ([0, _, 0, _, 0, _, 0, ..] | [_, 0, _, 0, _, 0, _, 0, ..]) = start else {
        return Ok(());
    };
    Err(malformed(
        1,
        "NUL bytes, as in UTF-16 without a byte-order mark; try --encoding utf-16le or utf-16be",
    ))
}

/// Gathers the JSON text of values, each on the line where it ends in its input, so that messages count alike.
pub struct Lines<'a> {
    text: Vec<u8>,
    line: u64,
    sequence: bool,
    send: &'a mut dyn FnMut(Vec<u8>) -> io::Result<()>,
}

impl Lines<'_> {
    pub fn push_with(&mut self, line: u64, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        self.text.extend((self.line + 1..line).map(|_| b'\n'));
        self.line = line.max(self.line + 1);
        self.text.extend(self.sequence.then_some(0x1E));
        write(&mut self.text);
        self.text.push(b'\n');
        if self.text.len() >= CHUNK_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn push(&mut self, line: u64, value: &Value) -> io::Result<()> {
        let style = json::Style {
            numbers_as_written: true,
            ..json::Style::COMPACT
        };
        self.push_with(line, |text| json::write(text, value, &style))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.text.is_empty() {
            Ok(())
        } else {
            (self.send)(std::mem::take(&mut self.text))
        }
    }
}

/// Sends an input on as JSON text, piece by piece. The values before a fault are sent before it is returned.
pub fn convert(
    input: impl Read,
    reading: &Reading,
    send: &mut dyn FnMut(Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    let (mut text, _) = unwrap(input, reading)?;
    let mut lines = Lines {
        text: Vec::new(),
        line: 0,
        sequence: reading.sequence,
        send,
    };
    let unkept = &mut Spellings::default();
    let result = match reading.format.unwrap_or_default() {
        Format::Json => loop {
            let mut chunk = vec![0; CHUNK_BYTES];
            match text.read(&mut chunk)? {
                0 => return Ok(()),
                length => chunk.truncate(length),
            }
            (lines.send)(chunk)?;
        },
        Format::Jsonc => (lines.send)(jsonc::read(whole(text)?.into())?),
        Format::Yaml => yaml::read(&whole(text)?, unkept, &mut |line, value| {
            lines.push(line, &value)
        })
        .map(drop),
        Format::Toml => {
            let text = whole(text)?;
            lines.push(
                crate::newlines(text.as_bytes()),
                &toml::read(&text, unkept)?,
            )
        }
        Format::Csv | Format::Tsv => table::read(&mut text, reading, &mut lines),
    };
    lines.flush().and(result)
}

/// A whole input as JSON text.
pub fn to_json(input: impl Read, reading: &Reading) -> io::Result<Vec<u8>> {
    let mut json = Vec::new();
    convert(input, reading, &mut |piece| {
        io::Write::write_all(&mut json, &piece)
    })?;
    Ok(json)
}
