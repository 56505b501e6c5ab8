//! Indented JSON in which each container that fits in a width is on one line.

use super::style::Color;
use super::{Indent, Style, write};
use crate::{Kind, MAX_DEPTH, Value, nested};

/// How many columns a tab counts for.
const TAB_COLUMNS: usize = 8;

/// Appends a value's text. A container goes on one line if that line, with its comma, has at most `width` characters.
pub fn write_fitted(out: &mut Vec<u8>, value: &Value, style: &Style, width: usize) {
    let (byte, count, columns) = match style.indent {
        Indent::None => return write(out, value, style),
        Indent::Spaces(count) => (b' ', usize::from(count), usize::from(count)),
        Indent::Tab => (b'\t', 1, TAB_COLUMNS),
    };
    let mut writer = Writer {
        out,
        style,
        plain: Style {
            palette: None,
            ..style.clone()
        },
        step: vec![byte; count],
        step_columns: columns,
        width,
        scratch: Vec::new(),
    };
    writer.value(value, 0, Some(0));
}

struct Writer<'a> {
    out: &'a mut Vec<u8>,
    style: &'a Style,
    /// The style without colours, which take no room.
    plain: Style,
    step: Vec<u8>,
    step_columns: usize,
    width: usize,
    scratch: Vec<u8>,
}

/// Each child's key, if it has one, and its value.
fn children(container: &Value) -> Box<dyn Iterator<Item = (Option<Value>, Value)> + '_> {
    match (container.as_array(), container.as_object()) {
        (Some(array), _) => Box::new(array.iter().map(|item| (None, item))),
        (_, Some(object)) => Box::new(object.iter().map(|(key, item)| (Some(key), item))),
        _ => Box::new(std::iter::empty()),
    }
}

impl Writer<'_> {
    fn columns_of_text(&mut self, value: &Value) -> usize {
        self.scratch.clear();
        write(&mut self.scratch, value, &self.plain);
        String::from_utf8_lossy(&self.scratch).chars().count()
    }

    /// What is left of `room` after a value on one line. It stops as soon as nothing is.
    fn room_after(&mut self, value: &Value, room: usize, depth: usize) -> Option<usize> {
        if value.kind() < Kind::Array {
            return room.checked_sub(self.columns_of_text(value));
        }
        let mut room = room
            .checked_sub("[]".len())
            .filter(|_| depth <= MAX_DEPTH)?;
        for (index, (key, child)) in children(value).enumerate() {
            if index > 0 {
                room = room.checked_sub(", ".len())?;
            }
            if let Some(key) = key {
                room = room.checked_sub(self.columns_of_text(&key) + ": ".len())?;
            }
            room = nested(depth, || self.room_after(&child, room, depth + 1))?;
        }
        Some(room)
    }

    fn painted(&mut self, color: Option<&Color>, text: &[u8]) {
        if let Some(color) = color {
            self.out.extend_from_slice(color.sequence.as_bytes());
        }
        self.out.extend_from_slice(text);
        if color.is_some() {
            self.out.extend_from_slice(Color::RESET);
        }
    }

    fn new_line(&mut self, depth: usize) {
        self.out.push(b'\n');
        for _ in 0..depth {
            self.out.extend_from_slice(&self.step);
        }
    }

    /// `taken` is how much of the value's line other text takes. It is `None` within a container on one line.
    fn value(&mut self, value: &Value, depth: usize, taken: Option<usize>) {
        if depth > MAX_DEPTH {
            return self.out.extend_from_slice(b"<skipped: too deep>");
        }
        let mut members: Vec<_> = children(value).collect();
        if members.is_empty() {
            return write(self.out, value, self.style);
        }
        if self.style.sort_keys {
            members.sort_by(|one, other| match (&one.0, &other.0) {
                (Some(one), Some(other)) => one.compare(other).unwrap_or(std::cmp::Ordering::Equal),
                _ => std::cmp::Ordering::Equal,
            });
        }
        let is_tall = taken.is_some_and(|taken| {
            let room = self.width.saturating_sub(taken);
            self.room_after(value, room, depth).is_none()
        });
        let palette = self.style.palette.as_ref();
        let color = palette.map(|palette| palette.of(value.kind()));
        let brackets = if value.kind() == Kind::Array {
            b"[]"
        } else {
            b"{}"
        };
        for (index, (key, child)) in members.iter().enumerate() {
            self.painted(color, if index == 0 { &brackets[..1] } else { b"," });
            if is_tall {
                self.new_line(depth + 1);
            } else if index > 0 {
                self.out.push(b' ');
            }
            let has_comma = index + 1 < members.len();
            let mut taken = (depth + 1) * self.step_columns + usize::from(has_comma);
            if let Some(key) = key {
                taken += self.columns_of_text(key) + ": ".len();
                let text = std::mem::take(&mut self.scratch);
                self.painted(palette.map(|palette| palette.of_keys()), &text);
                self.scratch = text;
                self.painted(color, b":");
                self.out.push(b' ');
            }
            nested(depth, || {
                self.value(child, depth + 1, is_tall.then_some(taken))
            });
        }
        if is_tall {
            self.new_line(depth);
        }
        self.painted(color, &brackets[1..]);
    }
}
