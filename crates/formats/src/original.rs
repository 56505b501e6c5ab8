//! How a file is written, and how to write its replacement in the same way.

use std::io::{self, Read, Write};
use std::sync::Arc;

use encoding_rs::{Encoder, Encoding, UTF_8};
use forq_value::json::{self, Indent};

use crate::compression::Compressor;
use crate::read::{Wrapping, unwrap, whole};
use crate::spellings::Spellings;
use crate::write::Habits;
use crate::{CHUNK_BYTES, Format, Reading, Writing, encoding, jsonc, table, toml, yaml};

/// What an edit keeps of a file, and what it cannot keep.
pub struct Original {
    /// The file's format, indentation and spellings.
    pub writing: Writing,
    /// Whether it has comments.
    pub has_comments: bool,
    /// The first YAML tag that is not one of the core schema.
    pub foreign_tag: Option<String>,
    /// What its lines end with.
    pub line_end: &'static str,
    wrapping: Wrapping,
}

impl Original {
    /// Looks at a file: at the start of JSON, and at all of any other format.
    pub fn survey(file: impl Read, reading: &Reading) -> io::Result<Self> {
        let (text, wrapping) = unwrap(file, reading)?;
        let mut writing = Writing::new(reading.format.unwrap_or_default());
        let text = match writing.format {
            Format::Json => {
                let mut start = Vec::new();
                text.take(CHUNK_BYTES as u64).read_to_end(&mut start)?;
                String::from_utf8_lossy(&start).into_owned()
            }
            _ => whole(text)?,
        };
        let mut habits = Habits {
            spellings: Spellings::kept(),
            ..Habits::default()
        };
        let (mut has_comments, mut foreign_tag, mut line_end) =
            (false, None, line_end(text.as_bytes()));
        match writing.format {
            Format::Json => writing.indent = json_indent(text.as_bytes()),
            Format::Jsonc => {
                let mut text = text.into_bytes();
                has_comments = jsonc::blank(&mut text)?;
                writing.indent = json_indent(&text);
            }
            Format::Yaml => {
                let found = yaml::read(&text, &mut habits.spellings, &mut |_, _| Ok(()))?;
                writing.indent = Indent::Spaces(found.indent.unwrap_or(2));
                (habits.yaml, has_comments, foreign_tag) =
                    (found.layout, found.has_comments, found.foreign_tag);
            }
            Format::Toml => {
                toml::read(&text, &mut habits.spellings)?;
                has_comments = toml::has_comments(&text);
            }
            Format::Csv | Format::Tsv => {
                habits.table = Some(table::survey(
                    text.as_bytes(),
                    reading,
                    &mut habits.spellings,
                )?);
                // The table's writer ends its own rows, since a line break in a cell stays as it is.
                line_end = "\n";
            }
        }
        writing.habits = Arc::new(habits);
        Ok(Self {
            writing,
            has_comments,
            foreign_tag,
            line_end,
            wrapping,
        })
    }

    /// Starts the replacement.
    pub fn packer<W: Write>(&self, out: W) -> io::Result<Packer<W>> {
        let Wrapping {
            compression,
            encoding,
            has_mark,
        } = self.wrapping;
        let (out, encoder) = (Compressor::new(compression, out)?, encoding.new_encoder());
        let mut packer = Packer {
            out,
            encoding,
            encoder,
            line_end: self.line_end,
            pending: Vec::new(),
        };
        packer.write(if has_mark { "\u{FEFF}".as_bytes() } else { b"" })?;
        Ok(packer)
    }
}

/// What the first line ends with.
fn line_end(text: &[u8]) -> &'static str {
    match &text[memchr::memchr2(b'\r', b'\n', text).unwrap_or(text.len())..] {
        [b'\r', b'\n', ..] => "\r\n",
        [b'\r', ..] => "\r",
        _ => "\n",
    }
}

fn json_indent(text: &[u8]) -> Indent {
    let mut lines = text
        .split(|byte| b"\r\n".contains(byte))
        .filter(|line| !line.trim_ascii().is_empty());
    let (first, second) = (lines.next().unwrap_or_default().trim_ascii(), lines.next());
    let Some(second) = second else {
        let shows_layout = matches!(first, [b'[' | b'{', _, _, ..]);
        return if shows_layout {
            Indent::None
        } else {
            Indent::Spaces(2)
        };
    };
    match second.iter().take_while(|&&byte| byte == b' ').count() {
        _ if json::parse_all(first).all(|value| value.is_ok()) => Indent::None,
        _ if second.starts_with(b"\t") => Indent::Tab,
        0 if matches!(second.trim_ascii(), b"}" | b"]") => Indent::Spaces(2),
        width => Indent::Spaces(width.try_into().unwrap_or(2)),
    }
}

/// Gives UTF-8 text the line ends, encoding and compression of an [`Original`].
pub struct Packer<W: Write> {
    out: Compressor<W>,
    encoding: &'static Encoding,
    encoder: Encoder,
    line_end: &'static str,
    /// The start of a character that the next write completes.
    pending: Vec<u8>,
}

impl<W: Write> Packer<W> {
    /// Takes more text.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.encoding == UTF_8 && self.line_end == "\n" {
            return self.out.write_all(bytes);
        }
        self.pending.extend_from_slice(bytes);
        let text = self
            .pending
            .utf8_chunks()
            .next()
            .map_or("", |chunk| chunk.valid());
        let mut encoded = Vec::new();
        encoding::encode(
            &mut encoded,
            &text.replace('\n', self.line_end),
            self.encoding,
            &mut self.encoder,
        )?;
        self.pending.drain(..text.len());
        self.out.write_all(&encoded)
    }

    /// Ends the file.
    pub fn finish(self) -> io::Result<W> {
        if self.pending.is_empty() {
            self.out.finish()
        } else {
            Err(io::Error::other("the result is not text"))
        }
    }
}
