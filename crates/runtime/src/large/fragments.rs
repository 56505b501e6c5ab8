//! The scan of a chunk from the middle of a large value, which any thread can make without knowing what is open there.
//!
//! ```text
//!   "qty": 2}], "age": 40} ,  {…}, {…}, {…},  {   "id": 9,   "tags": [   "a",   "b
//!   └─children┘▲└children┘ ▲  └──children──┘  ▲   └children┘ └──open─┘ children  tail
//!            comma       comma               open
//! ```
//!
//! The one guess is that the chunk does not start within a token. Whether children are elements or members shows in
//! their text. Each *fragment* is valid in itself, and the indexer checks that they fit together. So each byte is
//! validated once, by any thread, however long and deep the children are.

use std::ops::Range;

use forq_value::json::{Document, Level, Scanner, Stop};

use crate::input::boundary::Sample;
use crate::input::chunk::Chunk;
use crate::input::pieces::Extent;
use crate::input::scan::hash;

/// A chunk, taken apart.
pub struct Fragments {
    pub chunk: Chunk,
    /// They cover the start of its text, without gaps.
    pub list: Vec<Fragment>,
    /// That of the text that they cover.
    pub extent: Extent,
    pub tail: Tail,
}

/// What follows the last fragment.
pub enum Tail {
    /// Nothing, or the start of a child. A scanner that has seen just that text can go on when it has grown.
    Incomplete(Option<Box<Scanner>>),
    /// Text that is not strict JSON.
    Rejected,
}

pub struct Fragment {
    /// Where it is in the chunk's text.
    pub range: Range<usize>,
    /// The [`hash`] of its text, if that may be read again from a file.
    pub checksum: u64,
    pub kind: Kind,
}

pub enum Kind {
    /// An opening bracket. In an object, it has its key and a colon before it.
    Open {
        level: Level,
        key: Option<Range<usize>>,
    },
    Children(Box<WholeChildren>),
    /// One that follows a closing bracket, as do the next two.
    Comma,
    Close(Level),
    Blank,
}

/// Children, each with the comma or bracket that follows it.
pub struct WholeChildren {
    pub level: Level,
    pub document: Document,
    pub count: usize,
    /// Whether a closing bracket follows the last.
    pub is_closed: bool,
    pub key_hashes: Vec<u64>,
    pub sample: Option<Sample>,
}

impl Fragments {
    /// Scans a chunk. `level` is that of its start, if that is known, and `scanner` may have seen the start already.
    pub fn scan(chunk: Chunk, mut level: Option<Level>, mut scanner: Option<Box<Scanner>>) -> Self {
        let mut fragments = Self::none(chunk);
        fragments.tail = loop {
            if let Some(tail) = fragments.scan_on(level.take(), scanner.take()) {
                break tail;
            }
        };
        fragments.measured()
    }

    /// Takes apart the start of a top-level value, which `scanner` has found to be incomplete.
    pub fn of_head(chunk: Chunk, scanner: Option<&Scanner>) -> Self {
        let mut fragments = Self::none(chunk);
        if let Some(scanner) = scanner {
            let unclosed = scanner.unclosed(&fragments.chunk.buffer, fragments.chunk.start);
            fragments.add_unclosed(0, unclosed);
        }
        if !fragments.list.is_empty() {
            fragments.tail = Tail::Incomplete(None);
        }
        fragments.measured()
    }

    fn none(chunk: Chunk) -> Self {
        Self {
            chunk,
            list: Vec::new(),
            extent: Extent::default(),
            tail: Tail::Rejected,
        }
    }

    fn measured(mut self) -> Self {
        self.extent = Extent::of(&self.chunk.text()[..self.length()]);
        self
    }

    /// How much text the fragments cover.
    pub fn length(&self) -> usize {
        self.list.last().map_or(0, |last| last.range.end)
    }

    /// The index of the longest fragment of children, and those children.
    pub fn longest(&self) -> Option<(usize, &WholeChildren)> {
        let all = self.list.iter().enumerate();
        match all.max_by_key(|(_, fragment)| fragment.children().map(|_| fragment.range.len()))? {
            (
                index,
                Fragment {
                    kind: Kind::Children(children),
                    ..
                },
            ) => Some((index, children)),
            _ => None,
        }
    }

