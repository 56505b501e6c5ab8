//! The option table.

use std::ffi::OsString;

use clap::{Arg, ArgAction, Command, value_parser};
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

const SECTIONS: [(&str, &[Spec]); 7] = [
    ("Input", INPUT),
    ("Output", OUTPUT),
    ("Tables", TABLES),
    ("Files", FILES),
    ("Filter", FILTER),
    ("Limits", LIMITS),
    ("Other", OTHER),
];

const INPUT: &[Spec] = &[
    flag(
        "null-input",
        "Run once, on null; `input` and `inputs` still read",
    )
    .short('n'),
    flag("raw-input", "Read lines of text as strings").short('R'),
    flag(
        "slurp",
        "Gather all input into one array (one string with -R)",
    )
    .short('s'),
    flag("stream", "Read values as [path, leaf] events"),
    flag(
        "stream-errors",
        "Like --stream, with a parse error as one more event",
    ),
    flag("seq", "Read and write JSON text sequences (RFC 7464)"),
    taking(
        "from",
        &["FORMAT"],
        "Read json, jsonc, json5, yaml, toml, csv, tsv, xml, cbor, logfmt, paths or front-matter",
    ),
    taking(
        "encoding",
        &["LABEL"],
        "Read text in this encoding, such as windows-1252",
    ),
    taking(
        "xml-list",
        &["NAME"],
        "Read each XML element NAME as an array, even if it occurs once",
    ),
    flag(
        "skip-invalid",
        "Read JSON Lines, and pass over the lines that are not JSON",
    ),
    flag(
        "keep-going",
        "Report a file that cannot be read or parsed, and go on with the next",
    ),
];

const OUTPUT: &[Spec] = &[
    taking(
        "to",
        &["FORMAT"],
        "Write any of those, or a table as table or markdown [default: json]",
    ),
    flag("compact-output", "Print each value on one line").short('c'),
    flag("raw-output", "Print strings without quotes or escapes").short('r'),
    flag("join-output", "Like -r, with nothing after each value").short('j'),
    flag("raw-output0", "Like -r, with a NUL after each value"),
    flag("ascii-output", "Escape every character outside ASCII").short('a'),
    flag("sort-keys", "Print the keys of objects in order").short('S'),
    flag(
        "color-output",
        "Colour the output, with the palette in JQ_COLORS",
    )
    .short('C'),
    flag(
        "monochrome-output",
        "Never colour the output (as NO_COLOR does)",
    )
    .short('M'),
    flag("tab", "Indent with tabs"),
    taking(
        "indent",
        &["N"],
        "Indent with N spaces, from 0 to 7 [default: 2]",
    ),
    taking(
        "width",
        &["N"],
        "Print each array or object that fits in N columns on one line",
    ),
    flag("unbuffered", "Write each value as soon as it is made"),
    flag("exit-status", "Let the last output set the exit status").short('e'),
    flag("binary", "On Windows, leave line ends as they are").short('b'),
];

const TABLES: &[Spec] = &[
    flag(
        "infer-numbers",
        "Read CSV and TSV cells that are JSON numbers as numbers",
    ),
    flag(
        "infer-types",
        "Read numbers, booleans and empty cells as what they are",
    ),
    flag(
        "flatten",
        "Write nested values as columns such as user.name, and read them back",
    ),
    taking(
        "skip-lines",
        &["N"],
        "Skip N lines above the header of CSV and TSV",
    ),
    flag(
        "no-header",
        "Read each row of CSV and TSV as an array; from other input, write no header",
    ),
    flag(
        "keep-empty-rows",
        "Read the empty rows of CSV and TSV as records",
    ),
    taking(
        "separator",
        &["CHAR"],
        "Read and write tables with CHAR between cells [default: guessed]",
    ),
    flag("no-quotes", "Read quotes in CSV and TSV as plain text"),
    flag(
        "raw-cells",
        "Put no ' before cells that a spreadsheet would run as formulas",
    ),
    flag(
        "bom",
        "Start the output with a byte-order mark, which Excel wants",
    ),
];

const FILES: &[Spec] = &[
    flag(
        "in-place",
        "Edit each file: change its text no more than its result requires",
    )
    .short('i'),
    flag("keep-layout", "Print the text that -i would write"),
    flag(
        "diff",
        "Print what -i would change as a diff, with status 1 if there is any",
    ),
    flag("drop-comments", "Remove the comments of an edited file"),
    flag(
        "compare",
        "Print how the values of two files differ, with status 1 if they do",
    ),
    taking(
        "split-by",
        &["FILTER"],
        "Write each result to the new file that FILTER names",
    ),
];

