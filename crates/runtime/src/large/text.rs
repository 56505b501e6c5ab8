//! The text of one large value, as far as the indexer has come.

use std::sync::Arc;

use forq_value::json::{Level, Spelling};
use forq_value::large::Segment;

use super::store::{Check, Storage, Store};
use crate::input::chunk::Chunk;
use crate::input::decoder::{Decoder, keep_context};
use crate::input::pieces::{Extent, start_of_piece};
use crate::input::scan::Scanned;
use crate::settings::Settings;

/// Sees to it that the text can be read again, and counts its lines. All offsets are in the input.
pub struct Text {
    store: Store,
    /// The offsets of the store's first byte, and of its end.
    store_start: u64,
    store_end: u64,
    /// Where the piece starts in which the value starts, and where the value does.
    first_piece: u64,
    start: u64,
    /// The last chunk that has been accepted, and the extent of all before it.
    last: Scanned,
    extent: Extent,
    /// The last bytes before that chunk.
    context: Vec<u8>,
}

impl Text {
    /// The value starts with the chunk.
    pub fn new(chunk: &Chunk, settings: &Settings, storage: &Arc<Storage>) -> Self {
        let first_piece = chunk.offset + start_of_piece(&chunk.buffer, chunk.start) as u64;
        let name = chunk.origin.name.clone();
        let (store, store_start) = match &chunk.origin.file {
            Some(file) => (Store::of_file(file.clone(), name, storage), 0),
            None => {
                if let Some(monitor) = &settings.monitor {
                    monitor.keeping_input();
                }
                let spool = Arc::new(settings.spool());
                (Store::of_spool(spool, name, storage), first_piece)
            }
        };
        let mut before = chunk.clone();
        before.end = before.start;
        Self {
            store,
            store_start,
            store_end: first_piece,
            first_piece,
            start: chunk.text_offset(),
            last: Scanned::unscanned(before),
            extent: Extent::default(),
            context: Vec::new(),
        }
    }

    /// Where the accepted text ends.
    pub fn end(&self) -> u64 {
        self.last.chunk.offset + self.last.chunk.end as u64
    }

    pub fn length(&self) -> u64 {
        self.end() - self.start
    }

    /// Lets the next chunk be read again.
    pub fn store(&mut self, chunk: &Chunk) {
        let end = chunk.offset + chunk.buffer.len() as u64;
        if end > self.store_end {
            if let Some(spool) = self.store.spool() {
                let known = (self.store_end - chunk.offset) as usize;
                spool.append_from(&chunk.buffer, known..chunk.buffer.len());
            }
            self.store_end = end;
        }
    }

    /// Takes the next chunk, which has been stored, as part of the value.
    pub fn accept(&mut self, chunk: Chunk, extent: Extent) {
        self.extent.add(self.last.extent);
        keep_context(&mut self.context, self.last.chunk.text());
        self.last = Scanned {
            chunk,
            extent,
            ..Scanned::default()
        };
    }

    /// The segment of `count` children whose stored text begins at `start`, and has a check for each fragment.
    pub fn segment(
        &self,
        start: u64,
        checks: Vec<Check>,
        level: Level,
        count: usize,
        spelling: Spelling,
    ) -> Arc<Segment> {
        let offset = start - self.store_start;
        self.store.segment(offset, checks, level, count, spelling)
    }

    /// All that has been accepted, as one chunk. If that cannot be read, the run is over, and the chunk is empty.
    pub fn whole(&self) -> Chunk {
        let origin = self.last.chunk.origin.clone();
        let range = self.first_piece - self.store_start..self.store_end - self.store_start;
        let Some(bytes) = self.store.read(range) else {
            return Chunk {
                origin,
                ..Chunk::default()
            };
        };
        Chunk {
            buffer: Arc::new(bytes),
            start: (self.start - self.first_piece) as usize,
            end: (self.end() - self.first_piece) as usize,
            offset: self.first_piece,
            origin,
            ..Chunk::default()
        }
    }

    /// Moves a decoder that stands at the start of the value to its end.
    pub fn skip_in(self, decoder: &mut Decoder) {
        decoder.skip_text(self.extent, &self.context);
        decoder.load(self.last);
        decoder.skip_chunk();
    }
}
