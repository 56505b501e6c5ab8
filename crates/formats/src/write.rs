//! Writes values in the formats other than JSON.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use forq_value::json::Indent;
use forq_value::{Entries, Error, ErrorKind, Portable, Result, Value};

use crate::{Format, Warnings, cbor, paths, table, toml, xml, yaml};

const NOT_YET: &str = "the start of the stream has not been written yet";

/// How to write values.
#[derive(Clone, Debug)]
pub struct Writing {
    /// The format.
    pub format: Format,
    /// The indentation of XML, and of YAML, which takes only spaces.
    pub indent: Indent,
    /// Whether keys are sorted.
    pub sort_keys: bool,
    /// Whether a cell that a spreadsheet would run as a formula is written as it is.
    pub raw_cells: bool,
    /// The byte between a table's cells, if it is not the format's usual one.
    pub separator: Option<u8>,
    /// Whether values are jaq's, with its mapping of XML and its kinds of number.
    pub is_jaq: bool,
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
            is_jaq: false,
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

/// What the first values of a stream settle for the rest. Writers on several threads can share it.
#[derive(Debug, Default)]
pub struct Progress {
    has_started: AtomicBool,
    header: OnceLock<Vec<Portable>>,
}

/// Writes one stream of values.
pub struct Writer<'a> {
    writing: &'a Writing,
    progress: Arc<Progress>,
    /// Whether it works ahead of the stream's own writer, and so may settle nothing.
    is_ahead: bool,
    columns: table::Columns,
}

impl<'a> Writer<'a> {
    /// `None` for JSON.
    pub fn new(writing: &'a Writing) -> Option<Self> {
        Self::sharing(writing, Arc::default(), false)
    }

    /// One of the writers of a stream. With `is_ahead`, it is for values that come later, and fails on any whose
    /// text depends on what has not been written yet.
    pub fn sharing(writing: &'a Writing, progress: Arc<Progress>, is_ahead: bool) -> Option<Self> {
        if writing.is_json() {
            return None;
        }
        let header = progress.header.get();
        let columns = table::Columns {
            names: header.map(|names| names.iter().map(Portable::to_value).collect()),
        };
        Some(Self {
            writing,
            progress,
            is_ahead,
            columns,
        })
    }

    fn rows(&mut self, out: &mut Vec<u8>, value: &Value) -> std::result::Result<(), String> {
        let had_header = self.columns.names.is_some();
        self.columns.write(out, value, self.writing)?;
        if let Some(names) = self.columns.names.as_ref().filter(|_| !had_header) {
            if self.is_ahead {
                self.columns.names = None;
                return Err(NOT_YET.to_owned());
            }
            self.progress
                .header
                .get_or_init(|| names.iter().map(Portable::new).collect());
        }
        Ok(())
    }

    /// Appends the next value, or nothing if the format cannot hold it. That error is fatal, since a file that
    /// lacks a value must not pass for a whole one.
    pub fn write(&mut self, out: &mut Vec<u8>, value: &Value) -> Result<()> {
        let start = out.len();
        let is_first = !self.progress.has_started.load(Ordering::Acquire);
        if is_first && !self.is_ahead {
            self.progress.has_started.store(true, Ordering::Release);
        }
        let writing = self.writing;
        let result = match writing.format {
            _ if is_first && self.is_ahead => Err(NOT_YET.to_owned()),
            Format::Yaml => yaml::write(out, value, writing, is_first),
            Format::Toml if is_first => toml::write(out, value, writing),
            Format::Toml => {
                Err("TOML holds one object, and the filter gave a second value".to_owned())
            }
            Format::Xml if writing.is_jaq => {
                xml::nodes::write(out, value).map(|()| out.push(b'\n'))
            }
            Format::Xml if is_first => {
                out.extend_from_slice(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
                xml::write(out, value, writing).map(|()| out.push(b'\n'))
            }
            Format::Xml => {
                Err("XML holds one root element, and the filter gave a second value".to_owned())
            }
            Format::Cbor => cbor::write(out, value, writing),
            Format::Paths => paths::write(out, value, writing),
            _ => self.rows(out, value),
        };
        result.map_err(|why| {
            out.truncate(start);
            Error::with_kind(ErrorKind::Fatal, why.into())
        })
    }
}

/// Whether a filter can spell a key without quotes.
pub(crate) fn is_identifier(key: &[u8]) -> bool {
    key.first().is_some_and(|first| !first.is_ascii_digit())
        && key
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}

/// A path as a filter spells it, such as `.users[2]."first name"`.
pub fn path_text(path: &[Value]) -> String {
    let step = |key: &Value| match key.as_string() {
        Some(name) if is_identifier(name.as_bytes()) => format!(".{}", name.to_str()),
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
