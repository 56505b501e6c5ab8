//! Writing a lazy container from its input bytes, a token at a time, without making values of them.

use super::cursor::Cursor;
use super::document::{self, CONTAINER, Document, OBJECT, POSITION};
use super::simd::{WINDOW, non_digits, specials, window};
use super::writer::{Drain, NEW_LINE, new_line};
use super::{Indent, Style, strings};
use crate::lazy::scanned::Positions;
use crate::nested;
use smallvec::SmallVec;

pub(super) struct Copier<'a, 'b> {
    pub document: &'a Document,
    pub style: &'a Style,
    pub drain: &'a mut Drain<'b>,
}

impl Copier<'_, '_> {
    /// Writes the value at a tape position. `None` once the drain has asked to stop.
    #[inline]
    pub fn value(&mut self, out: &mut Vec<u8>, position: usize, depth: usize) -> Option<()> {
        match self.style.indent {
            Indent::None => self.tokens::<false>(out, position, depth),
            _ => self.tokens::<true>(out, position, depth),
        }
    }

    fn tokens<const PRETTY: bool>(
        &mut self,
        out: &mut Vec<u8>,
        mut at: usize,
        mut depth: usize,
    ) -> Option<()> {
        let (document, style, mut out) = (self.document, self.style, Cursor::new(out));
        let (bytes, tape) = (document.bytes(), document.entries());
        let step = if let Indent::Spaces(step) = style.indent {
            step as usize
        } else {
            WINDOW
        };
        macro_rules! new_line {
            () => {
                match PRETTY.then_some(depth * step) {
                    Some(width @ ..WINDOW) => out.push(NEW_LINE, 1 + width),
                    Some(_) => out.lend(|out| new_line(out, style.indent, depth)),
                    None => {}
                }
            };
        }
        // The tape entry of the innermost open container, and those of the ones around it.
        let (mut open, mut outer) = (at as u32, SmallVec::<[u32; 16]>::new());
        loop {
            let entry = tape[at];
            let (after, brackets) = (
                (entry & POSITION) as usize,
                if entry & OBJECT != 0 { b"{}" } else { b"[]" },
            );
            if entry & CONTAINER == 0 {
                copy_scalar(&mut out, bytes, entry as usize, style);
                at += 1;
            } else if after == at + 1 {
                out.push(brackets, 2);
                at = after;
            } else if entry & OBJECT != 0 && (style.sort_keys || may_repeat_keys(document, at)) {
                out.lend(|out| nested(depth, || self.reordered(out, at, depth)))?;
                at = after;
            } else {
                out.push(brackets, 1);
                outer.push(std::mem::replace(&mut open, entry));
                (at, depth) = (at + 1, depth + 1);
                new_line!();
                at += copy_key::<PRETTY>(&mut out, bytes, tape[at], open);
                continue;
            }
            while at >= (open & POSITION) as usize {
                let Some(around) = outer.pop() else {
                    out.finish();
                    return Some(());
                };
                depth -= 1;
                new_line!();
                out.push(
                    if std::mem::replace(&mut open, around) & OBJECT != 0 {
                        b"}"
                    } else {
                        b"]"
                    },
                    1,
                );
            }
            if out.len() > self.drain.at {
                out.lend(|out| self.drain.make_room(out))?;
            }
            out.push(b",", 1);
            new_line!();
            at += copy_key::<PRETTY>(&mut out, bytes, tape[at], open);
        }
    }

    /// Writes an object whose keys are to be sorted, or may repeat.
    #[inline(never)]
    fn reordered(&mut self, out: &mut Vec<u8>, object: usize, depth: usize) -> Option<()> {
        let (document, indent, mut positions) =
            (self.document, self.style.indent, Positions::new());
        let keys = document.members(object, &mut positions);
        for index in 0..positions.len() {
            let value = positions[if self.style.sort_keys {
                keys.sorted()[index] as usize
            } else {
                index
            }] as usize;
            out.push(if index == 0 { b'{' } else { b',' });
            new_line(out, indent, depth + 1);
            let mut cursor = Cursor::new(out);
            strings::copy(
                &mut cursor,
                document.bytes(),
                document.entries()[value - 1] as usize,
            );
            cursor.push(b": ", 1 + (indent != Indent::None) as usize);
            match document.entries()[value] {
                entry if entry & CONTAINER == 0 => {
                    copy_scalar(&mut cursor, document.bytes(), entry as usize, self.style)
                }
                _ => cursor.lend(|out| self.value(out, value, depth + 1))?,
            }
            cursor.finish();
            self.drain.make_room(out)?;
        }
        new_line(out, indent, depth);
        out.push(b'}');
        Some(())
    }
}

/// Writes the key at `entry` if `container` is an object, and returns how many tape entries that took.
#[inline(always)]
fn copy_key<const PRETTY: bool>(
    out: &mut Cursor,
    bytes: &[u8],
    entry: u32,
    container: u32,
) -> usize {
    if container & OBJECT == 0 {
        return 0;
    }
    strings::copy(out, bytes, entry as usize);
    out.push(b": ", 1 + PRETTY as usize);
    1
}

#[inline(always)]
fn copy_scalar(out: &mut Cursor, bytes: &[u8], at: usize, style: &Style) {
    match (bytes[at], bytes[at..].first_chunk::<WINDOW>()) {
        (b'"', _) => return strings::copy(out, bytes, at),
        (first @ b'-'..=b'9', Some(text)) => {
            let (sign, others) = ((first == b'-') as usize, non_digits(text) & !1);
            let has_fraction = text[others.trailing_zeros() as usize % WINDOW] == b'.';
            let len = (others & others.wrapping_sub(has_fraction as u32)).trailing_zeros() as usize;
            // jq respells a number that has an exponent or would have one in its canonical form, and jaq respells `-0`.
            let is_tiny = text[sign] == b'0' && (text[sign..].starts_with(b"0.000000") || len == 2);
            if len < WINDOW && text[len] | 0x20 != b'e' && !is_tiny {
                return out.push(text, len);
            }
        }
        (letter @ b'a'.., _) => {
            return out.push::<8>(&window(bytes, at), 4 + (letter == b'f') as usize);
        }
        _ => {}
    }
    out.lend(|out| {
        document::scalar(bytes, at)
            .as_number()
            .map(|number| style.write_number(out, number))
    });
}

/// A quick test that errs only towards `true`: it compares a hash of each key's first 16 bytes.
#[inline(never)]
fn may_repeat_keys(document: &Document, object: usize) -> bool {
    const KEEP: [u8; 32] =
        *b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
    let (bytes, mut prints, mut filter) = (document.bytes(), [0; 32], 0u64);
    for (count, key) in document.children(object).enumerate() {
        let start: [u8; 16] = window(bytes, document.entries()[key] as usize + 1);
        let len = (specials(&start) | 1 << 16).trailing_zeros() as usize;
        let text = u128::from_le_bytes(start) & u128::from_le_bytes(window(&KEEP, 16 - len));
        let print = ((text as u64 ^ ((text >> 64) as u64).rotate_left(17))
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            >> 32) as u32;
        let bit = 1 << (print >> 26);
        if count == prints.len() || filter & bit != 0 && prints[..count].contains(&print) {
            return true;
        }
        (prints[count], filter) = (print, filter | bit);
    }
    document.tape().escaped_keys
}
