//! Builds a value from the parser's tree.

use std::io;

use forq_value::{Array, Object, Value};
use toml::de::{DeTable, DeValue};

use crate::{Format, Malformed, Warnings, causes, malformed, newlines, numbers};

/// The table that a text holds.
pub fn read(text: &str) -> io::Result<Value> {
    build(text, true, None)
}

/// The same, and notes the dates if they may be written as TOML again, which makes strings of them.
pub(crate) fn read_noting_dates(text: &str, warnings: Option<&Warnings>) -> io::Result<Value> {
    let warnings = warnings.filter(|warnings| warnings.written == Some(Format::Toml));
    build(text, true, warnings)
}

/// The same, but floats are doubles and lose their digits.
pub fn read_with_doubles(text: &str) -> io::Result<Value> {
    build(text, false, None)
}

fn build(text: &str, keeps_digits: bool, warnings: Option<&Warnings>) -> io::Result<Value> {
    if text.starts_with('\u{FEFF}') {
        return Err(malformed(1, "a second byte-order mark"));
    }
    let builder = Builder {
        text,
        keeps_digits,
        warnings,
    };
    let table = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let culprit = text
            .get(span.clone())
            .filter(|culprit| (1..40).contains(&culprit.trim().len()));
        let error = builder.fault(
            span.start,
            error.message().to_owned() + &culprit.map_or(String::new(), |at| format!(" at `{at}`")),
        );
        Malformed::explained(error, |line| causes::of_toml(text, line))
    })?;
    builder.table(table.get_ref())
}

struct Builder<'a> {
    text: &'a str,
    keeps_digits: bool,
    warnings: Option<&'a Warnings>,
}

impl Builder<'_> {
    fn fault(&self, offset: usize, cause: String) -> io::Error {
        malformed(
            1 + newlines(&self.text.as_bytes()[..offset.min(self.text.len())]),
            cause,
        )
    }

    fn table(&self, table: &DeTable) -> io::Result<Value> {
        let entries = table.iter().map(|(key, item)| {
            let key = Value::from(&**key.get_ref());
            let item = self.value(item)?;
            Ok((key, item))
        });
        entries.collect::<io::Result<Object>>().map(Value::from)
    }

    fn value(&self, item: &toml::Spanned<DeValue>) -> io::Result<Value> {
        let source = self.text.get(item.span()).unwrap_or_default();
        let decimal = |text: &str| match text.trim_start_matches('+') {
            "nan" | "-nan" => Some(f64::NAN.into()),
            text => Value::parse_number(text.as_bytes()),
        };
        let value = match item.get_ref() {
            DeValue::Table(table) => return forq_value::nested(31, || self.table(table)),
            DeValue::Array(array) => {
                let items = array.iter().map(|item| self.value(item));
                return items.collect::<io::Result<Array>>().map(Value::from);
            }
            DeValue::String(text) if source.contains("\r\n") => {
                Some(text.replace("\r\n", "\n").into())
            }
            DeValue::String(text) => Some(Value::from(&**text)),
            DeValue::Datetime(_) => {
                let date = Value::from(source);
                if let Some(warnings) = self.warnings {
                    warnings
                        .note_spelling(&date, || format!("--to toml makes a string of {source}"));
                }
                Some(date)
            }
            DeValue::Boolean(truth) => Some((*truth).into()),
            DeValue::Integer(integer) if integer.radix() != 10 => {
                numbers::in_radix(integer.as_str(), integer.radix())
            }
            DeValue::Integer(integer) => decimal(integer.as_str()),
            DeValue::Float(float) if self.keeps_digits => decimal(float.as_str()),
            DeValue::Float(float) => float.as_str().parse::<f64>().ok().map(Value::from),
        };
        value.ok_or_else(|| self.fault(item.span().start, format!("`{source}` is not a number")))
    }
}
