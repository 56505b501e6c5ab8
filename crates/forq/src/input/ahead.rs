//! Threads that read and scan blocks before a filter that takes its inputs in order needs them.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread::{self, JoinHandle};

use super::{Format, Next, Scanned, Source};
use crate::pages::SmallPages;
use crate::threads::{PATIENCE, lock, wait};

/// One thread runs the filter, and a few more keep up with it.
const MOST_HELPERS: usize = 4;
const BLOCKS_PER_LOOK_AT_MEMORY: usize = 8;

/// Dropping this gives the blocks that were not used back to the source.
pub struct Ahead {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
    small_pages: Option<SmallPages>,
}

struct Shared {
    source: Arc<Mutex<Source>>,
    queue: Mutex<Queue>,
    changed: Condvar,
    capacity: usize,
}

#[derive(Default)]
struct Queue {
    /// How many blocks have left the queue.
    taken: usize,
    /// In input order; `None` while the block is being scanned.
    slots: VecDeque<Option<Scanned>>,
    is_closed: bool,
}

impl Ahead {
    pub fn start(source: Arc<Mutex<Source>>, helpers: usize) -> Self {
        let helpers = helpers.min(MOST_HELPERS);
        let shared = Arc::new(Shared {
            source,
            queue: Mutex::default(),
            changed: Condvar::new(),
            capacity: 4 + 4 * helpers,
        });
        let spawn = |_| {
            let shared = shared.clone();
            let help = move || {
                let mut queue = lock(&shared.queue);
                while !queue.is_closed {
                    queue = shared.work_or_wait(queue);
                }
            };
            thread::Builder::new().spawn(help).ok()
        };
        Self {
            small_pages: SmallPages::start(),
            helpers: (0..helpers).map_while(spawn).collect(),
            shared,
        }
    }

    /// The next block, or `None` once the source has ended or stalled. Helps with the work rather than wait.
    pub fn next(&mut self) -> Option<Scanned> {
        let mut queue = lock(&self.shared.queue);
        loop {
            match queue.slots.front() {
                Some(Some(_)) => break,
                None if queue.is_closed => return None,
                _ => queue = self.shared.work_or_wait(queue),
            }
        }
        if queue.taken.is_multiple_of(BLOCKS_PER_LOOK_AT_MEMORY) {
            self.small_pages.take_if(|pages| pages.are_outgrown());
        }
        queue.taken += 1;
        // Waking the helpers for every free slot would cost more than it gains.
        if queue.slots.len() == self.shared.capacity / 2 {
            self.shared.changed.notify_all();
        }
        queue.slots.pop_front()?
    }
}

impl Shared {
    fn work_or_wait<'a>(&'a self, queue: MutexGuard<'a, Queue>) -> MutexGuard<'a, Queue> {
        if queue.is_closed || queue.slots.len() >= self.capacity {
            return wait(&self.changed, queue);
        }
        drop(queue);
        let mut source = lock(&self.source);
        let next = source.next_of_values(Some(PATIENCE));
        let mut queue = lock(&self.queue);
        let Next::Ready(block) = next else {
            queue.is_closed = true;
            self.changed.notify_all();
            return queue;
        };
        let number = queue.taken + queue.slots.len();
        queue.slots.push_back(None);
        drop((queue, source));

        let scanned = Scanned::new(block, Format::JSON);
        scanned.extent();
        let mut queue = lock(&self.queue);
        let slot = number - queue.taken;
        queue.slots[slot] = Some(scanned);
        self.changed.notify_all();
        queue
    }
}

impl Drop for Ahead {
    fn drop(&mut self) {
        lock(&self.shared.queue).is_closed = true;
        self.shared.changed.notify_all();
        for helper in self.helpers.drain(..) {
            if let Err(panic) = helper.join() {
                std::panic::resume_unwind(panic);
            }
        }
        let mut source = lock(&self.shared.source);
        for scanned in lock(&self.shared.queue).slots.drain(..).rev().flatten() {
            source.unread(scanned.block);
        }
    }
}
