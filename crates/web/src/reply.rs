//! What goes back to JavaScript. `Reply` in `engine.ts` says what the fields mean.

use std::io;

use forq::unstable::compiler::{Diagnostic, MAIN_NAME};
use forq::unstable::explain::{Explanation, of_cause, of_diagnostic, of_excerpt};
use forq::unstable::runtime::{Invalid, Remark, Sink, Uncaught, describe};
use forq::{Array, ErrorKind, Location, Object, RunError, Value};

/// Later remarks are dropped once a run that may be cut short has made this many.
const MAX_PREVIEWED_REMARKS: usize = 200;

pub fn object<const N: usize>(fields: [(&str, Value); N]) -> Value {
    let fields = fields.into_iter().map(|(name, value)| (name.into(), value));
    fields.collect::<Object>().into()
}

/// An error, of any kind.
pub struct Fault {
    kind: &'static str,
    message: String,
    value: Value,
    location: Option<Location>,
    explanation: Explanation,
}

impl Fault {
    pub fn new(kind: &'static str, message: String) -> Self {
        Self {
            kind,
            message,
            value: Value::NULL,
            location: None,
            explanation: Explanation::default(),
        }
    }

    /// The caller has asked for something that cannot be.
    pub fn usage(message: String) -> Self {
        Self::new("usage", message)
    }

    /// The first of a filter's compile errors.
    pub fn of_diagnostics(diagnostics: Vec<Diagnostic>) -> Self {
        let first = &diagnostics[0];
        Self {
            location: first.location(),
            explanation: of_diagnostic(first),
            ..Self::new("compile", first.message.trim_end().to_owned())
        }
    }

    fn raised(kind: ErrorKind, value: Value, location: Option<Location>) -> Self {
        let kind = match kind {
            ErrorKind::Raised => "filter",
            ErrorKind::Halt | ErrorKind::HaltError(_) => "halt",
            _ => "fatal",
        };
        Self {
            location,
            value: value.clone(),
            ..Self::new(kind, value.into_text().to_str().into_owned())
        }
    }

    pub fn of_uncaught(uncaught: Uncaught) -> Self {
        let Uncaught {
            error, site, cause, ..
        } = uncaught;
        Self {
            explanation: cause.map(of_cause).unwrap_or_default(),
            ..Self::raised(
                error.kind(),
                error.into_value(),
                site.map(|site| site.location()),
            )
        }
    }

    pub fn of_invalid(invalid: Invalid) -> Self {
        Self {
            explanation: invalid.excerpt.as_ref().map(of_excerpt).unwrap_or_default(),
            ..Self::new("input", invalid.message)
        }
    }

    fn into_value(self) -> Value {
        let Explanation { notes, help, .. } = self.explanation;
        let hints: Array = notes.into_iter().chain(help).map(Value::from).collect();
        let place = self
            .location
            .filter(|location| location.source.name == MAIN_NAME);
        // JavaScript counts in UTF-16.
        let span = place.map(|Location { source, span, .. }| {
            let units = |end: usize| {
                source.text[..source.text.floor_char_boundary(end)]
                    .encode_utf16()
                    .count()
            };
            Array::from([units(span.start).into(), units(span.end).into()])
        });
        object([
            ("kind", self.kind.into()),
            ("message", self.message.into()),
            ("value", self.value),
            ("span", span.map_or(Value::NULL, Value::from)),
            ("hints", hints.into()),
        ])
    }
}

impl From<RunError> for Fault {
    fn from(error: RunError) -> Self {
        Self::raised(error.kind(), error.value(), error.location().cloned())
    }
}

#[derive(Default)]
pub struct Reply {
    pub output: Vec<u8>,
    /// The output is cut short at this length.
    pub max_bytes: Option<usize>,
    pub faults: Vec<Fault>,
    remarks: Array,
    /// Fields that only some replies have.
    pub extras: Object,
}

impl Reply {
    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.extras.insert(&name.into(), value.into());
    }

    /// The reply's JSON, and the output.
    pub fn into_bytes(mut self) -> [Vec<u8>; 2] {
        let faults: Array = self.faults.drain(..).map(Fault::into_value).collect();
        self.set("faults", faults);
        self.set("remarks", self.remarks.clone());
        [
            Value::from(self.extras).to_string().into_bytes(),
            self.output,
        ]
    }
}

impl Sink for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let room = self
            .max_bytes
            .map_or(usize::MAX, |max| max - self.output.len());
        self.output
            .extend_from_slice(&bytes[..bytes.len().min(room)]);
        if bytes.len() > room {
            self.set("isCut", true);
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(())
    }

    fn remark(&mut self, remark: Remark) {
        let (builtin, value) = match remark {
            Remark::Debug(value) => ("debug", value),
            Remark::Stderr(value) => ("stderr", value),
            Remark::Unreadable(fault) => {
                return self
                    .faults
                    .push(Fault::new("input", describe(&fault.cause)));
            }
        };
        if self.max_bytes.is_none() || self.remarks.len() < MAX_PREVIEWED_REMARKS {
            self.remarks
                .push(Array::from([builtin.into(), value.clone()]).into());
        }
    }
}
