//! Bytes that are kept to be read again: in memory at first, and then in a temporary file that has no name.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use forq_value::json::Buffer;

use crate::system::{append_at, is_in_memory, largest_file, write_at_end};

/// One thread appends, and any may read.
pub struct Spool {
    max_memory_bytes: usize,
    /// Whether a file will not do if it takes memory too, where a limit could not count it.
    needs_disk: bool,
    state: RwLock<State>,
}

#[derive(Default)]
struct State {
    runs: Vec<Run>,
    length: u64,
    memory_bytes: usize,
    file: Option<Arc<File>>,
    file_length: u64,
    /// Without a usable temporary folder, or once that is full, all stays in memory.
    has_file_failed: bool,
}

/// Bytes that were appended together.
#[derive(Clone)]
struct Run {
    range: Range<u64>,
    location: Location,
}

#[derive(Clone)]
enum Location {
    Memory { buffer: Buffer, start: usize },
    File { file: Arc<File>, start: u64 },
}

impl Spool {
    /// An empty spool, which keeps this much in memory.
    pub fn new(max_memory_bytes: usize) -> Self {
        Self {
            max_memory_bytes,
            needs_disk: false,
            state: RwLock::default(),
        }
    }

    /// The same, but it keeps all in memory if the temporary folder is memory too.
    pub(crate) fn on_disk(self, needs_disk: bool) -> Self {
        Self { needs_disk, ..self }
    }

    /// The same, but it keeps no more than this much in memory.
    pub(crate) fn with_memory(self, bytes: usize) -> Self {
        Self {
            max_memory_bytes: self.max_memory_bytes.min(bytes),
            ..self
        }
    }

    /// How many bytes have been appended.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> u64 {
        self.state
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .length
    }

    /// Appends part of a buffer, which is shared rather than copied if the part is most of it.
    pub fn append_from(&self, buffer: &Buffer, part: Range<usize>) {
        if part.len() < buffer.capacity() / 2 {
            return self.append(&buffer[part]);
        }
        self.add(&buffer[part.clone()], || (buffer.clone(), part.start));
    }

    /// Appends a copy of the bytes.
    pub fn append(&self, bytes: &[u8]) {
        self.add(bytes, || (Arc::new(bytes.to_vec()), 0));
    }

    fn add(&self, bytes: &[u8], in_memory: impl FnOnce() -> (Buffer, usize)) {
        if bytes.is_empty() {
            return;
        }
        let mut state = self.state.write().unwrap_or_else(PoisonError::into_inner);
        let mut location = None;
        if state.memory_bytes + bytes.len() > self.max_memory_bytes && !state.has_file_failed {
            location = state.write(bytes, self.needs_disk).ok();
            state.has_file_failed = location.is_none();
        }
        let location = location.unwrap_or_else(|| {
            let (buffer, start) = in_memory();
            state.memory_bytes += buffer.capacity();
            Location::Memory { buffer, start }
        });
        let range = state.length..state.length + bytes.len() as u64;
        state.length = range.end;
        state.runs.push(Run { range, location });
    }

    /// Whether bytes beyond the limit have had to stay in memory.
    pub fn is_overfull(&self) -> bool {
        let state = self.state.read().unwrap_or_else(PoisonError::into_inner);
        state.has_file_failed
    }

    /// The bytes in a range of all that has been appended.
    pub fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        for run in self.runs_in(&range) {
            let skipped = range.start.saturating_sub(run.range.start);
            let length = (run.range.end.min(range.end) - run.range.start - skipped) as usize;
            match run.location {
                Location::Memory { buffer, start } => {
                    bytes.extend_from_slice(&buffer[start + skipped as usize..][..length]);
                }
                Location::File { file, start } => {
                    append_exactly(&file, &mut bytes, start + skipped, length)?;
                }
            }
        }
        Ok(bytes)
    }

    fn runs_in(&self, range: &Range<u64>) -> Vec<Run> {
        let state = self.state.read().unwrap_or_else(PoisonError::into_inner);
        let first = state
            .runs
            .partition_point(|run| run.range.end <= range.start);
        let runs = state.runs[first..].iter();
        runs.take_while(|run| run.range.start < range.end)
            .cloned()
            .collect()
    }
}

impl State {
    fn write(&mut self, bytes: &[u8], needs_disk: bool) -> io::Result<Location> {
        let start = self.file_length;
        if start + bytes.len() as u64 > largest_file() {
            return Err(ErrorKind::FileTooLarge.into());
        }
        let file = match &self.file {
            Some(file) => file.clone(),
            None => Arc::new(tempfile::tempfile()?),
        };
        if self.file.is_none() && needs_disk && is_in_memory(&file) {
            return Err(ErrorKind::OutOfMemory.into());
        }
        self.file = Some(file.clone());
        write_at_end(&file, bytes, start)?;
        self.file_length += bytes.len() as u64;
        Ok(Location::File { file, start })
    }
}

/// Appends `length` bytes from an offset in a file.
pub fn append_exactly(
    file: &File,
    bytes: &mut Vec<u8>,
    offset: u64,
    length: usize,
) -> io::Result<()> {
    let start = bytes.len();
    bytes.try_reserve_exact(length)?;
    while bytes.len() - start < length {
        if append_at(file, bytes, offset + (bytes.len() - start) as u64)? == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        }
    }
    bytes.truncate(start + length);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::Spool;

    #[test]
    fn any_range_reads_back_from_memory_and_file() {
        let all: Vec<u8> = (0..=255).collect();
        let spool = Spool::new(100);
        all.chunks(30).for_each(|bytes| spool.append(bytes));
        for (start, end) in [(0, 256), (0, 0), (29, 31), (85, 130), (255, 256)] {
            assert_eq!(
                spool.read(start as u64..end as u64).unwrap(),
                &all[start..end]
            );
        }
    }
}
