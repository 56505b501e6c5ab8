//! The validating pass over one large value. It lists the parts of that value, and of its large children.
//!
//! ```text
//! { "total": 9,   "rows": [   {…}, {…},   {…}, {…} ]   ,   "more": 1 }
//! ▲ └─segment─┘   └───────▲   └segment┘   └─segment┘   ▲   └─segment─┘
//! open                 open                    close  separator   close
//! ```
//!
//! The children of the innermost open container are scanned a chunk at a time. A child that proves long is opened in
//! its turn. The few bytes that lead into and out of such a child are the only ones that are read here, by hand.
//!
//! Anything but strict JSON with distinct keys is *rejected*: all the text is put back, to be read in the ordinary way.

use std::rc::Rc;
use std::sync::Arc;

use forq_value::json::{self, Document, Level};
use forq_value::large::{Children, Large, Loader, Part, Segment};
use forq_value::{Array, Object, Value};

use super::keys::KeyHashes;
use super::spool::Spool;
use super::store::{Store, abandon};
use crate::commit::{Committer, Plan, Step};
use crate::input::boundary::{Boundary, Sample};
use crate::input::chunk::Chunk;
use crate::input::pieces::{Extent, start_of_piece};
use crate::input::scan::Scanned;
use crate::job::{Job, Results};
use crate::settings::Settings;

/// A long child below this many open containers is held in memory.
const MAX_DEPTH: usize = 32;

/// A loop's wish that workers run its job on the segments of its container, as they are found.
#[derive(Clone, Copy)]
pub struct Rider<'a> {
    pub container: &'a Large,
    pub job: &'a Arc<Job>,
}

impl Rider<'_> {
    /// Adds the job to a plan, if the chunks to come are parts of the loop's container.
    pub fn join(rider: Option<Self>, plan: &mut Plan, container: &Large) {
        if let Some(rider) = rider.filter(|rider| rider.container.has_parts_of(container)) {
            plan.children = Some(rider.container.children());
            plan.job = Some(rider.job.clone());
        }
    }
}

/// A segment that has just been scanned, and what a rider's job has made of it.
pub struct NewSegment {
    pub segment: Arc<Segment>,
    pub document: Document,
    pub results: Option<Results>,
}

/// The outcome of one step.
pub enum Progress {
    Continued(Option<NewSegment>),
    Rejected,
}

pub struct Indexer {
    root: Value,
    /// The containers that have been opened and not closed, outermost first.
    open: Vec<Open>,
    /// Whether a large child has just been closed, so that a comma or a closing bracket must follow.
    expects_separator: bool,
    loader: Rc<dyn Loader>,
    text: Text,
    chunk_bytes: usize,
    large_bytes: usize,
    /// Where in the input the text ends that showed the value to be large.
    end_of_head: u64,
}

struct Open {
    container: Value,
    level: Level,
    boundary: Boundary,
    keys: KeyHashes,
}

/// The value's text so far.
struct Text {
    store: Store,
    /// The offset in the input of the store's first byte, and of its end.
    store_start: u64,
    store_end: u64,
    /// Where in the input the piece starts in which the value starts, and where the value does.
    first_piece: u64,
    start: u64,
    /// The last chunk that has been accepted, and the extent of all before it.
    last: Scanned,
    extent: Extent,
}

impl Text {
    fn end(&self) -> u64 {
        self.last.chunk.offset + self.last.chunk.end as u64
    }

    /// Takes the next chunk, and sees to it that it can be read again.
    fn accept(&mut self, scanned: Scanned) {
        let chunk = &scanned.chunk;
        let end = chunk.offset + chunk.buffer.len() as u64;
        if end > self.store_end {
            if let Store::Spool(spool) = &self.store {
                let known = (self.store_end - chunk.offset) as usize;
                spool.append_from(&chunk.buffer, known..chunk.buffer.len());
            }
            self.store_end = end;
        }
        self.extent.add(self.last.extent);
        self.last = scanned;
    }

    /// All of it again, as one chunk.
    fn whole(&self) -> Chunk {
        let origin = self.last.chunk.origin.clone();
        let range = self.first_piece - self.store_start..self.store_end - self.store_start;
        let bytes = self.store.read(range);
        Chunk {
            buffer: Arc::new(bytes.unwrap_or_else(|cause| abandon(&origin.name, cause))),
            start: (self.start - self.first_piece) as usize,
            end: (self.end() - self.first_piece) as usize,
            offset: self.first_piece,
            origin,
            ..Chunk::default()
        }
    }
}

/// The start of a child that is a container with something in it.
struct Opening {
    key: Option<Value>,
    level: Level,
    /// The length of the text up to and including the opening bracket.
    length: usize,
}

