//! The scan of one chunk, which any thread can make.

use std::hash::BuildHasher;
use std::sync::LazyLock;

use foldhash::quality::RandomState;
use forq_value::json::{Document, Scanner, Stop};
use memchr::memchr_iter;

use super::chunk::Chunk;
use super::pieces::Extent;

const RECORD_SEPARATOR: u8 = 0x1E;

static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);

/// A hash that is the same on every thread, and that no input can have been made to fit.
pub fn hash(bytes: &[u8]) -> u64 {
    HASHER.hash_one(bytes)
}

/// The outcome of a scan.
pub enum Scan {
    /// The chunk up to its last complete value, and what follows that.
    Values(Box<Scanned>, Option<Chunk>),
    /// No value is complete yet. The scanner can go on when the chunk has grown.
    Unfinished(Box<Scanner>),
}

/// A chunk that is ready to be decoded.
#[derive(Clone, Default)]
pub struct Scanned {
    pub chunk: Chunk,
    /// The values that the scan has vouched for.
    pub values: Option<Values>,
    /// Whether they are all that the text holds, but for white space. The plain parser takes any more.
    pub is_valid: bool,
    pub extent: Extent,
}

#[derive(Clone)]
pub struct Values {
    pub document: Document,
    /// See [`Scanner::ends`].
    pub ends: Vec<u32>,
    /// The [`hash`] of the text, if it may be read again from a file.
    pub checksum: Option<u64>,
}

impl Scanned {
    /// A chunk for the plain parser alone.
    pub fn unscanned(chunk: Chunk) -> Self {
        Self {
            extent: Extent::of(chunk.text()),
            chunk,
            values: None,
            is_valid: false,
        }
    }
}

/// Scans a chunk of top-level values. `scanner` is new, or has seen the start of the same text. A chunk that
/// `is_indexed` is part of the array of `-s`.
pub fn scan(chunk: &Chunk, mut scanner: Scanner, is_indexed: bool) -> Scan {
    let stop = scanner.advance(chunk.text());
    let mut chunk = chunk.clone();
    let rest = match (stop, scanner.ends().last()) {
        (Stop::Incomplete, None) => return Scan::Unfinished(Box::new(scanner)),
        (Stop::Incomplete, Some(&last)) => chunk.split_off(last as usize + 1),
        _ => None,
    };
    let mut scanned = Scanned {
        is_valid: stop != Stop::Rejected,
        ..Scanned::unscanned(chunk)
    };
    if !scanner.ends().is_empty() {
        let chunk = &scanned.chunk;
        let may_be_read_again = is_indexed && chunk.origin.file.is_some();
        scanned.values = Some(Values {
            ends: scanner.ends().to_vec(),
            document: scanner.into_document(chunk.buffer.clone(), chunk.start),
            checksum: may_be_read_again.then(|| hash(chunk.text())),
        });
    }
    Scan::Values(Box::new(scanned), rest)
}

/// Scans a chunk of `--seq`, if its record separators do no more than white space would: each stands between two whole
/// values, and not right after a number, which it would cut short.
pub fn scan_sequence(chunk: &Chunk) -> Scanned {
    let mut scanned = Scanned::unscanned(chunk.clone());
    let separators: Vec<_> = memchr_iter(RECORD_SEPARATOR, chunk.text()).collect();
    let mut text = chunk.text().to_vec();
    for &separator in &separators {
        text[separator] = b' ';
    }
    let mut scanner = Scanner::new();
    if scanner.advance(&text) != Stop::End || scanner.ends().is_empty() {
        return scanned;
    }
    let mut ends = scanner.ends().iter().map(|&end| end as usize).peekable();
    // All from here up to the separator at hand must be blank.
    let mut blank_from = 0;
    for separator in separators {
        while let Some(end) = ends.next_if(|&end| end <= separator) {
            blank_from = end + 1;
        }
        if blank_from > separator || !text[blank_from..separator].trim_ascii().is_empty() {
            return scanned;
        }
        blank_from = separator + 1;
    }
    scanned.is_valid = true;
    scanned.values = Some(Values {
        ends: scanner.ends().to_vec(),
        document: scanner.into_document(text.into(), 0),
        checksum: None,
    });
    scanned
}
