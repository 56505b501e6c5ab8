//! Builds a value from the parser's tree.

use std::io;

use forq_value::{Array, Object, Value};
use toml::de::{DeTable, DeValue};
use toml_parser::lexer::TokenKind;

use crate::spellings::{Spellings, Spot};
use crate::{malformed, newlines, numbers};

pub fn read(text: &str, spellings: &mut Spellings) -> io::Result<Value> {
    if text.starts_with('\u{FEFF}') {
        return Err(malformed(1, "a second byte-order mark"));
    }
    let mut builder = Builder { text, spellings };
    let table = DeTable::parse(text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let culprit = text
            .get(span.clone())
            .filter(|culprit| (1..40).contains(&culprit.trim().len()));
        builder.fault(
            span.start,
            error.message().to_owned() + &culprit.map_or(String::new(), |at| format!(" at `{at}`")),
        )
    })?;
    builder.table(table.get_ref(), Spot::default())
}

pub fn has_comments(text: &str) -> bool {
    toml_parser::Source::new(text)
        .lex()
        .any(|token| token.kind() == TokenKind::Comment)
}

struct Builder<'a> {
    text: &'a str,
    spellings: &'a mut Spellings,
}

impl Builder<'_> {
    fn fault(&self, offset: usize, cause: String) -> io::Error {
        malformed(
            1 + newlines(&self.text.as_bytes()[..offset.min(self.text.len())]),
            cause,
        )
    }

    fn table(&mut self, table: &DeTable, spot: Spot) -> io::Result<Value> {
        let entries = table.iter().map(|(key, item)| {
            let key = Value::from(&**key.get_ref());
            let item = self.value(item, self.spellings.under(spot, &key))?;
            Ok((key, item))
        });
        entries.collect::<io::Result<Object>>().map(Value::from)
    }

    fn value(&mut self, item: &toml::Spanned<DeValue>, spot: Spot) -> io::Result<Value> {
        let source = self.text.get(item.span()).unwrap_or_default();
        let decimal = |text: &str| match text.trim_start_matches('+') {
            "nan" | "-nan" => Some(f64::NAN.into()),
            text => Value::parse_number(text.as_bytes()),
        };
        let value = match item.get_ref() {
            DeValue::Table(table) => {
                if source.starts_with('{') {
                    self.spellings.record_inline(spot, source.starts_with("{ "));
                }
                return forq_value::nested(31, || self.table(table, spot));
            }
            DeValue::Array(array) => {
                if array.iter().all(|item| {
                    self.text
                        .get(item.span())
                        .is_some_and(|item| !item.starts_with("[["))
                }) {
                    self.spellings.record_inline(spot, source.starts_with("[ "));
                }
                let items = array
                    .iter()
                    .map(|item| self.value(item, self.spellings.inside(spot)));
                let array = Value::from(items.collect::<io::Result<Array>>()?);
                // Written whole, an unchanged list keeps its line breaks.
                if source.contains('\n') && !has_comments(source) {
                    self.spellings
                        .record(spot, &array, source.replace("\r\n", "\n").as_bytes());
                }
                return Ok(array);
            }
            DeValue::String(text) if source.contains("\r\n") => {
                Some(text.replace("\r\n", "\n").into())
            }
            DeValue::String(text) => Some(Value::from(&**text)),
            DeValue::Datetime(_) => Some(source.into()),
            DeValue::Boolean(truth) => Some((*truth).into()),
            DeValue::Integer(integer) if integer.radix() != 10 => {
                numbers::in_radix(integer.as_str(), integer.radix())
            }
            DeValue::Integer(integer) => decimal(integer.as_str()),
            DeValue::Float(float) => decimal(float.as_str()),
        };
        let value = value
            .ok_or_else(|| self.fault(item.span().start, format!("`{source}` is not a number")))?;
        self.spellings
            .record(spot, &value, source.replace("\r\n", "\n").as_bytes());
        Ok(value)
    }
}
