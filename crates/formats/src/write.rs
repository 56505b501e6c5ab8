//! Writes values in the formats other than JSON.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use forq_value::{Error, ErrorKind, Portable, Result, Value};

use crate::{Format, Writing, cbor, front_matter, logfmt, paths, table, toml, xml, yaml};

const NOT_YET: &str = "the start of the stream has not been written yet";

/// What the first values of a stream settle for the rest. Writers on several threads can share it.
#[derive(Debug, Default)]
pub struct Progress {
    has_started: AtomicBool,
    header: OnceLock<Vec<Portable>>,
}

/// Writes one stream of values.
pub struct Writer {
    writing: Writing,
    progress: Arc<Progress>,
    /// Whether it works ahead of the stream's own writer, and so may settle nothing.
    is_ahead: bool,
    columns: table::Columns,
}

impl Writer {
    /// `None` for JSON.
    pub fn new(writing: &Writing) -> Option<Self> {
        Self::sharing(writing, Arc::default(), false)
    }

    /// One of the writers of a stream. With `is_ahead`, it is for values that come later, and fails on any whose
    /// text depends on what has not been written yet.
    pub fn sharing(writing: &Writing, progress: Arc<Progress>, is_ahead: bool) -> Option<Self> {
        if writing.is_json() {
            return None;
        }
        let header = progress.header.get();
        let mut columns = table::Columns::default();
        columns.names = header.map(|names| names.iter().map(Portable::to_value).collect());
        Some(Self {
            writing: writing.clone(),
            progress,
            is_ahead,
            columns,
        })
    }

    fn rows(&mut self, out: &mut Vec<u8>, value: &Value) -> std::result::Result<(), String> {
        let had_header = self.columns.names.is_some();
        self.columns.write(out, value, &self.writing)?;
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

    /// Appends the text of the values that wait for later ones. The stream must end with this.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        self.columns.flush(out);
    }

    /// Appends the next value, or nothing if the format cannot hold it. That error is fatal, since a file that
    /// lacks a value must not pass for a whole one.
    pub fn write(&mut self, out: &mut Vec<u8>, value: &Value) -> Result<()> {
        let start = out.len();
        let is_first = !self.progress.has_started.load(Ordering::Acquire);
        if is_first && !self.is_ahead {
            self.progress.has_started.store(true, Ordering::Release);
        }
        let writing = &self.writing;
        let result = match writing.format {
            _ if is_first && self.is_ahead => Err(NOT_YET.to_owned()),
            Format::Yaml => yaml::write(out, value, writing, is_first),
            Format::Toml if is_first => toml::write(out, value, writing),
            Format::Toml => {
                Err("TOML holds one object, and the filter gave a second value".to_owned())
            }
            Format::Xml if writing.xml_mapping == xml::Mapping::Nodes => {
                xml::nodes::write(out, value).map(|()| out.push(b'\n'))
            }
            Format::Xml if is_first => {
                out.extend_from_slice(b"<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
                xml::write(out, value, writing).map(|()| out.push(b'\n'))
            }
            Format::Xml => {
                Err("XML holds one root element, and the filter gave a second value".to_owned())
            }
            Format::FrontMatter if is_first => front_matter::write(out, value, writing),
            Format::FrontMatter => {
                Err("front matter holds one value, and the filter gave a second".to_owned())
            }
            Format::Cbor => cbor::write(out, value, writing),
            Format::Paths => paths::write(out, value, writing, is_first),
            Format::Logfmt => logfmt::write(out, value, writing),
            // Each of their rows depends on the widths of those before it.
            Format::Table | Format::Markdown if self.is_ahead => Err(NOT_YET.to_owned()),
            Format::Csv | Format::Tsv | Format::Table | Format::Markdown => self.rows(out, value),
            Format::Json | Format::Jsonc | Format::Json5 => unreachable!("JSON has no such writer"),
        };
        result.map_err(|why| {
            out.truncate(start);
            Error::with_kind(ErrorKind::Fatal, why.into())
        })
    }
}
