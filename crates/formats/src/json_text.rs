//! The JSON text that every reader makes.

use std::io;

use forq_value::{Str, Value, json};

use crate::CHUNK_BYTES;

const RECORD_SEPARATOR: u8 = 0x1E;

/// Gathers the JSON text of values, each on the line where it ends in its input, so that messages count alike.
pub struct Lines<'a> {
    text: Vec<u8>,
    /// How many lines have been written.
    line: u64,
    sequence: bool,
    send: &'a mut dyn FnMut(Vec<u8>) -> io::Result<()>,
}

impl<'a> Lines<'a> {
    /// With `sequence`, each value gets a record separator before it.
    pub fn new(sequence: bool, send: &'a mut dyn FnMut(Vec<u8>) -> io::Result<()>) -> Self {
        Self {
            text: Vec::new(),
            line: 0,
            sequence,
            send,
        }
    }

    pub fn push_with(&mut self, line: u64, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        self.text.extend((self.line + 1..line).map(|_| b'\n'));
        self.line = line.max(self.line + 1);
        if self.sequence {
            self.text.push(RECORD_SEPARATOR);
        }
        write(&mut self.text);
        self.text.push(b'\n');
        if self.text.len() >= CHUNK_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    pub fn push(&mut self, line: u64, value: &Value) -> io::Result<()> {
        self.push_with(line, |text| write_value(text, value))
    }

    /// Sends text that is JSON already.
    pub fn pass(&mut self, text: Vec<u8>) -> io::Result<()> {
        (self.send)(text)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        (self.send)(std::mem::take(&mut self.text))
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
