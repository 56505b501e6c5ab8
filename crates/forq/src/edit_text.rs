//! Edits a text in memory, for the library and for Python.

use std::io::{self, Cursor};

use forq_formats::text::Packer;
use forq_formats::{Encoding, Format};
use forq_runtime::{Event, Run, Sink};
use forq_value::Error;

use crate::editing::{Caller, Edit, Layout, Original, Refusal};
use crate::errors::RunError;
use crate::results::{outcome, printing};
use crate::{Input, Program};

/// The new text, and the error that has ended the run, if one has.
struct Collector {
    text: Packer<Vec<u8>>,
    failure: Option<RunError>,
}

impl Sink for Collector {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.text.write(bytes)
    }
}

impl Caller for Collector {
    fn report(&mut self, event: Event) {
        self.failure = outcome(event).and_then(Result::err);
    }
}

fn fatal(error: io::Error) -> RunError {
    Error::fatal(error.to_string()).into()
}

/// [`Program::edit`], with a chance to put limits on the run before it starts.
pub fn edit_text(
    program: &Program,
    text: &str,
    format: Format,
    prepare: impl FnOnce(&mut Run),
) -> Result<String, RunError> {
    if format == Format::Cbor {
        return Err(Error::fatal("CBOR is not text").into());
    }
    let dialect = program.0.compiled().dialect;
    let mut settings = Input::reader(io::empty())
        .format(format)
        .in_memory()
        .settings(dialect);
    // The text is decoded already, whatever an XML declaration in it says.
    settings.reading.encoding = Encoding::for_label(b"utf-8");
    settings.printing = printing(dialect, format);
    settings.fail_fast = true;
    let original = Original {
        name: "<input>".to_owned(),
        bytes: Box::new(Cursor::new(text.to_owned())),
        length: text.len(),
        may_be_jsonc: false,
        is_kept: false,
        variable_files: Vec::new(),
    };
    let mut edit = Edit::new(&program.0, original, settings, Layout::default()).map_err(fatal)?;
    prepare(&mut edit.run);
    let mut collector = Collector {
        text: Packer::new(Vec::new(), edit.wrapping).map_err(fatal)?,
        failure: None,
    };
    let written = edit.write(&mut collector);
    match (collector.failure, written) {
        (Some(failure), _) => return Err(failure),
        (None, Err(Refusal::Fault(error))) => return Err(fatal(error)),
        (None, Err(Refusal::Halted(_))) => return Err(Error::fatal("the filter halted").into()),
        (None, Ok(_)) => {}
    }
    let bytes = collector.text.finish().map_err(fatal)?;
    String::from_utf8(bytes).map_err(|_| Error::fatal("the result is not text").into())
}