impl Opening {
    /// `text` starts at `level`, and the scan has found no fault in it.
    fn find(text: &[u8], level: Level) -> Option<Self> {
        let mut rest = text.trim_ascii_start();
        let mut key = None;
        if level == Level::Object {
            let (key_text, after_key) = rest.split_at(string_length(rest)?);
            key = Some(json::parse(key_text).ok()?);
            rest = after_key
                .trim_ascii_start()
                .strip_prefix(b":")?
                .trim_ascii_start();
        }
        let (bracket, children) = rest.split_first()?;
        let level = match bracket {
            b'[' => Level::Array,
            b'{' => Level::Object,
            _ => return None,
        };
        let is_empty = matches!(children.trim_ascii_start(), [] | [b']' | b'}', ..]);
        let length = text.len() - children.len();
        (!is_empty).then_some(Self { key, level, length })
    }
}

/// The length of the string at the start of `text`, with its quotes.
fn string_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

impl Indexer {
    /// Starts on the committer's unfinished text, if that is the start of a container.
    pub fn start(
        committer: &mut Committer,
        settings: &Settings,
        loader: Rc<dyn Loader>,
    ) -> Option<Self> {
        let large_bytes = settings.large_bytes?;
        let opening = Opening::find(committer.unfinished()?.text(), Level::Top)?;
        let chunk = committer.take_unfinished()?;
        let first_piece = chunk.offset + start_of_piece(&chunk.buffer, chunk.start) as u64;
        let (store, store_start) = match &chunk.origin.file {
            Some(file) => (Store::File(file.clone()), 0),
            None => {
                if let Some(monitor) = &settings.monitor {
                    monitor.spooling();
                }
                let spool = Spool::new(settings.spool_memory_bytes);
                (Store::Spool(Arc::new(spool)), first_piece)
            }
        };
        let mut indexer = Self {
            root: Value::NULL,
            open: Vec::new(),
            expects_separator: false,
            loader,
            text: Text {
                store,
                store_start,
                store_end: first_piece,
                first_piece,
                start: chunk.text_offset(),
                last: Scanned::default(),
                extent: Extent::default(),
            },
            chunk_bytes: settings.chunk_bytes,
            large_bytes,
            end_of_head: chunk.offset + chunk.end as u64,
        };
        indexer.root = indexer.open_child(committer, chunk, opening);
        Some(indexer)
    }

    pub fn root(&self) -> &Value {
        &self.root
    }

    /// Whether the parts are known that lie in the text which showed the value to be large.
    pub fn is_past_head(&self) -> bool {
        self.text.end() + self.chunk_bytes as u64 / 2 >= self.end_of_head
    }

    pub fn bytes_read(&self) -> u64 {
        self.text.end() - self.text.start
    }

    pub fn is_complete(&self) -> bool {
        self.open.is_empty()
    }

    /// The last chunk of a complete value, and the extent of the text before that.
    pub fn finish(self) -> (Extent, Scanned) {
        (self.text.extent, self.text.last)
    }

    /// Takes one more chunk of a value that is not complete.
    pub fn step(&mut self, committer: &mut Committer, rider: Option<Rider>) -> Progress {
        let progress = if self.expects_separator {
            self.take_separator(committer)
        } else {
            self.take_children(committer, rider)
        };
        if let Progress::Rejected = progress {
            committer.put_back(self.text.whole());
        }
        progress
    }

    fn take_children(&mut self, committer: &mut Committer, rider: Option<Rider>) -> Progress {
        let Some(open) = self.open.last() else {
            return Progress::Continued(None);
        };
        let level = open.level;
        let container = open.container.clone();
        let Some(container) = Large::of(&container) else {
            unreachable!("an open container is large")
        };
        let mut plan = Plan {
            boundary: open.boundary.clone(),
            level: Some(level),
            children: Some(container.children()),
            job: None,
        };
        Rider::join(rider, &mut plan, container);
        match committer.next(plan) {
            Step::Chunk(scanned, results) => {
                if scanned.is_valid && scanned.chunk.is_continuation() {
                    return self.add_segment(container, *scanned, results, committer);
                }
                committer.put_back(scanned.chunk);
                Progress::Rejected
            }
            Step::Unfinished => {
                self.open_long_child(committer, level);
                Progress::Continued(None)
            }
            Step::End => Progress::Rejected,
        }
    }

