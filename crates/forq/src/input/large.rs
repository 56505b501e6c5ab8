//! Reads on in one large value in such a way that the reader can still take it up from its start.

use std::fs::File;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{Block, Meter, Next, Source, stream};
use crate::threads::lock;

/// The current input, from the start of that value on.
pub struct LargeValue<'a> {
    /// What the reader has of it.
    pub first: &'a [u8],
    source: &'a Mutex<Source>,
    /// A regular file, and where the value starts in it. Its own position stays where it is.
    file: Option<(File, u64)>,
    meter: Option<Arc<Meter>>,
}

impl<'a> LargeValue<'a> {
    pub(super) fn new(first: &'a [u8], source: &'a Mutex<Source>) -> Self {
        let mut locked = lock(source);
        Self {
            first,
            source,
            file: locked.reread(first.len()),
            meter: locked.meter.clone(),
        }
    }

    /// If not, it must be read in order, and what is read must be kept and [given back](Self::give_back).
    pub fn is_rereadable(&self) -> bool {
        self.file.is_some()
    }

    /// Appends some bytes from `offset` on, about `wanted` at most. `None` if they cannot be read.
    pub fn append_to(
        &self,
        bytes: &mut Vec<u8>,
        offset: u64,
        wanted: usize,
        patience: Option<Duration>,
    ) -> Option<Next<()>> {
        bytes.try_reserve(wanted).ok()?;
        if offset < self.first.len() as u64 {
            let rest = &self.first[offset as usize..];
            bytes.extend_from_slice(&rest[..wanted.min(rest.len())]);
            return Some(Next::Ready(()));
        }
        let Some((file, start)) = &self.file else {
            let mut source = lock(self.source);
            return Some(source.append(bytes, patience))
                .filter(|next| !matches!(next, Next::End) || !source.has_fault());
        };
        self.meter
            .iter()
            .for_each(|meter| meter.reach(start + offset));
        Some(
            if stream::append_at(file, bytes, start + offset).ok()? == 0 {
                Next::End
            } else {
                Next::Ready(())
            },
        )
    }

    /// Returns to the source all that was taken from it. `bytes` are those from `offset` on.
    pub fn give_back(&self, mut bytes: Vec<u8>, offset: u64) {
        bytes.drain(
            ..bytes
                .len()
                .min(self.first.len().saturating_sub(offset as usize)),
        );
        if !bytes.is_empty() && !self.is_rereadable() {
            lock(self.source).unread(Block {
                bytes,
                ..Block::default()
            });
        }
    }
}
