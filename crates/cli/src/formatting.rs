//! `--fmt`: lays programs out, from standard input or from files.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use forq::Dialect;
use forq::unstable::compiler::Options;
use forq::unstable::edit::unified_diff;
use forq::unstable::runtime::{Environment, Sink, describe};
use forq_assist::Unformatted;

use crate::console::Console;
use crate::in_place::Destination;
use crate::replacement::Replacement;
use crate::status;
use crate::witness::Witness;

/// What is to be formatted, and how.
pub struct Formatting {
    /// `None` stands for standard input.
    pub files: Vec<Option<PathBuf>>,
    pub destination: Destination,
    pub dialect: Dialect,
    pub width: usize,
}

/// Why a program is left alone, and the exit status that calls for.
struct Unchanged(String, i32);

impl From<io::Error> for Unchanged {
    fn from(error: io::Error) -> Self {
        Self(describe(&error), status::SYSTEM)
    }
}

impl Formatting {
    /// Gives the exit status: that of the first program that fails, or else 1 if a diff shows a change.
    pub fn run(&self, console: &mut Console) -> i32 {
        let mut first_failure = None;
        let mut has_difference = false;
        for path in &self.files {
            let name = path
                .as_ref()
                .map_or("<stdin>".to_owned(), |path| path.display().to_string());
            match self.format(path.as_deref(), &name, console) {
                Ok(has_changed) => {
                    has_difference |= has_changed && self.destination == Destination::Diff
                }
                Err(Unchanged(why, status)) => {
                    console.say(&format!("error: {name} is not formatted: {why}"));
                    first_failure.get_or_insert(status);
                }
            }
        }
        first_failure.unwrap_or(if has_difference { status::FALSE } else { 0 })
    }

    /// Says whether the text has changed.
    fn format(
        &self,
        path: Option<&Path>,
        name: &str,
        console: &mut Console,
    ) -> Result<bool, Unchanged> {
        let mut old = Vec::new();
        let mut witness = None;
        match path {
            Some(path) => {
                let file = File::open(path)?;
                let watched = witness.insert(Witness::new(file.metadata()?.len()));
                watched.watch(file, None).read_to_end(&mut old)?
            }
            None => io::stdin().read_to_end(&mut old)?,
        };
        let text = str::from_utf8(&old)
            .map_err(|_| Unchanged("it is not UTF-8".to_owned(), status::SYSTEM))?;
        let new = self.new_text(text, name, console)?;
        let has_changed = new != text;
        match (self.destination, path.zip(witness)) {
            (Destination::Diff, _) => {
                let is_colored = console.colors_output;
                console.write(&unified_diff(name, &old, new.as_bytes(), is_colored))?;
            }
            (Destination::File, Some((path, witness))) if has_changed => {
                let target = fs::canonicalize(path)?;
                let replacement = Replacement::beside(&target, witness)?;
                replacement.file().write_all(new.as_bytes())?;
                replacement.commit()?;
            }
            (Destination::File, _) => {}
            (Destination::Stdout, _) => console.write(new.as_bytes())?,
        }
        Ok(has_changed)
    }

    fn new_text(&self, text: &str, name: &str, console: &mut Console) -> Result<String, Unchanged> {
        let program = text.strip_prefix('\u{feff}').unwrap_or(text);
        let mark = &text[..text.len() - program.len()];
        match forq_assist::format(program, self.dialect.grammar(), self.width) {
            Ok(formatted) => Ok(format!("{mark}{formatted}")),
            Err(Unformatted::Syntax(_)) => {
                let mut options = Options::new(forq::unstable::builtins::library());
                options.dialect = self.dialect;
                console.program_file = Some(name.to_owned());
                if let Err(diagnostics) = Environment::new(options).compile(program) {
                    console.compile_error(&diagnostics);
                }
                Err(Unchanged(
                    "it has a syntax error".to_owned(),
                    status::COMPILE,
                ))
            }
            Err(Unformatted::Changed) => Err(Unchanged(
                "the result would be another program, which is a bug in forq".to_owned(),
                status::FAILED,
            )),
        }
    }
}
