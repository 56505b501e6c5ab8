//! Takes the results of a run, one by one, and gives the new text of the file.

use std::io::{self, Read};

use forq_formats::table::Table;
use forq_formats::text::{Window, whole};
use forq_formats::{Format, Reading, Writer, Writing, malformed};
use forq_value::Value;

use crate::document::patch;
use crate::holding::as_held;
use crate::losses::Losses;
use crate::{Options, json, table};

/// Whether a text is YAML with no document or a table with no row. Those can be edited, though a filter gets no input.
pub fn has_no_values(text: &[u8], reading: &Reading) -> bool {
    match reading.format {
        Some(Format::Yaml) => {
            let mut lines = text.split(|byte| b"\r\n".contains(byte));
            lines.all(|line| matches!(line.trim_ascii_start(), [] | [b'#', ..]))
        }
        Some(Format::Csv | Format::Tsv) => {
            let first = Table::open(text, reading).and_then(|mut table| table.next_row());
            matches!(first, Ok((_, false)))
        }
        _ => false,
    }
}

/// An edit of one file.
///
/// JSON and tables are edited as streams: the results before each [`Editor::end_record`] replace one record. Results
/// that no such call follows replace all the records that are left, and are matched with them by value.
pub struct Editor<R> {
    target: Target<R>,
    options: Options,
    /// The results that have not been written yet.
    results: Vec<Value>,
}

enum Target<R> {
    Json(Box<json::Stream<R>>),
    Table(Box<table::Stream<R>>),
    Document(R),
}

impl<R: Read> Editor<R> {
    /// `text` is the file in UTF-8.
    pub fn new(text: R, options: Options) -> io::Result<Self> {
        let target = match options.format() {
            Format::Json => {
                let mut window = Window::new(text);
                window.read_more(0)?;
                Target::Json(json::Stream::new(window, options).into())
            }
            Format::Csv | Format::Tsv => Target::Table(table::Stream::new(text, &options)?.into()),
            _ => Target::Document(text),
        };
        Ok(Self {
            target,
            options,
            results: Vec::new(),
        })
    }

    /// Takes the next result.
    pub fn push(&mut self, result: Value) {
        self.results.push(result);
    }

    /// Notes that all the results of one record have come, and appends the text that this settles.
    pub fn end_record(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        match &mut self.target {
            Target::Json(stream) => stream.replace(&self.results, out)?,
            Target::Table(stream) => stream.replace(&self.results, out)?,
            Target::Document(_) => return Ok(()),
        }
        self.results.clear();
        Ok(())
    }

    /// Appends the rest of the text, and says whether it differs from the old one.
    pub fn finish(self, out: &mut Vec<u8>) -> io::Result<bool> {
        let text = match self.target {
            Target::Json(stream) => return stream.finish(&self.results, out),
            Target::Table(stream) => return stream.finish(&self.results, out),
            Target::Document(text) => whole(text)?,
        };
        let documents = as_held(&self.results, &self.options);
        drop(self.results);
        let start = out.len();
        let is_string = |document: &Value| document.as_string().is_some();
        if self.options.raw_strings && documents.iter().any(is_string) {
            write_raw(&text, &documents, &self.options, out)?;
        } else {
            out.extend_from_slice(patch(&text, &documents, &self.options)?.as_bytes());
        }
        Ok(out[start..] != *text.as_bytes())
    }
}

/// Replaces a text by results among which there are bare strings.
fn write_raw(
    text: &str,
    results: &[Value],
    options: &Options,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    Losses::of(text.as_bytes(), &options.reading, options.format())?
        .refuse_unless(options.drop_comments)?;
    let writing = Writing::new(options.format());
    let mut writer = Writer::new(&writing);
    for result in results {
        match &mut writer {
            Some(writer) if result.as_string().is_none() => writer
                .write(out, result)
                .map_err(|error| malformed(None, error.to_string()))?,
            _ => {
                out.extend_from_slice(result.clone().into_text().as_bytes());
                out.push(b'\n');
            }
        }
    }
    Ok(())
}
