//! Skipping to where a match can start.

/// Below this length, a table is quicker than a call of `memchr`.
const MIN_LONG_TEXT: usize = 24;

/// The bytes that a match can start with.
pub struct FirstBytes {
    table: [bool; 256],
    /// All of them, if there are at most three. One may stand here twice.
    few: Option<[u8; 3]>,
}

impl FirstBytes {
    pub fn new(table: [bool; 256]) -> Self {
        let is_member = |&byte: &u8| table[usize::from(byte)];
        let mut few = None;
        if table.iter().filter(|&&is_member| is_member).count() <= 3 {
            let mut members = (0..=u8::MAX).filter(is_member);
            if let Some(first) = members.next() {
                let second = members.next().unwrap_or(first);
                few = Some([first, second, members.next().unwrap_or(first)]);
            }
        }
        Self { table, few }
    }

    /// The offset of the first of them in `text`.
    #[inline]
    pub fn find(&self, text: &[u8]) -> Option<usize> {
        match self.few {
            Some([a, b, c]) if text.len() >= MIN_LONG_TEXT => memchr::memchr3(a, b, c, text),
            _ => text.iter().position(|&byte| self.table[usize::from(byte)]),
        }
    }
}
