//! The pre-pass that lets clap read a command line as jq does.

use std::ffi::{OsStr, OsString};

use clap::ArgMatches;

use crate::options::{self, Spec};

/// What a word that is not an option stands for, unless it is the filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    File,
    Text,
    Json,
}

/// A command line, split up but not yet checked.
pub struct CommandLine {
    pub options: Given,
    /// Each option as it was written, followed by its values.
    pub option_words: Vec<Vec<OsString>>,
    pub words: Vec<(Role, OsString)>,
    /// All that follows `--run-tests`, which has a syntax of its own.
    pub test_arguments: Vec<OsString>,
}

/// The words of a command line other than its filter, to write it again with another.
#[cfg_attr(not(feature = "explore"), allow(dead_code))]
pub struct Spelling {
    /// Each option, followed by its values.
    pub options: Vec<Vec<OsString>>,
    pub program_file: Option<OsString>,
    pub operands: Vec<(Role, OsString)>,
}

/// Sets the plain words aside, since jq's rules for them are not clap's, and gives clap the options.
pub fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<CommandLine, clap::Error> {
    let mut options = Vec::new();
    let mut words = Vec::new();
    let mut role = Role::File;
    let mut test_arguments = Vec::new();
    while let Some(word) = arguments.next() {
        if !looks_like_option(&word) {
            words.push((role, word));
            continue;
        }
        match word.to_str().unwrap_or_default() {
            "--" => words.extend(arguments.by_ref().map(|word| (role, word))),
            "--args" => role = Role::Text,
            "--jsonargs" => role = Role::Json,
            "--debug-trace=all" => options.push(vec!["--debug-trace".into()]),
            "--run-tests" => {
                options.push(vec![word]);
                test_arguments.extend(arguments.by_ref());
            }
            // jq answers these where it meets them, whatever follows.
            "--help" | "-h" | "--version" | "-V" | "--build-configuration" => {
                options.push(vec![word]);
                break;
            }
            option => {
                let values = values_after(option);
                options.push(
                    [word]
                        .into_iter()
                        .chain(arguments.by_ref().take(values))
                        .collect(),
                );
            }
        }
    }
    Ok(CommandLine {
        options: Given::parse(&options)?,
        option_words: options,
        words,
        test_arguments,
    })
}

/// `-1` and `-$x` are filters, and `-` is standard input.
pub fn looks_like_option(word: &OsStr) -> bool {
    matches!(word.as_encoded_bytes(), [b'-', next, ..] if *next == b'-' || next.is_ascii_alphabetic())
}

/// How many of the next words belong to `option`.
fn values_after(option: &str) -> usize {
    let arity = |spec: &Spec| spec.values.len();
    if let Some(long) = option.strip_prefix("--") {
        return options::all()
            .find(|spec| spec.name == long)
            .map_or(0, arity);
    }
    // In a cluster such as `-nLlib`, the first letter that takes a value takes the rest of the word.
    let mut letters = option.chars();
    let taker =
        letters.find_map(|c| options::all().find(|spec| spec.letter == Some(c) && arity(spec) > 0));
    taker.filter(|_| letters.next().is_none()).map_or(0, arity)
}

/// The options that were given.
pub struct Given(ArgMatches);

impl Given {
    /// Building every option would take a tenth of a short run, so clap first gets only those that seem to be named.
    /// It needs them all to word an error.
    fn parse(given: &[Vec<OsString>]) -> Result<Self, clap::Error> {
        let words = || given.iter().flatten();
        let named = options::table_of(|spec| given.iter().any(|option| may_name(&option[0], spec)));
        let matches = match named.try_get_matches_from(words()) {
            Ok(matches) => matches,
            Err(_) => options::table().try_get_matches_from(words())?,
        };
        Ok(Self(matches))
    }

    pub fn has(&self, name: &str) -> bool {
        debug_assert!(options::all().any(|spec| spec.name == name), "{name}");
        self.0.try_contains_id(name).unwrap_or(false)
    }

    /// The words that an option was given, each time that it occurs.
    pub fn values<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a OsString> + use<'a> {
        let values = if self.has(name) {
            self.0.get_many(name)
        } else {
            None
        };
        values.into_iter().flatten()
    }

    /// Where on the command line a flag stands, or each of an option's values.
    pub fn places<'a>(&'a self, name: &str) -> impl Iterator<Item = usize> + use<'a> {
        let places = if self.has(name) {
            self.0.indices_of(name)
        } else {
            None
        };
        places.into_iter().flatten()
    }
}

fn may_name(word: &OsStr, spec: &Spec) -> bool {
    match word.as_encoded_bytes() {
        [b'-', b'-', long @ ..] => long.starts_with(spec.name.as_bytes()),
        letters => spec
            .letter
            .is_some_and(|letter| letters.contains(&(letter as u8))),
    }
}
