//! Skipping to where a match can start.

use std::cell::OnceCell;

/// Below this length, a table is quicker than a call of `memchr`.
const MIN_LONG_TEXT: usize = 24;

/// The bytes that a match can start with.
pub struct FirstBytes {
    table: [bool; 256],
    /// What [`Self::list_few`] gives, once a long text has been searched.
    few: OnceCell<Option<[u8; 3]>>,
}

impl FirstBytes {
    pub fn new(table: [bool; 256]) -> Self {
        let few = OnceCell::new();
        Self { table, few }
    }

    /// The offset of the first of them in `text`.
    #[inline]
    pub fn find(&self, text: &[u8]) -> Option<usize> {
        if text.len() >= MIN_LONG_TEXT
            && let Some([a, b, c]) = *self.few.get_or_init(|| self.list_few())
        {
            return memchr::memchr3(a, b, c, text);
        }
        text.iter().position(|&byte| self.table[usize::from(byte)])
    }

    /// All of them, if there are at most three. One may be repeated.
    fn list_few(&self) -> Option<[u8; 3]> {
        let members: Vec<u8> = (0..=u8::MAX)
            .filter(|&byte| self.table[usize::from(byte)])
            .collect();
        match members[..] {
            [a] => Some([a, a, a]),
            [a, b] => Some([a, b, b]),
            [a, b, c] => Some([a, b, c]),
            _ => None,
        }
    }
}
