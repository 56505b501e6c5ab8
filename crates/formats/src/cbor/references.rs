//! What later items can refer to: the strings of a namespace (tags 256 and 25), and shared values (tags 28 and 29).

use std::rc::Rc;

use forq_value::Value;

pub const STRING_NAMESPACE: u64 = 256;
pub const STRING_REFERENCE: u64 = 25;
pub const SHAREABLE: u64 = 28;
pub const SHARED_REFERENCE: u64 = 29;

/// References may stand for this many bytes, or for [`EXPANSION_FACTOR`] times what has been read if that is more.
const EXPANSION_BYTES: usize = 16 << 20;
const EXPANSION_FACTOR: usize = 100;

#[derive(Clone)]
pub struct KnownString {
    pub bytes: Rc<[u8]>,
    pub is_text: bool,
}

#[derive(Clone)]
pub struct Shared {
    pub value: Value,
    /// Its length in bytes, with its own references expanded.
    pub size: usize,
    /// How many levels are below it.
    pub height: usize,
}

/// Those of one item at the top.
#[derive(Default)]
pub struct References {
    /// The strings of each open namespace. Only the innermost is in use.
    pub namespaces: Vec<Vec<KnownString>>,
    /// A value is numbered where it starts, and is `None` until it ends.
    pub shared: Vec<Option<Shared>>,
    /// How many bytes the references so far stand for.
    pub expanded: usize,
}

impl References {
    /// Numbers a string, if a reference to it would be shorter than it is.
    pub fn note_string(&mut self, bytes: &[u8], is_text: bool) {
        let Some(strings) = self.namespaces.last_mut() else {
            return;
        };
        let shortest = match strings.len() as u64 {
            0..24 => 3,
            24..0x100 => 4,
            0x100..0x1_0000 => 5,
            0x1_0000..0x1_0000_0000 => 7,
            _ => 11,
        };
        if bytes.len() >= shortest {
            strings.push(KnownString {
                bytes: bytes.into(),
                is_text,
            });
        }
    }

    /// The string that a reference names, when `offset` bytes have been read.
    pub fn string(&mut self, number: usize, offset: usize) -> Result<KnownString, String> {
        let strings = self.namespaces.last();
        let Some(string) = strings.and_then(|strings| strings.get(number)).cloned() else {
            return Err(format!(
                "a reference to string {number}, which has not come yet"
            ));
        };
        self.expand(string.bytes.len(), offset)?;
        Ok(string)
    }

    /// The value that a reference names, when `offset` bytes have been read.
    pub fn value(&mut self, number: usize, offset: usize) -> Result<Shared, String> {
        match self.shared.get(number).cloned() {
            Some(Some(shared)) => {
                self.expand(shared.size, offset)?;
                Ok(shared)
            }
            Some(None) => Err("a shared value is inside itself, which JSON cannot hold".to_owned()),
            None => Err(format!(
                "a reference to shared value {number}, which has not come yet"
            )),
        }
    }

    fn expand(&mut self, size: usize, offset: usize) -> Result<(), String> {
        let limit = EXPANSION_BYTES.max(offset.saturating_mul(EXPANSION_FACTOR));
        self.expanded = self.expanded.saturating_add(size);
        if self.expanded > limit {
            return Err(format!(
                "references expand past the limit of {} MiB",
                limit >> 20
            ));
        }
        Ok(())
    }
}
