//! How the text of an edit reaches both the run and the editor: as two streams, or as values that are read beforehand.

use std::io::{self, Cursor, Read};

use forq_edit::Source;
use forq_formats::{Encoding, Format, Reading, text};
use forq_runtime::{Input, Sources};
use forq_value::json::{Buffer, Scanner, Stop};

use crate::editing::{Bytes, SURVEY_BYTES};
use crate::tee::tee;
use crate::tracing::inputs_from;

/// No more than this is set aside for a text that may prove to be a stream.
const MAX_RESERVED_BYTES: usize = 256 << 20;

pub enum Feed {
    /// The run is given the very values that the editor has.
    Source(Source),
    /// For the run, and for the editor.
    Streams([Bytes; 2]),
}

/// The editor's share of a [`Feed`].
pub enum OldText {
    Read(Source),
    Unread(Bytes),
}

/// Whether the first value of some JSON goes on past the part that is surveyed.
pub fn starts_long_value(start: &[u8]) -> bool {
    let Some(surveyed) = start.get(..SURVEY_BYTES as usize) else {
        return false;
    };
    let mut scanner = Scanner::new();
    scanner.advance(surveyed) == Stop::Incomplete && scanner.ends().is_empty()
}

impl Feed {
    /// Reads a decoded text into values that know their origin. What is wrong with a malformed one is for the run to say.
    pub fn traced(text: Bytes, reading: &mut Reading) -> io::Result<Self> {
        let whole = text::whole(text)?;
        Ok(match Source::read(&whole, reading) {
            Ok(source) => Self::Source(source),
            Err(_) => Self::decoded(Box::new(Cursor::new(whole)), reading),
        })
    }

    /// Reads decoded JSON if it is one value. A stream of long records is not held. `length` is a guess.
    pub fn long_json(mut text: Bytes, length: usize, reading: &mut Reading) -> io::Result<Self> {
        let mut bytes = Vec::with_capacity(length.min(MAX_RESERVED_BYTES) + 1);
        let mut scanner = Scanner::new();
        let mut stop = Stop::Incomplete;
        while stop != Stop::Rejected
            && scanner.ends().is_empty()
            && text.by_ref().take(SURVEY_BYTES).read_to_end(&mut bytes)? > 0
        {
            stop = scanner.advance(&bytes);
        }
        let more = text.by_ref().take(SURVEY_BYTES).read_to_end(&mut bytes)?;
        if more > 0 || stop != Stop::End || scanner.ends().len() > 1 {
            let all = Box::new(Cursor::new(bytes).chain(text));
            return Ok(Self::decoded(all, reading));
        }
        let bytes = Buffer::new(bytes);
        let mut values = scanner.into_document(bytes.clone(), 0).root();
        let value = values.next_child(&mut 0).unwrap_or_default();
        Ok(Self::Source(Source::of_scanned(bytes, value)))
    }

    /// Streams of a text that the run must not decode again.
    fn decoded(text: Bytes, reading: &mut Reading) -> Self {
        reading.encoding = Encoding::for_label(b"utf-8");
        Self::Streams(tee(text).map(|side| Box::new(side) as Bytes))
    }

    /// The inputs of the run, and the text for the editor.
    pub fn split(self, name: String, slurp: bool) -> (Sources, OldText) {
        match self {
            Self::Source(source) => (inputs_from(&source, &name, slurp), OldText::Read(source)),
            Self::Streams([for_run, for_editor]) => {
                let inputs = vec![Input::Reader(name, for_run)];
                (Sources::Streams(inputs), OldText::Unread(for_editor))
            }
        }
    }
}

impl OldText {
    /// The format that its values are spelled in, if it has been read.
    pub fn format(&self) -> Option<Format> {
        match self {
            Self::Read(source) => Some(source.format),
            Self::Unread(_) => None,
        }
    }

    pub fn into_bytes(self) -> Bytes {
        match self {
            Self::Read(source) => Box::new(Cursor::new(Buffer::unwrap_or_clone(source.bytes))),
            Self::Unread(bytes) => bytes,
        }
    }
}
