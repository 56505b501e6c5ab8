//! JSON text that cannot be sent yet, in little memory.
//!
//! All children of one name form one array, and the last of them may come at the very end of its parent. So nothing of
//! a document is certain until it has ended. Its JSON waits in parts, which move from a child to its parent without
//! being copied, and which go to a temporary file once there are many.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::CHUNK_BYTES;
use crate::read::Receiver;

/// How much may wait in memory.
pub const MEMORY_BYTES: usize = 8 << 20;

enum Part {
    Memory(Vec<u8>),
    File { offset: u64, length: usize },
}

/// A text: its parts, and then its tail.
#[derive(Default)]
pub struct Backlog {
    parts: Vec<Part>,
    pub tail: Vec<u8>,
}

/// Where the parts of all backlogs of one document are kept.
pub struct Store {
    /// How much more may stay in memory.
    room: usize,
    file: Option<File>,
    file_length: u64,
}

impl Backlog {
    pub fn append(&mut self, mut other: Self) {
        if other.parts.is_empty() {
            self.tail.extend_from_slice(&other.tail);
        } else {
            self.parts
                .push(Part::Memory(std::mem::replace(&mut self.tail, other.tail)));
            self.parts.append(&mut other.parts);
        }
    }
}

impl Store {
    pub fn new(memory_bytes: usize) -> Self {
        Self {
            room: memory_bytes,
            file: None,
            file_length: 0,
        }
    }

    /// Makes a part of a backlog's tail, if that is long.
    pub fn relieve(&mut self, backlog: &mut Backlog) {
        if backlog.tail.len() < CHUNK_BYTES {
            return;
        }
        let length = backlog.tail.len();
        if length > self.room {
            match self.write(&backlog.tail) {
                Ok(offset) => {
                    backlog.tail.clear();
                    return backlog.parts.push(Part::File { offset, length });
                }
                // Without room on the disk, all the rest stays in memory.
                Err(_) => self.room = usize::MAX,
            }
        }
        self.room -= length;
        let mut bytes = std::mem::take(&mut backlog.tail);
        bytes.shrink_to_fit();
        backlog.parts.push(Part::Memory(bytes));
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<u64> {
        let offset = self.file_length;
        self.file_length += bytes.len() as u64;
        if self.file_length > largest_file() {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(temporary_file()?),
        };
        file.write_all(bytes)?;
        Ok(offset)
    }

    /// Sends a backlog on, part by part.
    pub fn send(mut self, backlog: Backlog, send: Receiver) -> io::Result<()> {
        for part in backlog.parts {
            match part {
                Part::Memory(bytes) => send(bytes)?,
                Part::File { offset, length } => {
                    let file = self.file.as_mut().ok_or(io::ErrorKind::NotFound)?;
                    let mut bytes = vec![0; length];
                    file.seek(SeekFrom::Start(offset))?;
                    file.read_exact(&mut bytes)?;
                    send(bytes)?;
                }
            }
        }
        send(backlog.tail)
    }
}

/// To write past `ulimit -f` would raise a signal.
#[cfg(unix)]
fn largest_file() -> u64 {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Fsize);
    limit.current.unwrap_or(u64::MAX)
}

#[cfg(not(unix))]
fn largest_file() -> u64 {
    u64::MAX
}

#[cfg(not(target_family = "wasm"))]
fn temporary_file() -> io::Result<File> {
    tempfile::tempfile()
}

#[cfg(target_family = "wasm")]
fn temporary_file() -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_has_no_room_waits_in_a_file_and_keeps_its_order() {
        let mut store = Store::new(2 * CHUNK_BYTES);
        let mut backlogs = [Backlog::default(), Backlog::default()];
        let mut wanted = [Vec::new(), Vec::new()];
        for number in 0..200 {
            let bytes = vec![number; 20_000];
            let side = usize::from(number % 2);
            backlogs[side].tail.extend_from_slice(&bytes);
            wanted[side].extend_from_slice(&bytes);
            store.relieve(&mut backlogs[side]);
        }
        let [mut all, second] = backlogs;
        all.append(second);
        let in_memory = |part: &Part| match part {
            Part::Memory(bytes) => bytes.len(),
            Part::File { .. } => 0,
        };
        assert!(all.parts.iter().map(in_memory).sum::<usize>() <= 3 * CHUNK_BYTES);
        let mut sent = Vec::new();
        let mut receive = |part: Vec<u8>| {
            sent.extend(part);
            Ok(())
        };
        store.send(all, &mut receive).unwrap();
        assert!(sent == wanted.concat());
    }
}
