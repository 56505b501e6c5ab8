//! Turns the options and the environment into one checked configuration, before any work starts.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use forq::unstable::compiler::{Dialect, Passes};
use forq::unstable::formats::{Encoding, Format, Reading, Warnings, Writing, toml, xml};
use forq::unstable::runtime::{
    CHUNK_BYTES, CHUNKS_PER_LARGE_VALUE, Framing, Input, Printing, Settings, Threads,
};
use forq::unstable::value::json::{Indent, Kernel, Palette, Style, Syntax};
use forq::unstable::{Layout, VariableFile};

use crate::bindings::{Bindings, build_configuration};
use crate::command_line::{CommandLine, Given, Role, Spelling};
use crate::console::{Console, allows_color};
use crate::error::CommandError;
use crate::formatting::Formatting;
use crate::in_place::{Destination, InPlace};
use crate::limits::Limits;
use crate::options;
use crate::{manual, system, text_of};

const DEFAULT_LIBRARY_PATH: [&str; 3] = ["~/.jq", "$ORIGIN/../lib/jq", "$ORIGIN/../lib"];
const MAX_WIDTH: usize = 100_000;
const MAX_THREADS: usize = 1024;
const MAX_CHUNK_BYTES: usize = 1 << 26;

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

/// The format that an input is read in, if an option or its name gives one.
fn format_of(input: &Input, reading: Reading) -> Option<Format> {
    match input {
        Input::File(path) => reading.for_file(path).format,
        _ => reading.format,
    }
}

fn reading(
    options: &Given,
    inputs: &[Input],
    dialect: Dialect,
    is_jq: bool,
) -> Result<Reading, CommandError> {
    let written = format(options, "to")?;
    let format = format(options, "from")?;
    let is_raw = options.has("raw-input");
    if is_raw && format.is_some() {
        return Err(CommandError::Usage(
            "-R reads plain text, so it cannot go with --from".to_owned(),
        ));
    }
    let encoding = options.values("encoding").last().map(|label| {
        let unknown = || {
            format!(
                "--encoding does not know {}; labels are like windows-1252 or shift_jis",
                label.display()
            )
        };
        Encoding::for_label_no_replacement(label.as_encoded_bytes())
            .ok_or_else(|| CommandError::Usage(unknown()))
    });
    let skip_lines = options
        .values("skip-lines")
        .last()
        .map_or(Some(0), |text| text.to_str()?.parse().ok());
    let reading = Reading {
        format,
        trusts_extension: !is_jq && !is_raw,
        // With -R, jq has an answer for any bytes.
        trusts_marks: !(is_jq && is_raw),
        encoding: encoding.transpose()?,
        infer_numbers: options.has("infer-numbers"),
        infer_types: options.has("infer-types"),
        flatten: options.has("flatten"),
        skip_lines: skip_lines.ok_or_else(|| {
            CommandError::Usage("--skip-lines takes a number of lines".to_owned())
        })?,
        no_header: options.has("no-header"),
        separator: separator(options)?,
        xml_lists: options
            .values("xml-list")
            .map(|name| text_of(name.as_encoded_bytes()))
            .collect::<Vec<_>>()
            .leak(),
        xml_mapping: match dialect {
            Dialect::Jaq => xml::Mapping::Nodes,
            _ => xml::Mapping::Keys,
        },
        keeps_types: dialect == Dialect::Jaq,
        keep_empty_rows: options.has("keep-empty-rows"),
        no_quotes: options.has("no-quotes"),
        warnings: Some(Box::leak(Box::new(Warnings::new(written)))),
        sequence: options.has("seq"),
    };
    if options.has("skip-invalid") {
        check_skip_invalid(options, inputs, reading)?;
    }
    Ok(reading)
}

fn check_skip_invalid(
    options: &Given,
    inputs: &[Input],
    reading: Reading,
) -> Result<(), CommandError> {
    let is_other =
        |input: &&Input| format_of(input, reading).is_some_and(|format| format != Format::Json);
    let is_given = |name: &&str| options.has(name);
    let why = if let Some(name) = ["in-place", "keep-layout", "diff"]
        .into_iter()
        .find(is_given)
    {
        format!("would lose lines, so it cannot go with --{name}")
    } else if let Some(name) = ["raw-input", "seq"].into_iter().find(is_given) {
        format!("reads JSON Lines, so it cannot go with --{name}")
    } else if reading.format.is_some_and(|format| format != Format::Json) {
        "reads JSON Lines, so it cannot go with another format".to_owned()
    } else if let Some(Input::File(path)) = inputs.iter().find(is_other) {
        format!(
            "reads JSON Lines, and {} is named as another format; --from json overrides that",
            path.display()
        )
    } else {
        return Ok(());
    };
    Err(CommandError::Usage(format!("--skip-invalid {why}")))
}

