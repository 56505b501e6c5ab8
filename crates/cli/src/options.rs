//! The option table, and the pre-pass that lets clap read a command line as jq does.

use std::ffi::{OsStr, OsString};

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use forq::Format;

const ABOUT: &str = "\
Runs a jq filter on each JSON value of the files, or of standard input, and prints the results.
A file's extension gives its format.

  $ echo '{\"tags\": [\"a\", \"b\"]}' | forq -r '.tags[1]'
  b";

const USAGE: &str = "\
forq [OPTIONS] FILTER [FILE...]
       forq [OPTIONS] -f FILTER_FILE [FILE...]
       forq [OPTIONS] FILTER --args [STRING...]
       forq [OPTIONS] --compare FILE FILE
       forq [OPTIONS] --explore [FILTER] [FILE...]
       forq [OPTIONS] --fmt [FILTER_FILE...]";

const EXIT_STATUS: &str = "\
Exit status: 0 success, 2 bad usage or an unreadable file, 3 a bad filter, 5 bad input or an error in the run.
With -e also 1 (false or null) and 4 (no output). `man forq` describes the language and every builtin.";

fn flag(name: &'static str, help: &'static str) -> Arg {
    // Not `SetTrue`, which has clap parse a default for every absent flag at each start.
    Arg::new(name)
        .long(name)
        .help(help)
        .action(ArgAction::Set)
        .num_args(0)
        .default_missing_value("")
}

