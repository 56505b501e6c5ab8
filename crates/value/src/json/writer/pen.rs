//! Writing single tokens, with their colours and indentation.

use crate::document;
use crate::json::style::{Color, Indent, Palette, Style};
use crate::tokens::cursor::Cursor;
use crate::tokens::simd::{WINDOW, Window, non_digits, window};
use crate::tokens::strings;
use crate::{Kind, Value, View};

/// A line break, and enough spaces for most indents.
const NEW_LINE: &Window = b"\n                               ";

#[derive(Clone, Copy)]
pub(super) struct Pen<'a, const PRETTY: bool, const COLORED: bool> {
    pub style: &'a Style,
    /// The width of one level of indentation. For tabs, it is too wide for [`NEW_LINE`].
    step: usize,
}

impl<'a, const PRETTY: bool, const COLORED: bool> Pen<'a, PRETTY, COLORED> {
    #[inline(always)]
    pub fn new(style: &'a Style) -> Self {
        let step = match style.indent {
            Indent::Spaces(step) => step as usize,
            _ => WINDOW,
        };
        Self { style, step }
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

    /// Writes text in the colour of one kind of value.
    #[inline(always)]
    pub fn colored<const N: usize>(self, out: &mut Cursor, text: &[u8; N], kind: Kind) {
        self.start_color(out, |palette| palette.of(kind));
        out.push(text, N);
        self.end_color(out);
    }

    #[inline(always)]
    pub fn new_line(self, out: &mut Cursor, depth: usize) {
        if !PRETTY {
            return;
        }
        match depth * self.step {
            width @ ..WINDOW => out.push(NEW_LINE, 1 + width),
            _ => out.lend(|out| long_new_line(out, self.style.indent, depth)),
        }
    }

    /// Writes the opening bracket or the comma of a container at `depth`, and starts the line of its next child.
    #[inline(always)]
    pub fn before_child(self, out: &mut Cursor, kind: Kind, is_first: &mut bool, depth: usize) {
        let separator = match (std::mem::take(is_first), kind) {
            (true, Kind::Array) => b'[',
            (true, _) => b'{',
            (false, _) => b',',
        };
        self.colored(out, &[separator], kind);
        self.new_line(out, depth + 1);
    }

    /// Ends a container at `depth`. Nothing has been written of an empty one yet.
    #[inline(always)]
    pub fn close(self, out: &mut Cursor, kind: Kind, is_empty: bool, depth: usize) {
        let brackets = if kind == Kind::Array { b"[]" } else { b"{}" };
        if is_empty {
            return self.colored(out, brackets, kind);
        }
        self.new_line(out, depth);
        self.colored(out, &[brackets[1]], kind);
    }

    #[inline(always)]
    pub fn colon(self, out: &mut Cursor) {
        if COLORED {
            self.colored(out, b":", Kind::Object);
            out.push(b" ", usize::from(PRETTY));
        } else {
            out.push(b": ", 1 + usize::from(PRETTY));
        }
    }

    #[inline(always)]
    pub fn key(self, out: &mut Cursor, key: &Value) {
        self.start_color(out, Palette::of_keys);
        match key.as_string() {
            Some(text) => strings::write(out, text),
            None => out.lend(|out| self.number_or_word(out, key)),
        }
        self.end_color(out);
    }

    #[inline(always)]
    pub fn scalar(self, out: &mut Cursor, value: &Value) {
        self.start_color(out, |palette| palette.of(value.kind()));
        match value.as_string() {
            Some(text) => strings::write(out, text),
            None => out.lend(|out| self.number_or_word(out, value)),
        }
        self.end_color(out);
    }

    #[inline(never)]
    fn number_or_word(self, out: &mut Vec<u8>, value: &Value) {
        match value.view() {
            View::Number(number) if self.style.numbers_as_written => number.write_as_written(out),
            // jq quirk: nan gets null's colour inside a number's.
            View::Number(number) if COLORED && number.to_f64().is_nan() => {
                let mut out = Cursor::new(out);
                self.colored(&mut out, b"null", Kind::Null);
                out.finish();
            }
            View::Number(number) => number.write(out),
            View::Bool(true) => out.extend_from_slice(b"true"),
            View::Bool(false) => out.extend_from_slice(b"false"),
            _ => out.extend_from_slice(b"null"),
        }
    }

    /// Copies the key at an offset in a document's bytes, and writes its colon.
    #[inline(always)]
    pub fn copy_key(self, out: &mut Cursor, bytes: &[u8], offset: u32) {
        self.start_color(out, Palette::of_keys);
        strings::copy::<16>(out, bytes, offset as usize);
        self.end_color(out);
        self.colon(out);
    }

    /// Copies the string, number or word at an offset in a document's bytes.
    #[inline(always)]
    pub fn copy_scalar(self, out: &mut Cursor, bytes: &[u8], offset: u32) {
        let at = offset as usize;
        self.start_color(out, |palette| {
            palette.of(match bytes[at] {
                b'"' => Kind::String,
                b'n' => Kind::Null,
                b'f' => Kind::False,
                b't' => Kind::True,
                _ => Kind::Number,
            })
        });
        match bytes[at] {
            b'"' => strings::copy::<WINDOW>(out, bytes, at),
            b'f' => out.push(b"false", 5),
            b'a'.. => out.push::<4>(&window(bytes, at), 4),
            _ => match plain_number(&bytes[at..]) {
                Some((text, len)) => out.push(text, len),
                None => out.lend(|out| self.number_or_word(out, &document::scalar(bytes, at))),
            },
        }
        self.end_color(out);
    }
}

/// The start of a text, and the length of the number there, if both dialects write that number just as it is.
#[inline(always)]
fn plain_number(text: &[u8]) -> Option<(&Window, usize)> {
    let text @ [first @ b'-'..=b'9', ..] = text.first_chunk::<WINDOW>()? else {
        return None;
    };
    let unsigned = &text[usize::from(*first == b'-')..];
    let others = non_digits(text) & !1;
    let has_fraction = text[others.trailing_zeros() as usize % WINDOW] == b'.';
    let len = (others & others.wrapping_sub(has_fraction as u32)).trailing_zeros() as usize;
    // jq respells a number that has an exponent or would have one in its canonical form, and jaq respells `-0`.
    let is_tiny = unsigned[0] == b'0' && (unsigned.starts_with(b"0.000000") || len == 2);
    let is_plain = len < WINDOW && !text[len].eq_ignore_ascii_case(&b'e') && !is_tiny;
    is_plain.then_some((text, len))
}

fn long_new_line(out: &mut Vec<u8>, indent: Indent, depth: usize) {
    out.push(b'\n');
    match indent {
        Indent::Spaces(step) => out.resize(out.len() + depth * step as usize, b' '),
        _ => out.resize(out.len() + depth, b'\t'),
    }
}