fn separator(options: &Given) -> Result<Option<u8>, CommandError> {
    match options
        .values("separator")
        .last()
        .map(|text| text.as_encoded_bytes())
    {
        None => Ok(None),
        Some(b"\\t" | b"tab") => Ok(Some(b'\t')),
        Some(&[byte]) if byte.is_ascii() && !b"\"\r\n".contains(&byte) => Ok(Some(byte)),
        Some(_) => Err(CommandError::Usage(
            "--separator takes one ASCII character other than a quote or a line break, or \\t"
                .to_owned(),
        )),
    }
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

fn settings(
    options: &Given,
    dialect: Dialect,
    reading: Reading,
    mut printing: Printing,
    is_jq: bool,
) -> Result<Settings, CommandError> {
    let is_jaq = dialect == Dialect::Jaq;
    printing.writing.separator = reading.separator;
    printing.writing.xml_mapping = reading.xml_mapping;
    printing.writing.numbers_as_written = is_jaq;
    if is_jaq {
        printing.writing.toml_style = toml::Style::Explicit;
    }
    printing.writing.warnings = reading.warnings;
    printing.style.numbers_as_written = is_jaq;
    if is_jaq && options.has("compact-output") {
        printing.style.indent = Indent::None;
    }
    let flag = |name| options.has(name);
    let errors_as_events = flag("stream-errors");
    let syntax = Syntax {
        events: flag("stream") || errors_as_events,
        sequence: flag("seq"),
        extended: is_jaq,
        deep_objects: reading.format == Some(Format::Paths),
    };
    let threads = match options.values("threads").last() {
        Some(text) => Some(count("--threads", text, MAX_THREADS)?),
        None => count_from_environment("FORQ_THREADS", MAX_THREADS, is_jq)?,
    };
    force_kernel(is_jq)?;
    let chunk_bytes = count_from_environment("FORQ_CHUNK_BYTES", MAX_CHUNK_BYTES, is_jq)?;
    let chunk_bytes = chunk_bytes.unwrap_or(CHUNK_BYTES);
    let large_bytes = count_from_environment("FORQ_LARGE_BYTES", usize::MAX / 4, is_jq)?;
    Ok(Settings {
        reading,
        skips_invalid: flag("skip-invalid"),
        keeps_going: flag("keep-going"),
        loses_bets: env::var_os("FORQ_BETS").is_some_and(|bets| bets == "lose"),
        framing: match (flag("raw-input"), flag("slurp")) {
            (true, true) => Framing::Text,
            (true, false) => Framing::Lines,
            (false, _) => Framing::Json {
                syntax,
                errors_as_events,
            },
        },
        slurp: flag("slurp") && !flag("raw-input"),
        null_input: flag("null-input"),
        printing,
        fail_fast: flag("fail-fast"),
        threads: threads.map_or(Threads::PerCore(MAX_THREADS), Threads::AtMost),
        chunk_bytes,
        large_bytes: Some(large_bytes.unwrap_or(CHUNKS_PER_LARGE_VALUE * chunk_bytes)),
        explain: !is_jq,
        trace: flag("debug-trace"),
        leak: true,
        ..Settings::default()
    })
}

fn limits(options: &Given) -> Result<Limits, CommandError> {
    fn limit<T>(
        options: &Given,
        name: &str,
        parse: fn(&str) -> Option<T>,
        wanted: &str,
    ) -> Result<Option<(T, String)>, CommandError> {
        let Some(text) = options
            .values(name)
            .last()
            .map(|text| text.to_string_lossy())
        else {
            return Ok(None);
        };
        let limit = parse(&text)
            .ok_or_else(|| CommandError::Usage(format!("--{name} takes {wanted}, not {text}")))?;
        Ok(Some((limit, text.into_owned())))
    }
    let seconds =
        |text: &str| Duration::try_from_secs_f64(positive(text)?.min(u32::MAX.into())).ok();
    Ok(Limits {
        time: limit(
            options,
            "timeout",
            seconds,
            "a number of seconds above zero",
        )?,
        memory: limit(options, "max-memory", size, "a size such as 256M")?,
    })
}

fn positive(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number > 0.0)
}

/// Bytes, or so many `K`, `M`, `G` or `T` in powers of 1024. `B` or `iB` may follow.
fn size(text: &str) -> Option<usize> {
    let text = text.to_ascii_uppercase();
    let text = text
        .strip_suffix("IB")
        .or(text.strip_suffix('B'))
        .unwrap_or(&text);
    let mut units = ["K", "M", "G", "T"].into_iter().zip(1..);
    let (number, power) = units
        .find_map(|(unit, power)| Some((text.strip_suffix(unit)?, power)))
        .unwrap_or((text, 0));
    Some((positive(number)? * 1024f64.powi(power)) as usize)
}

