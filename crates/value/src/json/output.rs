//! What the writer and the copier both do with their buffer: break lines, and have it emptied.

use super::Indent;
use super::simd::{WINDOW, Window};
use super::strings::{self, push_prefix};

/// A long value is handed over in pieces of about this size.
pub(super) const DRAIN_BYTES: usize = 64 << 10;

/// A line break, and enough spaces for most indents.
pub(super) const NEW_LINE: &Window = b"\n                               ";

#[inline(always)]
pub(super) fn new_line(out: &mut Vec<u8>, indent: Indent, depth: usize) {
    let (filler, width) = match indent {
        Indent::None => return,
        Indent::Spaces(step) if depth * (step as usize) < WINDOW => {
            return push_prefix(out, NEW_LINE, 1 + depth * step as usize);
        }
        Indent::Spaces(step) => (b' ', depth * step as usize),
        Indent::Tab => (b'\t', depth),
    };
    out.push(b'\n');
    out.resize(out.len() + width, filler);
}

/// What empties the output once it is longer than `at`.
pub(super) struct Drain<'a> {
    pub at: usize,
    /// For ASCII output, where the text starts that may still have other characters.
    pub unescaped: Option<usize>,
    pub empty: &'a mut dyn FnMut(&mut Vec<u8>) -> bool,
}

impl Drain<'_> {
    #[inline(always)]
    pub fn make_room(&mut self, out: &mut Vec<u8>) -> Option<()> {
        if out.len() > self.at {
            self.hand_over(out)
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
    pub fn hand_over(&mut self, out: &mut Vec<u8>) -> Option<()> {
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
