//! The top-level values of all the inputs, in order.

use std::collections::VecDeque;
use std::io::{Seek, SeekFrom};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use forq_formats::{Malformed, malformed};
use forq_value::json::{Level, Scanner};
use forq_value::large::Loader;
use forq_value::{Error, Value};

use crate::commit::{Committer, Content, Plan, Step};
use crate::context::Context;
use crate::input::boundary::Boundary;
use crate::input::chunk::Chunk;
use crate::input::chunker::Input;
use crate::input::decoder::Decoder;
use crate::input::scan::Scanned;
use crate::job::{Job, Results};
use crate::large::indexer::{Indexer, Rejected, Rider};
use crate::large::lenient::{self, Opening};
use crate::large::store::Storage;
use crate::report::{Excerpt, Skipped, Unreadable};
use crate::settings::{Framing, Settings};

/// After a parse error, the rest of a converted input is searched for a deeper cause until it stalls for this long.
const MAX_STALL: Duration = Duration::from_millis(200);
/// A slow pipe gets this long for the text after a parse error.
const MAX_WAIT_FOR_CONTEXT: Duration = Duration::from_millis(20);

/// What reading on has found.
pub enum Found {
    Value(Value),
    /// A container that may not be complete yet. [`Records::read_more`] must complete it before anything else is read.
    Large(Value),
    /// The next chunk has been loaded, with what the plan's job has made of it.
    ChunkStart(Option<Box<Results>>),
    /// The chunk is used up, and the next call may wait for input.
    ChunkEnd,
    /// The text is not JSON.
    ParseError(Error),
    /// An input cannot be converted to JSON. Nothing follows this.
    ConversionError(Error),
    Unreadable(Arc<Unreadable>),
    /// Whoever supplies the values has ended the run.
    Stopped(Error),
    End,
}

