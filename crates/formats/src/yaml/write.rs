//! Writes block YAML that readers of 1.1 and 1.2 agree on.

use forq_value::json::{self, Indent};
use forq_value::{MAX_DEPTH, Number, Value, View, nested};

use super::schema::{is_ordinary, is_plain};
use crate::quoting::{is_unprintable, quoted};
use crate::{Writing, numbers};

/// A longer key needs a `?` before it.
pub const MAX_SIMPLE_KEY: usize = 1000;
/// Not-a-number, infinity and its negative.
pub const NON_FINITE: [&str; 3] = [".nan", ".inf", "-.inf"];

struct Emitter<'a> {
    out: &'a mut Vec<u8>,
    writing: &'a Writing,
    step: usize,
    depth: usize,
}

/// What comes before a value on its line.
#[derive(Clone, Copy, PartialEq)]
enum After {
    Nothing,
    Dash,
    Key,
}

type Written = Result<(), String>;

pub fn write(out: &mut Vec<u8>, value: &Value, writing: &Writing, is_first: bool) -> Written {
    if !is_first {
        out.extend(b"---\n");
    }
    let step = if let Indent::Spaces(step @ 1..) = writing.indent {
        step.into()
    } else {
        2
    };
    let mut emitter = Emitter {
        out,
        writing,
        step,
        depth: 0,
    };
    emitter.block(value, 0, After::Nothing)
}

impl Emitter<'_> {
    fn deeper(&mut self, level: impl FnOnce(&mut Self) -> Written) -> Written {
        if self.depth > MAX_DEPTH {
            return Err("the value is nested too deeply to write".to_owned());
        }
        self.depth += 1;
        nested(self.depth, || level(self))?;
        self.depth -= 1;
        Ok(())
    }

    fn indent(&mut self, column: usize) {
        self.out.resize(self.out.len() + column, b' ');
    }

    /// Writes a value to the end of its last line. `outer` is the column of the key or dash before it.
    fn block(&mut self, value: &Value, outer: usize, after: After) -> Written {
        self.check_spelling(value);
        let column = match after {
            After::Nothing => 0,
            After::Dash => outer + 2,
            After::Key => outer + self.step,
        };
        match value.view() {
            View::Array(array) if !array.is_empty() => {
                for (index, item) in array.iter().enumerate() {
                    self.start_member(index, column, after);
                    self.out.push(b'-');
                    self.deeper(|this| this.block(&item, column, After::Dash))?;
                }
            }
            View::Object(object) if !object.is_empty() => {
                let entries = object.entries();
                for (index, (key, item)) in self.writing.ordered(&entries).into_iter().enumerate() {
                    self.start_member(index, column, after);
                    self.key(key, column);
                    self.deeper(|this| this.block(item, column, After::Key))?;
                }
            }
            view => {
                if after != After::Nothing {
                    self.out.push(b' ');
                }
                match view {
                    View::String(text) if is_ordinary(text.as_bytes()) => {
                        self.out.extend_from_slice(text.as_bytes());
                    }
                    View::String(text) => self.string(&text.to_str(), outer),
                    View::Number(number) => write_number(self.out, number),
                    _ => json::write(self.out, value, &json::Style::COMPACT),
                }
                self.out.push(b'\n');
            }
        }
        Ok(())
    }

    fn check_spelling(&self, value: &Value) {
        if let Some(warnings) = self.writing.warnings {
            warnings.check_spelling(value);
        }
    }

    fn start_member(&mut self, index: usize, column: usize, after: After) {
        match (index, after) {
            (0, After::Nothing) => {}
            (0, After::Dash) => self.out.push(b' '),
            (0, After::Key) => {
                self.out.push(b'\n');
                self.indent(column);
            }
            _ => self.indent(column),
        }
    }

    /// Writes a key and its colon.
    fn key(&mut self, key: &Value, column: usize) {
        self.check_spelling(key);
        let start = self.out.len();
        let key = key.clone().into_text();
        if is_ordinary(key.as_bytes()) || is_plain(&key.to_str(), false) {
            self.out.extend_from_slice(key.as_bytes());
        } else {
            quoted(self.out, &key.to_str());
        }
        if self.out.len() - start > MAX_SIMPLE_KEY {
            self.out.splice(start..start, *b"? ");
            self.out.push(b'\n');
            self.indent(column);
        }
        self.out.push(b':');
    }

    fn string(&mut self, text: &str, outer: usize) {
        if is_plain(text, false) {
            self.out.extend_from_slice(text.as_bytes());
        } else if suits_literal(text) {
            self.literal(text, outer + self.step);
        } else {
            quoted(self.out, text);
        }
    }

    fn literal(&mut self, text: &str, column: usize) {
        self.out
            .extend(if text.ends_with('\n') { "|" } else { "|-" }.bytes());
        for line in text.lines() {
            self.out.push(b'\n');
            self.indent(if line.is_empty() { 0 } else { column });
            self.out.extend(line.bytes());
        }
    }
}

/// Whether a string has several lines, and reads back from a `|` block with no indicator but `-`.
pub fn suits_literal(text: &str) -> bool {
    text.trim_end().contains('\n')
        && !text.starts_with(char::is_whitespace)
        && !text
            .strip_suffix('\n')
            .unwrap_or(text)
            .ends_with(char::is_whitespace)
        && !text.contains(|c| is_unprintable(c) && c != '\n' && c != '\t')
}

/// Appends a number. In 1.1 an exponent needs a point before it and a sign, so `2e5` becomes `2.0e+5`.
pub fn write_number(out: &mut Vec<u8>, number: &Number) {
    let start = out.len();
    numbers::write(out, number, NON_FINITE);
    let Some(offset) = out[start..]
        .iter()
        .position(|byte| matches!(byte, b'e' | b'E'))
    else {
        return;
    };
    let exponent = start + offset;
    if out[exponent + 1].is_ascii_digit() {
        out.insert(exponent + 1, b'+');
    }
    if !out[start..exponent].contains(&b'.') {
        out.splice(exponent..exponent, *b".0");
    }
}
