//! Turns the options and the environment into one checked configuration, before any work starts.

mod limits;
mod printing;
mod reading;
mod settings;

use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use forq::unstable::compiler::{Dialect, Passes};
use forq::unstable::formats::{Format, Reading};
use forq::unstable::runtime::{Input, Settings};
use forq::unstable::{Layout, VariableFile};

use crate::bindings::{Bindings, build_configuration};
use crate::command_line::{CommandLine, Given, Role, Spelling};
use crate::console::Console;
use crate::error::CommandError;
use crate::formatting::Formatting;
use crate::in_place::{Destination, InPlace};
use crate::limits::Limits;
use crate::options;
use crate::{manual, system, text_of};
use limits::limits;
use printing::{indent, is_colored, printing};
use reading::{format_of, reading};
use settings::{passes, settings};

const DEFAULT_LIBRARY_PATH: [&str; 3] = ["~/.jq", "$ORIGIN/../lib/jq", "$ORIGIN/../lib"];
const MAX_WIDTH: usize = 100_000;

pub enum Action {
    Print(String),
    Format(Formatting),
    Run(Box<Config>),
    Compare(Vec<Input>, Reading),
}

pub struct Config {
    pub filter: Filter,
    pub bindings: Bindings,
    pub variable_files: Vec<VariableFile>,
    pub library_path: Vec<String>,
    pub dialect: Dialect,
    pub passes: Passes,
    pub is_sandboxed: bool,
    pub disassemble: bool,
    /// Whether the filter is compiled, and not run.
    pub only_checks: bool,
    pub inputs: Vec<Input>,
    pub in_place: Option<InPlace>,
    /// The filter that names the file of each result.
    pub split_by: Option<String>,
    /// What the output starts with.
    pub mark: &'static [u8],
    pub settings: Settings,
    /// Whether the last output sets the exit status.
    pub exit_status: bool,
    pub shows_progress: bool,
    #[cfg_attr(not(feature = "explore"), allow(dead_code))]
    pub exploring: Option<Exploring>,
}

/// What only `--explore` needs.
#[cfg_attr(not(feature = "explore"), allow(dead_code))]
pub struct Exploring {
    pub spelling: Spelling,
    pub is_colored: bool,
    /// They are enforced only once the filter is chosen.
    pub limits: Limits,
}

pub enum Filter {
    Text(String),
    File(PathBuf),
    /// `--run-tests`, and the words after it.
    Tests(Vec<OsString>),
}

