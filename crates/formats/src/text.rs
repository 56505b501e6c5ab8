//! Between a file's bytes and its text: compression, encoding and byte-order mark, in both directions.

use std::io::{self, BufReader, Cursor, Read, Write};

use encoding_rs::{Encoder, Encoding, UTF_8};

use crate::compression::{Compression, Compressor};
use crate::encoding::{self, Decoding, UTF_8_MARK, UTF_16_MARKS};
use crate::reading::is_cut_short;
use crate::{CHUNK_BYTES, Format, Reading, malformed, xml};

/// Reads just enough to tell which of `marks` comes first, if any.
fn peek(
    input: &mut dyn Read,
    marks: impl Iterator<Item = &'static [u8]> + Clone,
) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    while is_cut_short(&start, marks.clone()) && input.take(1).read_to_end(&mut start)? > 0 {}
    Ok(start)
}

/// What lies between a file's bytes and its text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wrapping {
    pub(crate) compression: Option<Compression>,
    pub(crate) encoding: &'static Encoding,
    pub(crate) has_mark: bool,
}

impl Wrapping {
    /// The same, but for bytes that are written as they are.
    pub fn unencoded(self) -> Self {
        Self {
            encoding: UTF_8,
            has_mark: false,
            ..self
        }
    }

    /// The same, with a byte-order mark if the encoding has one.
    pub fn marked(self) -> Self {
        Self {
            has_mark: self.has_mark || self.encoding == UTF_8,
            ..self
        }
    }

    /// The same, but not compressed.
    pub fn uncompressed(self) -> Self {
        Self {
            compression: None,
            ..self
        }
    }

    /// The bytes that stand for `text` in a diff: the file's own, so that `patch` finds them. UTF-16 has no lines to
    /// such tools, so it is shown as UTF-8.
    pub fn for_diff(self, text: &[u8]) -> io::Result<Vec<u8>> {
        if !self.encoding.is_ascii_compatible() {
            return Ok(text.to_vec());
        }
        let mut packer = Packer::new(Vec::new(), self.uncompressed())?;
        packer.write(text)?;
        packer.finish()
    }
}

/// The text of an input.
pub fn unwrap<'a>(
    mut input: impl Read + Send + 'a,
    reading: &Reading,
) -> io::Result<(Box<dyn Read + Send + 'a>, Wrapping)> {
    let start = peek(&mut input, Compression::marks())?;
    let compression = Compression::of(&start).filter(|_| reading.trusts_marks);
    let mut input: Box<dyn Read + Send> = Box::new(Cursor::new(start).chain(input));
    if let Some(compression) = compression {
        input = compression.reader(BufReader::with_capacity(CHUNK_BYTES, input))?;
    }
    let format = reading.format.unwrap_or_default();
    let mut start = Vec::new();
    match format {
        Format::Cbor => {}
        Format::Xml => drop(
            input
                .by_ref()
                .take(xml::DECLARATION_BYTES)
                .read_to_end(&mut start)?,
        ),
        _ => start = peek(&mut input, UTF_16_MARKS.into_iter().chain([UTF_8_MARK]))?,
    }
    let marked = Encoding::for_bom(&start).map(|(encoding, _)| encoding);
    let encoding = match (format, marked.or(reading.encoding)) {
        (Format::Cbor, _) | (Format::Json, None) => None,
        (_, Some(encoding)) => Some(encoding),
        (Format::Xml, None) => {
            let unknown = |label| {
                malformed(
                    1,
                    format!("the encoding {label} is unknown; name another with --encoding"),
                )
            };
            xml::declared_encoding(&start)
                .map_err(unknown)?
                .or(Some(UTF_8))
        }
        (_, None) => Some(UTF_8),
    };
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

pub(crate) fn refuse_unmarked_utf16(start: &[u8]) -> io::Result<()> {
    let ([0, _, 0, _, 0, _, 0, ..] | [_, 0, _, 0, _, 0, _, 0, ..]) = start else {
        return Ok(());
    };
    Err(malformed(
        1,
        "NUL bytes, as in UTF-16 without a byte-order mark; try --encoding utf-16le or utf-16be",
    ))
}

/// The JSON of this much of a table still fits a size of block that allocators reuse.
const READ_BYTES: usize = 96 << 10;

/// The part of a stream that is held in memory.
pub struct Window<R> {
    /// What has been read, less what the user has removed.
    pub bytes: Vec<u8>,
    /// Whether the stream has ended.
    pub is_last: bool,
    source: R,
    chunk: Vec<u8>,
}

impl<R: Read> Window<R> {
    /// Nothing is held yet.
    pub fn new(source: R) -> Self {
        Self {
            bytes: Vec::new(),
            is_last: false,
            source,
            chunk: vec![0; READ_BYTES],
        }
    }

    /// Reads once. If the item that starts at `start` is long already, doubles it instead, so that looking at it
    /// again after each call stays linear.
    pub fn read_more(&mut self, start: usize) -> io::Result<()> {
        let held = self.bytes.len() - start;
        let wanted = self.bytes.len() + if held > CHUNK_BYTES { held } else { 1 };
        while self.bytes.len() < wanted && !self.is_last {
            self.read_once()?;
        }
        Ok(())
    }

    /// Reads what is there, and waits only if nothing is.
    pub fn read_once(&mut self) -> io::Result<()> {
        loop {
            match self.source.read(&mut self.chunk) {
                Ok(length) => {
                    self.is_last = length == 0;
                    self.bytes.extend_from_slice(&self.chunk[..length]);
                    return Ok(());
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

/// Gives UTF-8 text the encoding and compression of a [`Wrapping`].
pub struct Packer<W: Write> {
    out: Compressor<W>,
    encoding: &'static Encoding,
    encoder: Encoder,
    /// The start of a character that the next write completes.
    pending: Vec<u8>,
}

impl<W: Write> Packer<W> {
    /// Starts a file.
    pub fn new(out: W, wrapping: Wrapping) -> io::Result<Self> {
        let mut packer = Self {
            out: Compressor::new(wrapping.compression, out)?,
            encoding: wrapping.encoding,
            encoder: wrapping.encoding.new_encoder(),
            pending: Vec::new(),
        };
        if wrapping.has_mark {
            packer.write(UTF_8_MARK)?;
        }
        Ok(packer)
    }

    /// Takes more text.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.encoding == UTF_8 {
            return self.out.write_all(bytes);
        }
        self.pending.extend_from_slice(bytes);
        let text = self
            .pending
            .utf8_chunks()
            .next()
            .map_or("", |chunk| chunk.valid());
        let mut encoded = Vec::new();
        encoding::encode(&mut encoded, text, self.encoding, &mut self.encoder)?;
        self.pending.drain(..text.len());
        self.out.write_all(&encoded)
    }

    /// Where the text goes.
    pub fn get_mut(&mut self) -> &mut W {
        match &mut self.out {
            Compressor::None(out) => out,
            Compressor::Gzip(out) => out.get_mut(),
            Compressor::Xz(out) => out.inner_mut(),
            Compressor::Bzip2(out) => out.get_mut(),
            #[cfg(not(target_family = "wasm"))]
            Compressor::Zstd(out) => out.get_mut(),
        }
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
