//! The values that a program runs on: the records, or with `-s` the array of them.
//!
//! A large value may be handed out while it is still *open*, so that one pass both validates it and runs the filter.
//! The value then reads on by itself when more of it is needed. If its text proves bad, that unwinds with
//! [`Rejected`], and the next event tells what the text really was.

use std::cell::RefCell;
use std::panic;
use std::rc::{Rc, Weak};
use std::sync::Arc;

use forq_value::large::{self, Access, Detacher, Formatter, Loader, Segment};
use forq_value::{Error, Result};

use crate::input::chunker::{Chunker, Input};
use crate::input::decoder::Decoder;
use crate::job::Job;
use crate::large::indexer::{NewSegment, Progress, Rider};
use crate::large::pass::{Pass, Work};
use crate::records::{Event, Records};
use crate::settings::Settings;
use crate::slurp::{Slurp, Slurped};

/// The open value cannot be what the filter was told it is. All that came of it must be discarded.
pub struct Rejected;

/// A handle on the inputs. Large values hold one too.
#[derive(Clone)]
pub struct Inputs {
    state: Rc<RefCell<State>>,
    loader: Rc<dyn Loader>,
}

struct State {
    records: Records,
    slurp: Option<Slurp>,
    /// Whether the array of `-s` has been handed out, and is not complete.
    is_slurp_open: bool,
    /// What has interrupted that array.
    interruption: Option<Event>,
    detacher: Detacher,
}

impl Inputs {
    pub fn new(inputs: Vec<Input>, settings: &Settings, counts_lines: bool) -> Self {
        let mut loader: Rc<dyn Loader> = Rc::new(());
        let state = Rc::new_cyclic(|state| {
            loader = Rc::new(InputLoader {
                state: state.clone(),
                settings: settings.clone(),
            });
            let chunker = Chunker::new(inputs, settings, counts_lines);
            RefCell::new(State {
                records: Records::new(chunker, settings.clone(), loader.clone()),
                slurp: settings.slurp.then(|| Slurp::new(settings, loader.clone())),
                is_slurp_open: false,
                interruption: None,
                detacher: Detacher::default(),
            })
        });
        Self { state, loader }
    }

    /// What loads the segments of this run's large containers.
    pub fn loader(&self) -> Rc<dyn Loader> {
        self.loader.clone()
    }

    /// Reads on. Workers may run `job` on the records to come.
    #[inline]
    pub fn next(&self, job: Option<&Arc<Job>>) -> Event {
        let state = &mut *self.state.borrow_mut();
        if state.slurp.is_some() || state.interruption.is_some() {
            return state.next_slurped();
        }
        state.records.next(|plan| plan.job = job.cloned())
    }

    /// [`Self::next`], for a filter that may keep what it is given. A large value is completed first.
    #[inline]
    pub fn next_to_keep(&self, job: Option<&Arc<Job>>) -> Event {
        loop {
            let event = self.next(job);
            let state = &mut *self.state.borrow_mut();
            match event {
                Event::Value(value) => return Event::Value(state.detacher.pass(value)),
                Event::Large(value) => {
                    if state.complete().is_ok() {
                        return Event::Value(value);
                    }
                }
                Event::ChunkStart(_) => {
                    state.detacher.watch(state.records.decoder.root());
                    return event;
                }
                event => return event,
            }
        }
    }

    /// How much has been read of the open value, if there is one.
    pub fn open_bytes(&self) -> Option<u64> {
        self.state.borrow().open_bytes()
    }

    /// Reads the open value to its end, if there is one.
    pub fn try_complete(&self) -> std::result::Result<(), Rejected> {
        self.state.borrow_mut().complete()
    }

    /// The same, in the middle of a run of the filter.
    pub fn complete(&self) {
        self.try_complete().unwrap_or_else(reject);
    }

    /// Reads one chunk further in the open value, in the middle of a run of the filter.
    pub fn read_more(&self, rider: Option<Rider>) -> Option<NewSegment> {
        let result = self.state.borrow_mut().read_more(rider);
        result.unwrap_or_else(reject)
    }