fn count(name: &str, text: &OsStr, max: usize) -> Result<usize, CommandError> {
    let count = text
        .to_str()
        .and_then(|text| text.parse().ok())
        .filter(|count| (1..=max).contains(count));
    count.ok_or_else(|| CommandError::Usage(format!("{name} takes a number between 1 and {max}")))
}

/// jq knows nothing of forq's variables, so under its name one that is malformed is ignored.
fn count_from_environment(
    name: &str,
    max: usize,
    is_jq: bool,
) -> Result<Option<usize>, CommandError> {
    let Some(text) = env::var_os(name).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    match count(name, &text, max) {
        Err(_) if is_jq => Ok(None),
        count => count.map(Some),
    }
}

fn force_kernel(is_jq: bool) -> Result<(), CommandError> {
    let Ok(name) = env::var("FORQ_KERNEL") else {
        return Ok(());
    };
    match Kernel::named(&name) {
        Some(kernel) => kernel.force(),
        None if is_jq => {}
        None => {
            return Err(CommandError::Usage(format!(
                "FORQ_KERNEL={name} names no kernel; the kernels are best, narrow, portable"
            )));
        }
    }
    Ok(())
}

fn passes(is_jq: bool) -> Result<Passes, CommandError> {
    let Ok(names) = env::var("FORQ_PASSES") else {
        return Ok(Passes::ALL);
    };
    match Passes::parse(&names) {
        Some(passes) => Ok(passes),
        None if is_jq => Ok(Passes::ALL),
        None => {
            let known: Vec<_> = forq::unstable::compiler::Pass::ALL
                .iter()
                .map(|pass| pass.name())
                .collect();
            let known = known.join(", ");
            Err(CommandError::Usage(format!(
                "FORQ_PASSES={names} names an unknown pass; the passes are {known}"
            )))
        }
    }
}

fn printing(
    options: &Given,
    is_terminal: bool,
    console: &mut Console,
) -> Result<Printing, CommandError> {
    let flag = |name| options.has(name);
    let indent = indent(options)?.unwrap_or(Indent::Spaces(2));
    let mut writing = Writing::new(format(options, "to")?.unwrap_or_default());
    writing.indent = indent;
    writing.sort_keys = flag("sort-keys");
    writing.raw_cells = flag("raw-cells");
    writing.flatten = flag("flatten");
    writing.is_eager = flag("unbuffered");
    let palette = env::var_os("JQ_COLORS").and_then(|colors| {
        let palette = Palette::parse(&colors.to_string_lossy());
        if palette.is_none() {
            console.write_error(b"Failed to set $JQ_COLORS\n");
        }
        palette
    });
    let is_colored = is_colored(options, is_terminal);
    console.colors_output = is_colored;
    let width = options.values("width").last();
    Ok(Printing {
        width: width
            .map(|text| count("--width", text, MAX_WIDTH))
            .transpose()?,
        writing,
        style: Style {
            indent,
            sort_keys: flag("sort-keys"),
            ascii: flag("ascii-output"),
            palette: is_colored.then(|| palette.unwrap_or_default()),
            ..Style::COMPACT
        },
        raw_strings: flag("raw-output") || flag("join-output") || flag("raw-output0"),
        sequence: flag("seq"),
        terminator: if flag("raw-output0") {
            Some(0)
        } else {
            (!flag("join-output")).then_some(b'\n')
        },
        unbuffered: flag("unbuffered") || is_terminal,
    })
}

fn is_colored(options: &Given, is_terminal: bool) -> bool {
    let is_wanted = is_terminal && allows_color() || options.has("color-output");
    is_wanted && !options.has("monochrome-output")
}

/// The last of `-c`, `--tab` and `--indent` decides.
fn indent(options: &Given) -> Result<Option<Indent>, CommandError> {
    let flags = [("compact-output", Indent::None), ("tab", Indent::Tab)].into_iter();
    let mut choices: Vec<_> = flags
        .filter(|(name, _)| options.has(name))
        .map(|(name, indent)| (options.places(name).next(), indent))
        .collect();
    for (index, text) in options.places("indent").zip(options.values("indent")) {
        let indent = match text.to_str().and_then(|text| text.parse::<i8>().ok()) {
            Some(-1) => Indent::Tab,
            Some(width @ 0..=7) => Indent::Spaces(width as u8),
            _ => {
                return Err(CommandError::Usage(
                    "--indent takes a number between -1 and 7".to_owned(),
                ));
            }
        };
        choices.push((Some(index), indent));
    }
    Ok(choices
        .into_iter()
        .max_by_key(|(index, _)| *index)
        .map(|(_, indent)| indent))
}
