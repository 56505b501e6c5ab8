//! Where text that has been validated is found again.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::panic;
use std::sync::Arc;

use forq_value::json::{Document, Level, Scanner, Spelling};
use forq_value::large::Segment;

use super::spool::{Spool, append_exactly};
use crate::input::scan::{Scanned, hash};
use crate::report::Unreadable;

/// Bytes that any thread can read by their offsets.
#[derive(Clone)]
pub enum Store {
    File(Arc<File>),
    Spool(Arc<Spool>),
}

impl Store {
    pub fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        match self {
            Self::File(file) => {
                let mut bytes = Vec::new();
                let length = (range.end - range.start) as usize;
                append_exactly(file, &mut bytes, range.start, length)?;
                Ok(bytes)
            }
            Self::Spool(spool) => spool.read(range),
        }
    }

    /// The segment of a valid chunk, whose text is in this store from `offset` on. `None` if it has no values.
    pub fn segment(&self, offset: u64, scanned: &Scanned, level: Level) -> Option<Segment> {
        let values = scanned.values.as_ref()?;
        let text = scanned.chunk.text();
        let stored = StoredText {
            store: self.clone(),
            range: offset..offset + text.len() as u64,
            level,
            spelling: values.document.spelling(),
            checksum: match self {
                Self::File(_) => Some(values.checksum.unwrap_or_else(|| hash(text))),
                Self::Spool(_) => None,
            },
            name: scanned.chunk.origin.name.clone(),
        };
        let rescan = move || {
            stored
                .scan()
                .unwrap_or_else(|cause| abandon(&stored.name, cause))
        };
        Some(Segment::stored(values.ends.len(), rescan))
    }
}

struct StoredText {
    store: Store,
    range: Range<u64>,
    level: Level,
    spelling: Spelling,
    checksum: Option<u64>,
    name: Arc<str>,
}

impl StoredText {
    fn scan(&self) -> io::Result<Document> {
        let bytes = self.store.read(self.range.clone())?;
        if self
            .checksum
            .is_some_and(|checksum| checksum != hash(&bytes))
        {
            return Err(ErrorKind::UnexpectedEof.into());
        }
        Ok(Scanner::rescan(self.level, bytes, self.spelling))
    }
}

/// Ends the run, because text that was read once cannot be read again. Reading a value cannot return an error, so this
/// unwinds to [`crate::run`] with an [`Unreadable`].
pub fn abandon(name: &Arc<str>, cause: io::Error) -> ! {
    let cause = match cause.kind() {
        ErrorKind::UnexpectedEof => {
            io::Error::other(format!("{name} changed while it was being read"))
        }
        _ => cause,
    };
    panic::resume_unwind(Box::new(Unreadable {
        name: name.clone(),
        opened: true,
        cause,
    }))
}
