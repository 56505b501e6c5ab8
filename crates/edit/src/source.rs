//! A text whose values can be followed through a filter.

use std::io;

use forq_formats::{Encoding, Format, Reading, front_matter, malformed, to_json, xml};
use forq_value::json::{Buffer, parse_all};
use forq_value::{Array, Object, Value, View};

use crate::json;
use crate::tree::deeper;

/// A text and its values, each of which is [distinct](Value::distinct).
///
/// A filter moves such values about like any others, and the editor knows them again in the result by their identity.
/// The source must outlive the run. That keeps their addresses from being used again, and has the machine copy a
/// container before changing it. So a value with the identity of an old one is that one, unchanged.
#[derive(Clone)]
pub struct Source {
    /// The text, in UTF-8. Lazy values may be views of it.
    pub bytes: Buffer,
    /// The format that its values are spelled in. That of front matter is YAML or TOML.
    pub format: Format,
    /// Its documents.
    pub values: Vec<Value>,
    /// How many lines jq would have read once it has each.
    pub lines: Vec<u64>,
    /// If not, its values are ordinary ones, of which only the containers have an identity.
    pub is_traced: bool,
}

impl Source {
    /// Whether a format spells values in ways that they do not show, or gives them comments, so that their origin
    /// matters.
    pub fn suits(format: Format) -> bool {
        matches!(
            format,
            Format::Yaml | Format::Toml | Format::Jsonc | Format::FrontMatter
        )
    }

    /// Whether the place of each value can be found in a text that is read so.
    pub fn has_outline(reading: &Reading) -> bool {
        match reading.format.unwrap_or_default() {
            Format::Json | Format::Csv | Format::Tsv => true,
            Format::Xml => reading.xml_mapping == xml::Mapping::Keys,
            format => Self::suits(format),
        }
    }

    /// The text. This takes a pass over it.
    pub(crate) fn text(&self) -> io::Result<&str> {
        str::from_utf8(&self.bytes).map_err(|_| malformed(None, "it is not text"))
    }

    /// Reads a text that has been decoded.
    pub fn read(text: &str, reading: &Reading) -> io::Result<Self> {
        let mut values = Vec::new();
        let mut lines = Vec::new();
        let mut take = |line: u64, value: Value| {
            values.push(distinct_throughout(&value));
            lines.push(line);
        };
        let mut format = reading.format.unwrap_or_default();
        match reading.format {
            Some(Format::FrontMatter) => {
                format = front_matter::find(text)?.map_or(Format::Yaml, |found| found.format);
                let (line, value) = front_matter::read(text, reading)?;
                take(line, value);
            }
            Some(Format::Yaml) => forq_formats::yaml::read(text, reading, &mut take)?,
            Some(Format::Toml) => {
                let line = count_lines(text.as_bytes()).max(1);
                take(line, forq_formats::toml::read(text)?);
            }
            Some(Format::Jsonc) => {
                let documents = json::read(text)?;
                for (line, value) in json::lines_read(text).into_iter().zip(documents) {
                    take(line, value);
                }
            }
            _ => {
                for (line, value) in converted(text.as_bytes(), reading)? {
                    take(line, value);
                }
            }
        }
        Ok(Self {
            bytes: text.as_bytes().to_vec().into(),
            format,
            values,
            lines,
            is_traced: true,
        })
    }

    /// Reads any input that has been decoded. Its values are traced if its format has an outline.
    pub fn of_bytes(bytes: &[u8], reading: &Reading) -> io::Result<Self> {
        let format = reading.format.unwrap_or_default();
        if Self::has_outline(reading) {
            return Self::read(&String::from_utf8_lossy(bytes), reading);
        }
        let (lines, values) = converted(bytes, reading)?.into_iter().unzip();
        Ok(Self {
            bytes: Buffer::default(),
            format,
            values,
            lines,
            is_traced: false,
        })
    }

    /// A text of JSON with the one value that the scan has made of it. That is lazy, so what a filter leaves alone is
    /// known without being built.
    pub fn of_scanned(bytes: Buffer, value: Value) -> Self {
        let (content, rest) = bytes.split_at(bytes.trim_ascii_end().len());
        let line = count_lines(content) + u64::from(rest.contains(&b'\n'));
        Self {
            bytes,
            format: Format::Json,
            values: vec![value],
            lines: vec![line],
            is_traced: false,
        }
    }
}

/// The values of a decoded input as a run reads them, each with its line.
fn converted(bytes: &[u8], reading: &Reading) -> io::Result<Vec<(u64, Value)>> {
    let reading = Reading {
        encoding: Encoding::for_label(b"utf-8"),
        ..*reading
    };
    let text = to_json(bytes, &reading)?;
    let values: Result<Vec<_>, _> = parse_all(&text).collect();
    let values = values.map_err(|error| malformed(None, error.to_string()))?;
    let lines = json::lines_read(&String::from_utf8_lossy(&text));
    Ok(lines.into_iter().zip(values).collect())
}

fn count_lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

/// Each use of an alias gets its own copy, so that the uses can be told apart.
fn distinct_throughout(value: &Value) -> Value {
    match value.view() {
        View::Array(array) if !array.is_empty() => deeper(|| {
            let items = array.iter().map(|item| distinct_throughout(&item));
            items.collect::<Array>().into()
        }),
        View::Object(object) if !object.is_empty() => deeper(|| {
            let members = object
                .iter()
                .map(|(key, item)| (key, distinct_throughout(&item)));
            members.collect::<Object>().into()
        }),
        _ => value.distinct().unwrap_or_else(|| value.clone()),
    }
}
