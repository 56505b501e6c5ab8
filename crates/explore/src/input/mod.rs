//! The inputs, which are needed twice: as values for the previews, and as bytes for the final run.

mod recording;
pub mod store;

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::Arc;

use forq::unstable::runtime::{Input, Settings, is_regular, stdin_file};

use crate::setup::Abort;
use recording::Recording;
use store::Store;

const STDIN: &str = "<stdin>";

/// The inputs, each in a form that can be read again.
pub struct ReplayableInputs(Vec<Replayable>);

enum Replayable {
    File(PathBuf),
    /// Standard input is a regular file. The previews leave its position alone.
    StdinFile(File),
    /// The final run has the keyboard to read from, and the previews have nothing.
    Keyboard,
    Pipe(PathBuf, Arc<Recording>),
}

impl ReplayableInputs {
    pub fn open(inputs: Vec<Input>, abort: Abort) -> io::Result<Self> {
        let mut replayable = Vec::new();
        let mut has_stdin = false;
        for input in inputs {
            match input {
                Input::Stdin if has_stdin => {}
                Input::Stdin => {
                    has_stdin = true;
                    replayable.push(Replayable::of_stdin(abort)?);
                }
                Input::File(path) if path.is_file() => replayable.push(Replayable::File(path)),
                Input::File(path) => {
                    let recording = Recording::new(Box::new(File::open(&path)?), abort);
                    replayable.push(Replayable::Pipe(path, recording));
                }
                Input::Open(name, file) => replayable.push(Replayable::Pipe(
                    name,
                    Recording::new(Box::new(file), abort),
                )),
                Input::Reader(name, reader) => {
                    replayable.push(Replayable::Pipe(name.into(), Recording::new(reader, abort)))
                }
            }
        }
        Ok(Self(replayable))
    }

    /// A store of the values, which fills as they are asked for.
    pub fn start_reading(&self, settings: &Settings) -> io::Result<Arc<Store>> {
        let store = Arc::new(Store::default());
        let mut inputs = Vec::new();
        for input in &self.0 {
            match input {
                Replayable::File(path) => inputs.push(Input::File(path.clone())),
                Replayable::StdinFile(file) => {
                    inputs.push(Input::Open(STDIN.into(), file.try_clone()?))
                }
                Replayable::Keyboard => {}
                Replayable::Pipe(name, recording) => {
                    let pipe = recording.record(store.clone())?;
                    inputs.push(Input::Open(name.clone(), pipe));
                }
            }
        }
        store.fill_from(inputs, settings)?;
        Ok(store)
    }

    /// The inputs as they were before anything was read.
    pub fn rewind(self) -> io::Result<Vec<Input>> {
        let rewind = |input| match input {
            Replayable::File(path) => Ok(Input::File(path)),
            Replayable::StdinFile(_) | Replayable::Keyboard => Ok(Input::Stdin),
            Replayable::Pipe(name, recording) => Ok(Input::Open(name, recording.replay()?)),
        };
        self.0.into_iter().map(rewind).collect()
    }
}

impl Replayable {
    fn of_stdin(abort: Abort) -> io::Result<Self> {
        let file = stdin_file()?;
        Ok(if file.is_terminal() {
            Self::Keyboard
        } else if file
            .metadata()
            .is_ok_and(|metadata| is_regular(&file, &metadata))
        {
            Self::StdinFile(file)
        } else {
            Self::Pipe(STDIN.into(), Recording::new(Box::new(file), abort))
        })
    }
}
