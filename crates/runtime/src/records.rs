//! The top-level values of all the inputs, in order.

use std::io::{Seek, SeekFrom};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use forq_formats::Malformed;
use forq_value::json::Level;
use forq_value::large::Loader;
use forq_value::{Error, Value};

use crate::commit::{Committer, Plan, Step};
use crate::input::boundary::Boundary;
use crate::input::chunk::Chunk;
use crate::input::chunker::Chunker;
use crate::input::decoder::Decoder;
use crate::input::scan::Scanned;
use crate::job::Results;
use crate::large::indexer::{Indexer, Progress, Rider};
use crate::report::Unreadable;
use crate::settings::Settings;

/// After a parse error, the rest of a converted input is searched for a deeper cause until it stalls for this long.
const MAX_STALL: Duration = Duration::from_millis(200);

/// What reading on has found.
pub enum Event {
    Value(Value),
    /// A container that is not complete yet. [`Records::read_more`] must complete it before anything else is read.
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
    End,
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
    indexer: Option<Indexer>,
    state: State,
    settings: Settings,
    loader: Rc<dyn Loader>,
    /// Whether the next value is one that the indexer has rejected.
    is_rejected: bool,
    /// Whether any chunk has had text, after which there can be no byte-order mark.
    has_begun: bool,
}

impl Records {
    pub fn new(chunker: Chunker, settings: Settings, loader: Rc<dyn Loader>) -> Self {
        Self {
            decoder: Decoder::new(settings.framing),
            committer: Committer::new(chunker, &settings),
            indexer: None,
            state: State::BetweenChunks,
            settings,
            loader,
            is_rejected: false,
            has_begun: false,
        }
    }

    /// The plan for chunks of top-level values, without a job.
    pub fn plan(&self) -> Plan {
        // Chunks should not grow in search of the end of what may be one large value.
        let boundary = match self.committer.unfinished() {
            Some(chunk) if chunk.is_first && !self.is_rejected => Boundary::AfterPiece,
            _ => Boundary::of(self.settings.framing),
        };
        Plan {
            boundary,
            level: self.decoder.is_between_values().then_some(Level::Top),
            children: None,
            job: None,
        }
    }

    /// Whether the last value was one that only the end of the inputs completed.
    pub fn is_finishing(&self) -> bool {
        self.state == State::Finishing
    }

    /// Reads on. `add_job` may add to the plan for the next chunk.
    #[inline]
    pub fn next(&mut self, add_job: impl Fn(&mut Plan)) -> Event {
        let result = match self.state {
            State::BetweenChunks => return self.next_chunk(&add_job),
            State::Decoding => self.decoder.next(),
            State::Finishing => self.decoder.finish(),
            State::Ended => None,
        };
        match result {
            Some(Ok(value)) => Event::Value(value),
            Some(Err(error)) => Event::ParseError(error),
            None if self.state == State::Decoding => {
                self.state = State::BetweenChunks;
                Event::ChunkEnd
            }
            None => {
                self.state = State::Ended;
                Event::End
            }
        }
    }

    #[inline(never)]
    fn next_chunk(&mut self, add_job: &dyn Fn(&mut Plan)) -> Event {
        loop {
            if !self.has_begun {
                self.skip_preamble();
            }
            let mut plan = self.plan();
            add_job(&mut plan);
            match self.committer.next(plan) {
                Step::Chunk(scanned, results) => return self.load(*scanned, results),
                Step::Unfinished => {
                    if let Some(root) = self.start_large_value() {
                        return Event::Large(root);
                    }
                }
                Step::End => {
                    self.state = State::Finishing;
                    return Event::ChunkEnd;
                }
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

    fn load(&mut self, scanned: Scanned, results: Option<Results>) -> Event {
        let fault = scanned.chunk.fault.clone();
        if scanned.chunk.is_first {
            self.decoder.skip_chunk();
            self.leave_stdin();
        }
        self.decoder.load(scanned);
        self.state = State::Decoding;
        self.is_rejected = false;
        let Some(fault) = fault else {
            return Event::ChunkStart(results.map(Box::new));
        };
        match conversion_error(&fault) {
            Some(error) => {
                self.state = State::Ended;
                Event::ConversionError(error)
            }
            None => Event::Unreadable(fault),
        }
    }

    fn is_large(&self, chunk: &Chunk) -> bool {
        let Some(large_bytes) = self.settings.large_bytes else {
            return false;
        };
        // An input whose first value goes on past the first chunks is probably one value, unless it is a short file.
        let is_probably_large = match chunk.origin.length {
            Some(length) => length > 2 * large_bytes as u64,
            None => chunk.text().len() >= 2 * self.settings.chunk_bytes,
        };
        !self.is_rejected
            && (chunk.text().len() >= large_bytes || chunk.is_first && is_probably_large)
    }

    /// Starts to index the unfinished value, if it is large.
    fn start_large_value(&mut self) -> Option<Value> {
        let unfinished = self.committer.unfinished()?;
        if !self.is_large(unfinished) {
            return None;
        }
        let mut before = unfinished.clone();
        before.end = before.start;
        let indexer = Indexer::start(&mut self.committer, &self.settings, self.loader.clone())?;
        self.load(Scanned::unscanned(before), None);
        self.state = State::BetweenChunks;
        let root = indexer.root().clone();
        self.indexer = Some(indexer);
        while self
            .indexer
            .as_ref()
            .is_some_and(|indexer| !indexer.is_past_head())
        {
            if let Progress::Rejected = self.read_more(None) {
                return None;
            }
        }
        Some(root)
    }

    /// How much has been read of the large value, unless that is complete.
    pub fn open_bytes(&self) -> Option<u64> {
        self.indexer.as_ref().map(Indexer::bytes_read)
    }

    /// Reads one chunk further in the large value. If that is rejected, [`Self::next`] gives it again.
    pub fn read_more(&mut self, rider: Option<Rider>) -> Progress {
        let Some(mut indexer) = self.indexer.take() else {
            return Progress::Continued(None);
        };
        let progress = indexer.step(&mut self.committer, rider);
        if let Progress::Rejected = progress {
            self.is_rejected = true;
        } else if indexer.is_complete() {
            let (extent, mut last) = indexer.finish();
            last.values = None;
            self.decoder.skip_text(extent);
            self.decoder.load(last);
            self.decoder.skip_chunk();
            self.state = State::Decoding;
        } else {
            self.indexer = Some(indexer);
        }
        progress
    }

    /// After a parse error, gives up on the inputs and looks for a deeper cause, such as a corrupt archive.
    pub fn deeper_cause(&mut self) -> Option<Error> {
        if !self.decoder.scanned().chunk.origin.is_converted {
            return None;
        }
        self.committer.take_unfinished();
        loop {
            let chunk = self.committer.next_unscanned(Some(MAX_STALL))?;
            if chunk.is_first {
                return None;
            }
            if let Some(fault) = chunk.fault {
                return conversion_error(&fault);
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
