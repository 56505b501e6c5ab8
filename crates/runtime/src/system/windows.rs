//! Windows. Reading or writing at an offset moves a file's position there, so nothing relies on that.
#![allow(unsafe_code)]

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Read};
use std::os::windows::fs::FileExt;
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::ptr::null_mut;
use std::thread;
use std::time::{Duration, Instant};

use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, GetFileType};
use windows_sys::Win32::System::Pipes::PeekNamedPipe;

/// Nothing waits for a pipe with a timeout, so it is looked at this often.
const TIME_PER_LOOK: Duration = Duration::from_millis(1);
/// The most to ask a pipe for at once. A buffer must be zeroed before it is lent.
const MAX_READ_BYTES: usize = 64 << 10;

pub struct Live {
    file: File,
    is_console: bool,
}

impl Live {
    pub fn new(file: File) -> Self {
        let is_console = file.is_terminal();
        Self { file, is_console }
    }

    /// `None` if it is no pipe, or has ended.
    fn waiting_bytes(&self) -> Option<u32> {
        let pipe = self.file.as_raw_handle();
        let mut count = 0;
        // SAFETY: the handle is open, and each pointer is null or comes from a reference.
        let is_open =
            unsafe { PeekNamedPipe(pipe, null_mut(), 0, null_mut(), &mut count, null_mut()) != 0 };
        is_open.then_some(count)
    }

    pub fn wait(&self, timeout: Option<Duration>) -> bool {
        let Some(timeout) = timeout else {
            return true;
        };
        // A read of a console may block, so it is only for who is willing to wait.
        if self.is_console {
            return !timeout.is_zero();
        }
        let start = Instant::now();
        while self.waiting_bytes() == Some(0) {
            if start.elapsed() >= timeout {
                return false;
            }
            thread::sleep(TIME_PER_LOOK);
        }
        true
    }

    /// The standard library reads the console as UTF-16, whatever its code page.
    pub fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        let room = wanted.min(MAX_READ_BYTES);
        if self.is_console && io::stdin().is_terminal() {
            append_with(bytes, room, |room| io::stdin().read(room))
        } else {
            append_with(bytes, room, |room| self.file.read(room))
        }
    }
}

fn append_with(
    bytes: &mut Vec<u8>,
    room: usize,
    read: impl FnOnce(&mut [u8]) -> io::Result<usize>,
) -> io::Result<usize> {
    let start = bytes.len();
    bytes.try_reserve(room)?;
    bytes.resize(start + room, 0);
    let result = read(&mut bytes[start..]);
    bytes.truncate(start + *result.as_ref().unwrap_or(&0));
    result
}

/// Standard input, as a file of its own.
pub fn stdin_file() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

/// Whether a file can be read again. The metadata of a pipe is that of a file with the bytes that wait in it.
pub fn is_regular(file: &File, metadata: &Metadata) -> bool {
    // SAFETY: the handle is open.
    let is_on_disk = unsafe { GetFileType(file.as_raw_handle()) == FILE_TYPE_DISK };
    is_on_disk && metadata.is_file() && metadata.len() > 0
}

pub fn write_at_end(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let mut written = 0;
    while written < bytes.len() {
        match file.seek_write(&bytes[written..], offset + written as u64)? {
            0 => return Err(ErrorKind::WriteZero.into()),
            length => written += length,
        }
    }
    Ok(())
}

pub fn append_at(file: &File, bytes: &mut Vec<u8>, offset: u64) -> io::Result<usize> {
    let room = bytes.capacity() - bytes.len();
    append_with(bytes, room, |room| file.seek_read(room, offset))
}

pub fn largest_file() -> u64 {
    u64::MAX
}

pub fn max_open_files() -> usize {
    usize::MAX
}

pub fn is_in_memory(_: &File) -> bool {
    false
}
