//! The validating pass over one large value. It lists the parts of that value, and of its large children.
//!
//! Any thread takes a chunk apart into [fragments](super::fragments). This module, on the consumer, keeps the stack of
//! open containers and checks that the fragments fit it. Every container that goes on past the end of a chunk is
//! opened, since nobody knows yet how long it is. What becomes of it is settled later:
//!
//! ```text
//! it grows long     it is *linked*: it becomes a large child of its parent, which is linked already
//! it closes first   it is *joined*: all its text becomes one segment of its parent, with one child
//! ```
//!
//! A value that is malformed, goes on in the next input, or repeats a key of a large object is *rejected*: all its text
//! is put back, to be read in the ordinary way.

use std::collections::VecDeque;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use forq_value::Value;
use forq_value::json::{self, Document, Level, Scanner, Spelling};
use forq_value::large::{Access, Child, Children, Large, Loader, Part, Segment};

use super::fragments::{Fragment, Fragments, Kind, Tail, WholeChildren, checksum, string_length};
use super::keys::KeyHashes;
use super::lenient::{self, Opening};
use super::store::{Check, Storage};
use super::text::Text;
use crate::commit::{Committer, Content, Plan};
use crate::input::boundary::{Boundary, Sample};
use crate::input::chunk::Chunk;
use crate::input::decoder::Decoder;
use crate::input::pieces::Extent;
use crate::input::scan::hash;
use crate::job::{Job, Results};
use crate::settings::Settings;

/// Large containers are freed and shared recursively, so a long child below this many is joined like a short one.
const MAX_LINKED: usize = 64;
/// The offsets on a tape must fit.
const MAX_JOINED_BYTES: u64 = 1 << 30;

/// A loop over a container that is not complete. It rides on the validating pass, so that its text is scanned once.
pub struct Rider {
    pub container: Value,
    /// What workers should run on the segments of that container.
    pub job: Option<Arc<Job>>,
    /// Those segments, as they are found.
    pub found: VecDeque<NewSegment>,
}

impl Rider {
    /// The rider, if its loop is over this container.
    pub fn on<'a>(rider: &'a mut Option<&mut Self>, container: &Large) -> Option<&'a mut Self> {
        let rider = rider.as_deref_mut()?;
        Large::of(&rider.container)?
            .has_parts_of(container)
            .then_some(rider)
    }
}

/// A segment that has just been scanned, and what a rider's job has made of it.
pub struct NewSegment {
    pub segment: Arc<Segment>,
    pub document: Document,
    pub results: Option<Results>,
}

/// The text is not what the indexer can read.
pub struct Rejected;

type Result<T = ()> = std::result::Result<T, Rejected>;

pub struct Indexer {
    root: Value,
    /// The containers that have been opened and not closed, outermost first.
    open: Vec<Open>,
    /// How many of those are linked.
    linked: usize,
    /// Whether a container has just been closed, so that a comma or a closing bracket must follow.
    expects_separator: bool,
    /// For each fragment since the outermost container that is not linked was opened.
    checks: Vec<Check>,
    /// What the children look like between which chunks should be cut.
    sample: Option<Arc<Sample>>,
    has_bad_bytes: bool,
    text: Text,
    loader: Rc<dyn Loader>,
    large_bytes: u64,
    /// The segments before this offset in the input are held, since that is where a filter looks first.
    end_of_head: u64,
    /// Whether the others are held too, since the file is short.
    holds_all: bool,
    /// The plain parser that takes what the scan rejects knows only jq's syntax.
    is_lenient: bool,
}

struct Open {
    container: Value,
    level: Level,
    key: Option<Value>,
    /// Where its first fragment starts in the input, and that fragment's index among the checks.
    start: u64,
    first_check: usize,
    keys: KeyHashes,
    has_escaped_keys: bool,
    /// Whether the plain parser has read some of it, so that it cannot be scanned again as a whole.
    has_parsed_text: bool,
}

impl Open {
    fn large(&self) -> &Large {
        Large::of(&self.container).expect("an open container is large")
    }

