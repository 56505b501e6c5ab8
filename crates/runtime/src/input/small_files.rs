//! Many small files or archives in a row. Opening and unpacking one takes longer than running a filter on it, so any
//! thread does that for a few of them at a time, and each file becomes one chunk.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use forq_formats::{Format, Reading};

use super::chunk::{Chunk, Origin};
use crate::report::Unreadable;
use crate::settings::Settings;

/// A file is small if it is no longer than this many chunks.
const MAX_CHUNKS_IN_FILE: usize = 2;
/// The archives of one task may unpack to this many chunks.
const MAX_UNPACKED_CHUNKS: usize = 32;
/// Opening a file takes about as long as scanning this share of a chunk.
const FILES_PER_CHUNK: usize = 64;

/// The files of one task.
pub struct SmallFiles {
    files: Vec<(PathBuf, usize)>,
    settings: Arc<Settings>,
    /// What they cost, in bytes.
    weight: usize,
}

/// What became of one file.
pub enum Opened {
    Chunk(Chunk),
    /// It has proved long, and must be read as a stream in its turn.
    TooLong(PathBuf),
}

impl SmallFiles {
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            files: Vec::new(),
            settings,
            weight: 0,
        }
    }

    /// Adds a file, unless it is not small or the task has enough.
    pub fn add(&mut self, path: &Path, metadata: &Metadata) -> bool {
        let chunk_bytes = self.settings.chunk_bytes;
        let length = usize::try_from(metadata.len()).unwrap_or(usize::MAX);
        // The files of `/proc` say that they are empty. The readers of other formats give warnings, which have an order.
        let is_small = metadata.is_file()
            && (1..=MAX_CHUNKS_IN_FILE * chunk_bytes).contains(&length)
            && self.reading(path).format.unwrap_or_default() == Format::Json;
        if !is_small || self.weight >= chunk_bytes {
            return false;
        }
        self.files.push((path.to_owned(), length));
        self.weight += length + chunk_bytes / FILES_PER_CHUNK;
        true
    }

    pub fn weight(&self) -> usize {
        self.weight
    }

    fn reading(&self, path: &Path) -> Reading {
        self.settings.reading.for_file(path)
    }

    /// Reads one file after another. A file that fails has a second chunk, with the fault.
    pub fn read(self, mut take: impl FnMut(Opened)) {
        let mut room = MAX_UNPACKED_CHUNKS * self.settings.chunk_bytes;
        for (path, length) in &self.files {
            let mut origin = Origin {
                name: path.to_string_lossy().into(),
                ..Origin::default()
            };
            let mut text = Vec::new();
            let file = File::open(path);
            let opened = file.is_ok();
            let mut result = file.and_then(|file| read_about(file, *length, &mut text));
            let mut is_too_long = text.len() > *length;
            let bytes_read = text.len();
            let reading = self.reading(path);
            if result.is_ok() && !is_too_long && reading.must_convert(&text) == Some(true) {
                origin.is_converted = true;
                let packed = std::mem::take(&mut text);
                result = unpack(&packed, &reading, room, &mut text);
                is_too_long = text.len() > room;
            }
            if is_too_long {
                take(Opened::TooLong(path.clone()));
                continue;
            }
            room = room.saturating_sub(text.len());
            if let Some(monitor) = &self.settings.monitor {
                monitor.file_read(bytes_read);
            }
            let origin = Arc::new(origin);
            let has_text = !text.is_empty();
            if has_text || result.is_ok() {
                take(Opened::Chunk(Chunk {
                    end: text.len(),
                    buffer: Arc::new(text),
                    origin: origin.clone(),
                    is_first: true,
                    ..Chunk::default()
                }));
            }
            if let Err(cause) = result {
                let name = origin.name.clone();
                take(Opened::Chunk(Chunk {
                    origin,
                    is_first: !has_text,
                    fault: Some(Arc::new(Unreadable {
                        name,
                        opened,
                        cause,
                    })),
                    ..Chunk::default()
                }));
            }
        }
    }
}

/// Reads a file that should be `length` bytes long, and one byte more if it has grown.
fn read_about(mut file: File, length: usize, text: &mut Vec<u8>) -> io::Result<()> {
    text.resize(length + 1, 0);
    let mut filled = 0;
    let result = loop {
        match file.read(&mut text[filled..]) {
            Ok(count) => {
                filled += count;
                if count == 0 || filled >= length {
                    break Ok(());
                }
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => break Err(error),
        }
    };
    text.truncate(filled);
    result
}

/// Stops once the text is longer than `max_bytes`.
fn unpack(
    packed: &[u8],
    reading: &Reading,
    max_bytes: usize,
    text: &mut Vec<u8>,
) -> io::Result<()> {
    let (unpacked, _) = forq_formats::text::unwrap(packed, reading)?;
    text.reserve(8 * packed.len());
    unpacked.take(max_bytes as u64 + 1).read_to_end(text)?;
    Ok(())
}
