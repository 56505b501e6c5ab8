//! A platform such as WebAssembly, of whose files nothing is known. Each can be read once, from its start.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read};
use std::time::Duration;

pub struct Live(File);

impl Live {
    pub fn new(file: File) -> Self {
        Self(file)
    }

    pub fn wait(&self, _: Option<Duration>) -> bool {
        true
    }

    pub fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        (&self.0).take(wanted as u64).read_to_end(bytes)
    }
}

/// Standard input, as a file of its own.
pub fn stdin_file() -> io::Result<File> {
    Err(ErrorKind::Unsupported.into())
}

/// Whether a file can be read again.
pub fn is_regular(_: &File, _: &Metadata) -> bool {
    false
}

pub fn write_at_end(_: &File, _: &[u8], _: u64) -> io::Result<()> {
    Err(ErrorKind::Unsupported.into())
}

pub fn append_at(_: &File, _: &mut Vec<u8>, _: u64) -> io::Result<usize> {
    Err(ErrorKind::Unsupported.into())
}

/// Nothing is spooled to a file that could not be read back.
pub fn largest_file() -> u64 {
    0
}

pub fn max_open_files() -> usize {
    usize::MAX
}

pub fn is_in_memory(_: &File) -> bool {
    false
}