    /// Adds one child that is a value already.
    fn push_value(&mut self, key: Option<Value>, value: Value) {
        self.add_key(key.as_ref());
        let child = std::iter::once(Child { key, value });
        let large = self.large();
        large.push(Part::Values(large.children().collect(child)));
    }

    fn add_key(&mut self, key: Option<&Value>) {
        if let Some(key) = key.and_then(Value::as_bytes) {
            self.keys.extend(&[hash(key)]);
        }
    }
}

impl Indexer {
    /// An indexer of the container that starts a chunk, which must be given to [`Self::take_head`] next.
    pub fn new(
        chunk: &Chunk,
        settings: &Settings,
        storage: &Arc<Storage>,
        loader: Rc<dyn Loader>,
    ) -> Self {
        let large_bytes = settings.large_bytes.unwrap_or(usize::MAX) as u64;
        let head_bytes = large_bytes.saturating_add(settings.chunk_bytes as u64);
        let rest_of_short_file = settings
            .short_length(&chunk.origin)
            .map(|length| length.saturating_sub(chunk.text_offset()));
        Self {
            root: Value::NULL,
            open: Vec::new(),
            linked: 0,
            expects_separator: false,
            checks: Vec::new(),
            sample: None,
            has_bad_bytes: false,
            text: Text::new(chunk, settings, storage),
            loader,
            large_bytes,
            end_of_head: chunk.text_offset().saturating_add(head_bytes),
            holds_all: rest_of_short_file.is_some_and(|bytes| storage.reserve(bytes as usize)),
            is_lenient: !settings.framing.syntax().extended,
        }
    }

    pub fn root(&self) -> &Value {
        &self.root
    }

    /// Whether a large child that starts the value has been linked by now.
    pub fn is_past_head(&self) -> bool {
        self.text.end() >= self.end_of_head
    }

    pub fn bytes_read(&self) -> u64 {
        self.text.length()
    }

    pub fn is_complete(&self) -> bool {
        self.open.is_empty()
    }

    /// Whether the plain parser has replaced bytes that are not UTF-8.
    pub fn has_bad_bytes(&self) -> bool {
        self.has_bad_bytes
    }

    /// Moves the decoder past a value that is complete.
    pub fn finish(self, decoder: &mut Decoder) {
        self.text.skip_in(decoder);
    }

    /// Takes the first chunk. `scanner` has found it to be incomplete.
    pub fn take_head(
        &mut self,
        chunk: Chunk,
        scanner: Option<&Scanner>,
        committer: &mut Committer,
    ) -> Result {
        let fragments = Fragments::of_head(chunk, scanner);
        let taken = self.take(fragments, None, committer, None);
        self.or_put_back(taken, committer)
    }

    /// Takes one more chunk of a value that is not complete.
    pub fn step(&mut self, committer: &mut Committer, mut rider: Option<&mut Rider>) -> Result {
        let innermost_linked = self.open[self.linked - 1].large();
        let plan = Plan {
            boundary: Boundary::AfterComma(self.sample.clone()),
            content: Content::Fragments,
            job: Rider::on(&mut rider, innermost_linked).and_then(|rider| rider.job.clone()),
        };
        let taken = match committer.next_fragments(plan, self.level()) {
            Some((fragments, results)) => self.take(fragments, results, committer, rider),
            None => Err(Rejected),
        };
        self.or_put_back(taken, committer)
    }

    fn or_put_back(&self, taken: Result, committer: &mut Committer) -> Result {
        if taken.is_err() {
            committer.put_back(self.text.whole());
        }
        taken
    }

    fn level(&self) -> Level {
        self.open.last().map_or(Level::Top, |open| open.level)
    }

