//! Writing a lazy container from its input bytes, without making values of them.
//!
//! Compact text that the scan has found to be canonical is copied in one piece. All else goes a token at a time.

use super::Writer;
use crate::document::{CONTAINER, Document, OBJECT, POSITION, ROOT};
use crate::lazy::edited::Edit;
use crate::lazy::scanned::Positions;
use crate::tokens::cursor::Cursor;
use crate::{Kind, Value, nested};
use smallvec::SmallVec;
use std::ops::Range;

/// The kind of the container that has this tape entry.
#[inline(always)]
fn kind_of(entry: u32) -> Kind {
    if entry & OBJECT != 0 {
        Kind::Object
    } else {
        Kind::Array
    }
}

impl<const PRETTY: bool, const COLORED: bool> Writer<'_, PRETTY, COLORED> {
    /// Writes the container at a tape position.
    #[inline]
    pub(super) fn scanned(
        &mut self,
        out: &mut Vec<u8>,
        document: &Document,
        container: usize,
        depth: usize,
    ) -> Option<()> {
        let run = container..document.after(container);
        if container != ROOT
            && let Some(text) = self.verbatim(document, run, out.len())
        {
            out.extend_from_slice(text);
            return Some(());
        }
        self.tokens(out, document, container, depth)
    }

    /// The text of a run of the tape, if this style would write just that, and it fits before the next drain.
    #[inline(always)]
    fn verbatim<'d>(
        &self,
        document: &'d Document,
        run: Range<usize>,
        written: usize,
    ) -> Option<&'d [u8]> {
        let style = self.pen.style;
        if PRETTY || COLORED || style.sort_keys || style.numbers_as_written {
            return None;
        }
        document.canonical_text(run, self.drain.at.saturating_sub(written))
    }

    /// Writes the value at tape position `at`.
    #[inline(never)]
    fn tokens(
        &mut self,
        out: &mut Vec<u8>,
        document: &Document,
        mut at: usize,
        mut depth: usize,
    ) -> Option<()> {
        let pen = self.pen;
        let tape = document.entries();
        let bytes = document.bytes();
        let mut out = Cursor::new(out);
        // The tape entry of the innermost open container. At first it is a stand-in that ends at once.
        let mut open = at as u32;
        let mut outer = SmallVec::<[u32; 16]>::new();
        loop {
            let entry = tape[at];
            let after = (entry & POSITION) as usize;
            let is_object = entry & OBJECT != 0;
            if entry & CONTAINER == 0 {
                pen.copy_scalar(&mut out, bytes, entry);
                at += 1;
            } else if after == at + 1 {
                pen.close(&mut out, kind_of(entry), true, depth);
                at = after;
            } else if is_object && (pen.style.sort_keys || document.may_repeat_keys(at)) {
                out.lend(|out| nested(depth, || self.reordered(out, document, at, depth)))?;
                at = after;
            } else {
                pen.before_child(&mut out, kind_of(entry), &mut true, depth);
                outer.push(std::mem::replace(&mut open, entry));
                at += 1;
                depth += 1;
                if is_object {
                    pen.copy_key(&mut out, bytes, tape[at]);
                    at += 1;
                }
                continue;
            }
            while at >= (open & POSITION) as usize {
                let Some(around) = outer.pop() else {
                    out.finish();
                    return Some(());
                };
                depth -= 1;
                pen.close(&mut out, kind_of(open), false, depth);
                open = around;
            }
            self.drain.make_room(&mut out)?;
            pen.before_child(&mut out, kind_of(open), &mut false, depth - 1);
            if open & OBJECT != 0 {
                pen.copy_key(&mut out, bytes, tape[at]);
                at += 1;
            }
        }
    }

    /// Writes the member whose key has this tape position, in an object that is at `depth`.
    #[inline(always)]
    fn member_tokens(
        &mut self,
        out: &mut Cursor,
        document: &Document,
        key: usize,
        is_first: &mut bool,
        depth: usize,
    ) -> Option<()> {
        let tape = document.entries();
        let bytes = document.bytes();
        self.pen.before_child(out, Kind::Object, is_first, depth);
        self.pen.copy_key(out, bytes, tape[key]);
        match tape[key + 1] {
            offset if offset & CONTAINER == 0 => self.pen.copy_scalar(out, bytes, offset),
            _ => out.lend(|out| self.tokens(out, document, key + 1, depth + 1))?,
        }
        self.drain.make_room(out)
    }

    /// Writes an object whose keys are to be sorted, or may repeat.
    #[inline(never)]
    fn reordered(
        &mut self,
        out: &mut Vec<u8>,
        document: &Document,
        object: usize,
        depth: usize,
    ) -> Option<()> {
        let mut values = Positions::new();
        let keys = document.members(object, &mut values);
        let order = self.pen.style.sort_keys.then(|| keys.sorted());
        let mut out = Cursor::new(out);
        let mut is_first = true;
        for index in 0..values.len() {
            let slot = order.map_or(index, |order| order[index] as usize);
            let key = values[slot] as usize - 1;
            self.member_tokens(&mut out, document, key, &mut is_first, depth)?;
        }
        self.pen.close(&mut out, Kind::Object, is_first, depth);
        out.finish();
        Some(())
    }

    /// Writes an edited object whose keys do not repeat. Each run of untouched members is copied.
    #[inline(never)]
    pub(super) fn edited<'e>(
        &mut self,
        out: &mut Vec<u8>,
        document: &Document,
        object: usize,
        edits: impl Iterator<Item = (&'e Value, Edit<'e>)>,
        depth: usize,
    ) -> Option<()> {
        let end = document.after(object);
        // Each edit, after the tape position of its key. Added keys come last, in their own order.
        let mut placed = SmallVec::<[(usize, &Value, Option<&Value>); 8]>::new();
        for (key, edit) in edits {
            placed.push(match edit {
                Edit::Replaced { position, value } => (position - 1, key, Some(value)),
                Edit::Removed { position } => (position - 1, key, None),
                Edit::Added { value } => (end, key, Some(value)),
            });
        }
        placed.sort_by_key(|&(position, ..)| position);

        let mut is_first = true;
        let mut next = object + 1;
        for &(position, key, value) in &placed {
            self.untouched(out, document, object, next..position, &mut is_first, depth)?;
            next = if position < end {
                document.after(position + 1)
            } else {
                end
            };
            if let Some(value) = value {
                let mut out = Cursor::new(out);
                self.member(&mut out, key, value, &mut is_first, depth)?;
                out.finish();
            }
        }
        self.untouched(out, document, object, next..end, &mut is_first, depth)?;
        let mut out = Cursor::new(out);
        self.pen.close(&mut out, Kind::Object, is_first, depth);
        out.finish();
        Some(())
    }

    /// Writes a run of an object's members.
    #[inline]
    fn untouched(
        &mut self,
        out: &mut Vec<u8>,
        document: &Document,
        object: usize,
        run: Range<usize>,
        is_first: &mut bool,
        depth: usize,
    ) -> Option<()> {
        if run.is_empty() {
            return Some(());
        }
        if object != ROOT
            && let Some(text) = self.verbatim(document, run.clone(), out.len())
        {
            out.push(if std::mem::take(is_first) { b'{' } else { b',' });
            out.extend_from_slice(text);
            return Some(());
        }
        let mut out = Cursor::new(out);
        let mut key = run.start;
        while key < run.end {
            self.member_tokens(&mut out, document, key, is_first, depth)?;
            key = document.after(key + 1);
        }
        out.finish();
        Some(())
    }
}
