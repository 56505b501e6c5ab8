//! Values to JSON text. A lazy container is written from its input bytes, a token at a time.

use super::document::{self, CONTAINER, Document, OBJECT, Positions};
use super::simd::{WINDOW, Window, non_digits, specials, window};
use super::strings::{self, push_prefix};
use super::{Indent, Style};
use crate::{Kind, MAX_DEPTH, Value, View, nested};

/// A long value is handed over in pieces of about this size.
const DRAIN_BYTES: usize = 64 << 10;

/// Appends a value's text.
pub fn write(out: &mut Vec<u8>, value: &Value, style: &Style) {
    Writer::new(out, style, usize::MAX, &mut |_| true).value(value, 0);
}

/// Appends a value's text, calling `drain` to empty `out` whenever a large container has filled it.
/// If `drain` returns `false`, the rest is not written.
pub fn write_draining(out: &mut Vec<u8>, value: &Value, style: &Style, drain: &mut dyn FnMut(&mut Vec<u8>) -> bool) {
    Writer::new(out, style, out.len() + DRAIN_BYTES, drain).value(value, 0);
}

/// Appends at least the first `len` bytes of a value's compact text, and spends little time on the rest.
pub(crate) fn write_start(out: &mut Vec<u8>, value: &Value, len: usize) {
    match value.as_string() {
        Some(text) if text.len() > len => strings::write(out, &text.substring(0..len)),
        _ => _ = Writer::new(out, &Style::COMPACT, out.len() + len, &mut |_| false).value(value, 0),
    }
}

/// Each method that writes a value returns `None` once `drain` has asked to stop.
struct Writer<'a> {
    out: &'a mut Vec<u8>,
    style: &'a Style,
    drain_at: usize,
    drain: &'a mut dyn FnMut(&mut Vec<u8>) -> bool,
}

impl<'a> Writer<'a> {
    fn new(
        out: &'a mut Vec<u8>,
        style: &'a Style,
        drain_at: usize,
        drain: &'a mut dyn FnMut(&mut Vec<u8>) -> bool,
    ) -> Self {
        Self { out, style, drain_at, drain }
    }

    #[inline(always)]
    fn value(&mut self, value: &Value, depth: usize) -> Option<()> {
        match value.kind() {
            _ if depth > MAX_DEPTH => {
                self.painted(value.kind(), |this| this.out.extend_from_slice(b"<skipped: too deep>"))
            }
            Kind::Array | Kind::Object => return nested(depth, || self.container(value, depth)),
            kind => self.painted(kind, |this| this.scalar(value)),
        }
        Some(())
    }

    #[inline(always)]
    fn painted(&mut self, kind: Kind, write: impl FnOnce(&mut Self)) {
        self.colored(self.style.palette.as_ref().map(|palette| palette.of(kind)), write);
    }

    #[inline(always)]
    fn colored(&mut self, color: Option<&str>, write: impl FnOnce(&mut Self)) {
        if let Some(color) = color {
            self.out.extend_from_slice(color.as_bytes());
        }
        write(self);
        if color.is_some() {
            self.out.extend_from_slice(b"\x1b[0m");
        }
    }

