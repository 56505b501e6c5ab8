//! jaq's filters for other formats. Those that give several values make an array, which the prelude iterates.

use forq_formats::{Format, Writing, cbor, toml, xml, yaml};
use forq_value::json::{self, Style};
use forq_value::{Array, Error, Kind, Result, Str, Value, View};
use forq_vm::Body::Args0;
use forq_vm::Native;

use crate::conversions::{built, documents, parsed, written};

pub(super) const NATIVES: &[Native] = &[
    Native::new("_yaml_documents", Args0(|input| documents(&input, true))),
    Native::new(
        "toyaml",
        Args0(|input| built(|out| yaml::write_flow(out, &input))),
    ),
    Native::new(
        "fromtoml",
        Args0(|input| parsed(&input, "TOML", toml::read_with_doubles)),
    ),
    Native::new(
        "totoml",
        Args0(|input| written(&input, &writing(Format::Toml))),
    ),
    Native::new(
        "_xml_nodes",
        Args0(|input| {
            parsed(&input, "XML", |text| {
                xml::nodes::read(text).map(Value::from)
            })
        }),
    ),
    Native::new(
        "toxml",
        Args0(|input| built(|out| xml::nodes::write(out, &input))),
    ),
    Native::new("_cbor_items", Args0(cbor_items)),
    Native::new("tocbor", Args0(to_cbor)),
    Native::new(
        "_csv_rows",
        Args0(|input| parsed(&input, "CSV", |text| Ok(rows(text, Format::Csv)))),
    ),
    Native::new(
        "_tsv_rows",
        Args0(|input| parsed(&input, "TSV", |text| Ok(rows(text, Format::Tsv)))),
    ),
    Native::new("tocsv", Args0(|input| to_row(&input, Format::Csv))),
    Native::new("totsv", Args0(|input| to_row(&input, Format::Tsv))),
];

/// The characters that TSV escapes, and the letter that follows the backslash for each.
const TSV_ESCAPES: [(char, char); 5] = [
    ('\\', '\\'),
    ('\t', 't'),
    ('\n', 'n'),
    ('\r', 'r'),
    ('\0', '0'),
];

fn writing(format: Format) -> Writing {
    let mut writing = Writing::new(format);
    writing.toml_style = toml::Style::Explicit;
    writing.numbers_as_written = true;
    writing
}

fn cbor_items(input: Value) -> Result {
    let mut bytes = input
        .as_bytes()
        .ok_or_else(|| Error::about(&input, "is not a string of CBOR"))?;
    let invalid = |error| Error::new(format!("invalid CBOR: {error}"));
    let mut items = Array::new();
    while let Some(item) = cbor::read(&mut bytes, true).map_err(invalid)? {
        items.push(item);
    }
    Ok(items.into())
}

fn to_cbor(input: Value) -> Result {
    let mut bytes = Vec::new();
    cbor::write(&mut bytes, &input, &writing(Format::Cbor)).map_err(Error::new)?;
    Ok(Str::binary(&bytes).into())
}

/// A cell without quotes is `null`, a boolean or a number if it can be.
fn typed(cell: &str) -> Value {
    let value = match cell {
        "" => Some(Value::NULL),
        _ if cell.contains(|c: char| c.is_whitespace() || "[{\"#".contains(c)) => None,
        _ => {
            let mut end = 0;
            let value = json::parse_extended(cell.as_bytes(), &mut end);
            value.and_then(Result::ok).filter(|_| end == cell.len())
        }
    };
    let is_typed =
        |value: &Value| cell.is_empty() || (Kind::False..=Kind::Number).contains(&value.kind());
    value.filter(is_typed).unwrap_or_else(|| cell.into())
}

/// Unlike `--from csv`, this has no header, guesses no separator, and lets a quote open anywhere in a cell.
fn rows(text: &str, format: Format) -> Value {
    let is_csv = format == Format::Csv;
    let separator = if is_csv { ',' } else { '\t' };
    let mut rows = Array::new();
    let mut row = Array::new();
    let mut cell = String::new();
    let mut is_text = false;
    let mut is_in_quotes = false;
    let mut letters = text.chars().peekable();
    loop {
        match letters.next() {
            Some('"') if is_csv => {
                is_text = true;
                if is_in_quotes && letters.next_if_eq(&'"').is_some() {
                    cell.push('"');
                } else {
                    is_in_quotes = !is_in_quotes;
                }
            }
            Some(letter) if is_in_quotes => cell.push(letter),
            Some('\\') if !is_csv => {
                let escape = TSV_ESCAPES
                    .iter()
                    .find(|(_, letter)| letters.next_if_eq(letter).is_some());
                cell.push(escape.map_or('\\', |&(meant, _)| meant));
            }
            Some('\r') if letters.peek() == Some(&'\n') => {}
            Some(letter) if letter != separator && letter != '\n' => cell.push(letter),
            None if row.is_empty() && cell.is_empty() && !is_text => return rows.into(),
            end => {
                row.push(if is_text {
                    cell.as_str().into()
                } else {
                    typed(&cell)
                });
                cell.clear();
                is_text = false;
                if end != Some(separator) {
                    rows.push(std::mem::take(&mut row).into());
                }
            }
        }
    }
}

fn to_row(input: &Value, format: Format) -> Result {
    let cells = input
        .as_array()
        .ok_or_else(|| Error::about(input, "is not an array"))?;
    let style = Style {
        numbers_as_written: true,
        ..Style::COMPACT
    };
    let mut out = Vec::new();
    for (index, cell) in cells.iter().enumerate() {
        if index > 0 {
            out.push(if format == Format::Csv { b',' } else { b'\t' });
        }
        match cell.view() {
            View::Null => {}
            View::Bool(_) | View::Number(_) => json::write(&mut out, &cell, &style),
            View::String(text) if format == Format::Csv => {
                forq_formats::table::write_quoted(&mut out, text.as_bytes());
            }
            View::String(text) => {
                for &byte in text.as_bytes() {
                    match TSV_ESCAPES
                        .iter()
                        .find(|(meant, _)| *meant == char::from(byte))
                    {
                        Some(&(_, letter)) => out.extend([b'\\', letter as u8]),
                        None => out.push(byte),
                    }
                }
            }
            _ => return Err(Error::about(&cell, "is not valid in a row")),
        }
    }
    Ok(Str::from_bytes(&out).into())
}