    /// Adds the next fragments. Gives the tail once there are no more.
    fn scan_on(&mut self, level: Option<Level>, scanner: Option<Box<Scanner>>) -> Option<Tail> {
        if let Some((level, scanner)) = level.zip(scanner) {
            return self.scan_children(level, *scanner);
        }
        let end = self.chunk.text().len();
        let rest = trim_start(&self.chunk.text()[self.length()..]);
        let after_first = end - rest.len() + 1;
        match rest.first() {
            None => {
                if end > self.length() {
                    self.add(end, Kind::Blank);
                }
                return Some(Tail::Incomplete(None));
            }
            // No valid text closes this many containers at once, and each fragment takes memory.
            _ if self.list.len() > 4 * Scanner::MAX_JOINED_DEPTH => return Some(Tail::Rejected),
            Some(b',') => self.add(after_first, Kind::Comma),
            Some(b']') => self.add(after_first, Kind::Close(Level::Array)),
            Some(b'}') => self.add(after_first, Kind::Close(Level::Object)),
            Some(_) => {
                return match level.or_else(|| level_of_child(rest)) {
                    Some(level) => self.scan_children(level, Scanner::at(level)),
                    None => Some(Tail::Incomplete(None)),
                };
            }
        }
        None
    }

    fn scan_children(&mut self, level: Level, mut scanner: Scanner) -> Option<Tail> {
        let start = self.length();
        let buffer = self.chunk.buffer.clone();
        let base = self.chunk.start + start;
        let text = &buffer[base..self.chunk.end];
        let stop = scanner.advance(text);
        let unclosed = match stop {
            Stop::Incomplete => scanner.unclosed(&buffer, base),
            _ => Vec::new(),
        };
        let ends = scanner.ends();
        if let Some(&last) = ends.last() {
            let count = ends.len();
            let sample = match ends {
                [.., comma, _] => Sample::new(level, &text[*comma as usize..last as usize]),
                _ => None,
            };
            let document = scanner.into_document(buffer.clone(), base);
            let children = WholeChildren {
                is_closed: stop == Stop::Closed,
                sample,
                ..WholeChildren::new(level, document, count)
            };
            self.add(start + last as usize + 1, Kind::Children(children.into()));
        } else if stop == Stop::Incomplete && unclosed.is_empty() {
            return Some(Tail::Incomplete(Some(Box::new(scanner))));
        }
        self.add_unclosed(start, unclosed);
        match stop {
            Stop::Closed => None,
            Stop::Rejected => Some(Tail::Rejected),
            Stop::Incomplete | Stop::End => {
                let text = self.chunk.text();
                if text.len() > self.length() && trim_start(&text[self.length()..]).is_empty() {
                    self.add(text.len(), Kind::Blank);
                }
                Some(Tail::Incomplete(None))
            }
        }
    }

    /// Their offsets count from `start`.
    fn add_unclosed(&mut self, start: usize, unclosed: Vec<forq_value::json::Unclosed>) {
        for container in unclosed {
            let level = container.level;
            let bracket = start + container.bracket;
            let key = Some(start + container.start..bracket).filter(|key| !key.is_empty());
            self.add(bracket + 1, Kind::Open { level, key });
            if let Some((document, count)) = container.children {
                let children = WholeChildren::new(level, document, count);
                self.add(start + container.end, Kind::Children(children.into()));
            }
        }
    }

    /// Adds the fragment that ends at `end`.
    fn add(&mut self, end: usize, kind: Kind) {
        let range = self.length()..end;
        let checksum = checksum(&self.chunk, range.clone());
        self.list.push(Fragment {
            range,
            checksum,
            kind,
        });
    }
}

impl Fragment {
    pub fn children(&self) -> Option<&WholeChildren> {
        match &self.kind {
            Kind::Children(children) => Some(children),
            _ => None,
        }
    }
}

impl WholeChildren {
    fn new(level: Level, document: Document, count: usize) -> Self {
        let key_hashes = match level {
            Level::Object => document.keys().map(|key| hash(&key)).collect(),
            _ => Vec::new(),
        };
        Self {
            level,
            document,
            count,
            is_closed: false,
            key_hashes,
            sample: None,
        }
    }
}

/// See [`Fragment::checksum`].
pub fn checksum(chunk: &Chunk, range: Range<usize>) -> u64 {
    match chunk.origin.file {
        Some(_) => hash(&chunk.text()[range]),
        None => 0,
    }
}

/// Without the white space of JSON, which lacks the form feed.
pub fn trim_start(text: &[u8]) -> &[u8] {
    let is_solid = |byte: &u8| !matches!(byte, b' ' | b'\t' | b'\r' | b'\n');
    &text[text.iter().position(is_solid).unwrap_or(text.len())..]
}

/// The length of the string at the start of `text`, with its quotes.
pub fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// Whether the child that starts a text is an element or a member, unless the text ends too soon to tell.
fn level_of_child(text: &[u8]) -> Option<Level> {
    if !text.starts_with(b"\"") {
        return Some(Level::Array);
    }
    match trim_start(&text[string_length(text)?..]).first()? {
        b':' => Some(Level::Object),
        _ => Some(Level::Array),
    }
}
