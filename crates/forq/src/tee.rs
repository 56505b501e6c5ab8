//! Lets two readers each read all of an input that can be read only once.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};

struct Shared {
    source: Box<dyn Read + Send>,
    /// For each reader, what the other has read before it.
    queues: [VecDeque<u8>; 2],
}

pub struct Tee {
    shared: Arc<Mutex<Shared>>,
    side: usize,
}

pub fn tee(source: Box<dyn Read + Send>) -> [Tee; 2] {
    let shared = Arc::new(Mutex::new(Shared {
        source,
        queues: Default::default(),
    }));
    [0, 1].map(|side| Tee {
        shared: shared.clone(),
        side,
    })
}

impl Read for Tee {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_alone = Arc::strong_count(&self.shared) == 1;
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if !shared.queues[self.side].is_empty() {
            return shared.queues[self.side].read(buffer);
        }
        let length = shared.source.read(buffer)?;
        if !is_alone {
            shared.queues[1 - self.side].extend(&buffer[..length]);
        }
        Ok(length)
    }
}
