//! Writing a lazy container from its input bytes, a token at a time, without making values of them.

use super::cursor::Cursor;
use super::document::{self, CONTAINER, Document, OBJECT, POSITION};
use super::output::{Drain, NEW_LINE, new_line};
use super::simd::{WINDOW, non_digits, specials, window};
use super::style::{Color, Palette};
use super::{Indent, Style, strings};
use crate::lazy::scanned::Positions;
use crate::{Kind, nested};
use smallvec::SmallVec;

pub(super) struct Copier<'a, 'b> {
    pub document: &'a Document,
    pub style: &'a Style,
    pub drain: &'a mut Drain<'b>,
}

/// Writes single tokens. Each layout gets code of its own, so that the plain one tests for nothing.
#[derive(Clone, Copy)]
struct Pen<'a, const PRETTY: bool, const COLORED: bool> {
    bytes: &'a [u8],
    style: &'a Style,
    /// The width of one level of indentation. For tabs, it is too wide for the quick way.
    step: usize,
}

/// Runs `$body` with `$pen` bound to the [`Pen`] for a copier's style.
macro_rules! with_pen {
    ($copier:expr, $pen:ident => $body:expr) => {
        match ($copier.style.indent, &$copier.style.palette) {
            (Indent::None, None) => {
                let $pen = Pen::<false, false>::new($copier.document, $copier.style);
                $body
            }
            (_, None) => {
                let $pen = Pen::<true, false>::new($copier.document, $copier.style);
                $body
            }
            (Indent::None, Some(_)) => {
                let $pen = Pen::<false, true>::new($copier.document, $copier.style);
                $body
            }
            (_, Some(_)) => {
                let $pen = Pen::<true, true>::new($copier.document, $copier.style);
                $body
            }
        }
    };
}

impl<'a, const PRETTY: bool, const COLORED: bool> Pen<'a, PRETTY, COLORED> {
    #[inline(always)]
    fn new(document: &'a Document, style: &'a Style) -> Self {
        let step = match style.indent {
            Indent::Spaces(step) => step as usize,
            _ => WINDOW,
        };
        let bytes = document.bytes();
        Self { bytes, style, step }
    }

    #[inline(always)]
    fn start_color(self, out: &mut Cursor, pick: impl FnOnce(&Palette) -> &Color) {
        if let (true, Some(palette)) = (COLORED, &self.style.palette) {
            pick(palette).write(out);
        }
    }

    #[inline(always)]
    fn end_color(self, out: &mut Cursor) {
        if COLORED {
            out.push(Color::RESET, Color::RESET.len());
        }
    }

    /// Writes brackets, a comma or a colon of the container that has this tape entry.
    #[inline(always)]
    fn punctuation<const N: usize>(self, out: &mut Cursor, text: &[u8; N], container: u32) {
        let kind = if container & OBJECT != 0 {
            Kind::Object
        } else {
            Kind::Array
        };
        self.start_color(out, |palette| palette.of(kind));
        out.push(text, N);
        self.end_color(out);
    }

    #[inline(always)]
    fn new_line(self, out: &mut Cursor, depth: usize) {
        if !PRETTY {
            return;
        }
        match depth * self.step {
            width @ ..WINDOW => out.push(NEW_LINE, 1 + width),
            _ => out.lend(|out| new_line(out, self.style.indent, depth)),
        }
    }

    /// Writes the key at this offset, and its colon.
    #[inline(always)]
    fn key(self, out: &mut Cursor, offset: u32) {
        self.start_color(out, Palette::of_keys);
        strings::copy(out, self.bytes, offset as usize);
        self.end_color(out);
        if COLORED {
            self.punctuation(out, b":", OBJECT);
            out.push(b" ", usize::from(PRETTY));
        } else {
            out.push(b": ", 1 + usize::from(PRETTY));
        }
    }

    #[inline(always)]
    fn scalar(self, out: &mut Cursor, offset: u32) {
        self.start_color(out, |palette| {
            palette.of(match self.bytes[offset as usize] {
                b'"' => Kind::String,
                b'n' => Kind::Null,
                b'f' => Kind::False,
                b't' => Kind::True,
                _ => Kind::Number,
            })
        });
        copy_scalar(out, self.bytes, offset as usize, self.style);
        self.end_color(out);
    }
}

impl Copier<'_, '_> {
    /// Writes the value at a tape position. `None` once the drain has asked to stop.
    #[inline]
    pub fn value(&mut self, out: &mut Vec<u8>, position: usize, depth: usize) -> Option<()> {
        with_pen!(self, pen => self.tokens(pen, out, position, depth))
    }

    /// Writes the members of an object at `depth` whose keys have these tape positions. The first of an object's
    /// members brings its opening bracket.
    #[inline]
    pub fn members(
        &mut self,
        out: &mut Vec<u8>,
        keys: impl Iterator<Item = usize>,
        is_first: &mut bool,
        depth: usize,
    ) -> Option<()> {
        with_pen!(self, pen => self.member_tokens(pen, out, keys, is_first, depth))
    }