fn taking(name: &'static str, values: &'static [&'static str], help: &'static str) -> Arg {
    let option = Arg::new(name)
        .long(name)
        .help(help)
        .action(ArgAction::Append);
    option
        .value_names(values)
        .num_args(values.len())
        .allow_hyphen_values(true)
        .value_parser(value_parser!(OsString))
}

/// Every option, with its help.
pub fn table() -> Command {
    Command::new("forq")
        .about(ABOUT)
        .override_usage(USAGE)
        .after_help(EXIT_STATUS)
        .no_binary_name(true)
        .args_override_self(true)
        .disable_help_flag(true)
        .next_help_heading("Input")
        .arg(
            flag(
                "null-input",
                "Run once, on null; `input` and `inputs` still read",
            )
            .short('n'),
        )
        .arg(flag("raw-input", "Read lines of text as strings").short('R'))
        .arg(
            flag(
                "slurp",
                "Gather all input into one array (one string with -R)",
            )
            .short('s'),
        )
        .arg(flag("stream", "Read values as [path, leaf] events"))
        .arg(flag(
            "stream-errors",
            "Like --stream, with a parse error as one more event",
        ))
        .arg(flag("seq", "Read and write JSON text sequences (RFC 7464)"))
        .arg(taking(
            "from",
            &["FORMAT"],
            "Read json, jsonc, json5, yaml, toml, csv, tsv, xml, cbor, logfmt, paths or front-matter",
        ))
        .arg(taking(
            "encoding",
            &["LABEL"],
            "Read text in this encoding, such as windows-1252",
        ))
        .arg(taking(
            "xml-list",
            &["NAME"],
            "Read each XML element NAME as an array, even if it occurs once",
        ))
        .arg(flag(
            "skip-invalid",
            "Read JSON Lines, and pass over the lines that are not JSON",
        ))
        .arg(flag("keep-going", "Report a file that cannot be read or parsed, and go on with the next"))
        .next_help_heading("Output")
        .arg(taking(
            "to",
            &["FORMAT"],
            "Write any of those, or a table as table or markdown [default: json]",
        ))
        .arg(flag("compact-output", "Print each value on one line").short('c'))
        .arg(flag("raw-output", "Print strings without quotes or escapes").short('r'))
        .arg(flag("join-output", "Like -r, with nothing after each value").short('j'))
        .arg(flag("raw-output0", "Like -r, with a NUL after each value"))
        .arg(flag("ascii-output", "Escape every character outside ASCII").short('a'))
        .arg(flag("sort-keys", "Print the keys of objects in order").short('S'))
        .arg(
            flag(
                "color-output",
                "Colour the output, with the palette in JQ_COLORS",
            )
            .short('C'),
        )
        .arg(
            flag(
                "monochrome-output",
                "Never colour the output (as NO_COLOR does)",
            )
            .short('M'),
        )
        .arg(flag("tab", "Indent with tabs"))
        .arg(taking(
            "indent",
            &["N"],
            "Indent with N spaces, from 0 to 7 [default: 2]",
        ))
        .arg(taking(
            "width",
            &["N"],
            "Print each array or object that fits in N columns on one line",
        ))
        .arg(flag("unbuffered", "Write each value as soon as it is made"))
        .arg(flag("exit-status", "Let the last output set the exit status").short('e'))
        .arg(
            flag("binary", "On Windows, leave line ends as they are").short('b'),
        )
        .next_help_heading("Tables")
        .arg(flag(
            "infer-numbers",
            "Read CSV and TSV cells that are JSON numbers as numbers",
        ))
        .arg(flag("infer-types", "Read numbers, booleans and empty cells as what they are"))
        .arg(flag("flatten", "Write nested values as columns such as user.name, and read them back"))
        .arg(taking(
            "skip-lines",
            &["N"],
            "Skip N lines above the header of CSV and TSV",
        ))
        .arg(flag(
            "no-header",
            "Read each row of CSV and TSV as an array; from other input, write no header",
        ))
        .arg(flag(
            "keep-empty-rows",
            "Read the empty rows of CSV and TSV as records",
        ))
        .arg(taking(
            "separator",
            &["CHAR"],
            "Read and write tables with CHAR between cells [default: guessed]",
        ))
        .arg(flag(
            "no-quotes",
            "Read quotes in CSV and TSV as plain text",
        ))
        .arg(flag(
            "raw-cells",
            "Put no ' before cells that a spreadsheet would run as formulas",
        ))
        .arg(flag("bom", "Start the output with a byte-order mark, which Excel wants"))
        .next_help_heading("Files")
        .arg(
            flag(
                "in-place",
                "Edit each file: change its text no more than its result requires",
            )
            .short('i'),
        )
        .arg(flag("keep-layout", "Print the text that -i would write"))
        .arg(flag(
            "diff",
            "Print what -i would change as a diff, with status 1 if there is any",
        ))
        .arg(flag(
            "drop-comments",
            "Remove the comments of an edited file",
        ))
        .arg(flag("compare", "Print how the values of two files differ, with status 1 if they do"))
        .arg(taking("split-by", &["FILTER"], "Write each result to the new file that FILTER names"))
        .next_help_heading("Filter")
        .arg(
            flag(
                "from-file",
                "Take FILTER as the name of a file that holds it",
            )
            .short('f'),
        )
        .arg(flag(
            "explore",
            "Write the filter in a full-screen view that shows its results as you type",
        ))
        .arg(flag(
            "check",
            "Compile the filter and warn of likely mistakes, without running it",
        ))
        .arg(flag(
            "fmt",
            "Format the programs in the files or on standard input; see -i, --diff and --width",
        ))
        .arg(taking("library-path", &["DIR"], "Look for modules in DIR").short('L'))
        .arg(taking("arg", &["NAME", "TEXT"], "Set $NAME to a string"))
        .arg(taking(
            "argjson",
            &["NAME", "JSON"],
            "Set $NAME to a JSON value",
        ))
        .arg(taking(
            "slurpfile",
            &["NAME", "FILE"],
            "Set $NAME to the array of the values in FILE",
        ))
        .arg(taking(
            "rawfile",
            &["NAME", "FILE"],
            "Set $NAME to the text of FILE",
        ))
        .arg(
            taking(
                "argfile",
                &["NAME", "FILE"],
                "Like --slurpfile, but a single value is not put in an array",
            )
            .hide(true),
        )
        .arg(flag(
            "args",
            "Put later words in $ARGS.positional, as strings",
        ))
        .arg(flag(
            "jsonargs",
            "Put later words in $ARGS.positional, as JSON",
        ))
        .arg(flag(
            "fail-fast",
            "End the run with status 5 at the first error in the filter",
        ))
        .next_help_heading("Limits")
        .arg(taking(
            "timeout",
            &["SECONDS"],
            "End the run with status 5 after this long",
        ))
        .arg(taking(
            "max-memory",
            &["SIZE"],
            "End the run with status 5 if it needs more than SIZE, such as 256M",
        ))
        .arg(flag(
            "sandbox",
            "Hide the environment, and load no module, data import or ~/.jq",
        ))
        .next_help_heading("Other")
        .arg(taking(
            "dialect",
            &["NAME"],
            "Speak the language of jq or of jaq [default: jq]",
        ))
        .arg(flag(
            "exact-ints",
            "Keep integers of any size exact in arithmetic",
        ))
        .arg(taking(
            "threads",
            &["N"],
            "Use at most N threads [default: FORQ_THREADS, or every core]",
        ))
        .arg(flag(
            "no-progress",
            "Show no progress bar during a long run",
        ))
        .arg(flag(
            "run-tests",
            "Run the tests in the next word's file, or on standard input",
        ))
        .arg(
            flag(
                "debug-dump-disasm",
                "Print the filter's bytecode before running it",
            )
            .hide(true),
        )
        .arg(flag("debug-trace", "Print each instruction as it runs").hide(true))
        .arg(flag(
            "build-configuration",
            "Print how this binary was built",
        ))
        .arg(taking("doc", &["NAME"], "Explain a builtin, with examples"))
        .arg(taking(
            "completions",
            &["SHELL"],
            "Print the completion script for bash, zsh or fish",
        ))
        .arg(flag("version", "Print the version").short('V'))
        .arg(flag("help", "Print this help").short('h'))
}

/// The formats that the option `from` or `to` takes.
pub fn format_names(option: &str) -> Vec<&'static str> {
    let is_taken = |&(name, format): &(&str, Format)| {
        option == "to" || Format::for_reading(name) == Some(format)
    };
    let formats = Format::NAMED.into_iter().filter(is_taken);
    formats.map(|(name, _)| name).collect()
}

/// What a word that is not an option stands for, unless it is the filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    File,
    Text,
    Json,
}

/// A command line, split up but not yet checked.
pub struct CommandLine {
    pub options: ArgMatches,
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
    let table = table();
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
                let values = values_after(&table, option);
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
        options: table.try_get_matches_from(options.iter().flatten())?,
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
fn values_after(table: &Command, option: &str) -> usize {
    let arity = |arg: &Arg| arg.get_value_names().map_or(0, <[_]>::len);
    if let Some(long) = option.strip_prefix("--") {
        return table
            .get_arguments()
            .find(|arg| arg.get_long() == Some(long))
            .map_or(0, arity);
    }
    // In a cluster such as `-nLlib`, the first letter that takes a value takes the rest of the word.
    let mut letters = option.chars();
    let taker = letters.find_map(|c| {
        table
            .get_arguments()
            .find(|arg| arg.get_short() == Some(c) && arity(arg) > 0)
    });
    taker.filter(|_| letters.next().is_none()).map_or(0, arity)
}
