//! What a job has made of some records, as the run hands it out in its turn.

use std::vec;

use forq_value::{Error, Value};

use crate::host::World;
use crate::job::{Outputs, PrintedError, Results};
use crate::report::{Outcome, Place, Sink};

/// The part of a job's results that has not been handed out.
pub enum Ahead {
    Text {
        text: Vec<u8>,
        written: usize,
        errors: vec::IntoIter<PrintedError>,
        /// Where their chunk starts.
        start: Place,
    },
    Values {
        outputs: Value,
        cursor: usize,
        given: u32,
        /// For each record that is left, how many outputs there are up to its last.
        ends: vec::IntoIter<u32>,
    },
}

/// One thing that the caller of the run must be given.
pub enum Item {
    Value(Value),
    InputEnd,
    Error(Error, Place, Option<u32>),
}

impl Ahead {
    /// The results are of the chunk that has just been loaded.
    pub fn new(results: Results, world: &mut World) -> Self {
        results.note_use();
        world.skip_records(&results);
        match results.outputs {
            Outputs::Printed(printed) => {
                world.summary.add(printed.summary);
                Self::Text {
                    text: printed.text,
                    written: 0,
                    errors: printed.errors.into_iter(),
                    start: world.inputs.decoder().place_of_chunk().clone(),
                }
            }
            Outputs::Packed(packed) => Self::Values {
                outputs: packed.document.root(),
                cursor: 0,
                given: 0,
                ends: packed.ends.into_iter(),
            },
        }
    }

    /// Writes any text that comes before the next item.
    #[inline]
    pub fn next(&mut self, world: &mut World, sink: &mut dyn Sink) -> Option<Item> {
        match self {
            Self::Text {
                text,
                written,
                errors,
                start,
            } => {
                let error = errors.next();
                let end = error.as_ref().map_or(text.len(), |error| error.offset);
                world.output.write(&text[*written..end], sink);
                *written = end;
                let error = error?;
                let place = Place {
                    name: start.name.clone(),
                    line: start.line + error.lines,
                };
                let raised = Error::new(error.value.to_value());
                Some(Item::Error(raised, place, error.site))
            }
            Self::Values {
                outputs,
                cursor,
                given,
                ends,
            } => {
                if ends.as_slice().first()? == given {
                    ends.next();
                    world.summary.last = Outcome::Finished;
                    return Some(Item::InputEnd);
                }
                *given += 1;
                let output = outputs.next_child(cursor)?;
                world.summary.truth = Some(output.is_truthy());
                Some(Item::Value(output))
            }
        }
    }
}