const FILTER: &[Spec] = &[
    flag(
        "from-file",
        "Take FILTER as the name of a file that holds it",
    )
    .short('f'),
    flag(
        "explore",
        "Write the filter in a full-screen view that shows its results as you type",
    ),
    flag(
        "check",
        "Compile the filter and warn of likely mistakes, without running it",
    ),
    flag(
        "fmt",
        "Format the programs in the files or on standard input; see -i, --diff and --width",
    ),
    taking("library-path", &["DIR"], "Look for modules in DIR").short('L'),
    taking("arg", &["NAME", "TEXT"], "Set $NAME to a string"),
    taking("argjson", &["NAME", "JSON"], "Set $NAME to a JSON value"),
    taking(
        "slurpfile",
        &["NAME", "FILE"],
        "Set $NAME to the array of the values in FILE",
    ),
    taking(
        "rawfile",
        &["NAME", "FILE"],
        "Set $NAME to the text of FILE",
    ),
    taking(
        "argfile",
        &["NAME", "FILE"],
        "Like --slurpfile, but a single value is not put in an array",
    )
    .hidden(),
    flag("args", "Put later words in $ARGS.positional, as strings"),
    flag("jsonargs", "Put later words in $ARGS.positional, as JSON"),
    flag(
        "fail-fast",
        "End the run with status 5 at the first error in the filter",
    ),
];

const LIMITS: &[Spec] = &[
    taking(
        "timeout",
        &["SECONDS"],
        "End the run with status 5 after this long",
    ),
    taking(
        "max-memory",
        &["SIZE"],
        "End the run with status 5 if it needs more than SIZE, such as 256M",
    ),
    flag(
        "sandbox",
        "Hide the environment, and load no module, data import or ~/.jq",
    ),
];

const OTHER: &[Spec] = &[
    taking(
        "dialect",
        &["NAME"],
        "Speak the language of jq or of jaq [default: jq]",
    ),
    flag(
        "exact-ints",
        "Keep integers of any size exact in arithmetic",
    ),
    taking(
        "threads",
        &["N"],
        "Use at most N threads [default: FORQ_THREADS, or every core]",
    ),
    flag("no-progress", "Show no progress bar during a long run"),
    flag(
        "run-tests",
        "Run the tests in the next word's file, or on standard input",
    ),
    flag(
        "debug-dump-disasm",
        "Print the filter's bytecode before running it",
    )
    .hidden(),
    flag("debug-trace", "Print each instruction as it runs").hidden(),
    flag("build-configuration", "Print how this binary was built"),
    taking("doc", &["NAME"], "Explain a builtin, with examples"),
    taking(
        "completions",
        &["SHELL"],
        "Print the completion script for bash, zsh or fish",
    ),
    flag("version", "Print the version").short('V'),
    flag("help", "Print this help").short('h'),
];

/// One option.
pub struct Spec {
    pub name: &'static str,
    pub letter: Option<char>,
    /// The names of the words that it takes.
    pub values: &'static [&'static str],
    help: &'static str,
    is_hidden: bool,
}

const fn flag(name: &'static str, help: &'static str) -> Spec {
    taking(name, &[], help)
}

const fn taking(name: &'static str, values: &'static [&'static str], help: &'static str) -> Spec {
    Spec {
        name,
        letter: None,
        values,
        help,
        is_hidden: false,
    }
}

impl Spec {
    const fn short(mut self, letter: char) -> Self {
        self.letter = Some(letter);
        self
    }

    const fn hidden(mut self) -> Self {
        self.is_hidden = true;
        self
    }

    fn to_arg(&self) -> Arg {
        let arg = Arg::new(self.name)
            .long(self.name)
            .short(self.letter)
            .help(self.help)
            .hide(self.is_hidden)
            .num_args(self.values.len());
        if self.values.is_empty() {
            // With `SetTrue`, an absent flag would have a value too.
            arg.action(ArgAction::Set).default_missing_value("")
        } else {
            arg.action(ArgAction::Append)
                .value_names(self.values)
                .allow_hyphen_values(true)
                .value_parser(value_parser!(OsString))
        }
    }
}

pub fn all() -> impl Iterator<Item = &'static Spec> {
    SECTIONS.into_iter().flat_map(|(_, specs)| specs)
}

/// Every option, with its help.
pub fn table() -> Command {
    table_of(|_| true)
}

pub fn table_of(is_wanted: impl Fn(&Spec) -> bool) -> Command {
    let mut table = Command::new("forq")
        .about(ABOUT)
        .override_usage(USAGE)
        .after_help(EXIT_STATUS)
        .no_binary_name(true)
        .args_override_self(true)
        .disable_help_flag(true);
    for (heading, specs) in SECTIONS {
        let wanted = specs.iter().filter(|spec| is_wanted(spec));
        table = table
            .next_help_heading(heading)
            .args(wanted.map(Spec::to_arg));
    }
    table
}

/// The formats that the option `from` or `to` takes.
pub fn format_names(option: &str) -> Vec<&'static str> {
    let is_taken = |&(name, format): &(&str, Format)| {
        option == "to" || Format::for_reading(name) == Some(format)
    };
    let formats = Format::NAMED.into_iter().filter(is_taken);
    formats.map(|(name, _)| name).collect()
}
