//! Writes values in the formats other than JSON.

use forq_value::json::Indent;
use forq_value::{Entries, Error, ErrorKind, Result, Value};

use crate::{Format, Warnings, table, toml, yaml};

/// How to write values.
#[derive(Clone, Debug)]
pub struct Writing {
    /// The format.
    pub format: Format,
    /// The indentation of YAML, which takes only spaces.
    pub indent: Indent,
    /// Whether keys are sorted.
    pub sort_keys: bool,
    /// Whether a cell that a spreadsheet would run as a formula is written as it is.
    pub raw_cells: bool,
    /// The byte between a table's cells, if it is not the format's usual one.
    pub separator: Option<u8>,
    /// Where warnings go.
    pub warnings: Option<&'static Warnings>,
}

impl Writing {
    /// The usual way to write a format.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            indent: Indent::Spaces(2),
            sort_keys: false,
            raw_cells: false,
            separator: None,
            warnings: None,
        }
    }

    /// Whether this is JSON, which needs no [`Writer`].
    pub fn is_json(&self) -> bool {
        matches!(self.format, Format::Json | Format::Jsonc)
    }

    pub(crate) fn ordered<'a>(&self, entries: &'a Entries) -> Vec<(&'a Value, &'a Value)> {
        if self.sort_keys {
            entries.sorted().collect()
        } else {
            entries.iter().collect()
        }
    }
}

/// Writes one stream of values.
pub struct Writer<'a> {
    writing: &'a Writing,
    is_first: bool,
    columns: table::Columns,
}

impl<'a> Writer<'a> {
    /// `None` for JSON.
    pub fn new(writing: &'a Writing) -> Option<Self> {
        (!writing.is_json()).then(|| Self {
            writing,
            is_first: true,
            columns: <_>::default(),
        })
    }

    /// Appends the next value, or nothing if the format cannot hold it. That error is fatal, since a file that
    /// lacks a value must not pass for a whole one.
    pub fn write(&mut self, out: &mut Vec<u8>, value: &Value) -> Result<()> {
        let start = out.len();
        let is_first = std::mem::take(&mut self.is_first);
        let writing = self.writing;
        let result = match writing.format {
            Format::Yaml => yaml::write(out, value, writing, is_first),
            Format::Toml if is_first => toml::write(out, value, writing),
            Format::Toml => {
                Err("TOML holds one object, and the filter gave a second value".to_owned())
            }
            _ => self.columns.write(out, value, writing),
        };
        result.map_err(|why| {
            out.truncate(start);
            Error::with_kind(ErrorKind::Fatal, why.into())
        })
    }
}

/// A path as a filter spells it, such as `.users[2]."first name"`.
pub fn path_text(path: &[Value]) -> String {
    let is_name = |key: &[u8]| {
        key.first().is_some_and(|first| !first.is_ascii_digit())
            && key
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
    };
    let step = |key: &Value| match key.as_string() {
        Some(name) if is_name(name.as_bytes()) => format!(".{}", name.to_str()),
        Some(_) => format!(".{key}"),
        None => format!("[{key}]"),
    };
    let text: String = path.iter().map(step).collect();
    if text.starts_with('.') {
        text
    } else {
        format!(".{text}")
    }
}

/// Writes a string in double quotes, with the escapes that YAML and TOML share.
pub fn quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\');
    let (plain, rest) = text.split_at(text.bytes().take_while(|&byte| is_plain(byte)).count());
    out.extend_from_slice(plain.as_bytes());
    for c in rest.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default().map(|c| c as u8)),
            _ if is_unprintable(c) => out.extend(format!("\\u{:04X}", c as u32).bytes()),
            _ => out.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    out.push(b'"');
}

/// Whether some reader would refuse this character, drop it or take it for a line break.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}'
        )
}