    pub fn with_decoder<T>(&self, work: impl FnOnce(&mut Decoder) -> T) -> T {
        work(&mut self.state.borrow_mut().records.decoder)
    }

    /// See [`Records::deeper_cause`].
    pub fn deeper_cause(&self) -> Option<Error> {
        self.state.borrow_mut().records.deeper_cause()
    }

    /// See [`Records::leave_stdin`].
    pub fn leave_stdin(&self) {
        self.state.borrow_mut().records.leave_stdin();
    }
}

fn reject<T>(rejected: Rejected) -> T {
    panic::resume_unwind(Box::new(rejected))
}

impl State {
    #[inline(never)]
    fn next_slurped(&mut self) -> Event {
        loop {
            if let Some(event) = self.interruption.take() {
                if let Event::ConversionError(_) = event {
                    self.slurp = None;
                }
                return event;
            }
            let Some(slurp) = &mut self.slurp else {
                return Event::End;
            };
            if let Some(array) = slurp.large_array() {
                self.is_slurp_open = true;
                return Event::Large(array);
            }
            match slurp.step(&mut self.records, None) {
                Slurped::Continued(_) => {}
                Slurped::Complete => {
                    let array = self.slurp.take().map(Slurp::finish);
                    return Event::Value(array.unwrap_or_default());
                }
                Slurped::Interrupted(event) => self.interruption = Some(event),
            }
        }
    }

    fn open_bytes(&self) -> Option<u64> {
        match &self.slurp {
            Some(slurp) => self.is_slurp_open.then(|| slurp.bytes_read()),
            None => self.records.open_bytes(),
        }
    }

    fn complete(&mut self) -> std::result::Result<(), Rejected> {
        while self.open_bytes().is_some() {
            self.read_more(None)?;
        }
        Ok(())
    }

    fn read_more(
        &mut self,
        rider: Option<Rider>,
    ) -> std::result::Result<Option<NewSegment>, Rejected> {
        let Some(slurp) = &mut self.slurp else {
            return match self.records.read_more(rider) {
                Progress::Continued(new) => Ok(new),
                Progress::Rejected => Err(Rejected),
            };
        };
        match slurp.step(&mut self.records, rider) {
            Slurped::Continued(new) => Ok(new),
            Slurped::Complete => {
                self.slurp = None;
                Ok(None)
            }
            Slurped::Interrupted(event) => {
                self.is_slurp_open = false;
                self.interruption = Some(event);
                Err(Rejected)
            }
        }
    }
}

struct InputLoader {
    state: Weak<RefCell<State>>,
    settings: Settings,
}

impl Loader for InputLoader {
    fn read_more(&self) {
        let state = self
            .state
            .upgrade()
            .expect("no value outlives its run while it is open");
        let result = state.borrow_mut().read_more(None);
        result.unwrap_or_else(reject);
    }

    fn load(
        &self,
        segments: Vec<Arc<Segment>>,
        access: Access,
        formatter: Option<Formatter>,
    ) -> Box<dyn Iterator<Item = large::Loaded>> {
        let work = formatter.map_or(Work::Nothing, Work::Format);
        let pass = Pass::new(segments, access, work, &self.settings);
        Box::new(pass.map(|loaded| (loaded.document, loaded.text)))
    }
}

/// The values of some inputs, one by one. An error is the last of them.
pub struct Values(Option<Inputs>);

impl Values {
    /// Reads as `settings` say. Nothing is read before the first value is asked for.
    pub fn new(inputs: Vec<Input>, settings: &Settings) -> Self {
        Self(Some(Inputs::new(inputs, settings, false)))
    }
}

impl Iterator for Values {
    type Item = Result;

    fn next(&mut self) -> Option<Result> {
        let error = loop {
            match self.0.as_ref()?.next_to_keep(None) {
                Event::Value(value) | Event::Large(value) => return Some(Ok(value)),
                Event::ChunkStart(_) | Event::ChunkEnd => {}
                Event::ParseError(error) | Event::ConversionError(error) => break error,
                Event::Unreadable(fault) => break Error::new(fault.cause.to_string()),
                Event::End => return None,
            }
        };
        self.0 = None;
        Some(Err(error))
    }
}