    fn tokens<const PRETTY: bool, const COLORED: bool>(
        &mut self,
        pen: Pen<PRETTY, COLORED>,
        out: &mut Vec<u8>,
        mut at: usize,
        mut depth: usize,
    ) -> Option<()> {
        let document = self.document;
        let tape = document.entries();
        let mut out = Cursor::new(out);
        // The tape entry of the innermost open container. At first it is a stand-in that ends at once.
        let mut open = at as u32;
        let mut outer = SmallVec::<[u32; 16]>::new();
        loop {
            let entry = tape[at];
            let after = (entry & POSITION) as usize;
            let is_object = entry & OBJECT != 0;
            if entry & CONTAINER == 0 {
                pen.scalar(&mut out, entry);
                at += 1;
            } else if after == at + 1 {
                pen.punctuation(&mut out, if is_object { b"{}" } else { b"[]" }, entry);
                at = after;
            } else if is_object && (self.style.sort_keys || may_repeat_keys(document, at)) {
                out.lend(|out| nested(depth, || self.reordered(pen, out, at, depth)))?;
                at = after;
            } else {
                pen.punctuation(&mut out, if is_object { b"{" } else { b"[" }, entry);
                outer.push(std::mem::replace(&mut open, entry));
                at += 1;
                depth += 1;
                pen.new_line(&mut out, depth);
                if is_object {
                    pen.key(&mut out, tape[at]);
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
                pen.new_line(&mut out, depth);
                pen.punctuation(&mut out, if open & OBJECT != 0 { b"}" } else { b"]" }, open);
                open = around;
            }
            if out.len() > self.drain.at {
                out.lend(|out| self.drain.make_room(out))?;
            }
            pen.punctuation(&mut out, b",", open);
            pen.new_line(&mut out, depth);
            if open & OBJECT != 0 {
                pen.key(&mut out, tape[at]);
                at += 1;
            }
        }
    }

    #[inline(always)]
    fn member_tokens<const PRETTY: bool, const COLORED: bool>(
        &mut self,
        pen: Pen<PRETTY, COLORED>,
        out: &mut Vec<u8>,
        keys: impl Iterator<Item = usize>,
        is_first: &mut bool,
        depth: usize,
    ) -> Option<()> {
        let tape = self.document.entries();
        let mut out = Cursor::new(out);
        for key in keys {
            let separator = if std::mem::take(is_first) { b"{" } else { b"," };
            pen.punctuation(&mut out, separator, OBJECT);
            pen.new_line(&mut out, depth + 1);
            pen.key(&mut out, tape[key]);
            match tape[key + 1] {
                offset if offset & CONTAINER == 0 => pen.scalar(&mut out, offset),
                _ => out.lend(|out| self.tokens(pen, out, key + 1, depth + 1))?,
            }
            if out.len() > self.drain.at {
                out.lend(|out| self.drain.make_room(out))?;
            }
        }
        out.finish();
        Some(())
    }

    /// Writes an object whose keys are to be sorted, or may repeat.
    #[inline(never)]
    fn reordered<const PRETTY: bool, const COLORED: bool>(
        &mut self,
        pen: Pen<PRETTY, COLORED>,
        out: &mut Vec<u8>,
        object: usize,
        depth: usize,
    ) -> Option<()> {
        let mut values = Positions::new();
        let keys = self.document.members(object, &mut values);
        let order = self.style.sort_keys.then(|| keys.sorted());
        let key_at = |index: usize| {
            let slot = order.map_or(index, |order| order[index] as usize);
            values[slot] as usize - 1
        };
        self.member_tokens(pen, out, (0..values.len()).map(key_at), &mut true, depth)?;
        let mut out = Cursor::new(out);
        pen.new_line(&mut out, depth);
        pen.punctuation(&mut out, b"}", OBJECT);
        out.finish();
        Some(())
    }
}

#[inline(always)]
fn copy_scalar(out: &mut Cursor, bytes: &[u8], at: usize, style: &Style) {
    match (bytes[at], bytes[at..].first_chunk::<WINDOW>()) {
        (b'"', _) => return strings::copy(out, bytes, at),
        (first @ b'-'..=b'9', Some(text)) => {
            let sign = (first == b'-') as usize;
            let others = non_digits(text) & !1;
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
pub(super) fn may_repeat_keys(document: &Document, object: usize) -> bool {
    if document.has_escaped_keys() {
        return true;
    }
    let mut hashes = [0; 32];
    let mut filter = 0u64;
    for (count, key) in document.children(object).enumerate() {
        if count == hashes.len() {
            return may_repeat_many_keys(document, object);
        }
        let hash = key_hash(document, key);
        let bit = 1 << (hash >> 26);
        if filter & bit != 0 && hashes[..count].contains(&hash) {
            return true;
        }
        hashes[count] = hash;
        filter |= bit;
    }
    false
}

/// [`may_repeat_keys`] for a wide object, with a hash table in which zero is an empty slot.
#[inline(never)]
fn may_repeat_many_keys(document: &Document, object: usize) -> bool {
    const SLOT_BITS: u32 = 10;
    const SLOTS: usize = 1 << SLOT_BITS;
    let mut table = [0; SLOTS];
    for (count, key) in document.children(object).enumerate() {
        if count == SLOTS / 2 {
            return true;
        }
        let hash = key_hash(document, key) | 1;
        let mut slot = (hash >> (u32::BITS - SLOT_BITS)) as usize;
        while table[slot] != 0 {
            if table[slot] == hash {
                return true;
            }
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = hash;
    }
    false
}

#[inline(always)]
fn key_hash(document: &Document, key: usize) -> u32 {
    const KEEP: [u8; 32] =
        *b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
    /// 2^64 over the golden ratio, which spreads the bits well.
    const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    let start: [u8; 16] = window(document.bytes(), document.entries()[key] as usize + 1);
    let len = (specials(&start) | 1 << 16).trailing_zeros() as usize;
    let text = u128::from_le_bytes(start) & u128::from_le_bytes(window(&KEEP, 16 - len));
    let folded = text as u64 ^ ((text >> 64) as u64).rotate_left(17);
    (folded.wrapping_mul(MULTIPLIER) >> 32) as u32
}