    #[inline(always)]
    fn scalar(&mut self, value: &Value) {
        match value.view() {
            View::String(text) if self.style.ascii => strings::write_ascii(self.out, text),
            View::String(text) => strings::write(self.out, text),
            View::Number(number) if self.style.numbers_as_written => number.write_as_written(self.out),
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
        if let Some((document, position)) = value.as_lazy()
            && self.style.palette.is_none()
            && !self.style.ascii
            && depth < MAX_DEPTH / 2
        {
            return self.copy_container(document, position, depth);
        }
        let kind = value.kind();
        let brackets = if kind == Kind::Array { b"[]" } else { b"{}" };
        let mut is_first = true;
        let mut child = |this: &mut Self, key: Option<&Value>, value: &Value| {
            this.painted(kind, |this| this.out.push(if is_first { brackets[0] } else { b',' }));
            is_first = false;
            this.new_line(depth + 1);
            if let Some(key) = key {
                this.key(key, depth + 1)?;
            }
            this.value(value, depth + 1)?;
            this.make_room()
        };
        if let Some(array) = value.as_array() {
            array.items().iter().try_for_each(|item| child(self, None, item))?;
        } else if self.style.sort_keys {
            value.as_object()?.entries().sorted().try_for_each(|(key, value)| child(self, Some(key), value))?;
        } else {
            value.as_object()?.entries().iter().try_for_each(|(key, value)| child(self, Some(key), value))?;
        }
        if is_first {
            self.painted(kind, |this| this.out.extend_from_slice(brackets));
        } else {
            self.new_line(depth);
            self.painted(kind, |this| this.out.push(brackets[1]));
        }
        Some(())
    }

    #[inline(always)]
    fn key(&mut self, key: &Value, depth: usize) -> Option<()> {
        if key.kind() < Kind::Array {
            self.colored(self.style.palette.as_ref().map(|palette| palette.of_keys()), |this| this.scalar(key));
        } else {
            nested(depth, || self.container(key, depth))?;
        }
        self.painted(Kind::Object, |this| this.out.push(b':'));
        if self.style.indent != Indent::None {
            self.out.push(b' ');
        }
        Some(())
    }

    #[inline(always)]
    fn new_line(&mut self, depth: usize) {
        const SPACES: &Window = b"\n                               ";
        let (filler, width) = match self.style.indent {
            Indent::None => return,
            Indent::Spaces(step) if depth * (step as usize) < WINDOW => {
                return push_prefix(self.out, SPACES, 1 + depth * step as usize);
            }
            Indent::Spaces(step) => (b' ', depth * step as usize),
            Indent::Tab => (b'\t', depth),
        };
        self.out.push(b'\n');
        self.out.resize(self.out.len() + width, filler);
    }

    #[inline(always)]
    fn make_room(&mut self) -> Option<()> {
        if self.out.len() > self.drain_at {
            (self.drain)(self.out).then_some(())?;
            self.drain_at = self.out.len() + DRAIN_BYTES;
        }
        Some(())
    }

    fn copy_container(&mut self, document: &Document, container: usize, depth: usize) -> Option<()> {
        let (bytes, is_object) = (document.bytes(), document.tape[container] & OBJECT != 0);
        let [mut separator, closer] = if is_object { *b"{}" } else { *b"[]" };
        let mut start_child = |this: &mut Self| {
            this.out.push(std::mem::replace(&mut separator, b','));
            this.new_line(depth + 1);
        };
        if !is_object {
            for element in document.children(container, 0) {
                start_child(self);
                self.copy_value(document, bytes, element, depth + 1)?;
            }
        } else if self.style.sort_keys || may_repeat_keys(document, container) {
            let mut positions = Positions::new();
            let keys = document.members(container, &mut positions);
            for index in 0..positions.len() {
                let slot = if self.style.sort_keys { keys.sorted()[index] as usize } else { index };
                start_child(self);
                self.copy_member(document, bytes, positions[slot] as usize - 1, depth + 1)?;
            }
        } else {
            for key in document.children(container, 1) {
                start_child(self);
                self.copy_member(document, bytes, key, depth + 1)?;
            }
        }
        if separator == b',' {
            self.new_line(depth);
        } else {
            self.out.push(separator);
        }
        self.out.push(closer);
        Some(())
    }

    #[inline(always)]
    fn copy_member(&mut self, document: &Document, bytes: &[u8], key: usize, depth: usize) -> Option<()> {
        strings::copy(self.out, bytes, document.tape[key] as usize);
        push_prefix(self.out, b": ", 1 + (self.style.indent != Indent::None) as usize);
        self.copy_value(document, bytes, key + 1, depth)
    }

    #[inline(always)]
    fn copy_value(&mut self, document: &Document, bytes: &[u8], position: usize, depth: usize) -> Option<()> {
        let entry = document.tape[position];
        if entry & CONTAINER != 0 {
            nested(depth, || self.copy_container(document, position, depth))?;
            return self.make_room();
        }
        let at = entry as usize;
        match bytes[at] {
            b'"' => strings::copy(self.out, bytes, at),
            first @ ..=b'9' => {
                let text: Window = window(bytes, at);
                let sign = (first == b'-') as usize;
                let others = non_digits(&text) & !1;
                let has_fraction = text[others.trailing_zeros() as usize % WINDOW] == b'.';
                let len = (others & others.wrapping_sub(has_fraction as u32)).trailing_zeros() as usize;
                // jq respells a number that has an exponent, or would have one in its canonical form.
                // jaq respells `-0`.
                let is_tiny = text[sign] == b'0' && (text[sign..].starts_with(b"0.000000") || len == 2);
                if len < WINDOW && text[len] | 0x20 != b'e' && !is_tiny {
                    push_prefix(self.out, &text, len);
                } else {
                    self.scalar(&document::scalar(bytes, at));
                }
            }
            letter => push_prefix::<8>(self.out, &window(bytes, at), 4 + (letter == b'f') as usize),
        }
        self.make_room()
    }
}

/// A quick test that errs only towards `true`.
#[inline(always)]
fn may_repeat_keys(document: &Document, object: usize) -> bool {
    let (bytes, mut prints, mut filter) = (document.bytes(), [0; 32], 0u64);
    let repeats = |(count, key): (usize, usize)| {
        let start: [u8; 16] = window(bytes, document.tape[key] as usize + 1);
        let text = u128::from_le_bytes(start) & !u128::MAX.unbounded_shl(8 * specials(&start).trailing_zeros());
        let print =
            ((text as u64 ^ ((text >> 64) as u64).rotate_left(17)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32;
        let bit = 1 << (print >> 26);
        if count == prints.len() || filter & bit != 0 && prints[..count].contains(&print) {
            return true;
        }
        (prints[count], filter) = (print, filter | bit);
        false
    };
    document.escaped_keys || document.children(object, 1).enumerate().any(repeats)
}