    /// Uses as much of a chunk as it can, and gives the rest back. `results` are of its longest fragment.
    fn take(
        &mut self,
        fragments: Fragments,
        mut results: Option<Results>,
        committer: &mut Committer,
        mut rider: Option<&mut Rider>,
    ) -> Result {
        let longest = fragments.longest().map(|(index, _)| index);
        let scanned_length = fragments.length();
        let Fragments {
            mut chunk,
            list,
            mut extent,
            tail,
        } = fragments;
        let is_rejected = matches!(tail, Tail::Rejected);
        if scanned_length > 0 || is_rejected {
            self.text.store(&chunk);
        }

        let mut length = Ok(0);
        for (index, mut fragment) in list.into_iter().enumerate() {
            let is_longest = longest == Some(index);
            if is_longest && let Kind::Children(children) = &mut fragment.kind {
                self.sample = children.sample.take().map(Arc::new).or(self.sample.take());
            }
            let results = results.take_if(|_| is_longest);
            let end = fragment.range.end;
            length = self
                .add(&chunk, fragment, results, &mut rider)
                .map(|()| end);
            if length.is_err() || self.is_complete() {
                break;
            }
        }
        let has_ended = scanned_length > 0 && self.is_complete();
        if is_rejected && !has_ended {
            length = length.and_then(|start| self.add_leniently(&chunk, start));
        }
        let Ok(length) = length else {
            committer.put_back(chunk);
            return Err(Rejected);
        };

        let rest = chunk.split_off(length);
        if length != scanned_length {
            extent = Extent::of(chunk.text());
        }
        if length > 0 {
            self.text.accept(chunk, extent);
        }
        match (rest, tail) {
            (Some(rest), Tail::Incomplete(scanner)) if !has_ended => {
                committer.leave_unfinished(rest, scanner);
            }
            (Some(rest), _) => committer.put_back(rest),
            (None, _) => {}
        }
        Ok(())
    }

    fn add(
        &mut self,
        chunk: &Chunk,
        fragment: Fragment,
        results: Option<Results>,
        rider: &mut Option<&mut Rider>,
    ) -> Result {
        let offset = chunk.text_offset();
        let range = offset + fragment.range.start as u64..offset + fragment.range.end as u64;
        let check = Check {
            length: fragment.range.len(),
            checksum: fragment.checksum,
        };
        let is_separator = matches!(fragment.kind, Kind::Comma | Kind::Close(_));
        if is_separator != self.expects_separator && !matches!(fragment.kind, Kind::Blank) {
            return Err(Rejected);
        }
        if self.linked == self.open.len() {
            self.checks.clear();
        }
        self.checks.push(check);
        let mut is_closed = false;
        match fragment.kind {
            Kind::Blank => {}
            Kind::Comma => self.expects_separator = false,
            Kind::Close(level) if level == self.level() => is_closed = true,
            Kind::Open { level, key } if key.is_some() == (self.level() == Level::Object) => {
                self.open(level, key.map(|key| &chunk.text()[key]), range.start)?;
            }
            Kind::Children(children) if children.level == self.level() => {
                is_closed = children.is_closed;
                self.add_segment(*children, range.clone(), check, results, rider);
            }
            _ => return Err(Rejected),
        }
        self.link_long_containers(range.end);
        if is_closed {
            self.close(range.end)
        } else {
            Ok(())
        }
    }

    /// Reads from `start` on without the scan, and says how far it has come.
    fn add_leniently(&mut self, chunk: &Chunk, start: usize) -> Result<usize> {
        let text = &chunk.text()[start..];
        if self.expects_separator {
            return Err(Rejected);
        }
        let level = self.level();
        if level == Level::Top || lenient::end_of_children(text).is_none() {
            let Opening { level, key, length } = Opening::find(text, level).ok_or(Rejected)?;
            let range = start..start + length;
            let key = key.map(|key| start + key.start..start + key.end);
            let fragment = Fragment {
                checksum: checksum(chunk, range.clone()),
                range,
                kind: Kind::Open { level, key },
            };
            self.add(chunk, fragment, None, &mut None)?;
            return Ok(start + length);
        }
        let parsed = lenient::parse_children(text, level);
        let parsed = parsed.filter(|_| self.is_lenient).ok_or(Rejected)?;
        self.has_bad_bytes |= parsed.has_bad_bytes;
        let open = self.open.last_mut().ok_or(Rejected)?;
        for (key, _) in parsed
            .values
            .as_object()
            .into_iter()
            .flat_map(|object| object.iter())
        {
            open.add_key(Some(&key));
        }
        open.has_parsed_text = true;
        open.large().push(Part::Values(parsed.values));
        let end = start + parsed.length;
        self.link_long_containers(chunk.text_offset() + end as u64);
        if parsed.is_closed {
            self.close(chunk.text_offset() + end as u64)?;
        }
        Ok(end)
    }

