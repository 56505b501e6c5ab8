//! Values to JSON text. Lazy containers go to the [`Copier`] where the style allows it.

use super::copier::{Copier, may_repeat_keys};
use super::output::{DRAIN_BYTES, Drain, new_line};
use super::strings;
use super::style::Color;
use super::{Document, Indent, Style};
use crate::lazy::edited::{self, Edit};
use crate::lazy::large::{Children, Formatter, Large};
use crate::{Kind, MAX_DEPTH, Value, View, nested};
use std::sync::Arc;

/// The usual and the greatest length of the text that another thread makes of one part of a large container.
const PART_BYTES: usize = 512 << 10;
const MAX_PART_BYTES: usize = 8 << 20;

/// Appends a value's text.
pub fn write(out: &mut Vec<u8>, value: &Value, style: &Style) {
    Writer::new(out, style, usize::MAX, &mut |_| true).write(value);
}

/// Appends a value's text, calling `drain` to empty `out` whenever a large container has filled it.
/// If `drain` returns `false`, the rest is not written.
pub fn write_draining(
    out: &mut Vec<u8>,
    value: &Value,
    style: &Style,
    drain: &mut dyn FnMut(&mut Vec<u8>) -> bool,
) {
    Writer::new(out, style, out.len() + DRAIN_BYTES, drain).write(value);
}

/// Appends at least the first `len` bytes of a value's compact text, and spends little time on the rest.
pub(crate) fn write_start(out: &mut Vec<u8>, value: &Value, len: usize) {
    match value.as_string() {
        Some(text) if text.len() > len => strings::write(out, &text.substring(0..len)),
        _ => Writer::new(out, &Style::COMPACT, out.len() + len, &mut |_| false).write(value),
    }
}

/// Each method that writes a value returns `None` once `drain` has asked to stop.
struct Writer<'a> {
    out: &'a mut Vec<u8>,
    style: &'a Style,
    drain: Drain<'a>,
}

impl<'a> Writer<'a> {
    fn new(
        out: &'a mut Vec<u8>,
        style: &'a Style,
        drain_at: usize,
        drain: &'a mut dyn FnMut(&mut Vec<u8>) -> bool,
    ) -> Self {
        let unescaped = style.ascii.then_some(out.len());
        Self {
            out,
            style,
            drain: Drain {
                at: drain_at,
                unescaped,
                empty: drain,
            },
        }
    }

    #[inline(always)]
    fn write(mut self, value: &Value) {
        self.value(value, 0);
        if let Some(start) = self.drain.unescaped {
            strings::escape_beyond_ascii(self.out, start);
        }
    }

    #[inline(always)]
    fn value(&mut self, value: &Value, depth: usize) -> Option<()> {
        match value.kind() {
            _ if depth > MAX_DEPTH => self.painted(value.kind(), |this| {
                this.out.extend_from_slice(b"<skipped: too deep>")
            }),
            Kind::Array | Kind::Object => return nested(depth, || self.container(value, depth)),
            kind => self.painted(
                kind,
                #[inline(always)]
                |this| this.scalar(value),
            ),
        }
        Some(())
    }

    #[inline(always)]
    fn painted(&mut self, kind: Kind, write: impl FnOnce(&mut Self)) {
        self.colored(
            self.style.palette.as_ref().map(|palette| palette.of(kind)),
            write,
        );
    }

    #[inline(always)]
    fn colored(&mut self, color: Option<&Color>, write: impl FnOnce(&mut Self)) {
        if let Some(color) = color {
            self.out.extend_from_slice(color.sequence.as_bytes());
        }
        write(self);
        if color.is_some() {
            self.out.extend_from_slice(Color::RESET);
        }
    }

    #[inline(always)]
    fn scalar(&mut self, value: &Value) {
        match value.view() {
            View::String(text) => strings::write(self.out, text),
            View::Number(number) if self.style.numbers_as_written => {
                number.write_as_written(self.out)
            }
            // jq quirk: nan gets null's colour inside a number's.
            View::Number(number) if self.style.palette.is_some() && number.to_f64().is_nan() => {
                self.painted(Kind::Null, |this| number.write(this.out))
            }
            View::Number(number) => number.write(self.out),
            View::Bool(true) => self.out.extend_from_slice(b"true"),
            View::Bool(false) => self.out.extend_from_slice(b"false"),
            _ => self.out.extend_from_slice(b"null"),
        }
    }

    fn container(&mut self, value: &Value, depth: usize) -> Option<()> {
        if let Some((document, position)) = value.as_scanned()
            && depth < MAX_DEPTH / 2
        {
            return Copier {
                document,
                style: self.style,
                drain: &mut self.drain,
            }
            .value(self.out, position, depth);
        }
        if let Some((original, edits)) = edited::parts(value)
            && let Some((document, position)) = original.as_scanned()
            && depth < MAX_DEPTH / 2
            && !self.style.sort_keys
            && !may_repeat_keys(document, position)
        {
            return self.edited(document, position, edits, depth);
        }
        let kind = value.kind();
        if let Some(large) = value.as_large()
            && !(self.style.sort_keys && kind == Kind::Object)
        {
            return self.large(large, kind, depth);
        }
        let brackets = if kind == Kind::Array { b"[]" } else { b"{}" };
        let mut is_first = true;
        if let Some(array) = value.as_array() {
            for item in array.items().iter() {
                self.child(kind, &mut is_first, None, item, depth + 1)?;
            }
        } else if self.style.sort_keys {
            for (key, value) in value.as_object()?.entries().sorted() {
                self.child(kind, &mut is_first, Some(key), value, depth + 1)?;
            }
        } else {
            for (key, value) in value.as_object()?.entries().iter() {
                self.child(kind, &mut is_first, Some(key), value, depth + 1)?;
            }
        }
        if is_first {
            self.painted(kind, |this| this.out.extend_from_slice(brackets));
        } else {
            new_line(self.out, self.style.indent, depth);
            self.painted(kind, |this| this.out.push(brackets[1]));
        }
        Some(())
    }

