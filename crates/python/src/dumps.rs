//! Values as text, exactly as `json.dumps` would write the Python objects for them. It needs no lock.

use forq::{Dialect, Value, View};
use pyo3::PyResult;

use crate::depth;
use crate::numbers::{PythonNumber, write_float};

/// Appends a value to `text`.
pub fn write(text: &mut String, value: &Value, dialect: Dialect) -> PyResult<()> {
    Writer { text, dialect }.value(value, 0)
}

struct Writer<'a> {
    text: &'a mut String,
    dialect: Dialect,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value, depth: usize) -> PyResult<()> {
        match value.view() {
            View::Null => self.text.push_str("null"),
            View::Bool(true) => self.text.push_str("true"),
            View::Bool(false) => self.text.push_str("false"),
            View::Number(number) => match PythonNumber::new(number, self.dialect) {
                PythonNumber::None => self.text.push_str("null"),
                PythonNumber::Int(int) => self.text.push_str(itoa::Buffer::new().format(int)),
                PythonNumber::Digits(digits) => self.text.push_str(&digits),
                PythonNumber::Float(float) => write_float(self.text, float),
            },
            View::String(string) => self.string(&string.to_str()),
            View::Array(array) => depth::descend(depth, || {
                self.text.push('[');
                for (index, item) in array.iter().enumerate() {
                    self.separate(index);
                    self.value(&item, depth + 1)?;
                }
                self.text.push(']');
                Ok(())
            })?,
            View::Object(object) => depth::descend(depth, || {
                self.text.push('{');
                for (index, (key, member)) in object.iter().enumerate() {
                    self.separate(index);
                    match key.as_string() {
                        Some(name) => self.string(&name.to_str()),
                        None => self.string(&key.to_string()),
                    }
                    self.text.push_str(": ");
                    self.value(&member, depth + 1)?;
                }
                self.text.push('}');
                Ok(())
            })?,
        }
        Ok(())
    }

    fn separate(&mut self, index: usize) {
        if index > 0 {
            self.text.push_str(", ");
        }
    }

    fn string(&mut self, string: &str) {
        let needs_escape = |byte| !matches!(byte, b' '..=b'~') || byte == b'"' || byte == b'\\';
        self.text.push('"');
        let mut rest = string;
        while let Some(at) = rest.bytes().position(needs_escape) {
            self.text.push_str(&rest[..at]);
            let mut characters = rest[at..].chars();
            if let Some(character) = characters.next() {
                self.escape(character);
            }
            rest = characters.as_str();
        }
        self.text.push_str(rest);
        self.text.push('"');
    }

    fn escape(&mut self, character: char) {
        let short = match character {
            '"' => "\\\"",
            '\\' => "\\\\",
            '\n' => "\\n",
            '\r' => "\\r",
            '\t' => "\\t",
            '\u{8}' => "\\b",
            '\u{c}' => "\\f",
            _ => return self.escape_in_hex(character),
        };
        self.text.push_str(short);
    }

    fn escape_in_hex(&mut self, character: char) {
        for unit in character.encode_utf16(&mut [0; 2]) {
            self.text.push_str("\\u");
            for shift in [12, 8, 4, 0] {
                let digit = b"0123456789abcdef"[usize::from(*unit >> shift & 15)];
                self.text.push(digit.into());
            }
        }
    }
}
