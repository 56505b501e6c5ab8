//! Storage in which an object that threads share keeps, for each of them, something that may not leave that thread.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};

/// One `T` for each thread. When this is dropped, other threads drop theirs the next time that they store anything.
pub struct Local<T> {
    /// Its address is the key, and each entry has a weak reference to it.
    identity: Arc<()>,
    content: PhantomData<fn() -> T>,
}

struct Entry {
    owner: Weak<()>,
    content: Option<Box<dyn Any>>,
}

#[derive(Default)]
struct Table {
    entries: BTreeMap<*const (), Entry>,
    /// What `ORPHANINGS` was when this table was last swept.
    swept_at: usize,
}

/// How many times a `Local` has been dropped while another thread had an entry for it.
static ORPHANINGS: AtomicUsize = AtomicUsize::new(0);

thread_local!(static TABLE: RefCell<Table> = RefCell::default());

/// Dropping an entry can run Python code, which may come back here. So `change` returns what is to be dropped.
fn with_table<R>(change: impl FnOnce(&mut Table) -> R) -> Option<R> {
    TABLE.try_with(|table| change(&mut table.borrow_mut())).ok()
}

impl<T> Default for Local<T> {
    fn default() -> Self {
        Self {
            identity: Arc::new(()),
            content: PhantomData,
        }
    }
}

impl<T: Any> Local<T> {
    pub fn take(&self) -> Option<Box<T>> {
        let key = Arc::as_ptr(&self.identity);
        let content = with_table(|table| table.entries.get_mut(&key)?.content.take())??;
        content.downcast().ok()
    }

    pub fn put(&self, content: Box<T>) {
        with_table(|table| {
            let key = Arc::as_ptr(&self.identity);
            let entry = table.entries.entry(key).or_insert_with(|| Entry {
                owner: Arc::downgrade(&self.identity),
                content: None,
            });
            (entry.content.replace(content), table.sweep())
        });
    }
}

impl Table {
    fn sweep(&mut self) -> Vec<Entry> {
        let orphanings = ORPHANINGS.load(Ordering::Acquire);
        if orphanings == self.swept_at {
            return Vec::new();
        }
        self.swept_at = orphanings;
        let is_orphan = |_: &_, entry: &mut Entry| entry.owner.strong_count() == 0;
        let orphans = self.entries.extract_if(.., is_orphan);
        orphans.map(|(_, entry)| entry).collect()
    }
}

impl<T> Drop for Local<T> {
    fn drop(&mut self) {
        with_table(|table| table.entries.remove(&Arc::as_ptr(&self.identity)));
        if Arc::weak_count(&self.identity) > 0 {
            // The entries must be orphans before any thread is told to look for them.
            self.identity = Arc::new(());
            ORPHANINGS.fetch_add(1, Ordering::Release);
        }
    }
}
