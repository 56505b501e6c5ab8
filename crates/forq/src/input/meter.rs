//! Lets another thread see how far the inputs have been read, at no cost to the reading.

use std::fs::File;
use std::io::Seek;
use std::sync::Mutex;

use crate::threads::lock;

/// Counts the bytes of regular files, before any decompression.
#[derive(Debug, Default)]
pub struct Meter(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    earlier_files: u64,
    /// A second handle, which shares its position with the reader's.
    file: Option<File>,
    /// How far reads that leave that position alone have got.
    reached: u64,
}

impl Meter {
    /// How many bytes have been read.
    pub fn bytes(&self) -> u64 {
        let state = lock(&self.0);
        let position = state
            .file
            .as_ref()
            .and_then(|mut file| file.stream_position().ok());
        state.earlier_files + state.reached.max(position.unwrap_or(0))
    }

    pub(crate) fn open(&self, file: &File) {
        let mut state = lock(&self.0);
        let length = state
            .file
            .as_ref()
            .and_then(|file| file.metadata().ok())
            .map_or(0, |metadata| metadata.len());
        *state = State {
            earlier_files: state.earlier_files + length,
            file: file.try_clone().ok(),
            reached: 0,
        };
    }

    pub(crate) fn reach(&self, position: u64) {
        let mut state = lock(&self.0);
        state.reached = state.reached.max(position);
    }
}
