//! The choices that there are in writing JSON.

use crate::Kind;
use crate::tokens::cursor::Cursor;
use crate::tokens::simd::window;

/// How values are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indent {
    /// All on one line.
    None,
    /// A line for each element, indented by this many spaces a level (even none).
    Spaces(u8),
    /// A line for each element, indented by tabs.
    Tab,
}

/// How to write JSON.
#[derive(Clone, Debug)]
pub struct Style {
    /// The layout.
    pub indent: Indent,
    /// Whether keys are sorted.
    pub sort_keys: bool,
    /// Whether everything outside ASCII is escaped.
    pub ascii: bool,
    /// Whether numbers are written as jaq does: see [`crate::Number::write_as_written`].
    pub numbers_as_written: bool,
    /// The colours, if any.
    pub palette: Option<Palette>,
}

impl Style {
    /// What `tojson` writes.
    pub const COMPACT: Self = Self {
        indent: Indent::None,
        sort_keys: false,
        ascii: false,
        numbers_as_written: false,
        palette: None,
    };
}

/// The escape sequence for each kind of value, and for keys.
#[derive(Clone, Debug)]
pub struct Palette(Box<[Color; 8]>);

/// An escape sequence.
#[derive(Clone, Debug)]
pub(super) struct Color {
    pub sequence: String,
    /// Its start, padded, since copying a fixed length is quicker.
    start: [u8; 16],
}

impl Color {
    pub const RESET: &[u8; 4] = b"\x1b[0m";

    fn new(parameters: &str) -> Self {
        let sequence = format!("\x1b[{parameters}m");
        let start = window(sequence.as_bytes(), 0);
        Self { sequence, start }
    }

    #[inline(always)]
    pub fn write(&self, out: &mut Cursor) {
        if self.sequence.len() <= self.start.len() {
            out.push(&self.start, self.sequence.len());
        } else {
            out.lend(|out| out.extend_from_slice(self.sequence.as_bytes()));
        }
    }
}

impl Default for Palette {
    fn default() -> Self {
        Self(Box::new(
            [
                "0;90", "0;39", "0;39", "0;39", "0;32", "1;39", "1;39", "1;34",
            ]
            .map(Color::new),
        ))
    }
}

impl Palette {
    /// The colours that a `JQ_COLORS` value asks for, or `None` if it is malformed.
    pub fn parse(colors: &str) -> Option<Self> {
        let mut palette = Self::default();
        let is_parameter = |character: char| character.is_ascii_digit() || character == ';';
        let [value_colors @ .., key_color] = &mut *palette.0;
        let mut fields = colors.split_terminator(':');
        for (color, parameters) in value_colors.iter_mut().zip(&mut fields) {
            if !parameters.chars().all(is_parameter) {
                return None;
            }
            *color = Color::new(parameters);
        }
        // jq quirk: the last colour ends at any other character, and counts only if it is not empty.
        let last = fields
            .next()
            .and_then(|field| field.split(|other| !is_parameter(other)).next());
        if let Some(parameters) = last.filter(|parameters| !parameters.is_empty()) {
            *key_color = Color::new(parameters);
        }
        Some(palette)
    }

    pub(super) fn of(&self, kind: Kind) -> &Color {
        &self.0[kind as usize]
    }

    pub(super) fn of_keys(&self) -> &Color {
        &self.0[7]
    }
}
