//! The values of some inputs, for a caller that keeps them to run many programs.

use forq_value::Value;

use crate::input::chunker::Input;
use crate::input::decoder::Decoder;
use crate::inputs::Inputs;
use crate::records::Event;
use crate::report::{Place, Report};
use crate::settings::Settings;

/// The values that could be read without waiting for more input.
#[derive(Default)]
pub struct Batch {
    /// Each value, and where jq would say that it is.
    pub values: Vec<(Value, Place)>,
    /// About how much text they came from.
    pub text_bytes: u64,
    /// What went wrong after the last of them.
    pub fault: Option<Report<'static>>,
}

/// Reads inputs a [`Batch`] at a time, as far as a run would.
pub struct Batches {
    /// `None` after the end.
    inputs: Option<Inputs>,
    skips_errors: bool,
    /// Where the last batch ended in its input.
    offset: u64,
}

impl Batches {
    /// Reads as `settings` say.
    pub fn new(inputs: Vec<Input>, settings: &Settings) -> Self {
        Self {
            inputs: Some(Inputs::new(inputs, settings, false)),
            skips_errors: settings.framing.syntax().sequence,
            offset: 0,
        }
    }
}

impl Iterator for Batches {
    type Item = Batch;

    fn next(&mut self) -> Option<Batch> {
        let inputs = self.inputs.clone()?;
        let mut batch = Batch::default();
        while batch.fault.is_none() {
            match inputs.next_to_keep(None) {
                Event::Value(value) | Event::Large(value) => {
                    let place = inputs.with_decoder(Decoder::place);
                    batch.values.push((value, place));
                }
                Event::ChunkEnd if !batch.values.is_empty() => break,
                Event::ChunkStart(_) | Event::ChunkEnd => {}
                Event::ParseError(_) if self.skips_errors => {}
                Event::ParseError(error) => {
                    batch.fault = Some(Report::Invalid {
                        message: error.to_string(),
                        is_skipped: false,
                        excerpt: Some(inputs.with_decoder(|decoder| decoder.excerpt(&error))),
                    });
                }
                Event::ConversionError(error) => {
                    batch.fault = Some(Report::Invalid {
                        message: error.to_string(),
                        is_skipped: false,
                        excerpt: None,
                    });
                }
                Event::Unreadable(fault) => batch.fault = Some(Report::Unreadable(fault)),
                Event::End => {
                    self.inputs = None;
                    break;
                }
            }
        }
        if batch.fault.is_some() {
            self.inputs = None;
        }
        let offset = inputs.with_decoder(Decoder::offset);
        // An offset starts again with each input.
        batch.text_bytes = offset.checked_sub(self.offset).unwrap_or(offset);
        self.offset = offset;
        Some(batch)
    }
}
