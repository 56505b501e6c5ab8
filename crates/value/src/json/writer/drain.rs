//! Emptying the output in the middle of a long value.

use crate::tokens::cursor::Cursor;
use crate::tokens::strings;

/// A long value is handed over in pieces of about this size.
pub(super) const DRAIN_BYTES: usize = 64 << 10;

/// What empties the output once it is longer than `at`.
pub(super) struct Drain<'a> {
    pub at: usize,
    /// For ASCII output, where the text starts that may still have other characters.
    pub unescaped: Option<usize>,
    pub empty: &'a mut dyn FnMut(&mut Vec<u8>) -> bool,
}

impl Drain<'_> {
    #[inline(always)]
    pub fn make_room(&mut self, out: &mut Cursor) -> Option<()> {
        if out.len() > self.at {
            out.lend(|out| self.hand_over(out))
        } else {
            Some(())
        }
    }

    /// Appends a long text, without a copy if the output can be emptied first.
    pub fn pass_on(&mut self, out: &mut Vec<u8>, mut text: Vec<u8>) -> Option<()> {
        if out.len() + text.len() <= self.at {
            out.append(&mut text);
            return Some(());
        }
        // Even if writing is to stop, the text goes in: whoever stops it has been promised `at` bytes.
        let goes_on = self.hand_over(out);
        if out.is_empty() {
            *out = text;
        } else {
            out.append(&mut text);
        }
        goes_on?;
        self.hand_over(out)
    }

    #[cold]
    fn hand_over(&mut self, out: &mut Vec<u8>) -> Option<()> {
        if let Some(start) = self.unescaped {
            strings::escape_beyond_ascii(out, start);
        }
        let goes_on = (self.empty)(out);
        self.at = out.len() + DRAIN_BYTES;
        if self.unescaped.is_some() {
            self.unescaped = Some(out.len());
        }
        goes_on.then_some(())
    }
}

#[test]
fn writing_stops_only_after_the_promised_bytes() {
    let mut drain = Drain {
        at: 4,
        unescaped: None,
        empty: &mut |_| false,
    };
    let mut out = b"[1,".to_vec();
    assert_eq!(drain.pass_on(&mut out, b"2,3".to_vec()), None);
    assert_eq!(out, b"[1,2,3");
}
