//! The JSON text that every reader makes.

use forq_value::{Str, Value, json};

pub const RECORD_SEPARATOR: u8 = 0x1E;

/// Gathers the JSON text of values, each on the line where it ends in its input, so that messages count alike.
pub struct Lines {
    text: Vec<u8>,
    /// How many lines have been written, here and before.
    line: u64,
    sequence: bool,
}

impl Lines {
    /// With `sequence`, each value gets a record separator before it.
    pub fn new(sequence: bool, lines_before: u64, capacity: usize) -> Self {
        Self {
            text: Vec::with_capacity(capacity),
            line: lines_before,
            sequence,
        }
    }

    /// Adds empty lines until `line` is next.
    pub fn pad_before(&mut self, line: u64) {
        while self.line + 1 < line {
            self.text.push(b'\n');
            self.line += 1;
        }
    }

    #[inline]
    pub fn push_with(&mut self, line: u64, write: impl FnOnce(&mut Vec<u8>)) {
        self.pad_before(line);
        if self.sequence {
            self.text.push(RECORD_SEPARATOR);
        }
        write(&mut self.text);
        self.text.push(b'\n');
        self.line += 1;
    }

    pub fn push(&mut self, line: u64, value: &Value) {
        self.push_with(line, |text| write_value(text, value));
    }

    pub fn into_text(self) -> Vec<u8> {
        self.text
    }
}

/// Appends a value, with its numbers as they were written.
pub fn write_value(out: &mut Vec<u8>, value: &Value) {
    let style = json::Style {
        numbers_as_written: true,
        ..json::Style::COMPACT
    };
    json::write(out, value, &style);
}

/// Appends a JSON string.
#[inline]
pub fn write_string(out: &mut Vec<u8>, text: &[u8]) {
    let is_plain = |byte: u8| (byte >= b' ') & (byte != b'"') & (byte != b'\\');
    // A fold has no early exit, so it is vectorised.
    if text.iter().fold(true, |all, &byte| all & is_plain(byte)) {
        out.push(b'"');
        out.extend_from_slice(text);
        out.push(b'"');
    } else {
        json::write(out, &Str::from_bytes(text).into(), &json::Style::COMPACT);
    }
}
