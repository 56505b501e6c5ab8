//! Values to JSON text.
//!
//! | module | writes |
//! | --- | --- |
//! | this one | ordinary containers |
//! | [`copy`] | scanned and edited containers, from their input bytes |
//! | [`large`] | large containers, a part at a time |
//! | [`pen`] | single tokens, for all three |
//!
//! Each layout gets code of its own, so that the plain one tests for nothing. A function that is not inlined takes the
//! output as a `Vec`, and makes its own [`Cursor`].

mod copy;
mod drain;
mod large;
mod pen;

use super::style::{Indent, Style};
use crate::lazy::edited;
use crate::tokens::cursor::Cursor;
use crate::tokens::strings;
use crate::{Kind, MAX_DEPTH, Value, nested};
use drain::{DRAIN_BYTES, Drain};
use pen::Pen;

/// Appends a value's text.
pub fn write(out: &mut Vec<u8>, value: &Value, style: &Style) {
    write_with(out, value, style, usize::MAX, &mut |_| true);
}

/// Appends a value's text, calling `drain` to empty `out` whenever a large container has filled it.
/// If `drain` returns `false`, the rest is not written.
pub fn write_draining(
    out: &mut Vec<u8>,
    value: &Value,
    style: &Style,
    drain: &mut dyn FnMut(&mut Vec<u8>) -> bool,
) {
    write_with(out, value, style, out.len() + DRAIN_BYTES, drain);
}

/// Appends at least the first `len` bytes of a value's compact text, and spends little time on the rest.
pub(crate) fn write_start(out: &mut Vec<u8>, value: &Value, len: usize) {
    match value.as_string() {
        Some(text) if text.len() > len => strings::append(out, &text.substring(0..len)),
        _ => write_with(out, value, &Style::COMPACT, out.len() + len, &mut |_| false),
    }
}

fn write_with(
    out: &mut Vec<u8>,
    value: &Value,
    style: &Style,
    drain_at: usize,
    empty: &mut dyn FnMut(&mut Vec<u8>) -> bool,
) {
    let drain = Drain {
        at: drain_at,
        unescaped: style.ascii.then_some(out.len()),
        empty,
    };
    match (style.indent, &style.palette) {
        (Indent::None, None) => Writer::<false, false>::new(style, drain).write(out, value),
        (Indent::None, Some(_)) => Writer::<false, true>::new(style, drain).write(out, value),
        (_, None) => Writer::<true, false>::new(style, drain).write(out, value),
        (_, Some(_)) => Writer::<true, true>::new(style, drain).write(out, value),
    }
}

/// Each method that writes a value returns `None` once the drain has asked to stop.
struct Writer<'a, const PRETTY: bool, const COLORED: bool> {
    pen: Pen<'a, PRETTY, COLORED>,
    drain: Drain<'a>,
}

impl<'a, const PRETTY: bool, const COLORED: bool> Writer<'a, PRETTY, COLORED> {
    #[inline(always)]
    fn new(style: &'a Style, drain: Drain<'a>) -> Self {
        let pen = Pen::new(style);
        Self { pen, drain }
    }

    #[inline(always)]
    fn write(mut self, out: &mut Vec<u8>, value: &Value) {
        let mut cursor = Cursor::new(out);
        self.value(&mut cursor, value, 0);
        cursor.finish();
        if let Some(start) = self.drain.unescaped {
            strings::escape_beyond_ascii(out, start);
        }
    }

    #[inline(always)]
    fn value(&mut self, out: &mut Cursor, value: &Value, depth: usize) -> Option<()> {
        if depth > MAX_DEPTH {
            self.pen.colored(out, b"<skipped: too deep>", value.kind());
        } else if value.is_container() {
            out.lend(|out| nested(depth, || self.container(out, value, depth)))?;
        } else {
            self.pen.scalar(out, value);
        }
        Some(())
    }

    #[inline(never)]
    fn container(&mut self, out: &mut Vec<u8>, value: &Value, depth: usize) -> Option<()> {
        let sort_keys = self.pen.style.sort_keys;
        // A document is less than half the limit deep, so copying need not look out for it.
        let may_copy = depth < MAX_DEPTH / 2;
        if value.is_lazy() {
            if may_copy && let Some((document, position)) = value.as_scanned() {
                return self.scanned(out, document, position, depth);
            }
            if may_copy
                && !sort_keys
                && let Some((original, edits)) = edited::parts(value)
                && let Some((document, position)) = original.as_scanned()
                && !document.may_repeat_keys(position)
            {
                return self.edited(out, document, position, edits, depth);
            }
            if let Some(large) = value.as_large()
                && !(sort_keys && value.kind() == Kind::Object)
            {
                return self.large(out, large, value.kind(), depth);
            }
            return self.container(out, &value.expand(), depth);
        }
        match value.as_object() {
            None => self.elements(out, value.slots(), depth),
            Some(object) if sort_keys => self.members(out, object.entries().sorted(), depth),
            Some(object) => self.members(out, object.entries().iter(), depth),
        }
    }

    #[inline(always)]
    fn elements(&mut self, out: &mut Vec<u8>, elements: &[Value], depth: usize) -> Option<()> {
        let mut out = Cursor::new(out);
        let mut is_first = true;
        for element in elements {
            self.pen
                .before_child(&mut out, Kind::Array, &mut is_first, depth);
            self.value(&mut out, element, depth + 1)?;
            self.drain.make_room(&mut out)?;
        }
        self.pen.close(&mut out, Kind::Array, is_first, depth);
        out.finish();
        Some(())
    }

    #[inline(always)]
    fn members<'v>(
        &mut self,
        out: &mut Vec<u8>,
        members: impl Iterator<Item = (&'v Value, &'v Value)>,
        depth: usize,
    ) -> Option<()> {
        let mut out = Cursor::new(out);
        let mut is_first = true;
        for (key, value) in members {
            self.member(&mut out, key, value, &mut is_first, depth)?;
        }
        self.pen.close(&mut out, Kind::Object, is_first, depth);
        out.finish();
        Some(())
    }

    /// Writes one member of an object that is at `depth`.
    #[inline(always)]
    fn member(
        &mut self,
        out: &mut Cursor,
        key: &Value,
        value: &Value,
        is_first: &mut bool,
        depth: usize,
    ) -> Option<()> {
        self.pen.before_child(out, Kind::Object, is_first, depth);
        self.key(out, key, depth + 1)?;
        self.value(out, value, depth + 1)?;
        self.drain.make_room(out)
    }

    /// Writes a key and its colon. In jaq's dialect a key can be any value.
    #[inline(always)]
    fn key(&mut self, out: &mut Cursor, key: &Value, depth: usize) -> Option<()> {
        if key.is_container() {
            out.lend(|out| nested(depth, || self.container(out, key, depth)))?;
        } else {
            self.pen.key(out, key);
        }
        self.pen.colon(out);
        Some(())
    }
}
