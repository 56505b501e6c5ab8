//! Writes a table's plain keys, then its tables.

use forq_value::{Number, Object, Value, View};

use crate::quoting::quoted;
use crate::{Writing, numbers, path_text};

/// The most steps in the path of a value. The reader takes as many parts of a key, and as many brackets.
const MAX_DEPTH: usize = 80;

/// How tables are laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    /// A table that holds only tables has no header, and there are spaces inside braces.
    #[default]
    Usual,
    /// Every table has its header, and there are no spaces inside braces.
    Explicit,
}

struct Emitter<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    writing: &'a Writing,
    path: Vec<Value>,
}

type Written = Result<(), String>;

pub fn write(out: &mut Vec<u8>, value: &Value, writing: &Writing) -> Written {
    let object = value
        .as_object()
        .ok_or_else(|| format!("TOML holds one object, not {}", described(value)))?;
    Emitter {
        start: out.len(),
        out,
        writing,
        path: Vec::new(),
    }
    .table(object, false)
}

fn described(value: &Value) -> String {
    match value.view() {
        View::Null => "null".to_owned(),
        View::Array(_) => "an array; give it a name, as in {items: .}".to_owned(),
        _ => format!("a {}", value.type_name()),
    }
}

impl Emitter<'_> {
    fn at(&mut self, step: Value, level: impl FnOnce(&mut Self) -> Written) -> Written {
        if self.path.len() >= MAX_DEPTH {
            return Err(format!("TOML cannot hold more than {MAX_DEPTH} levels"));
        }
        self.path.push(step);
        level(self)?;
        self.path.pop();
        Ok(())
    }

    fn table(&mut self, object: &Object, is_element: bool) -> Written {
        let entries = object.entries();
        let entries = self.writing.ordered(&entries).into_iter();
        let (sections, plain): (Vec<_>, Vec<_>) = entries.partition(|(_, item)| is_section(item));
        if is_element
            || !self.path.is_empty()
                && (sections.is_empty()
                    || !plain.is_empty()
                    || self.writing.toml_style == Style::Explicit)
        {
            self.header(is_element);
        }
        for (key, item) in plain {
            self.pair(key, item)?;
            self.out.push(b'\n');
        }
        for (key, item) in sections {
            self.at(key.clone(), |this| match item.view() {
                View::Array(array) => array.iter().enumerate().try_for_each(|(index, item)| {
                    let table = item.as_object().cloned().unwrap_or_default();
                    this.at(index.into(), |this| this.table(&table, true))
                }),
                _ => this.table(&item.as_object().cloned().unwrap_or_default(), false),
            })?;
        }
        Ok(())
    }

    fn header(&mut self, is_element: bool) {
        if self.out.len() > self.start {
            self.out.push(b'\n');
        }
        self.out.extend(if is_element { "[[" } else { "[" }.bytes());
        for key in self.path.iter().filter(|step| step.as_string().is_some()) {
            write_key(self.out, key);
            self.out.push(b'.');
        }
        self.out.pop();
        self.out
            .extend(if is_element { "]]\n" } else { "]\n" }.bytes());
    }

    fn pair(&mut self, key: &Value, item: &Value) -> Written {
        write_key(self.out, key);
        self.out.extend(b" = ");
        self.at(key.clone(), |this| this.inline(item))
    }

    fn inline(&mut self, value: &Value) -> Written {
        let padding = if value.as_object().is_some() && self.writing.toml_style == Style::Usual {
            " "
        } else {
            ""
        };
        let separator = |index| if index == 0 { padding } else { ", " }.bytes();
        match value.view() {
            View::Null => {
                return Err(format!(
                    "TOML has no null, which is the value of {}",
                    path_text(&self.path)
                ));
            }
            View::Bool(_) => self.out.extend(value.to_json().as_bytes()),
            View::String(text) => {
                if let Some(warnings) = self.writing.warnings {
                    warnings.check_spelling(value);
                }
                quoted(self.out, &text.to_str());
            }
            View::Number(number) => write_number(self.out, number),
            View::Array(array) => {
                self.out.push(b'[');
                for (index, item) in array.iter().enumerate() {
                    self.out.extend(separator(index));
                    self.at(index.into(), |this| this.inline(&item))?;
                }
                self.out
                    .extend(padding.bytes().take(array.len()).chain([b']']));
            }
            View::Object(object) => {
                self.out.push(b'{');
                for (index, (key, item)) in self
                    .writing
                    .ordered(&object.entries())
                    .into_iter()
                    .enumerate()
                {
                    self.out.extend(separator(index));
                    self.pair(key, item)?;
                }
                self.out
                    .extend(padding.bytes().take(object.len()).chain([b'}']));
            }
        }
        Ok(())
    }
}

/// Whether a value gets headers of its own.
fn is_section(value: &Value) -> bool {
    match value.view() {
        View::Array(array) => {
            !array.is_empty() && array.iter().all(|item| item.as_object().is_some())
        }
        view => matches!(view, View::Object(_)),
    }
}

/// Appends a number.
pub fn write_number(out: &mut Vec<u8>, number: &Number) {
    let start = out.len();
    numbers::write(out, number, ["nan", "inf", "-inf"]);
    // An integer must fit 64 bits, and a float need not.
    let text = String::from_utf8_lossy(&out[start..]);
    let is_integer = text
        .bytes()
        .all(|byte| byte.is_ascii_digit() || byte == b'-');
    if is_integer && text.parse::<i64>().is_err() {
        out.extend(b".0");
    }
}

/// Appends a key, in quotes if it needs them.
pub fn write_key(out: &mut Vec<u8>, key: &Value) {
    let key = key.clone().into_text();
    if !key.is_empty()
        && key
            .as_bytes()
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
    {
        out.extend(key.as_bytes());
    } else {
        quoted(out, &key.to_str());
    }
}