    fn add_segment(
        &mut self,
        container: &Large,
        scanned: Scanned,
        results: Option<Results>,
        committer: &Committer,
    ) -> Progress {
        self.text.accept(scanned);
        let scanned = &self.text.last;
        let offset = scanned.chunk.text_offset() - self.text.store_start;
        let (Some(open), Some(values)) = (self.open.last_mut(), &scanned.values) else {
            return Progress::Rejected;
        };
        let Some(segment) = self.text.store.segment(offset, scanned, open.level) else {
            return Progress::Rejected;
        };
        // The head is held, since it is in memory anyway and is where a filter looks first.
        if scanned.chunk.text_offset() < self.end_of_head {
            segment.hold(&values.document);
        }
        let new = NewSegment {
            segment: Arc::new(segment),
            document: values.document.clone(),
            results,
        };
        container.push_scanned(new.segment.clone(), &new.document);
        open.keys.extend(&values.key_hashes);
        // Past the head, text that is left over shows a wrong cut: the children do not look as expected.
        if committer.unfinished().is_some() && scanned.chunk.text_offset() >= self.end_of_head {
            let text = scanned.chunk.text();
            let sample = Sample::new(open.level, text, Some(text.len() / values.ends.len()));
            open.boundary = Boundary::BeforeChild(Arc::new(sample));
        }
        if scanned.is_closed && !self.close() {
            return Progress::Rejected;
        }
        Progress::Continued(Some(new))
    }

    /// Opens the unfinished child, if it is a container and has proved long.
    fn open_long_child(&mut self, committer: &mut Committer, level: Level) {
        let Some(chunk) = committer.unfinished() else {
            return;
        };
        // A child that fills the head of a large value is probably most of it.
        let is_in_head = chunk.text_offset() < self.end_of_head;
        let min_bytes = if is_in_head {
            self.chunk_bytes
        } else {
            self.large_bytes
        };
        if chunk.text().len() < min_bytes.min(self.large_bytes) || self.open.len() >= MAX_DEPTH {
            return;
        }
        if let Some(opening) = Opening::find(chunk.text(), level)
            && let Some(chunk) = committer.take_unfinished()
        {
            self.open_child(committer, chunk, opening);
        }
    }

    fn open_child(
        &mut self,
        committer: &mut Committer,
        mut chunk: Chunk,
        opening: Opening,
    ) -> Value {
        let Opening { key, level, length } = opening;
        let sample = Sample::new(level, &chunk.text()[length..], None);
        if let Some(rest) = chunk.split_off(length) {
            committer.put_back(rest);
        }
        chunk.is_first = false;
        self.text.accept(Scanned::unscanned(chunk));

        let children = match level {
            Level::Object => Children::Members,
            _ => Children::Elements,
        };
        let container = Large::start(children, self.loader.clone());
        if let Some(parent) = self.open.last_mut() {
            let part = match key {
                Some(key) => {
                    let hash = crate::input::scan::hash(key.as_bytes().unwrap_or_default());
                    parent.keys.extend(&[hash]);
                    Object::from_iter([(key, container.clone())]).into()
                }
                None => Array::from([container.clone()]).into(),
            };
            if let Some(parent) = Large::of(&parent.container) {
                parent.push(Part::Values(part));
            }
        }
        self.open.push(Open {
            container: container.clone(),
            level,
            boundary: Boundary::BeforeChild(Arc::new(sample)),
            keys: KeyHashes::default(),
        });
        container
    }

    fn take_separator(&mut self, committer: &mut Committer) -> Progress {
        let Some(mut chunk) = committer.next_unscanned(None) else {
            return Progress::Rejected;
        };
        let closer = match self.open.last() {
            Some(Open {
                level: Level::Object,
                ..
            }) => b'}',
            _ => b']',
        };
        let is_solid = |byte: &u8| !b" \t\r\n".contains(byte);
        let position = chunk.text().iter().position(is_solid);
        let separator = position.map(|position| chunk.text()[position]);
        if !chunk.is_continuation() || separator.is_some_and(|byte| byte != b',' && byte != closer)
        {
            committer.put_back(chunk);
            return Progress::Rejected;
        }
        if let Some(rest) = position.and_then(|position| chunk.split_off(position + 1)) {
            committer.put_back(rest);
        }
        self.text.accept(Scanned::unscanned(chunk));
        self.expects_separator = separator.is_none();
        if separator == Some(closer) && !self.close() {
            return Progress::Rejected;
        }
        Progress::Continued(None)
    }

    /// Closes the innermost container. False if one of its keys repeats.
    fn close(&mut self) -> bool {
        let Some(open) = self.open.pop() else {
            return false;
        };
        if open.keys.has_repeat().unwrap_or(true) {
            return false;
        }
        if let Some(container) = Large::of(&open.container) {
            container.close();
        }
        self.expects_separator = true;
        true
    }
}
