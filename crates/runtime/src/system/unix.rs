//! Linux, macOS and their kin.

use std::fs::{File, Metadata};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::time::Duration;

use rustix::buffer::spare_capacity;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

/// A pipe is busy once this much has come through it, and one read finds it at least half full.
const BUSY_TOTAL_BYTES: usize = 128 << 10;
const BUSY_READ_BYTES: usize = 32 << 10;

/// A pipe, a terminal or the like.
pub struct Live {
    file: File,
    bytes_read: usize,
    is_enlarged: bool,
}

impl Live {
    pub fn new(file: File) -> Self {
        Self {
            file,
            bytes_read: 0,
            is_enlarged: false,
        }
    }

    /// Whether a read would return within `timeout`.
    pub fn wait(&self, timeout: Option<Duration>) -> bool {
        let limit = timeout.and_then(|timeout| timeout.try_into().ok());
        let mut files = [PollFd::new(&self.file, PollFlags::IN)];
        let is_ready = poll(&mut files, limit.as_ref()) != Ok(0);
        // macOS cannot poll a device such as `/dev/tty`. A read may block, so it is only for who is willing to wait.
        if files[0].revents().contains(PollFlags::NVAL) {
            return timeout != Some(Duration::ZERO);
        }
        is_ready
    }

    pub fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        bytes.try_reserve_exact(wanted)?;
        let length = loop {
            match rustix::io::read(&self.file, spare_capacity(bytes)) {
                // Whoever shares the descriptor has made it non-blocking.
                Err(Errno::AGAIN) => self.wait(None),
                result => break result?,
            };
        };
        self.bytes_read = self.bytes_read.saturating_add(length);
        let is_busy = self.bytes_read >= BUSY_TOTAL_BYTES && length >= BUSY_READ_BYTES;
        if is_busy && !self.is_enlarged {
            self.is_enlarged = true;
            enlarge(&self.file);
        }
        Ok(length)
    }
}

/// A wider pipe wakes both ends less often. It counts against the user's quota, so an idle one is left alone.
#[cfg(target_os = "linux")]
fn enlarge(pipe: &File) {
    // Nothing is lost if this is refused.
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, 1 << 20);
}

#[cfg(not(target_os = "linux"))]
fn enlarge(_: &File) {}

/// Standard input, as a file of its own.
pub fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Whether a file can be read again, from any offset. Those of `/proc` say that they are empty, and cannot.
pub fn is_regular(_: &File, metadata: &Metadata) -> bool {
    metadata.is_file() && metadata.len() > 0
}

/// Writes at the end of a file, which is at `offset`, while other threads may be in [`append_at`].
pub fn write_at_end(mut file: &File, bytes: &[u8], _offset: u64) -> io::Result<()> {
    file.write_all(bytes)
}

/// Fills some of the spare capacity of `bytes` from an offset in a file.
pub fn append_at(file: &File, bytes: &mut Vec<u8>, offset: u64) -> io::Result<usize> {
    let read = || rustix::io::pread(file, spare_capacity(bytes), offset);
    Ok(rustix::io::retry_on_intr(read)?)
}

/// To write past `ulimit -f` would raise a signal.
pub fn largest_file() -> u64 {
    getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX)
}

pub fn max_open_files() -> usize {
    let limit = getrlimit(Resource::Nofile).current;
    limit.map_or(usize::MAX, |limit| limit.try_into().unwrap_or(usize::MAX))
}

/// Whether a file's contents take memory rather than room on a disk.
#[cfg(target_os = "linux")]
pub fn is_in_memory(file: &File) -> bool {
    const TMPFS: u32 = 0x0102_1994;
    const RAMFS: u32 = 0x8584_58F6;
    rustix::fs::fstatfs(file).is_ok_and(|system| matches!(system.f_type as u32, TMPFS | RAMFS))
}

#[cfg(not(target_os = "linux"))]
pub fn is_in_memory(_: &File) -> bool {
    false
}
