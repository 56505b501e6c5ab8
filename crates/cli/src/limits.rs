//! `--timeout` and `--max-memory`, and how a run is fitted into the memory that it may use.

use std::time::Duration;

use forq::unstable::runtime::{MEMORY_PER_THREAD, Settings, Threads};

use crate::{allocator, emergency, memory, system};

/// Allocators reserve address space for each thread, and under `ulimit -v` that is taken from the filter.
const ADDRESSES_PER_THREAD: usize = 256 << 20;

/// What the options ask for, each with the text that asked for it.
pub struct Limits {
    pub time: Option<(Duration, String)>,
    pub memory: Option<(usize, String)>,
}

impl Limits {
    /// Starts the clock and the accounting. False if there is no limit.
    pub fn enforce(&self) -> bool {
        if self.time.is_none() && self.memory.is_none() {
            return false;
        }
        emergency::make_room_for_results();
        if let Some((time, text)) = &self.time {
            emergency::word_timeout(format!("the run took longer than --timeout {text}"));
            system::time_out_after(*time);
        }
        if let Some((bytes, text)) = &self.memory {
            emergency::word_memory_limit(format!(
                "the run needs more memory than --max-memory {text}"
            ));
            memory::set_limit(*bytes);
            allocator::start_counting();
        }
        true
    }

    /// Makes a run need no more memory than it would on one thread, or little more.
    pub fn fit(&self, settings: &mut Settings) {
        if let Some((bytes, _)) = self.memory {
            fit_into(settings, bytes, MEMORY_PER_THREAD);
        }
        if let Some(bytes) = system::address_space_limit() {
            fit_into(settings, bytes, ADDRESSES_PER_THREAD);
        }
    }
}

fn fit_into(settings: &mut Settings, bytes: usize, bytes_per_thread: usize) {
    let (Threads::AtMost(count) | Threads::PerCore(count)) = &mut settings.threads;
    *count = (bytes / bytes_per_thread).clamp(1, *count);
    // Work that jq would never have done must not use up the limit.
    settings.runs_ahead = false;
    settings.memory_limit = Some(bytes.min(settings.memory_limit.unwrap_or(usize::MAX)));
}
