//! `--in-place`, `--keep-layout` and `--diff`: filter each file on its own, and change its text to fit the result.

use std::fs::{self, File};
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::thread;
use std::time::Duration;

use forq::unstable::edit::{
    Editor, INPUT_MARK, Losses, Options, check_sequence, has_no_values, json_indent, line_end_of,
    unified_diff,
};
use forq::unstable::formats::Format;
use forq::unstable::formats::text::{self, Packer};
use forq::unstable::formats::{Encoding, Malformed, Writing, jsonc, xml};
use forq::unstable::runtime::{
    Framing, Input, Outcome, Program, Run, Settings, Sink, Sources, Summary, describe,
};
use forq::unstable::value::json::Indent;

use crate::console::Console;
use crate::draft::{Draft, Method, Target, Text};
use crate::replacement::Replacement;
use crate::tee::tee;
use crate::{exit_status, status};

/// How much of a `.json` file is searched for comments.
const SURVEY_BYTES: u64 = 1 << 20;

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
    pub format: Option<Format>,
    pub indent: Option<Indent>,
    pub drop_comments: bool,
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

fn refusal<T>(why: impl Into<String>) -> Result<T, Unchanged> {
    Err(Unchanged(why.into(), status::FAILED))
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
        let mut first_failure = 0;
        let mut has_difference = false;
        for input in inputs {
            let name = match &input {
                Input::File(path) | Input::Open(path, _) => path.display().to_string(),
                _ => "<stdin>".to_owned(),
            };
            let status = match self.edit(input, &name, program, settings.clone(), console) {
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
                    status
                }
            };
            if first_failure == 0 {
                first_failure = status;
            }
        }
        if first_failure == 0 && has_difference {
            status::FALSE
        } else {
            first_failure
        }
    }

    /// Says how the run ended, and whether the text has changed.
    fn edit(
        &self,
        input: Input,
        name: &str,
        program: &Program,
        mut settings: Settings,
        console: &mut Console,
    ) -> Result<(Summary, bool), Unchanged> {
        let mut file = None;
        let mut may_have_comments = false;
        if let Input::File(path) | Input::Open(path, _) = &input {
            may_have_comments = settings.reading.format.is_none();
            settings.reading = settings.reading.for_file(path);
            may_have_comments &= settings.reading.format == Some(Format::Json);
            if self.destination == Destination::File {
                file = Some(regular_file(path)?);
            }
        }
        let (input, bytes) = open_twice(input, name)?;
        // jq replaces bytes that are not UTF-8, which here would lose them. Naming the encoding has them checked.
        let mut checked = settings.reading;
        if checked.format.unwrap_or_default() == Format::Json {
            checked.encoding = checked.encoding.or(Encoding::for_label(b"utf-8"));
        }
        let is_binary = [checked.format, self.format].contains(&Some(Format::Cbor));
        if is_binary && self.destination == Destination::Diff {
            return refusal("CBOR is not text, so it has no diff");
        }
        let (mut text, old_wrapping) = text::unwrap(bytes, &checked)?;
        let mut wrapping = old_wrapping;
        let is_rewritten = self.sets_layout(&settings);
        let written = self.format.or(checked.format);
        let declares_utf8 =
            written == Some(Format::Xml) && checked.xml_mapping == xml::Mapping::Keys;
        if is_rewritten && (written == Some(Format::Cbor) || declares_utf8) {
            wrapping = wrapping.unencoded();
        }
        let mut start = Vec::new();
        let limit = match self.destination {
            Destination::Diff => u64::MAX,
            _ => SURVEY_BYTES,
        };
        text.by_ref().take(limit).read_to_end(&mut start)?;
        if may_have_comments && is_jsonc(&start) {
            settings.reading.format = Some(Format::Jsonc);
        }
        let is_empty = (start.len() as u64) < limit && has_no_values(&start, &settings.reading);
        if is_empty && settings.reading.format == Some(Format::Yaml) && !settings.slurp {
            settings.null_input = true;
        }
        let text = Box::new(Cursor::new(start.clone()).chain(text));
        let method = if is_rewritten {
            settings.reading.encoding = checked.encoding;
            self.rewrite(&start, text, name, &mut settings, console)?
        } else {
            self.patch(text, &mut settings)?
        };
        settings.printing.style.palette = None;
        settings.printing.unbuffered = false;

        let replacement = match &file {
            Some((path, metadata)) => Some(Replacement::beside(path, metadata)?),
            None => None,
        };
        let target = match (&replacement, self.destination) {
            (Some(replacement), _) => {
                Target::File(Packer::new(replacement.file().try_clone()?, wrapping)?)
            }
            (None, Destination::Diff) => Target::Memory(Vec::new()),
            (None, _) => Target::Console(Packer::new(Vec::new(), wrapping.uncompressed())?),
        };
        let mut draft = Draft::new(method, target, console);
        let mut run = Run::new(program, Sources::Streams(vec![input]), settings);
        while let Some(event) = run.next(&mut draft) {
            draft.report(event);
        }
        let (summary, _) = run.finish(&mut draft)?;
        check_complete(summary, draft.has_failed, is_empty && !is_rewritten)?;
        let (target, mut has_changed) = draft.finish()?;
        match (target, replacement) {
            (Target::File(packer), Some(replacement)) if has_changed => {
                packer.finish()?;
                replacement.commit()?;
            }
            (Target::Memory(new), _) => {
                let old = old_wrapping.for_diff(&start)?;
                let new = wrapping.for_diff(&new)?;
                let is_colored = console.colors_output;
                console.write(&unified_diff(name, &old, &new, is_colored))?;
                has_changed = old != new;
            }
            _ => {}
        }
        Ok((summary, has_changed))
    }

    /// Whether the options ask for a text that is not the old one patched.
    fn sets_layout(&self, settings: &Settings) -> bool {
        let printing = &settings.printing;
        let own = settings.reading.format.unwrap_or_default();
        let is_json = Writing::new(own).is_json();
        let reads_values = matches!(
            settings.framing,
            Framing::Json { syntax, .. } if !syntax.events && !syntax.sequence
        );
        let changes_format = self.format.is_some_and(|format| {
            format != own && !(own == Format::Json && format == Format::Jsonc)
        });
        let has_editor = match own {
            Format::Json
            | Format::Jsonc
            | Format::Yaml
            | Format::Toml
            | Format::Csv
            | Format::Tsv => true,
            // The list of nodes keeps all the text itself.
            Format::Xml => settings.reading.xml_mapping == xml::Mapping::Keys,
            _ => false,
        };
        changes_format
            || !has_editor
            || !reads_values
            || printing.terminator != Some(b'\n')
            || is_json
                && (self.indent.is_some() || printing.style.ascii || printing.width.is_some())
    }

    fn patch(&self, text: Text, settings: &mut Settings) -> io::Result<Method> {
        if settings.reading.format == Some(Format::Xml) {
            // The reader would warn of an order that the edit keeps.
            settings.reading.warnings = None;
        }
        let printing = &mut settings.printing;
        let options = Options {
            reading: settings.reading,
            indent: self.indent,
            drop_comments: self.drop_comments,
            raw_cells: printing.writing.raw_cells,
            raw_strings: printing.raw_strings,
            numbers_as_written: printing.style.numbers_as_written,
        };
        let editor = Editor::new(text, options)?;
        printing.writing = Writing::new(editor.result_format());
        printing.writing.sort_keys = printing.style.sort_keys;
        printing.writing.keeps_exponents = true;
        printing.style.indent = Indent::None;
        printing.style.ascii = false;
        printing.raw_strings = false;
        printing.input_mark = Some(INPUT_MARK);
        Ok(Method::Patch(editor))
    }

    /// Makes the run write the file afresh, if nothing is lost by that. `start` is the start of `text`.
    fn rewrite(
        &self,
        start: &[u8],
        text: Text,
        name: &str,
        settings: &mut Settings,
        console: &mut Console,
    ) -> io::Result<Method> {
        let own = settings.reading.format.unwrap_or_default();
        let is_sequence =
            matches!(settings.framing, Framing::Json { syntax, .. } if syntax.sequence);
        if is_sequence && own == Format::Json {
            check_sequence(text)?;
        } else {
            let losses = Losses::of(text, &settings.reading, self.format.unwrap_or(own))?;
            losses.refuse_unless(self.drop_comments)?;
            if let Some(types) = losses.types {
                console.say(&format!("warning: {name} loses its {types}"));
            }
        }
        let printing = &mut settings.printing;
        printing.writing.format = self.format.unwrap_or(own);
        if Writing::new(own).is_json() && printing.writing.is_json() {
            printing.style.indent = match (self.indent, json_indent(start)) {
                (Some(indent), _) => indent,
                (None, Indent::None) if printing.width.is_some() => printing.style.indent,
                (None, own) => own,
            };
        }
        // Raw lines keep their own carriage returns.
        let line_end = match settings.framing {
            _ if own == Format::Cbor || printing.writing.format == Format::Cbor => "\n",
            Framing::Json { .. } => line_end_of(start),
            _ => "\n",
        };
        Ok(Method::Rewrite { line_end })
    }
}

