//! Lets a pipe be read twice.
//!
//! ```text
//! while exploring:   source ─▶ spool, and ─▶ a pipe to the store
//! after Enter:       spool, and then the rest of the source ─▶ a pipe to the final run
//! ```
//!
//! Each reader gets a real pipe, so it waits, and answers a slow writer, just as it would with the source itself. The
//! source is read only as fast as that pipe is emptied.

use std::fs::File;
use std::io::{self, ErrorKind, PipeWriter, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use forq::unstable::runtime::{Spool, describe};

use super::store::{End, Store};
use crate::setup::Abort;
use crate::system::file_of_pipe;

const BLOCK_BYTES: usize = 256 << 10;
const SPOOL_MEMORY_BYTES: usize = 16 << 20;
/// An endless pipe must not fill the disk.
const MAX_RECORDED_BYTES: u64 = 1 << 30;

type Reader = Box<dyn Read + Send>;

pub struct Recording {
    /// Whoever reads from it adds to the spool before letting go of the lock.
    source: Mutex<Reader>,
    spool: Spool,
    is_stopped: AtomicBool,
    abort: Abort,
}

impl Recording {
    pub fn new(source: Reader, abort: Abort) -> Arc<Self> {
        Arc::new(Self {
            source: Mutex::new(source),
            spool: Spool::new(SPOOL_MEMORY_BYTES),
            is_stopped: AtomicBool::new(false),
            abort,
        })
    }

    /// The bytes of the source, for `store`.
    pub fn record(self: &Arc<Self>, store: Arc<Store>) -> io::Result<File> {
        let recording = self.clone();
        pipe_from(self.abort, move |pipe| {
            let mut block = vec![0; BLOCK_BYTES];
            while recording.spool.len() < MAX_RECORDED_BYTES {
                let mut source = recording.lock_source();
                if recording.is_stopped.load(SeqCst) {
                    break;
                }
                let bytes = read(&mut source, &mut block)?;
                if bytes.is_empty() {
                    return Ok(());
                }
                recording.spool.append(bytes);
                drop(source);
                store.count_piped(bytes.len());
                pipe.write_all(bytes)?;
            }
            store.end(End::TooLong);
            // Closing the pipe would have a value that is cut short parsed again, to word the error.
            loop {
                thread::park();
            }
        })
    }

    /// Stops recording, and gives all the bytes of the source.
    pub fn replay(self: Arc<Self>) -> io::Result<File> {
        self.is_stopped.store(true, SeqCst);
        pipe_from(self.abort, move |pipe| {
            // The recording thread may be waiting for one last block, and holds the lock until then.
            let position = self.write_spool(0, pipe)?;
            let mut source = self.lock_source();
            self.write_spool(position, pipe)?;
            let mut block = vec![0; BLOCK_BYTES];
            loop {
                match read(&mut source, &mut block)? {
                    [] => return Ok(()),
                    bytes => pipe.write_all(bytes)?,
                }
            }
        })
    }

    fn lock_source(&self) -> MutexGuard<'_, Reader> {
        self.source.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes the spool from `position` on, and gives its length.
    fn write_spool(&self, mut position: u64, pipe: &mut PipeWriter) -> io::Result<u64> {
        while position < self.spool.len() {
            let end = self.spool.len().min(position + BLOCK_BYTES as u64);
            pipe.write_all(&self.spool.read(position..end)?)?;
            position = end;
        }
        Ok(position)
    }
}

fn read<'a>(source: &mut Reader, block: &'a mut [u8]) -> io::Result<&'a [u8]> {
    loop {
        match source.read(block) {
            Ok(length) => return Ok(&block[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // Whoever shares the descriptor has made it non-blocking.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                thread::sleep(Duration::from_millis(1))
            }
            Err(error) => return Err(error),
        }
    }
}

/// A pipe that `feed` writes to, on a thread of its own.
fn pipe_from(
    abort: Abort,
    feed: impl FnOnce(&mut PipeWriter) -> io::Result<()> + Send + 'static,
) -> io::Result<File> {
    let (reader, mut writer) = io::pipe()?;
    // While this is open, a reader that leaves early raises no `SIGPIPE`.
    let spare_reader = reader.try_clone()?;
    thread::Builder::new().spawn(move || {
        if let Err(error) = feed(&mut writer) {
            // A pipe cannot carry an error, and to close it would pass a part of the input off as the whole.
            abort(&format!("cannot read the input: {}", describe(&error)));
        }
        drop(spare_reader);
    })?;
    Ok(file_of_pipe(reader))
}