pub fn read(command_line: CommandLine, console: &mut Console) -> Result<Action, CommandError> {
    let CommandLine {
        options,
        option_words,
        words,
        test_arguments,
    } = command_line;
    if options.has("binary") {
        system::use_binary_mode();
    }
    // In a cluster such as `-Vh`, the first letter wins.
    let wants_version_first =
        options.has("version") && options.places("version").next() < options.places("help").next();
    if options.has("help") && !wants_version_first {
        return Ok(Action::Print(options::table().render_help().to_string()));
    } else if options.has("version") {
        return Ok(Action::Print(format!("{}\n", console.version())));
    } else if options.has("build-configuration") {
        return Ok(Action::Print(format!("{}\n", build_configuration())));
    } else if let Some(name) = options.values("doc").last() {
        return manual::entries(name).map(Action::Print);
    } else if let Some(shell) = options.values("completions").last() {
        return manual::completions(shell).map(Action::Print);
    }

    let modes = ["check", "fmt", "compare", "explore", "run-tests"].into_iter();
    if let [one, other, ..] = modes.filter(|mode| options.has(mode)).collect::<Vec<_>>()[..] {
        return Err(CommandError::Usage(format!(
            "--{one} cannot go with --{other}"
        )));
    } else if options.has("fmt") {
        return formatting(&options, words, console).map(Action::Format);
    } else if options.has("check") && words.is_empty() {
        return Err(missing_filter(console));
    }
    let explores = options.has("explore");
    if explores && !cfg!(feature = "explore") {
        return Err(CommandError::Usage(
            "this build of forq has no --explore".to_owned(),
        ));
    }
    check_exclusions(&options)?;
    let compares = options.has("compare");
    // Reading the files that options name counts against the limits too.
    let limits = limits(&options)?;
    console.is_limited = !explores && limits.enforce();
    let is_terminal = io::stdout().is_terminal();
    let is_from_file = options.has("from-file");
    let mut words = words.into_iter().peekable();
    let first_word = words.next_if(|(role, word)| {
        let is_filter = || is_from_file || *role == Role::File && is_filter_to_explore(word);
        !compares && (!explores || is_filter())
    });
    let filter = match (first_word, is_from_file) {
        _ if options.has("run-tests") => Filter::Tests(test_arguments),
        (Some((_, path)), true) => Filter::File(path.into()),
        (Some((_, text)), false) => Filter::Text(text_of(text.as_encoded_bytes())),
        (None, false) if explores || compares || !(is_terminal && io::stdin().is_terminal()) => {
            Filter::Text(".".to_owned())
        }
        (None, _) => return Err(missing_filter(console)),
    };
    let spelling = explores.then(|| Spelling {
        options: option_words,
        program_file: match &filter {
            Filter::File(path) => Some(path.into()),
            _ => None,
        },
        operands: words.clone().collect(),
    });
    let (files, positional): (Vec<_>, Vec<_>) = words.partition(|(role, _)| *role == Role::File);
    let input = |(_, name): (_, OsString)| {
        if name == "-" {
            Input::Stdin
        } else {
            Input::File(name.into())
        }
    };
    let inputs = if files.is_empty() {
        vec![Input::Stdin]
    } else {
        files.into_iter().map(input).collect()
    };
    let dialect = dialect(&options, console)?;
    let reading = reading(&options, &inputs, dialect, console.is_jq())?;
    if compares {
        console.colors_output = is_colored(&options, is_terminal);
        return Ok(Action::Compare(inputs, reading));
    }
    // `--encoding` and `--skip-lines` describe the inputs, not the files that variables come from.
    let for_variables = Reading {
        format: reading.format,
        warnings: reading.warnings,
        trusts_extension: !console.is_jq(),
        trusts_marks: true,
        infer_numbers: reading.infer_numbers,
        infer_types: reading.infer_types,
        flatten: reading.flatten,
        xml_lists: reading.xml_lists,
        ..Reading::default()
    };

    let mut bindings = Bindings::read(&options, positional, for_variables)?;
    let variable_files = std::mem::take(&mut bindings.files);
    let split_by = options.values("split-by").last();
    let mut printing = printing(&options, is_terminal && split_by.is_none(), console)?;
    let is_table = |input| matches!(format_of(input, reading), Some(Format::Csv | Format::Tsv));
    printing.writing.no_header = reading.no_header && !inputs.iter().any(is_table);
    let mut settings = settings(&options, dialect, reading, printing, console.is_jq())?;
    limits.fit(&mut settings);
    // These outputs have line ends of their own, or no lines.
    let keeps_bytes = ["diff", "keep-layout", "in-place"]
        .iter()
        .any(|name| options.has(name));
    if keeps_bytes || settings.printing.writing.format == Format::Cbor {
        system::use_binary_mode();
    }
    Ok(Action::Run(Box::new(Config {
        dialect,
        filter,
        bindings,
        library_path: library_path(&options),
        passes: passes(console.is_jq())?,
        is_sandboxed: options.has("sandbox"),
        only_checks: options.has("check"),
        disassemble: options.has("debug-dump-disasm"),
        in_place: in_place(&options, &inputs, variable_files.clone())?,
        variable_files,
        split_by: split_by.map(|text| text_of(text.as_encoded_bytes())),
        mark: mark(&options)?,
        inputs,
        settings,
        exit_status: options.has("exit-status"),
        shows_progress: !console.is_jq() && !options.has("no-progress"),
        exploring: spelling.map(|spelling| Exploring {
            spelling,
            is_colored: is_colored(&options, true),
            limits,
        }),
    })))
}

/// Refuses two options that each say what becomes of the results, and files written from a sandbox.
fn check_exclusions(options: &Given) -> Result<(), CommandError> {
    const EXCLUSIONS: [(&str, &[&str]); 2] = [
        (
            "split-by",
            &[
                "sandbox",
                "in-place",
                "keep-layout",
                "diff",
                "explore",
                "run-tests",
            ],
        ),
        (
            "compare",
            &[
                "split-by",
                "in-place",
                "keep-layout",
                "diff",
                "from-file",
                "raw-input",
                "to",
            ],
        ),
    ];
    for (option, others) in EXCLUSIONS {
        if options.has(option)
            && let Some(other) = others.iter().find(|other| options.has(other))
        {
            return Err(CommandError::Usage(format!(
                "--{option} cannot go with --{other}"
            )));
        }
    }
    Ok(())
}

fn mark(options: &Given) -> Result<&'static [u8], CommandError> {
    if !options.has("bom") {
        return Ok(b"");
    } else if format(options, "to")? == Some(Format::Cbor) {
        return Err(CommandError::Usage(
            "--bom is for text, and CBOR is not text".to_owned(),
        ));
    }
    Ok("\u{FEFF}".as_bytes())
}