    /// `key` starts with the key's text.
    fn open(&mut self, level: Level, key: Option<&[u8]>, start: u64) -> Result {
        if self.open.len() == Scanner::MAX_JOINED_DEPTH {
            return Err(Rejected);
        }
        let key_text = key.and_then(|text| text.get(..string_length(text)?));
        // A key with bytes to replace could not be scanned again.
        if key_text.is_some_and(|text| str::from_utf8(text).is_err()) {
            return Err(Rejected);
        }
        let key = key_text.map(json::parse).transpose().or(Err(Rejected))?;
        let children = match level {
            Level::Object => Children::Members,
            _ => Children::Elements,
        };
        let container = Large::start(children, self.loader.clone());
        if self.open.is_empty() {
            self.root = container.clone();
            self.linked = 1;
        }
        self.open.push(Open {
            container,
            level,
            key,
            start,
            first_check: self.checks.len() - 1,
            keys: KeyHashes::default(),
            has_escaped_keys: key_text.is_some_and(|text| text.contains(&b'\\')),
            has_parsed_text: false,
        });
        Ok(())
    }

    fn add_segment(
        &mut self,
        children: WholeChildren,
        range: Range<u64>,
        check: Check,
        results: Option<Results>,
        rider: &mut Option<&mut Rider>,
    ) {
        let Some(open) = self.open.last_mut() else {
            return;
        };
        let WholeChildren {
            level,
            document,
            count,
            ..
        } = children;
        let spelling = document.spelling();
        open.keys.extend(&children.key_hashes);
        open.has_escaped_keys |= spelling.has_escaped_keys();
        let segment = self
            .text
            .segment(range.start, vec![check], level, count, spelling);
        let is_in_head = range.start < self.end_of_head;
        if is_in_head || self.holds_all || open.large().access() == Access::Keep {
            segment.hold(&document);
        }
        open.large().push(Part::Segment(segment.clone()));
        if let Some(rider) = Rider::on(rider, open.large()) {
            rider.found.push_back(NewSegment {
                segment,
                document,
                results,
            });
        }
    }

    /// Links the open containers that are long, now that the text has come to `end`.
    fn link_long_containers(&mut self, end: u64) {
        while self.linked < MAX_LINKED
            && let Some(child) = self.open.get(self.linked)
            && end - child.start >= self.large_bytes
        {
            let key = child.key.clone();
            let container = child.container.clone();
            self.open[self.linked - 1].push_value(key, container);
            self.linked += 1;
        }
    }

    /// Closes the innermost container, whose text ends at `end`.
    fn close(&mut self, end: u64) -> Result {
        let mut child = self.open.pop().ok_or(Rejected)?;
        self.expects_separator = true;
        if self.linked > self.open.len() {
            self.linked -= 1;
            if std::mem::take(&mut child.keys).has_repeat().unwrap_or(true) {
                return Err(Rejected);
            }
            child.large().close();
            return Ok(());
        }
        let parent = self.open.last_mut().ok_or(Rejected)?;
        parent.has_escaped_keys |= child.has_escaped_keys;
        parent.has_parsed_text |= child.has_parsed_text;
        if child.has_parsed_text || end - child.start > MAX_JOINED_BYTES {
            parent.has_parsed_text = true;
            child.large().close();
            let value = child.large().expand();
            parent.push_value(child.key, value);
            return Ok(());
        }
        let checks = self.checks[child.first_check..].to_vec();
        let spelling = Spelling::joined(child.has_escaped_keys);
        let segment = self
            .text
            .segment(child.start, checks, parent.level, 1, spelling);
        parent.add_key(child.key.as_ref());
        parent.large().push(Part::Segment(segment));
        Ok(())
    }
}
