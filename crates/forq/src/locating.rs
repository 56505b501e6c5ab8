//! The inputs of a program that uses `locate`. Each is read whole, into values that know their place.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use forq_edit::{Source, places};
use forq_formats::places::Places;
use forq_formats::{Reading, text};
use forq_runtime::{Framing, Input, Place, Program, Run, Settings, Sources, Supply, Unreadable};
use forq_value::{Result, Value};

use crate::tracing::{VariableFile, trace_variables};

/// Whether a run is to find the places of its values. Lines of text and events have none.
pub fn is_wanted(program: &Program, settings: &Settings) -> bool {
    let reads_values = matches!(
        settings.framing,
        Framing::Json { syntax, .. } if !syntax.events && !syntax.sequence
    );
    program.compiled().locates && reads_values && !settings.skips_invalid
}

/// What a run of `program` is to read these inputs from.
pub fn sources(program: &Program, inputs: Vec<Input>, settings: &Settings) -> Sources {
    if is_wanted(program, settings) {
        Sources::Values(Box::new(Files::new(inputs, settings, Places::open())))
    } else {
        Sources::Streams(inputs)
    }
}

/// Starts a run. If it is to find places, the values of `variable_files` have them too.
pub fn start_run(
    program: &Program,
    inputs: Vec<Input>,
    settings: Settings,
    variable_files: &[VariableFile],
) -> Run {
    if !is_wanted(program, &settings) {
        return Run::new(program, Sources::Streams(inputs), settings);
    }
    let places = Places::open();
    let files = Files::new(inputs, &settings, places.clone());
    let mut run = Run::new(program, Sources::Values(Box::new(files)), settings);
    trace_variables(&mut run, variable_files, None, Some(&places));
    run
}

struct Files {
    waiting: VecDeque<Input>,
    reading: Reading,
    /// Whether all the values are yet to be given as one array.
    slurps: bool,
    places: Places,
    /// The values that have been read and not given.
    values: VecDeque<(Place, Value)>,
    place: Place,
}

impl Files {
    fn new(inputs: Vec<Input>, settings: &Settings, places: Places) -> Self {
        Self {
            waiting: inputs.into(),
            reading: settings.reading,
            slurps: settings.slurp,
            places,
            values: VecDeque::new(),
            place: Place::default(),
        }
    }

    fn read(
        &mut self,
        bytes: impl Read + Send,
        name: &Arc<str>,
        reading: &Reading,
    ) -> io::Result<()> {
        let mut all = Vec::new();
        text::unwrap(bytes, reading)?.0.read_to_end(&mut all)?;
        let source = Source::of_bytes(&all, reading)?;
        self.places.add(places(&source, name, reading)?);
        for (line, value) in source.lines.into_iter().zip(source.values) {
            let name = Some(name.clone());
            self.values.push_back((Place { name, line }, value));
        }
        Ok(())
    }

    fn take_in(&mut self, input: Input) -> std::result::Result<(), Unreadable> {
        let mut reading = self.reading;
        if let Input::File(path) | Input::Open(path, _) = &input {
            reading = reading.for_file(path);
        }
        let name: Arc<str> = input.name().into();
        let fault = |opened, cause| Unreadable {
            name: name.clone(),
            opened,
            cause,
        };
        let bytes: Box<dyn Read + Send> = match input {
            Input::File(path) => Box::new(File::open(path).map_err(|cause| fault(false, cause))?),
            Input::Open(_, file) => Box::new(file),
            Input::Reader(_, reader) => reader,
            Input::Stdin => Box::new(io::stdin()),
        };
        self.read(bytes, &name, &reading)
            .map_err(|cause| fault(true, cause))
    }
}

impl Supply for Files {
    fn prepare(&mut self) -> std::result::Result<(), Unreadable> {
        while (self.values.is_empty() || self.slurps)
            && let Some(input) = self.waiting.pop_front()
        {
            self.take_in(input)?;
        }
        Ok(())
    }

    fn next(&mut self) -> Result<Option<Value>> {
        if std::mem::take(&mut self.slurps) {
            if let Some((place, _)) = self.values.back() {
                self.place = place.clone();
            }
            let all: Vec<_> = self.values.drain(..).map(|(_, value)| value).collect();
            return Ok(Some(all.into()));
        }
        let Some((place, value)) = self.values.pop_front() else {
            return Ok(None);
        };
        self.place = place;
        Ok(Some(value))
    }

    fn place(&self) -> Place {
        self.place.clone()
    }
}
