//! Takes the results of a run, one by one, and gives the new text of the file.

use std::borrow::Cow;
use std::io::{self, Read};

use forq_formats::table::Table;
use forq_formats::text::{Window, whole};
use forq_formats::{Format, Reading, Writer, Writing, malformed};
use forq_value::Value;

use crate::document::patch_from;
use crate::holding::as_held;
use crate::losses::Losses;
use crate::{Options, Source, abridging, front_matter, json, table};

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
    /// The file itself, if it has been read, and then the other files that values may come from.
    sources: Vec<Source>,
    /// For each document that has had its turn, how many results there were by then.
    ends: Vec<usize>,
}

enum Target<R> {
    Json(Box<json::Stream<R>>),
    Table(Box<table::Stream<R>>),
    Document(R),
    /// The text of the first source.
    Source,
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
            sources: Vec::new(),
            ends: Vec::new(),
        })
    }

    /// An edit of a text that has been read. The filter's values come from it, or from `others` in its format.
    pub fn of_source(own: Source, others: Vec<Source>, options: Options) -> Self {
        Self {
            target: Target::Source,
            options,
            results: Vec::new(),
            sources: [own].into_iter().chain(others).collect(),
            ends: Vec::new(),
        }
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
            Target::Document(_) | Target::Source => {
                self.ends.push(self.results.len());
                return Ok(());
            }
        }
        self.results.clear();
        Ok(())
    }

    /// Appends the rest of the text, and says whether it differs from the old one. A warning can follow the name of
    /// the file.
    pub fn finish(self, out: &mut Vec<u8>, warnings: &mut Vec<String>) -> io::Result<bool> {
        if let (Format::Yaml, Some(own)) = (self.options.format(), self.sources.first()) {
            warnings.extend(lost_documents(&own.values, &self.results, &self.ends));
        }
        let text = match self.target {
            Target::Json(stream) => return stream.finish(&self.results, out),
            Target::Table(stream) => return stream.finish(&self.results, out),
            Target::Document(text) => Cow::Owned(whole(text)?),
            Target::Source => Cow::Borrowed(self.sources[0].text()?),
        };
        let start = out.len();
        if start == 0
            && let Some(edited) =
                abridging::patch(&text, &self.sources, &self.results, &self.options)
        {
            *out = edited;
            return Ok(out != text.as_bytes());
        }
        if self.options.format() == Format::Json {
            let mut editor = Editor::new(text.as_bytes(), self.options)?;
            editor.results = self.results;
            if !self.ends.is_empty() {
                editor.end_record(out)?;
            }
            return editor.finish(out, warnings);
        }
        if self.options.format() == Format::FrontMatter {
            let edited =
                front_matter::patch(&text, &self.sources, &self.results, self.options, warnings)?;
            out.extend_from_slice(edited.as_bytes());
            return Ok(edited != text);
        }
        let documents = as_held(&self.results, &self.options);
        drop(self.results);
        let is_string = |document: &Value| document.as_string().is_some();
        if self.options.raw_strings && documents.iter().any(is_string) {
            write_raw(&text, &documents, &self.options, out)?;
        } else {
            let edited = patch_from(&text, &self.sources, &documents, &self.options, warnings)?;
            out.extend_from_slice(edited.as_bytes());
        }
        Ok(out[start..] != *text.as_bytes())
    }
}

/// Warns of the usual slips with several documents: `select` to choose one to change, and `del` to remove one.
fn lost_documents(documents: &[Value], results: &[Value], ends: &[usize]) -> Vec<String> {
    let mut dropped = 0;
    let mut emptied = 0;
    let mut start = 0;
    for (document, &end) in documents.iter().zip(ends) {
        match &results[start..end] {
            [] if !document.is_null() => dropped += 1,
            [result] if result.is_null() && !document.is_null() => emptied += 1,
            _ => {}
        }
        start = end;
    }
    let total = documents.len();
    let mut warnings = Vec::new();
    if dropped > 0 {
        warnings.push(format!(
            "loses {dropped} of {total} documents, for which the filter gave no output; to change some and keep the rest, write `select(…) |= (…)`"
        ));
    }
    if emptied > 0 {
        warnings.push(format!(
            "gets null in place of {emptied} of {total} documents; to remove a document, write `select(… | not)`"
        ));
    }
    warnings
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
