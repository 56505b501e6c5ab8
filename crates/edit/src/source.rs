//! A text whose values can be followed through a filter.

use std::io;

use forq_formats::{Format, Reading, front_matter};
use forq_value::{Array, Object, Value, View};

use crate::json;
use crate::tree::deeper;

/// A text and its values, each of which is [distinct](Value::distinct).
///
/// A filter moves such values about like any others, and the editor knows them again in the result by their identity.
/// The source must outlive the run. That keeps their addresses from being used again, and has the machine copy a
/// container before changing it. So a value with the identity of an old one is that one, unchanged.
pub struct Source {
    pub(crate) text: String,
    /// The format that its values are spelled in. That of front matter is YAML or TOML.
    pub format: Format,
    /// Its documents.
    pub values: Vec<Value>,
    /// How many lines jq would have read once it has each.
    pub lines: Vec<u64>,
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

    /// Reads a text in a format that [suits](Self::suits).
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
            _ => {
                let documents = json::read(text)?;
                for (line, value) in json::lines_read(text).into_iter().zip(documents) {
                    take(line, value);
                }
            }
        }
        Ok(Self {
            text: text.to_owned(),
            format,
            values,
            lines,
        })
    }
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
