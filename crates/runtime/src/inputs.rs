//! The values that a program runs on: the records of its sources, or with `-s` the array of them.
//!
//! A large value is handed out while it is still *open*, that is, not validated to its end. Its owner must call
//! [`Inputs::read_more`] until it is complete or rejected, before it asks for the next value.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use forq_value::large::{self, Access, Detacher, Formatter, Loader, Segment};
use forq_value::{Result, Value};
use forq_vm::Effect;

use crate::context::Context;
use crate::input::chunker::Input;
use crate::input::decoder::Decoder;
use crate::job::Job;
use crate::large::indexer::{Rejected, Rider};
use crate::large::pass::{Pass, Work};
use crate::records::{Found, Records};
use crate::report::{Place, Unreadable};
use crate::settings::Settings;
use crate::slurp::{Slurp, Slurped};

/// Where the inputs of a run come from.
pub enum Sources {
    /// Files, pipes and readers, which are read as the settings say.
    Streams(Vec<Input>),
    /// Values that the caller has already.
    Values(Box<dyn Supply>),
}

/// Gives a run one value after another.
pub trait Supply {
    /// Reads what the next value needs. After a source has failed, this may be called again.
    fn prepare(&mut self) -> std::result::Result<(), Unreadable> {
        Ok(())
    }

    /// The next value. An error ends the run.
    fn next(&mut self) -> Result<Option<Value>>;

    /// Where the last value was, for `input_filename` and `input_line_number`.
    fn place(&self) -> Place {
        Place::default()
    }
}

pub struct Inputs {
    pub records: Records,
    /// If there is one, there are no records.
    supply: Option<Box<dyn Supply>>,
    slurp: Option<Slurp>,
    /// Whether the array of `-s` has been handed out, and is not complete.
    is_slurp_open: bool,
    /// What has interrupted that array.
    interruption: Option<Found>,
    detacher: Detacher,
    loader: Rc<RunLoader>,
}

impl Inputs {
    pub fn new(sources: Sources, context: &Context) -> Self {
        let settings = &context.settings;
        let loader = Rc::new(RunLoader {
            settings: settings.clone(),
            has_guessed: Cell::new(false),
        });
        let (streams, supply) = match sources {
            Sources::Streams(streams) => (streams, None),
            Sources::Values(supply) => (Vec::new(), Some(supply)),
        };
        let counts_lines = context.program.compiled().effect == Effect::Placed;
        let slurps = settings.slurp && supply.is_none();
        Self {
            records: Records::new(streams, context, counts_lines, loader.clone()),
            supply,
            slurp: slurps.then(|| Slurp::new(context, loader.clone())),
            is_slurp_open: false,
            interruption: None,
            detacher: Detacher::default(),
            loader,
        }
    }

    /// What loads the segments of this run's large containers.
    pub fn loader(&self) -> Rc<dyn Loader> {
        self.loader.clone()
    }

    pub fn decoder(&mut self) -> &mut Decoder {
        &mut self.records.decoder
    }

    /// How far jq would have read by now.
    pub fn place(&mut self) -> Place {
        match &self.supply {
            Some(supply) => supply.place(),
            None => self.records.decoder.place(),
        }
    }

    /// The name of the source that is being read.
    pub fn name(&self) -> Option<Arc<str>> {
        match &self.supply {
            Some(supply) => supply.place().name,
            None => self.records.decoder.place_of_chunk().name.clone(),
        }
    }

    /// Reads on. Workers may run `job` on the records to come.
    #[inline]
    pub fn next(&mut self, job: Option<&Arc<Job>>) -> Found {
        if self.slurp.is_some() || self.interruption.is_some() || self.supply.is_some() {
            return self.next_other();
        }
        self.records.next(job)
    }

    /// [`Self::next`], for whoever may keep a little of many chunks.
    #[inline]
    pub fn next_to_keep(&mut self, job: Option<&Arc<Job>>) -> Found {
        match self.next(job) {
            Found::Value(value) => Found::Value(self.detacher.pass(value)),
            Found::ChunkStart(results) => {
                self.detacher.watch(self.records.decoder.root());
                Found::ChunkStart(results)
            }
            found => found,
        }
    }

    #[inline(never)]
    fn next_other(&mut self) -> Found {
        if let Some(supply) = &mut self.supply {
            if let Err(fault) = supply.prepare() {
                let found = Found::of_fault(Arc::new(fault), &self.loader.settings);
                if let Found::ConversionError(_) = found {
                    self.supply = None;
                }
                return found;
            }
            return match supply.next() {
                Ok(Some(value)) => Found::Value(value),
                Ok(None) => Found::End,
                Err(error) => Found::Stopped(error),
            };
        }
        if let Some(found) = self.interruption.take() {
            if let Found::ConversionError(_) = found {
                self.slurp = None;
            }
            return found;
        }
        let Some(slurp) = &mut self.slurp else {
            return Found::End;
        };
        if let Some(array) = slurp.large_array() {
            self.is_slurp_open = true;
            return Found::Large(array);
        }
        match slurp.step(&mut self.records, None) {
            Slurped::Continued => Found::ChunkEnd,
            Slurped::Complete => {
                let array = self.slurp.take().map(Slurp::finish);
                Found::Value(array.unwrap_or_default())
            }
            Slurped::Interrupted(found) => {
                self.interruption = Some(found);
                self.next_other()
            }
        }
    }

    /// How much has been read of the open value, if there is one.
    pub fn open_bytes(&self) -> Option<u64> {
        match &self.slurp {
            Some(slurp) => self.is_slurp_open.then(|| slurp.bytes_read()),
            None => self.records.open_bytes(),
        }
    }

    /// Reads one chunk further in the open value. If that is rejected, [`Self::next`] tells what its text really was.
    pub fn read_more(&mut self, rider: Option<&mut Rider>) -> std::result::Result<(), Rejected> {
        let Some(slurp) = &mut self.slurp else {
            return self.records.read_more(rider);
        };
        match slurp.step(&mut self.records, rider) {
            Slurped::Continued => {}
            Slurped::Complete => self.slurp = None,
            Slurped::Interrupted(found) => {
                self.is_slurp_open = false;
                self.interruption = Some(found);
                return Err(Rejected);
            }
        }
        Ok(())
    }

    /// Whether an open container has been asked about the part of it that was not known.
    pub fn has_guessed(&self) -> bool {
        self.loader.has_guessed.get()
    }

    pub fn forget_guess(&self) {
        self.loader.has_guessed.set(false);
    }
}

struct RunLoader {
    settings: Arc<Settings>,
    has_guessed: Cell<bool>,
}

impl Loader for RunLoader {
    fn note_incomplete(&self) {
        self.has_guessed.set(true);
    }

    fn load(
        self: Rc<Self>,
        segments: Vec<Arc<Segment>>,
        access: Access,
        formatter: Option<Formatter>,
    ) -> Box<dyn Iterator<Item = large::Loaded>> {
        if let [] | [_] = segments[..] {
            return Box::new(
                segments
                    .into_iter()
                    .map(move |only| (only.load(access), None)),
            );
        }
        let work = formatter.map_or(Work::Nothing, Work::Format);
        let pass = Pass::new(segments, access, work, &self.settings);
        Box::new(pass.map(|loaded| (loaded.document, loaded.text)))
    }
}
