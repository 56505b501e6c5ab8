//! Watches a run: counts its bytes for the progress bar, and chooses the size of memory pages.
//!
//! Huge pages make a large heap a third faster. But a thread that streams uses a little of many of them, and so would
//! hold, and first clear, several times the memory that it needs. So they are off from the moment that threads start,
//! until the process proves to be keeping its input, or the run says that it will.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::system::{forbid_huge_pages, resident_bytes};

/// A process that grows by this much, and by more for each thread, is keeping its input rather than streaming it.
const STREAMING_BYTES: usize = 10 << 20;
const STREAMING_BYTES_PER_THREAD: usize = 4 << 20;
/// With more threads than this, what they would waste outweighs an input that is known to be kept.
const FEW_THREADS: usize = 4;
const CHUNKS_PER_LOOK: usize = 16;

#[derive(Debug, Default)]
pub struct Monitor {
    bytes_read: AtomicU64,
    chunks_done: AtomicUsize,
    has_small_pages: AtomicBool,
    keeps_input: AtomicBool,
    /// The resident size beyond which huge pages come back.
    streaming_limit: AtomicUsize,
}

impl Monitor {
    /// How much of the regular files has been read, before any decompression.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    fn allow_huge_pages(&self) {
        if self.has_small_pages.swap(false, Relaxed) {
            forbid_huge_pages(false);
        }
    }

    fn has_outgrown_streaming(&self) -> bool {
        resident_bytes().is_none_or(|bytes| bytes > self.streaming_limit.load(Relaxed))
    }
}

impl forq::unstable::runtime::Monitor for Monitor {
    fn file_read(&self, bytes: usize) {
        self.bytes_read.fetch_add(bytes as u64, Relaxed);
    }

    fn thread_started(&self, count: usize) {
        if self.keeps_input.load(Relaxed) && count <= FEW_THREADS {
            return;
        }
        if self.has_small_pages.load(Relaxed) {
            self.streaming_limit
                .fetch_add(STREAMING_BYTES_PER_THREAD, Relaxed);
        } else if let Some(resident) = resident_bytes() {
            let limit = resident + STREAMING_BYTES + count * STREAMING_BYTES_PER_THREAD;
            self.streaming_limit.store(limit, Relaxed);
            self.has_small_pages.store(forbid_huge_pages(true), Relaxed);
        }
    }

    fn chunk_done(&self) {
        let is_due = self
            .chunks_done
            .fetch_add(1, Relaxed)
            .is_multiple_of(CHUNKS_PER_LOOK);
        if is_due && self.has_small_pages.load(Relaxed) && self.has_outgrown_streaming() {
            self.allow_huge_pages();
        }
    }

    fn keeping_input(&self) {
        if !self.keeps_input.swap(true, Relaxed) {
            self.allow_huge_pages();
        }
    }

    fn threads_ended(&self) {
        self.allow_huge_pages();
    }
}
