//! Writes objects under a header, and arrays as they come.

use std::borrow::Cow;

use forq_value::{Kind, Object, Str, Value, View, json};

use super::{SEPARATORS, usual_separator};
use crate::spellings::{Recall, Spot};
use crate::{Writing, numbers};

/// What a table's earlier rows have settled.
#[derive(Default)]
pub struct Columns {
    /// The first object, whose keys are the header.
    header: Option<Object>,
    has_started: bool,
}

impl Columns {
    pub fn write(
        &mut self,
        out: &mut Vec<u8>,
        value: &Value,
        writing: &Writing,
        recall: &mut Recall,
    ) -> Result<(), String> {
        let all = |kind| {
            value
                .as_array()
                .filter(|array| array.iter().all(|item| item.kind() == kind))
        };
        match all(Kind::Object).or_else(|| all(Kind::Array)) {
            Some(rows) => rows
                .iter()
                .try_for_each(|row| self.row(out, &row, writing, recall)),
            None => self.row(out, value, writing, recall),
        }
    }

    fn row(
        &mut self,
        out: &mut Vec<u8>,
        row: &Value,
        writing: &Writing,
        recall: &mut Recall,
    ) -> Result<(), String> {
        let (spellings, root) = (&writing.habits.spellings, Spot::default());
        let is_first = !std::mem::replace(&mut self.has_started, true);
        if let Some(layout) = writing.habits.table.as_ref().filter(|_| is_first) {
            out.extend(&layout.preamble);
        }
        let mut line = Line {
            out,
            writing,
            recall,
        };
        match row.view() {
            View::Array(cells) => {
                line.write(cells.iter().map(|cell| (root, cell)), cells.len(), false)
            }
            View::Object(object) if object.is_empty() && self.header.is_none() => {
                return Err("the first object gives the header, and it has no keys".to_owned());
            }
            View::Object(object) => {
                let entries = object.entries();
                let header = self.header.get_or_insert_with(|| {
                    let keys = writing
                        .ordered(&entries)
                        .into_iter()
                        .map(|(key, _)| key.clone());
                    line.write(
                        keys.clone().map(|key| (spellings.inside(root), key)),
                        object.len(),
                        true,
                    );
                    keys.map(|key| (key, Value::NULL)).collect()
                });
                if let Some((key, _)) = entries.iter().find(|(key, _)| !header.contains_key(key)) {
                    return Err(format!(
                        "the key {key} is not in the header, which comes from the first object"
                    ));
                }
                let cell = |key| {
                    (
                        spellings.under(root, key),
                        entries.get(key).cloned().unwrap_or_default(),
                    )
                };
                line.write(
                    header.entries().iter().map(|(key, _)| cell(key)),
                    header.len(),
                    false,
                );
            }
            _ => {
                return Err(format!(
                    "a row is an object or an array, not {}; put it in one, as in [.]",
                    row.type_name()
                ));
            }
        }
        Ok(())
    }
}

struct Line<'a> {
    out: &'a mut Vec<u8>,
    writing: &'a Writing,
    recall: &'a mut Recall,
}

impl Line<'_> {
    fn write(&mut self, cells: impl Iterator<Item = (Spot, Value)>, width: usize, is_header: bool) {
        let (habits, start) = (&self.writing.habits, self.out.len());
        let layout = habits.table.as_ref();
        let separator = layout.map_or(usual_separator(self.writing.format), |layout| {
            layout.separator
        });
        let is_spaced = layout.is_some_and(|layout| layout.is_spaced);
        // Where a reader looks for the separator, it must find no other.
        let is_telling = layout.is_none()
            && (is_header && (width == 1 || separator != b'\t') || width == 1 && separator == b',');
        for (column, (spot, cell)) in cells.enumerate() {
            self.out.extend((column > 0).then_some(separator));
            self.out.extend((column > 0 && is_spaced).then_some(b' '));
            let mut text = text_of(&cell, self.writing.sort_keys);
            if let Some(spelling) = self
                .recall
                .next(&habits.spellings, spot, &text.clone().into())
            {
                self.out.extend(spelling);
                continue;
            }
            if !self.writing.raw_cells && is_formula(text.as_bytes()) {
                text = Str::from_bytes(&[b"'", text.as_bytes()].concat());
            }
            let is_quoted = layout.is_some_and(|layout| layout.quoted.contains(&spot))
                || is_header
                    && (column + 1 == width && text.is_empty()
                        || text.to_str().starts_with('\u{FEFF}'))
                || (is_header || is_spaced) && text.as_bytes().starts_with(b" ")
                || is_telling && text.as_bytes().iter().any(|byte| SEPARATORS.contains(byte));
            self.out
                .extend_from_slice(&spell(text.as_bytes(), separator, is_quoted));
        }
        // Without a quote, a row of blank cells would pass for an empty line.
        if width > 0
            && self.out[start..]
                .iter()
                .all(|&byte| byte == separator || byte.is_ascii_whitespace())
        {
            let first = self.out[start..]
                .iter()
                .take_while(|&&byte| byte != separator)
                .count();
            self.out.insert(start + first, b'"');
            self.out.insert(start, b'"');
        }
        self.out
            .extend(layout.map_or("\n", |layout| layout.line_end).bytes());
    }
}

fn text_of(cell: &Value, sort_keys: bool) -> Str {
    match cell.view() {
        View::Null => Str::default(),
        View::String(text) => text.clone(),
        View::Number(number) => {
            Str::build(|text| numbers::write(text, number, ["", "Infinity", "-Infinity"]))
        }
        _ => Str::build(|text| {
            json::write(
                text,
                cell,
                &json::Style {
                    sort_keys,
                    ..json::Style::COMPACT
                },
            )
        }),
    }
}

pub fn is_formula(text: &[u8]) -> bool {
    matches!(text, [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..])
        && !numbers::is_json_number(text)
}

/// A cell's text, in quotes if it needs them or `is_quoted`.
pub fn spell(text: &[u8], separator: u8, is_quoted: bool) -> Cow<'_, [u8]> {
    let has_quote = if separator == b'\t' {
        text.starts_with(b"\"")
    } else {
        text.contains(&b'"')
    };
    if !is_quoted && !has_quote && memchr::memchr3(separator, b'\r', b'\n', text).is_none() {
        return text.into();
    }
    let doubled = text
        .iter()
        .flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
    [b'"'].into_iter().chain(doubled).chain([b'"']).collect()
}
