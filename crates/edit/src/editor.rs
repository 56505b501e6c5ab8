//! Takes what a run prints, piece by piece, and gives the new text of the file.

use std::io::{self, Read};

use forq_formats::table::Table;
use forq_formats::text::{Window, whole};
use forq_formats::{Format, Reading, Writer, Writing, malformed};
use forq_value::Value;
use forq_value::json::Style;

use crate::document::patch;
use crate::losses::Losses;
use crate::{Options, json, table, yaml};

/// The byte that a run prints after the results of each input. Neither JSON nor YAML can contain it.
pub const INPUT_MARK: u8 = 0x1D;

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
/// JSON and tables are edited as streams: the results before each [`INPUT_MARK`] replace one record. Results that no
/// mark follows replace all the records that are left, and are matched with them by value.
pub struct Editor<R> {
    target: Target<R>,
    options: Options,
    /// The results since the last mark.
    results: Vec<u8>,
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
                let style = Style {
                    numbers_as_written: options.numbers_as_written,
                    ..Style::COMPACT
                };
                Target::Json(json::Stream::new(window, style, options.raw_strings).into())
            }
            Format::Csv | Format::Tsv => {
                Target::Table(table::Stream::new(text, &options.reading, options.raw_cells)?.into())
            }
            _ => Target::Document(text),
        };
        Ok(Self {
            target,
            options,
            results: Vec::new(),
        })
    }

    /// The format that the run must print: compact JSON, or YAML where the file can hold `nan` and infinities.
    pub fn result_format(&self) -> Format {
        match self.options.format() {
            Format::Yaml | Format::Toml => Format::Yaml,
            _ => Format::Json,
        }
    }

    /// Takes more of what the run prints, and appends the text that this settles.
    pub fn write(&mut self, mut printed: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        while let Some(end) = memchr::memchr(INPUT_MARK, printed) {
            let mut results = &printed[..end];
            if !self.results.is_empty() || matches!(self.target, Target::Document(_)) {
                self.results.extend_from_slice(results);
                results = &self.results;
            }
            printed = &printed[end + 1..];
            match &mut self.target {
                Target::Json(stream) => stream.replace(results, out)?,
                Target::Table(stream) => stream.replace(results, out)?,
                Target::Document(_) => continue,
            }
            self.results.clear();
        }
        self.results.extend_from_slice(printed);
        Ok(())
    }

    /// Appends the rest of the text, and says whether it differs from the old one.
    pub fn finish(self, out: &mut Vec<u8>) -> io::Result<bool> {
        let result_format = self.result_format();
        let text = match self.target {
            Target::Json(stream) => return stream.finish(&self.results, out),
            Target::Table(stream) => return stream.finish(&self.results, out),
            Target::Document(text) => whole(text)?,
        };
        let results = String::from_utf8_lossy(&self.results);
        let documents = match result_format {
            Format::Yaml => yaml::read(&results)?,
            _ => json::read(&results)?,
        };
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
