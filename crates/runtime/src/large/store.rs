//! Where text that has been validated is found again, and the account of scanning it again.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use forq_value::json::{Document, Level, Scanner, Spelling};
use forq_value::large::{Access, Children, Segment, StoredText};

use super::spool::{Spool, append_exactly};
use crate::cgroup;
use crate::input::scan::hash;
use crate::report::Unreadable;
use crate::settings::Settings;

/// A segment is kept at this rescan. The ones before it have cost about as much as validating it and keeping it.
const KEPT_AT_RESCAN: u32 = 3;
/// So much may be kept one rescan sooner, since it does not make memory grow with the input.
const CHEAP_BYTES: usize = 32 << 20;
/// What is kept for speed alone may take one part in this many of a memory limit.
const KEPT_SHARE: usize = 4;
/// A document with its tape takes about this many times the length of its text.
const MEMORY_PER_BYTE: usize = 2;

/// What all the stored text of one run has in common.
pub struct Storage {
    /// Reading a value cannot fail, so the first failure to read text again is noted here, as `ferror` notes a failed
    /// write. The run looks here before it gives anything out, and ends.
    fault: OnceLock<Arc<Unreadable>>,
    kept_at_rescan: u32,
    kept_bytes: AtomicUsize,
    memory_limit: usize,
}

impl Storage {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            fault: OnceLock::new(),
            kept_at_rescan: if settings.loses_bets {
                1
            } else {
                KEPT_AT_RESCAN
            },
            kept_bytes: AtomicUsize::new(0),
            memory_limit: settings.memory_limit.unwrap_or(usize::MAX),
        }
    }

    /// Why nothing that has been made since can be trusted.
    #[inline]
    pub fn fault(&self) -> Option<&Arc<Unreadable>> {
        self.fault.get()
    }

    /// Makes room to keep so much more text, if the memory limit allows.
    pub(crate) fn reserve(&self, text_bytes: usize) -> bool {
        let room = self.memory_limit.min(cgroup::memory_bytes()) / KEPT_SHARE;
        let add = |kept: usize| {
            let kept = kept.checked_add(text_bytes.checked_mul(MEMORY_PER_BYTE)?)?;
            (kept <= room).then_some(kept)
        };
        self.kept_bytes.fetch_update(Relaxed, Relaxed, add).is_ok()
    }
}

/// The bytes of one input, which any thread can read by their offsets.
#[derive(Clone)]
pub struct Store {
    medium: Medium,
    name: Arc<str>,
    storage: Arc<Storage>,
}

#[derive(Clone)]
enum Medium {
    File(Arc<File>),
    Spool(Arc<Spool>),
}

/// What some text must be like when it is read from a file again. A scan of it then trusts it to be valid.
#[derive(Clone, Copy)]
pub struct Check {
    pub length: usize,
    pub checksum: u64,
}

impl Store {
    pub fn of_file(file: Arc<File>, name: Arc<str>, storage: &Arc<Storage>) -> Self {
        Self {
            medium: Medium::File(file),
            name,
            storage: storage.clone(),
        }
    }

    pub fn of_spool(spool: Arc<Spool>, name: Arc<str>, storage: &Arc<Storage>) -> Self {
        Self {
            medium: Medium::Spool(spool),
            name,
            storage: storage.clone(),
        }
    }

    pub fn spool(&self) -> Option<&Spool> {
        match &self.medium {
            Medium::File(_) => None,
            Medium::Spool(spool) => Some(spool),
        }
    }

    /// `None` after a fault, which is noted.
    pub fn read(&self, range: Range<u64>) -> Option<Vec<u8>> {
        let bytes = match &self.medium {
            Medium::File(file) => {
                let mut bytes = Vec::new();
                let length = (range.end - range.start) as usize;
                append_exactly(file, &mut bytes, range.start, length).map(|()| bytes)
            }
            Medium::Spool(spool) => spool.read(range),
        };
        bytes.map_err(|cause| self.note_fault(cause)).ok()
    }

    fn note_fault(&self, cause: io::Error) {
        let name = self.name.clone();
        let cause = match cause.kind() {
            ErrorKind::UnexpectedEof => {
                io::Error::other(format!("{name} changed while it was being read"))
            }
            _ => cause,
        };
        let opened = true;
        self.storage.fault.get_or_init(|| {
            Arc::new(Unreadable {
                name,
                opened,
                cause,
            })
        });
    }

    /// The segment of `count` children, whose text starts at `offset` and is as long as its checks are together.
    pub fn segment(
        &self,
        offset: u64,
        checks: Vec<Check>,
        level: Level,
        count: usize,
        spelling: Spelling,
    ) -> Arc<Segment> {
        let text = SegmentText {
            store: self.clone(),
            offset,
            checks,
            level,
            spelling,
            rescans: AtomicU32::new(0),
        };
        Arc::new(Segment::stored(count, text))
    }
}

struct SegmentText {
    store: Store,
    offset: u64,
    checks: Vec<Check>,
    level: Level,
    spelling: Spelling,
    /// By any thread.
    rescans: AtomicU32,
}

impl SegmentText {
    fn read(&self) -> Option<Vec<u8>> {
        let bytes = self
            .store
            .read(self.offset..self.offset + self.bytes() as u64)?;
        if self.store.spool().is_some() {
            return Some(bytes);
        }
        let mut rest = &bytes[..];
        for check in &self.checks {
            if rest.split_off(..check.length).map(hash) != Some(check.checksum) {
                self.store.note_fault(ErrorKind::UnexpectedEof.into());
                return None;
            }
        }
        Some(bytes)
    }
}

impl StoredText for SegmentText {
    fn bytes(&self) -> usize {
        self.checks.iter().map(|check| check.length).sum()
    }

    fn should_keep(&self, access: Access) -> bool {
        let storage = &self.store.storage;
        let rescans = self.rescans.fetch_add(1, Relaxed).min(KEPT_AT_RESCAN) + 1;
        let is_cheap = storage.kept_bytes.load(Relaxed) < CHEAP_BYTES;
        match access {
            Access::Keep => true,
            Access::Pass if rescans + u32::from(is_cheap) < storage.kept_at_rescan => false,
            Access::Pass | Access::Often => storage.reserve(self.bytes()),
        }
    }

    fn children(&self) -> Children {
        match self.level {
            Level::Object => Children::Members,
            Level::Array | Level::Top => Children::Elements,
        }
    }

    fn scan(&self) -> Option<Document> {
        Some(Scanner::rescan(self.level, self.read()?, self.spelling))
    }
}
