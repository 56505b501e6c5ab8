//! The fields of a request. `Request` in `engine.ts` says what they mean.

use forq::unstable::value::json;
use forq::{Dialect, Format, Value};

use crate::reply::Fault;

pub struct Request(Value);

impl Request {
    pub fn parse(text: &[u8]) -> Result<Self, Fault> {
        json::parse(text)
            .map(Self)
            .map_err(|error| Fault::usage(error.to_string()))
    }

    /// `null` if it is missing.
    pub fn get(&self, name: &str) -> Value {
        self.0.index(&name.into()).unwrap_or_default()
    }

    /// The fields of an object in it.
    pub fn part(&self, name: &str) -> Option<Self> {
        self.get(name)
            .into_object()
            .ok()
            .map(|fields| Self(fields.into()))
    }

    pub fn flag(&self, name: &str) -> bool {
        self.get(name).is_truthy()
    }

    pub fn text(&self, name: &str) -> Option<String> {
        Some(self.get(name).as_string()?.to_str().into_owned())
    }

    pub fn count(&self, name: &str) -> Result<Option<u64>, Fault> {
        let value = self.get(name);
        match value.as_f64() {
            None if value.is_null() => Ok(None),
            Some(count) if count >= 0.0 => Ok(Some(count as u64)),
            _ => Err(Fault::usage(format!(
                "{name} must be a number from 0 up, not {value}"
            ))),
        }
    }

    pub fn format(&self, name: &str) -> Result<Format, Fault> {
        let Some(wanted) = self.text(name) else {
            return Ok(Format::Json);
        };
        Format::named(&wanted).ok_or_else(|| {
            let known = Format::NAMED.map(|(name, _)| name).join(", ");
            Fault::usage(format!(
                "there is no format {wanted}; the formats are {known}"
            ))
        })
    }

    pub fn dialect(&self) -> Result<Dialect, Fault> {
        match self.text("dialect").as_deref() {
            None | Some("jq") => Ok(Dialect::Jq),
            Some("exact-ints") => Ok(Dialect::ExactInts),
            Some("jaq") => Ok(Dialect::Jaq),
            Some(other) => Err(Fault::usage(format!(
                "there is no dialect {other}; the dialects are jq, exact-ints and jaq"
            ))),
        }
    }

    /// The names and values of its `variables`.
    pub fn variables(&self) -> Vec<(String, Value)> {
        let variables = self.get("variables").into_object().unwrap_or_default();
        let named = |(name, value): (Value, Value)| (name.into_text().to_str().into_owned(), value);
        variables.iter().map(named).collect()
    }
}
