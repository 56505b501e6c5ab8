//! `-s`: all the records as one array. It is a large container, whose segments are the chunks of the inputs.

use std::rc::Rc;
use std::sync::Arc;

use forq_value::json::Level;
use forq_value::large::{Children, Large, Loader, Part};
use forq_value::{Array, Value};

use crate::job::Results;
use crate::large::indexer::{NewSegment, Progress, Rider};
use crate::large::spool::Spool;
use crate::large::store::Store;
use crate::records::{Event, Records};
use crate::settings::Settings;

pub struct Slurp {
    array: Value,
    /// Values of the plain parser, and large ones, that are not in the array yet.
    loose: Array,
    /// The large record that is being read.
    open_record: Option<Value>,
    spool: Arc<Spool>,
    bytes: u64,
    has_large_record: bool,
    is_scannable: bool,
    large_bytes: u64,
}

/// The outcome of one step.
pub enum Slurped {
    Continued(Option<NewSegment>),
    Complete,
    /// Something has happened that comes before the array.
    Interrupted(Event),
}

impl Slurp {
    pub fn new(settings: &Settings, loader: Rc<dyn Loader>) -> Self {
        Self {
            array: Large::start(Children::Elements, loader),
            loose: Array::new(),
            open_record: None,
            spool: Arc::new(Spool::new(settings.spool_memory_bytes)),
            bytes: 0,
            has_large_record: false,
            is_scannable: settings.framing.is_scannable(),
            large_bytes: settings.large_bytes.map_or(u64::MAX, |bytes| bytes as u64),
        }
    }

    fn large(&self) -> &Large {
        Large::of(&self.array).expect("the array is large until it is finished")
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes
    }

    /// The array, if it has proved large. It may not be complete.
    pub fn large_array(&self) -> Option<Value> {
        (self.bytes > self.large_bytes).then(|| self.array.clone())
    }

    /// The array, once it is complete.
    pub fn finish(self) -> Value {
        if self.bytes > self.large_bytes || self.has_large_record {
            return self.array;
        }
        self.large().expand()
    }

    /// Reads on by one chunk, or by one value of the plain parser.
    pub fn step(&mut self, records: &mut Records, rider: Option<Rider>) -> Slurped {
        if let Some(record) = self.open_record.take() {
            match records.read_more(None) {
                Progress::Rejected => {}
                Progress::Continued(_) => self.add_large(record, records),
            }
            return Slurped::Continued(None);
        }
        let event = records.next(|plan| {
            plan.children = Some(Children::Elements);
            Rider::join(rider, plan, self.large());
        });
        match event {
            Event::ChunkStart(results) => {
                return Slurped::Continued(self.add_chunk(records, results.map(|boxed| *boxed)));
            }
            Event::Value(value) => {
                self.loose.push(value);
                // jq stops slurping at the first thing that the end gives, though an error may follow it.
                if records.is_finishing() {
                    return self.close();
                }
            }
            Event::Large(record) => self.add_large(record, records),
            Event::ChunkEnd => {}
            Event::End => return self.close(),
            event => return Slurped::Interrupted(event),
        }
        Slurped::Continued(None)
    }

    fn add_large(&mut self, record: Value, records: &Records) {
        if records.open_bytes().is_some() {
            self.open_record = Some(record);
        } else {
            self.has_large_record = true;
            self.loose.push(record);
        }
    }

    /// Makes a segment of the chunk that has just been loaded, if the scan has read all of it.
    fn add_chunk(&mut self, records: &mut Records, results: Option<Results>) -> Option<NewSegment> {
        let scanned = records.decoder.scanned();
        // The text of a sequence cannot be scanned again as it is.
        if !self.is_scannable {
            return None;
        }
        let chunk = &scanned.chunk;
        let values = scanned.values.as_ref().filter(|_| scanned.is_valid)?;
        self.bytes += chunk.text().len() as u64;
        let segment = match &chunk.origin.file {
            _ if self.bytes <= self.large_bytes => {
                forq_value::large::Segment::in_memory(values.ends.len(), values.document.clone())
            }
            Some(file) => {
                Store::File(file.clone()).segment(chunk.text_offset(), scanned, Level::Top)?
            }
            None => {
                let offset = self.spool.len();
                self.spool
                    .append_from(&chunk.buffer, chunk.start..chunk.end);
                Store::Spool(self.spool.clone()).segment(offset, scanned, Level::Top)?
            }
        };
        let new = NewSegment {
            segment: Arc::new(segment),
            document: values.document.clone(),
            results,
        };
        self.add_loose_values();
        self.large()
            .push_scanned(new.segment.clone(), &new.document);
        records.decoder.skip_chunk();
        Some(new)
    }

    fn add_loose_values(&mut self) {
        let loose = std::mem::take(&mut self.loose);
        self.large().push(Part::Values(loose.into()));
    }

    fn close(&mut self) -> Slurped {
        self.add_loose_values();
        self.large().close();
        Slurped::Complete
    }
}