/// With `--fmt`, every word is a file.
fn formatting(
    options: &Given,
    words: Vec<(Role, OsString)>,
    console: &mut Console,
) -> Result<Formatting, CommandError> {
    let mut files: Vec<_> = words
        .into_iter()
        .map(|(_, word)| (word != "-").then(|| PathBuf::from(word)))
        .collect();
    if files.is_empty() {
        files.push(None);
    }
    let inputs: Vec<_> = files
        .iter()
        .cloned()
        .map(|file| file.map_or(Input::Stdin, Input::File))
        .collect();
    let width = options.values("width").last();
    console.colors_output = is_colored(options, io::stdout().is_terminal());
    Ok(Formatting {
        files,
        destination: in_place(options, &inputs, Vec::new())?
            .map_or(Destination::Stdout, |edit| edit.destination),
        dialect: dialect(options, console)?,
        width: width.map_or(Ok(forq_assist::DEFAULT_WIDTH), |text| {
            count("--width", text, MAX_WIDTH)
        })?,
    })
}

fn missing_filter(console: &Console) -> CommandError {
    let mut message = format!("a filter is missing\n{}", options::table().render_usage());
    if cfg!(feature = "explore") && !console.is_jq() {
        message += "\nTo write one and watch it run, try `forq --explore FILE`.";
    }
    CommandError::Usage(message)
}

/// Whether the first word after `--explore` is a filter to start with. It is not if it is, or looks like, a file.
fn is_filter_to_explore(word: &OsStr) -> bool {
    let text = word.to_string_lossy();
    if text == "." || text == ".." {
        return true;
    }
    let has_syntax = text.contains(|c: char| c.is_whitespace() || "|([{$\",".contains(c));
    let is_like_name = text.contains('/') || text.contains('.') && !text.starts_with('.');
    text != "-" && !Path::new(word).exists() && (has_syntax || !is_like_name)
}

fn library_path(options: &Given) -> Vec<String> {
    let absolute = |folder: &OsString| {
        dunce::canonicalize(folder)
            .unwrap_or(folder.into())
            .to_string_lossy()
            .into_owned()
    };
    let folders: Vec<_> = options.values("library-path").map(absolute).collect();
    if folders.is_empty() {
        DEFAULT_LIBRARY_PATH.map(String::from).into()
    } else {
        folders
    }
}

fn format(options: &Given, option: &str) -> Result<Option<Format>, CommandError> {
    let Some(name) = options
        .values(option)
        .last()
        .map(|name| name.to_string_lossy())
    else {
        return Ok(None);
    };
    let names = || options::format_names(option).join(", ");
    let unknown = || {
        CommandError::Usage(format!(
            "--{option} does not know {name}; the formats are {}",
            names()
        ))
    };
    let format = match option {
        "from" => Format::for_reading(&name),
        _ => Format::named(&name),
    };
    format.map(Some).ok_or_else(unknown)
}

fn in_place(
    options: &Given,
    inputs: &[Input],
    variable_files: Vec<VariableFile>,
) -> Result<Option<InPlace>, CommandError> {
    let destination = if options.has("diff") {
        Destination::Diff
    } else if options.has("in-place") {
        Destination::File
    } else if options.has("keep-layout") {
        Destination::Stdout
    } else {
        return Ok(None);
    };
    if destination == Destination::File && options.has("sandbox") {
        return Err(CommandError::Usage(
            "-i writes files, which --sandbox forbids".to_owned(),
        ));
    }
    let is_file = |input: &Input| matches!(input, Input::File(_));
    if destination == Destination::File && !inputs.iter().all(is_file) {
        return Err(CommandError::Usage(
            "-i needs a file to edit, not standard input; --keep-layout prints the edited text"
                .to_owned(),
        ));
    }
    Ok(Some(InPlace {
        destination,
        variable_files,
        layout: Layout {
            format: format(options, "to")?,
            indent: indent(options)?,
            drop_comments: options.has("drop-comments"),
            adds_mark: options.has("bom"),
        },
    }))
}

fn dialect(options: &Given, console: &Console) -> Result<Dialect, CommandError> {
    let default = if console.is_called_jaq { "jaq" } else { "jq" };
    match options
        .values("dialect")
        .last()
        .map_or(Some(default), |name| name.to_str())
    {
        Some("jaq") => Ok(Dialect::Jaq),
        Some("jq") if options.has("exact-ints") => Ok(Dialect::ExactInts),
        Some("jq") => Ok(Dialect::Jq),
        _ => Err(CommandError::Usage("--dialect takes jq or jaq".to_owned())),
    }
}

fn count(name: &str, text: &OsStr, max: usize) -> Result<usize, CommandError> {
    let count = text
        .to_str()
        .and_then(|text| text.parse().ok())
        .filter(|count| (1..=max).contains(count));
    count.ok_or_else(|| CommandError::Usage(format!("{name} takes a number between 1 and {max}")))
}
