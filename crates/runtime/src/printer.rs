//! From a result to its text.

use std::sync::Arc;

use forq_formats::Writer;
use forq_value::json::{self, Style};
use forq_value::{Error, Result, Value};

use crate::context::Context;
use crate::settings::Settings;

const RECORD_SEPARATOR: u8 = 0x1E;

/// Makes the text of one stream of results.
pub struct Printer {
    settings: Arc<Settings>,
    /// The writer of a format other than JSON.
    writer: Option<Box<Writer>>,
}

impl Printer {
    /// With `is_ahead` it is a job's, and fails on a result whose text depends on those that have not been printed.
    pub(crate) fn new(context: &Context, is_ahead: bool) -> Self {
        let settings = context.settings.clone();
        let writer = Writer::sharing(
            &settings.printing.writing,
            context.progress.clone(),
            is_ahead,
        );
        Self {
            settings,
            writer: writer.map(Box::new),
        }
    }

    /// One for a stream that is not a run's own.
    pub fn alone(settings: Arc<Settings>) -> Self {
        Self {
            writer: Writer::new(&settings.printing.writing).map(Box::new),
            settings,
        }
    }

    /// Appends the results that wait for later ones, as the first rows of a table do.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        if let Some(writer) = &mut self.writer {
            writer.flush(out);
        }
    }

    /// Appends a result. `drain` may empty `out` in the middle of a long one, and returns false to cut it short.
    #[inline]
    pub fn print(
        &mut self,
        out: &mut Vec<u8>,
        value: &Value,
        drain: &mut dyn FnMut(&mut Vec<u8>) -> bool,
    ) -> Result<()> {
        let printing = &self.settings.printing;
        let bare_text = value.as_bytes().filter(|_| printing.raw_strings);
        if let (Some(writer), Some(_)) = (&mut self.writer, bare_text) {
            writer.flush(out);
        }
        match bare_text {
            // jq quirk: with -a, a raw string is JSON after all.
            Some(_) if printing.style.ascii => {
                let style = Style {
                    ascii: true,
                    ..Style::COMPACT
                };
                json::write(out, value, &style);
            }
            Some(text) if printing.terminator == Some(0) && text.contains(&0) => {
                return Err(Error::new(
                    "Cannot dump a string containing NUL with --raw-output0 option",
                ));
            }
            Some(text) => out.extend_from_slice(text),
            None => {
                if let Some(writer) = &mut self.writer {
                    return writer.write(out, value);
                }
                if printing.sequence {
                    out.push(RECORD_SEPARATOR);
                }
                match printing.width {
                    Some(width) => json::write_fitted(out, value, &printing.style, width),
                    None => json::write_draining(out, value, &printing.style, drain),
                }
            }
        }
        if let Some(terminator) = printing.terminator {
            out.push(terminator);
        }
        Ok(())
    }
}
