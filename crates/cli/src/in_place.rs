//! `--in-place`, `--keep-layout` and `--diff`: filter each file on its own, and change its text to fit the result.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{mem, thread};

use forq::unstable::edit::unified_diff;
use forq::unstable::formats::text::Packer;
use forq::unstable::formats::{Format, Malformed};
use forq::unstable::runtime::{Input, Program, Settings, Sink, Summary, describe};
use forq::unstable::{Bytes, Edit, Layout, Original, Refusal, VariableFile};

use crate::console::Console;
use crate::draft::{Draft, Target};
use crate::replacement::Replacement;
use crate::witness::Witness;
use crate::{exit_status, status};

/// What becomes of the new text.
#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    File,
    Stdout,
    Diff,
}

/// An edit, and the options that override a file's own layout.
pub struct InPlace {
    pub destination: Destination,
    pub layout: Layout,
    pub variable_files: Vec<VariableFile>,
}

/// Why a file is left alone, and the exit status that calls for.
struct Unchanged(String, i32);

impl From<io::Error> for Unchanged {
    fn from(error: io::Error) -> Self {
        Self(
            describe(&error),
            if Malformed::is_in(&error) {
                status::FAILED
            } else {
                status::SYSTEM
            },
        )
    }
}

impl From<Refusal> for Unchanged {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Fault(error) => error.into(),
            Refusal::Halted(code) => Self(
                "the filter halted with an error".to_owned(),
                if code == 0 { status::FAILED } else { code },
            ),
        }
    }
}

impl InPlace {
    /// Edits every input, and gives the exit status: that of the first one that fails.
    pub fn run(
        &self,
        program: &Program,
        inputs: Vec<Input>,
        settings: &Settings,
        from_output: bool,
        console: &mut Console,
    ) -> i32 {
        let mut settings = settings.clone();
        settings.leak = inputs.len() == 1;
        let mut may_mean_merge = inputs.len() > 1;
        let mut first_failure = 0;
        let mut has_difference = false;
        let input_count = inputs.len();
        let mut failure_count = 0;
        for input in inputs {
            let name = input.name();
            let status = match self.edit(
                input,
                &name,
                program,
                settings.clone(),
                &mut may_mean_merge,
                console,
            ) {
                Ok((summary, has_changed)) => {
                    has_difference |= has_changed && self.destination == Destination::Diff;
                    exit_status(summary, from_output)
                }
                Err(Unchanged(why, status)) => {
                    let outcome = match self.destination {
                        Destination::File => "is unchanged",
                        _ => "cannot be edited",
                    };
                    console.say(&format!("error: {name} {outcome}: {why}"));
                    failure_count += 1;
                    status
                }
            };
            if first_failure == 0 {
                first_failure = status;
            }
        }
        if settings.keeps_going && failure_count > 0 {
            console.say(&format!(
                "error: {failure_count} of {input_count} inputs could not be edited"
            ));
        }
        if first_failure == 0 && has_difference {
            status::FALSE
        } else {
            first_failure
        }
    }

    /// Says how the run ended, and whether the text has changed. `may_mean_merge` holds while `-s` on several files has
    /// not had its warning.
    fn edit(
        &self,
        input: Input,
        name: &str,
        program: &Program,
        mut settings: Settings,
        may_mean_merge: &mut bool,
        console: &mut Console,
    ) -> Result<(Summary, bool), Unchanged> {
        let mut target_path = None;
        let mut may_be_jsonc = false;
        if let Input::File(path) | Input::Open(path, _) = &input {
            may_be_jsonc = settings.reading.format.is_none();
            settings.reading = settings.reading.for_file(path);
            may_be_jsonc &= settings.reading.format == Some(Format::Json);
            if self.destination == Destination::File {
                target_path = Some(regular_file(path)?);
            }
        }
        let (bytes, witness) = open(input, &settings)?;
        let is_diff = self.destination == Destination::Diff;
        if is_diff && [settings.reading.format, self.layout.format].contains(&Some(Format::Cbor)) {
            let why = "CBOR is not text, so it has no diff".to_owned();
            return Err(Unchanged(why, status::FAILED));
        }
        let original = Original {
            name: name.to_owned(),
            bytes,
            length: witness.as_ref().map_or(0, Witness::length),
            may_be_jsonc,
            is_kept: is_diff,
            variable_files: self.variable_files.clone(),
        };
        let mut edit = Edit::new(program, original, settings, self.layout)?;
        if edit.slurps_one_value && mem::take(may_mean_merge) {
            console.say("warning: each file is slurped and edited on its own; to merge one into another, read it with --slurpfile");
        }
        let old_text = mem::take(&mut edit.old_text);
        let old_wrapping = edit.old_wrapping;
        let wrapping = edit.wrapping;
        let replacement = match (&target_path, witness) {
            (Some(path), Some(witness)) => Some(Replacement::beside(path, witness)?),
            (Some(_), None) => return Err(not_a_regular_file()),
            (None, _) => None,
        };
        let target = match &replacement {
            Some(replacement) => {
                Target::File(Packer::new(replacement.file().try_clone()?, wrapping)?)
            }
            None if is_diff => Target::Memory(Vec::new()),
            None => Target::Console(Packer::new(Vec::new(), wrapping.uncompressed())?),
        };
        let mut draft = Draft {
            name,
            target,
            console,
        };
        let (summary, mut has_changed) = edit.write(&mut draft)?;
        match (draft.target, replacement) {
            (Target::File(packer), Some(replacement)) if has_changed => {
                packer.finish()?;
                replacement.commit()?;
            }
            (Target::Memory(new), _) => {
                let old = old_wrapping.for_diff(&old_text)?;
                let new = wrapping.for_diff(&new)?;
                let is_colored = console.colors_output;
                console.write(&unified_diff(name, &old, &new, is_colored))?;
                has_changed = old != new;
            }
            _ => {}
        }
        Ok((summary, has_changed))
    }
}

fn not_a_regular_file() -> Unchanged {
    Unchanged("it is not a regular file".to_owned(), status::SYSTEM)
}

/// The file that a path names, after any links.
fn regular_file(path: &Path) -> Result<PathBuf, Unchanged> {
    let target = fs::canonicalize(path)?;
    if !fs::metadata(&target)?.is_file() {
        return Err(not_a_regular_file());
    }
    Ok(target)
}

/// The bytes of an input, and for a regular file the witness of what they were.
fn open(input: Input, settings: &Settings) -> io::Result<(Bytes, Option<Witness>)> {
    let source: Bytes = match input {
        Input::File(path) => {
            let file = File::open(path)?;
            let metadata = file.metadata()?;
            if metadata.is_file() {
                let witness = Witness::new(metadata.len());
                let bytes = witness.watch(file, settings.monitor.clone());
                return Ok((Box::new(bytes), Some(witness)));
            }
            Box::new(file)
        }
        Input::Open(_, file) => Box::new(file),
        Input::Reader(_, reader) => reader,
        Input::Stdin => Box::new(io::stdin()),
    };
    Ok((Box::new(Blocking(Some(source))), None))
}

/// A source that waits for its bytes, and is not read again once it has ended: a terminal would wait for more.
struct Blocking(Option<Bytes>);

impl Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(source) = &mut self.0 {
            match source.read(buffer) {
                Ok(0) if !buffer.is_empty() => self.0 = None,
                // Whoever shares the descriptor has made it non-blocking.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    thread::sleep(Duration::from_millis(1))
                }
                result => return result,
            }
        }
        Ok(0)
    }
}
