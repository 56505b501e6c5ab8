//! `-s`: all the records as one array. It is a large container, whose segments are the chunks of the inputs.

use std::rc::Rc;
use std::sync::Arc;

use forq_value::json::Level;
use forq_value::large::{Access, Children, Large, Loader, Part, Segment};
use forq_value::{Array, Value};

use crate::context::Context;
use crate::input::chunk::Chunk;
use crate::input::scan::hash;
use crate::job::Results;
use crate::large::indexer::{NewSegment, Rider};
use crate::large::spool::Spool;
use crate::large::store::{Check, Storage, Store};
use crate::records::{Found, Records};
use crate::settings::Settings;

pub struct Slurp {
    array: Value,
    /// Values of the plain parser, and large ones, that are not in the array yet.
    loose: Array,
    /// The large record that is being read.
    open_record: Option<Value>,
    /// For text that is not in a file. It is made when it is needed.
    spool: Option<Arc<Spool>>,
    settings: Arc<Settings>,
    storage: Arc<Storage>,
    bytes: u64,
    has_large_record: bool,
    large_bytes: u64,
}

/// The outcome of one step.
pub enum Slurped {
    Continued,
    Complete,
    /// Something has happened that comes before the array.
    Interrupted(Found),
}

impl Slurp {
    pub fn new(context: &Context, loader: Rc<dyn Loader>) -> Self {
        let settings = &context.settings;
        Self {
            array: Large::start(Children::Elements, loader),
            loose: Array::new(),
            open_record: None,
            spool: None,
            settings: settings.clone(),
            storage: context.storage.clone(),
            bytes: 0,
            has_large_record: false,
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
    pub fn step(&mut self, records: &mut Records, mut rider: Option<&mut Rider>) -> Slurped {
        if let Some(record) = self.open_record.take() {
            if records.read_more(None).is_ok() {
                self.add_large(record, records);
            }
            return Slurped::Continued;
        }
        let rider = Rider::on(&mut rider, self.large());
        match records.next(rider.as_ref().and_then(|rider| rider.job.as_ref())) {
            Found::ChunkStart(results) => {
                let new = self.add_chunk(records, results.map(|boxed| *boxed));
                if let Some(rider) = rider {
                    rider.found.extend(new);
                }
            }
            Found::Value(value) => {
                self.loose.push(value);
                // jq stops slurping at the first thing that the end gives, though an error may follow it.
                if records.is_finishing() {
                    return self.close();
                }
            }
            Found::Large(record) => self.add_large(record, records),
            Found::ChunkEnd => {}
            Found::End => return self.close(),
            found => return Slurped::Interrupted(found),
        }
        Slurped::Continued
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
        if !self.settings.framing.is_scannable() {
            return None;
        }
        let chunk = &scanned.chunk;
        let values = scanned.values.as_ref().filter(|_| scanned.is_valid)?;
        self.bytes += chunk.text().len() as u64;
        let count = values.ends.len();
        let document = values.document.clone();
        let segment = if self.bytes <= self.large_bytes {
            Arc::new(Segment::in_memory(count, document.clone()))
        } else {
            let (store, offset) = self.store(chunk);
            let text = chunk.text();
            let check = Check {
                length: text.len(),
                checksum: match store.spool() {
                    Some(_) => 0,
                    None => values.checksum.unwrap_or_else(|| hash(text)),
                },
            };
            store.segment(offset, vec![check], Level::Top, count, document.spelling())
        };
        if self.large().access() == Access::Keep {
            segment.hold(&document);
        }
        self.add_loose_values();
        self.large().push(Part::Segment(segment.clone()));
        let new = NewSegment {
            segment,
            document,
            results,
        };
        records.decoder.skip_chunk();
        Some(new)
    }

    /// Where the text of a chunk can be found again.
    fn store(&mut self, chunk: &Chunk) -> (Store, u64) {
        let name = chunk.origin.name.clone();
        // The file still has the lines that `--skip-invalid` has blanked out in the chunk.
        if let (Some(file), None) = (&chunk.origin.file, &chunk.skipped_lines) {
            return (
                Store::of_file(file.clone(), name, &self.storage),
                chunk.text_offset(),
            );
        }
        let spool = self
            .spool
            .get_or_insert_with(|| Arc::new(self.settings.spool()));
        let offset = spool.len();
        spool.append_from(&chunk.buffer, chunk.start..chunk.end);
        (Store::of_spool(spool.clone(), name, &self.storage), offset)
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
