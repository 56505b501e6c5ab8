//! Gives a run values that know their origin, in place of those that it would read for itself.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;
use std::{fs, vec};

use forq_edit::Source;
use forq_formats::places::Places;
use forq_formats::{Format, Reading, text};
use forq_runtime::{Place, Run, Sources, Supply};
use forq_value::{Result, Value};

/// A file that a variable has been read from.
#[derive(Clone)]
pub struct VariableFile {
    /// The name of the variable.
    pub name: String,
    /// The file.
    pub path: PathBuf,
    /// Its bytes, if an edit may copy spellings from them. Only `locate` needs those of other files, and reads them again.
    pub bytes: Option<Arc<[u8]>>,
    /// How they were read.
    pub reading: Reading,
    /// Whether the variable is the file's only value, and not an array of all.
    pub is_bare: bool,
}

impl VariableFile {
    fn source(&self) -> io::Result<Source> {
        let bytes = match &self.bytes {
            Some(bytes) => bytes.clone(),
            None if self.path.is_file() => fs::read(&self.path)?.into(),
            None => return Err(io::Error::other("a pipe cannot be read again")),
        };
        let mut decoded = Vec::new();
        let (mut text, _) = text::unwrap(&bytes[..], &self.reading)?;
        text.read_to_end(&mut decoded)?;
        Source::of_bytes(&decoded, &self.reading)
    }
}

/// Gives traced values to the variables whose files are in the `edited` format, and returns their sources. With
/// `places`, it gives them to all, and files where they are.
pub fn trace_variables(
    run: &mut Run,
    files: &[VariableFile],
    edited: Option<Format>,
    places: Option<&Places>,
) -> Vec<Source> {
    let mut sources = Vec::new();
    for file in files {
        let lends_spelling = edited.is_some() && file.reading.format == edited;
        // A text that only the run's own reader takes brings its value only.
        if (lends_spelling || places.is_some())
            && let Ok(source) = file.source()
            && let Some(variable) = run.variable_mut(&file.name)
        {
            *variable = match &source.values[..] {
                [only] if file.is_bare => only.clone(),
                all => all.to_vec().into(),
            };
            if let Some(places) = places {
                let found = forq_edit::places(&source, &file.path.to_string_lossy(), &file.reading);
                places.add(found.unwrap_or_default());
            }
            if lends_spelling {
                sources.push(source);
            }
        }
    }
    sources
}

/// The values of a source, as the inputs of a run.
pub fn inputs_from(source: &Source, name: &str, slurp: bool) -> Sources {
    let mut inputs: Vec<_> = source
        .lines
        .iter()
        .copied()
        .zip(source.values.clone())
        .collect();
    if slurp {
        let last_line = source.lines.last().copied().unwrap_or_default();
        inputs = vec![(last_line, source.values.clone().into())];
    }
    Sources::Values(Box::new(Documents {
        name: name.into(),
        inputs: inputs.into_iter(),
        place: Place::default(),
    }))
}

struct Documents {
    name: Arc<str>,
    inputs: vec::IntoIter<(u64, Value)>,
    place: Place,
}

impl Supply for Documents {
    fn next(&mut self) -> Result<Option<Value>> {
        self.place.name = Some(self.name.clone());
        let Some((line, value)) = self.inputs.next() else {
            return Ok(None);
        };
        self.place.line = line;
        Ok(Some(value))
    }

    fn place(&self) -> Place {
        self.place.clone()
    }
}
