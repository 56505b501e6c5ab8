//! Remembers what was read of a file, to tell later whether the file still holds that.
//!
//! The time of the last change cannot tell. It moves in steps of milliseconds or seconds, and `touch` moves it too.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use forq::unstable::runtime::{CHUNK_BYTES, Monitor};

/// The length and checksum of the bytes that have been written to it.
#[derive(Clone, Default)]
struct Digest {
    length: u64,
    checksum: crc32fast::Hasher,
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.length += bytes.len() as u64;
        self.checksum.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Witness {
    /// The length of the file when it was opened. A filter under `-n` may not read that far.
    first_length: u64,
    seen: Arc<Mutex<Digest>>,
}

impl Witness {
    pub fn new(first_length: u64) -> Self {
        Self {
            first_length,
            seen: Arc::default(),
        }
    }

    /// The length that the file had when it was opened.
    pub fn length(&self) -> usize {
        self.first_length.try_into().unwrap_or(usize::MAX)
    }

    /// A reader of the file, which tells this witness and the monitor what it reads.
    pub fn watch(&self, file: File, monitor: Option<Arc<dyn Monitor>>) -> Watched {
        Watched {
            file,
            monitor,
            seen: self.seen.clone(),
        }
    }

    /// Whether the file that is now at `path` has the bytes that were read, and no new ones.
    pub fn confirms(&self, path: &Path) -> io::Result<bool> {
        let seen = self
            .seen
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        let file = File::open(path)?;
        let mut found = Digest::default();
        let mut reader = BufReader::with_capacity(CHUNK_BYTES, (&file).take(seen.length));
        io::copy(&mut reader, &mut found)?;
        let has_same_length = file.metadata()?.len() == seen.length.max(self.first_length);
        Ok(has_same_length && found.checksum.finalize() == seen.checksum.finalize())
    }
}

pub struct Watched {
    file: File,
    monitor: Option<Arc<dyn Monitor>>,
    seen: Arc<Mutex<Digest>>,
}

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.file.read(buffer)?;
        if let Some(monitor) = &self.monitor {
            monitor.file_read(length);
        }
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        seen.write(&buffer[..length])
    }
}