/// The file that a path names, after any links.
fn regular_file(path: &Path) -> Result<(std::path::PathBuf, fs::Metadata), Unchanged> {
    let target = fs::canonicalize(path)?;
    let metadata = fs::metadata(&target)?;
    if !metadata.is_file() {
        let why = "it is not a regular file".to_owned();
        return Err(Unchanged(why, status::SYSTEM));
    }
    Ok((target, metadata))
}

/// The input for the run, and its bytes for the editor.
fn open_twice(input: Input, name: &str) -> io::Result<(Input, Text)> {
    let source: Text = match &input {
        Input::File(path) => {
            let file = File::open(path)?;
            if file.metadata()?.is_file() {
                return Ok((input, Box::new(file)));
            }
            Box::new(file)
        }
        Input::Open(_, file) => Box::new(file.try_clone()?),
        _ => Box::new(io::stdin()),
    };
    let [for_run, for_editor] = tee(Box::new(Blocking(Some(source))));
    let input = Input::Reader(name.to_owned(), Box::new(for_run));
    Ok((input, Box::new(for_editor)))
}

/// A source that waits for its bytes, and is not read again once it has ended: a terminal would wait for more.
struct Blocking(Option<Text>);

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

/// Whether JSON has comments or trailing commas.
fn is_jsonc(start: &[u8]) -> bool {
    let mut blanked = start.to_vec();
    jsonc::blank(&mut blanked).is_err() || blanked != start
}

/// Fails unless the run has given the whole new contents.
fn check_complete(summary: Summary, has_failed: bool, was_empty: bool) -> Result<(), Unchanged> {
    match summary.last {
        Outcome::Halted(Some(code)) => Err(Unchanged(
            "the filter halted with an error".to_owned(),
            if code == 0 { status::FAILED } else { code },
        )),
        Outcome::Halted(None) => {
            refusal("the filter called halt, so the rest of the file would be lost")
        }
        _ if has_failed => refusal("there was an error"),
        _ if summary.truth.is_none() && !was_empty => refusal("the filter gave no output"),
        _ => Ok(()),
    }
}