impl Found {
    /// What it means to a run that a source has failed.
    pub fn of_fault(fault: Arc<Unreadable>, settings: &Settings) -> Self {
        match conversion_error(&fault) {
            _ if settings.keeps_going => Self::Unreadable(fault),
            Some(error) => Self::ConversionError(error),
            None if settings.is_embedded => {
                Self::ConversionError(Error::new(fault.cause.to_string()))
            }
            None => Self::Unreadable(fault),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    BetweenChunks,
    Decoding,
    /// The inputs have ended, and the decoder gives what that completes.
    Finishing,
    Ended,
}

pub struct Records {
    pub decoder: Decoder,
    committer: Committer,
    indexer: Option<Box<Indexer>>,
    state: State,
    settings: Arc<Settings>,
    storage: Arc<Storage>,
    loader: Rc<dyn Loader>,
    /// Whether the next value is one that the indexer has rejected.
    is_rejected: bool,
    /// How long the unfinished text must be before it is looked at again as the start of a large value.
    next_look: usize,
    /// Whether the last value was large, so that the next one probably is.
    was_large: bool,
    /// Whether any chunk has had text, after which there can be no byte-order mark.
    has_begun: bool,
    /// Whether a large value has had bytes that are not UTF-8.
    has_bad_bytes: bool,
    /// Whether each input gets a decoder and a committer of its own, so that a fault in one does not reach the next.
    takes_one_at_a_time: bool,
    /// The inputs that then wait for their turn, and the lines that were skipped in those that have had it.
    later: VecDeque<Input>,
    skipped: Skipped,
    counts_lines: bool,
}

impl Records {
    pub fn new(
        mut inputs: Vec<Input>,
        context: &Context,
        counts_lines: bool,
        loader: Rc<dyn Loader>,
    ) -> Self {
        let settings = context.settings.clone();
        let takes_one_at_a_time =
            settings.keeps_going && matches!(settings.framing, Framing::Json { .. });
        let mut later = VecDeque::new();
        if takes_one_at_a_time && !inputs.is_empty() {
            later = inputs.split_off(1).into();
        }
        Self {
            decoder: Decoder::new(settings.framing),
            committer: Committer::new(inputs, settings.clone(), counts_lines),
            indexer: None,
            state: State::BetweenChunks,
            settings,
            storage: context.storage.clone(),
            loader,
            is_rejected: false,
            next_look: 0,
            was_large: false,
            has_begun: false,
            has_bad_bytes: false,
            takes_one_at_a_time,
            later,
            skipped: Skipped::default(),
            counts_lines,
        }
    }

    /// The plan for chunks of top-level values, without a job.
    fn plan(&self) -> Plan {
        // Chunks should not grow in search of the end of what may be one large value.
        let boundary = match self.committer.unfinished() {
            Some(chunk) if chunk.is_first && !self.is_rejected => Boundary::AfterComma(None),
            _ => Boundary::of(self.settings.framing),
        };
        let content = match (self.decoder.is_between_values(), self.settings.slurp) {
            (false, _) => Content::Unknown,
            (true, false) => Content::Records,
            (true, true) => Content::Elements,
        };
        Plan {
            boundary,
            content,
            job: None,
        }
    }

    /// Whether some JSON text has had bytes that are not UTF-8.
    pub fn has_bad_bytes(&self) -> bool {
        self.has_bad_bytes || self.decoder.has_bad_bytes()
    }

    /// Whether the last value was one that only the end of the inputs completed.
    pub fn is_finishing(&self) -> bool {
        self.state == State::Finishing && !self.takes_one_at_a_time
    }

    /// The lines that were not JSON, as far as values have been given.
    pub fn skipped(&self) -> Skipped {
        let mut skipped = self.skipped.clone();
        skipped.add(self.decoder.skipped());
        skipped
    }

    /// Reads on. Workers may run `job` on the chunks to come.
    #[inline]
    pub fn next(&mut self, job: Option<&Arc<Job>>) -> Found {
        let result = match self.state {
            State::BetweenChunks => return self.next_chunk(job),
            State::Decoding => self.decoder.next(),
            State::Finishing => self.decoder.finish(),
            State::Ended => None,
        };
        match result {
            Some(Ok(value)) => Found::Value(value),
            Some(Err(error)) => self.reject(error),
            None if self.state == State::Decoding => {
                self.state = State::BetweenChunks;
                Found::ChunkEnd
            }
            None => self.end_input(),
        }
    }

    #[cold]
    fn reject(&mut self, error: Error) -> Found {
        // A text sequence has its own way to go on.
        if !self.takes_one_at_a_time || self.settings.framing.syntax().sequence {
            return Found::ParseError(error);
        }
        self.state = State::Ended;
        let fault = self.deeper_fault().unwrap_or_else(|| {
            Arc::new(Unreadable {
                name: self
                    .decoder
                    .place_of_chunk()
                    .name
                    .clone()
                    .unwrap_or_default(),
                opened: true,
                cause: malformed(None, error.to_string()),
            })
        });
        Found::Unreadable(fault)
    }

    /// Goes on with an input that has waited for its turn, if there is one.
    #[cold]
    fn end_input(&mut self) -> Found {
        let Some(input) = self.later.pop_front() else {
            self.state = State::Ended;
            return Found::End;
        };
        self.leave_stdin();
        self.has_bad_bytes = self.has_bad_bytes();
        self.skipped = self.skipped();
        self.decoder = Decoder::new(self.settings.framing);
        self.committer = Committer::new(vec![input], self.settings.clone(), self.counts_lines);
        self.state = State::BetweenChunks;
        self.is_rejected = false;
        self.next_look = 0;
        self.has_begun = false;
        Found::ChunkEnd
    }

    #[inline(never)]
    fn next_chunk(&mut self, job: Option<&Arc<Job>>) -> Found {
        if !self.has_begun {
            self.skip_preamble();
        }
        let plan = Plan {
            job: job.cloned(),
            ..self.plan()
        };
        let is_between_values = plan.content != Content::Unknown;
        match self.committer.next(plan) {
            Step::Chunk(scanned, _) if is_between_values && self.starts_lax_value(&scanned) => {
                self.start_large_value(scanned.chunk, None)
            }
            Step::Chunk(scanned, results) => self.load(*scanned, results),
            Step::Unfinished => {
                if self.is_unfinished_large()
                    && let Some((chunk, scanner)) = self.committer.take_unfinished()
                {
                    return self.start_large_value(chunk, scanner.as_deref());
                }
                Found::ChunkEnd
            }
            Step::End => {
                self.state = State::Finishing;
                Found::ChunkEnd
            }
        }
    }

    fn skip_preamble(&mut self) {
        if let Some(mut chunk) = self.committer.next_unscanned(None) {
            self.decoder.skip_preamble(&mut chunk);
            self.has_begun = !chunk.text().is_empty();
            self.committer.put_back(chunk);
        }
    }

    fn load(&mut self, scanned: Scanned, results: Option<Results>) -> Found {
        let fault = scanned.chunk.fault.clone();
        self.was_large &= scanned.values.is_none();
        if scanned.chunk.is_first {
            self.decoder.skip_chunk();
            self.leave_stdin();
        }
        self.decoder.load(scanned);
        self.state = State::Decoding;
        self.is_rejected = false;
        self.next_look = 0;
        let Some(fault) = fault else {
            return Found::ChunkStart(results.map(Box::new));
        };
        let found = Found::of_fault(fault, &self.settings);
        if self.takes_one_at_a_time || matches!(found, Found::ConversionError(_)) {
            self.state = State::Ended;
        }
        found
    }

    /// Whether a value that goes on past this text should be taken for large.
    fn seems_large(&self, chunk: &Chunk) -> bool {
        let Some(large_bytes) = self.settings.large_bytes else {
            return false;
        };
        let length = chunk.text().len();
        // An input whose first value goes on past the first chunks is probably one value, unless it is a short file.
        let is_probably_large = match chunk.origin.length {
            Some(file_length) => file_length > 2 * large_bytes as u64,
            None => length >= 2 * self.settings.chunk_bytes,
        };
        let follows_large = self.was_large && length >= self.settings.chunk_bytes / 2;
        length >= large_bytes || chunk.is_first && is_probably_large || follows_large
    }

    /// Whether the unfinished text starts a large container.
    fn is_unfinished_large(&mut self) -> bool {
        let Some(chunk) = self.committer.unfinished() else {
            return false;
        };
        if self.is_rejected || chunk.text().len() < self.next_look || !self.seems_large(chunk) {
            return false;
        }
        self.next_look = 2 * chunk.text().len();
        Opening::find(chunk.text(), Level::Top).is_some()
    }

    /// Whether the scan has rejected the start of what may be a large container, as it does for a `NaN`.
    fn starts_lax_value(&self, scanned: &Scanned) -> bool {
        let chunk = &scanned.chunk;
        let text = chunk.text();
        let is_candidate = !scanned.is_valid
            && scanned.values.is_none()
            && !self.is_rejected
            && self.settings.large_bytes.is_some()
            && self.settings.framing.is_scannable()
            && text.len() >= self.settings.chunk_bytes / 8;
        if !is_candidate {
            return false;
        }
        let Some(opening) = Opening::find(text, Level::Top) else {
            return false;
        };
        let children = &text[opening.length..];
        lenient::end_of_children(children).is_none_or(|end| children[end] == b',')
    }

    /// Indexes the head of the container that starts a chunk. `scanner` has found that to be incomplete.
    fn start_large_value(&mut self, mut chunk: Chunk, scanner: Option<&Scanner>) -> Found {
        let mut before = chunk.clone();
        before.end = before.start;
        self.load(Scanned::unscanned(before), None);
        self.state = State::BetweenChunks;
        chunk.is_first = false;
        let loader = self.loader.clone();
        let mut indexer = Box::new(Indexer::new(&chunk, &self.settings, &self.storage, loader));
        let mut taken = indexer.take_head(chunk, scanner, &mut self.committer);
        while taken.is_ok() && !indexer.is_complete() && !indexer.is_past_head() {
            taken = indexer.step(&mut self.committer, None);
        }
        let root = indexer.root().clone();
        match self.go_on_with(indexer, taken) {
            Ok(()) => Found::Large(root),
            Err(Rejected) => Found::ChunkEnd,
        }
    }

    /// How much has been read of the large value, unless that is complete.
    pub fn open_bytes(&self) -> Option<u64> {
        self.indexer.as_deref().map(Indexer::bytes_read)
    }

    /// Reads one chunk further in the large value. If that is rejected, [`Self::next`] gives it again.
    pub fn read_more(&mut self, rider: Option<&mut Rider>) -> Result<(), Rejected> {
        let Some(mut indexer) = self.indexer.take() else {
            return Ok(());
        };
        let taken = indexer.step(&mut self.committer, rider);
        self.go_on_with(indexer, taken)
    }

    /// Keeps the indexer after a step, unless it is done.
    fn go_on_with(
        &mut self,
        indexer: Box<Indexer>,
        taken: Result<(), Rejected>,
    ) -> Result<(), Rejected> {
        if taken.is_err() {
            self.is_rejected = true;
        } else if indexer.is_complete() {
            self.has_bad_bytes |= indexer.has_bad_bytes();
            self.was_large = Some(indexer.bytes_read() as usize) >= self.settings.large_bytes;
            indexer.finish(&mut self.decoder);
            self.state = State::Decoding;
        } else {
            self.indexer = Some(indexer);
        }
        taken
    }

    /// After a parse error, gives up on the inputs, and gives the text around it wherever the chunks have been cut.
    pub fn last_excerpt(&mut self, error: &Error) -> Excerpt {
        let mut excerpt = self.decoder.excerpt(error);
        let length = excerpt.at + Excerpt::CONTEXT_BYTES;
        while excerpt.text.len() < length
            && let Some(chunk) = self.committer.next_unscanned(Some(MAX_WAIT_FOR_CONTEXT))
            && chunk.is_continuation()
        {
            let more = chunk.text().iter().take(length - excerpt.text.len());
            excerpt.text.extend(more);
        }
        excerpt
    }

    /// After a parse error, gives up on the inputs and looks for a deeper cause, such as a corrupt archive.
    pub fn deeper_cause(&mut self) -> Option<Error> {
        conversion_error(&*self.deeper_fault()?)
    }

    fn deeper_fault(&mut self) -> Option<Arc<Unreadable>> {
        if !self.decoder.scanned().chunk.origin.is_converted {
            return None;
        }
        self.committer.take_unfinished();
        loop {
            let chunk = self.committer.next_unscanned(Some(MAX_STALL))?;
            if chunk.is_first {
                return None;
            }
            if chunk.fault.is_some() {
                return chunk.fault;
            }
        }
    }

    /// If standard input is being read and is a file, leaves it where jq would: after the last piece that was read.
    pub fn leave_stdin(&mut self) {
        let origin = self.decoder.scanned().chunk.origin.clone();
        if let Some(file) = origin.file.as_deref().filter(|_| origin.is_stdin) {
            // Whoever reads on finds out if this failed.
            let _ = (&*file).seek(SeekFrom::Start(self.decoder.offset()));
        }
    }
}

/// The error to raise, if the input's contents are at fault rather than the system.
fn conversion_error(fault: &Unreadable) -> Option<Error> {
    let Unreadable { name, cause, .. } = fault;
    Malformed::is_in(cause).then(|| Error::new(format!("{name}: {cause}")))
}