    /// Writes an edited object whose keys do not repeat. Each run of untouched members is copied.
    fn edited<'e>(
        &mut self,
        document: &Document,
        object: usize,
        edits: impl Iterator<Item = (&'e Value, Edit<'e>)> + Clone,
        depth: usize,
    ) -> Option<()> {
        let mut is_first = true;
        let mut keys = document.children(object);
        let mut done = 0;
        loop {
            let positions = edits.clone().filter_map(|(key, edit)| match edit {
                Edit::Replaced { position, value } => Some((position, Some((key, value)))),
                Edit::Removed { position } => Some((position, None)),
                Edit::Added { .. } => None,
            });
            let later = positions.filter(|(position, _)| *position > done);
            let next = later.min_by_key(|(position, _)| *position);
            done = next.map_or(usize::MAX, |(position, _)| position);
            // This also takes the edited key off `keys`.
            let untouched = keys.by_ref().take_while(|key| key + 1 < done);
            let mut copier = Copier {
                document,
                style: self.style,
                drain: &mut self.drain,
            };
            copier.members(self.out, untouched, &mut is_first, depth)?;
            match next {
                Some((_, Some((key, value)))) => {
                    self.child(Kind::Object, &mut is_first, Some(key), value, depth + 1)?
                }
                Some((_, None)) => {}
                None => break,
            }
        }
        for (key, edit) in edits {
            if let Edit::Added { value } = edit {
                self.child(Kind::Object, &mut is_first, Some(key), value, depth + 1)?;
            }
        }
        new_line(self.out, self.style.indent, depth);
        self.painted(Kind::Object, |this| this.out.push(b'}'));
        Some(())
    }

    /// Writes a large container a part at a time. Other threads may make the text of the parts.
    #[inline(never)]
    fn large(&mut self, large: &Large, kind: Kind, depth: usize) -> Option<()> {
        let children = large.children();
        let formatter = part_formatter(children, kind, self.style, depth);
        let brackets = if kind == Kind::Array { b"[]" } else { b"{}" };
        let mut separator = brackets[0];
        for (part, text) in large.pass(large.access(), Some(formatter)) {
            self.painted(kind, |this| this.out.push(separator));
            separator = b',';
            match text {
                Some(text) => self.drain.pass_on(self.out, text)?,
                None => self.part(children, part, kind, depth)?,
            }
        }
        new_line(self.out, self.style.indent, depth);
        self.painted(kind, |this| this.out.push(brackets[1]));
        Some(())
    }

    /// Writes the children in one part of a large container, with commas between them.
    fn part(&mut self, children: Children, part: Value, kind: Kind, depth: usize) -> Option<()> {
        for (index, child) in children.of(part).enumerate() {
            if index > 0 {
                self.painted(kind, |this| this.out.push(b','));
            }
            new_line(self.out, self.style.indent, depth + 1);
            if let Some(key) = &child.key {
                self.key(key, depth + 1)?;
            }
            self.value(&child.value, depth + 1)?;
            self.drain.make_room(self.out)?;
        }
        Some(())
    }

    #[inline(always)]
    fn child(
        &mut self,
        parent: Kind,
        is_first: &mut bool,
        key: Option<&Value>,
        value: &Value,
        depth: usize,
    ) -> Option<()> {
        let opener = if parent == Kind::Array { b'[' } else { b'{' };
        let separator = if std::mem::take(is_first) {
            opener
        } else {
            b','
        };
        self.painted(parent, |this| this.out.push(separator));
        new_line(self.out, self.style.indent, depth);
        if let Some(key) = key {
            self.key(key, depth)?;
        }
        self.value(value, depth)?;
        self.drain.make_room(self.out)
    }

    #[inline(always)]
    fn key(&mut self, key: &Value, depth: usize) -> Option<()> {
        if key.kind() < Kind::Array {
            self.colored(
                self.style.palette.as_ref().map(|palette| palette.of_keys()),
                #[inline(always)]
                |this| this.scalar(key),
            );
        } else {
            nested(depth, || self.container(key, depth))?;
        }
        self.painted(Kind::Object, |this| this.out.push(b':'));
        if self.style.indent != Indent::None {
            self.out.push(b' ');
        }
        Some(())
    }
}

/// [`Writer::part`] for another thread. It declines a part whose text would be very long.
fn part_formatter(children: Children, kind: Kind, style: &Style, depth: usize) -> Formatter {
    // The thread that joins the parts escapes them.
    let style = Style {
        ascii: false,
        ..style.clone()
    };
    Arc::new(move |part| {
        let mut text = Vec::with_capacity(PART_BYTES);
        Writer::new(&mut text, &style, MAX_PART_BYTES, &mut |_| false).part(
            children,
            part.clone(),
            kind,
            depth,
        )?;
        Some(text)
    })
}
