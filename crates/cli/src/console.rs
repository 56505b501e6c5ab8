//! Standard output, and the wording of every message on standard error.

use std::collections::HashSet;
use std::io::{self, ErrorKind, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{env, thread};

use forq::unstable::compiler::Diagnostic;
use forq::unstable::explain::{Explanation, Snippet, escaped, of_cause, of_diagnostic, of_excerpt};
use forq::unstable::formats::Malformed;
use forq::unstable::runtime::{
    Event, Input, Invalid, Remark, Sink, Summary, Uncaught, Unreadable, describe,
};
use forq::unstable::value::json::{self, Indent, Style};
use forq::unstable::value::{Array, ErrorKind as Raised, Value};

use crate::error::CommandError;
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::{emergency, help, status, system};

pub struct Console {
    /// `jq` when called so, since scripts parse jq's messages; otherwise `forq`.
    pub name: &'static str,
    /// Whether a limit may end the run at any moment.
    pub is_limited: bool,
    pub is_called_jaq: bool,
    pub colors_output: bool,
    /// How `debug` writes its input.
    pub style: Style,
    /// The file that the filter comes from.
    pub program_file: Option<String>,
    /// For standard error, after all else.
    pub last_words: Vec<u8>,
    /// What comes before the first output.
    pub mark: &'static [u8],
    /// With `--keep-going`, the exit status that each input which has failed calls for.
    pub failures: Option<Vec<i32>>,
    /// The places in the filter that have had their help.
    explained: HashSet<Snippet>,
    has_parse_error: bool,
    /// Whether malformed input has ended the run.
    pub is_cut_short: bool,
    progress: Option<Progress>,
}

impl Console {
    pub fn new(executable: &Path) -> Self {
        let is_called = |name: &str| system::is_named(executable, name);
        Self {
            name: if is_called("jq") { "jq" } else { "forq" },
            is_limited: false,
            is_called_jaq: is_called("jaq"),
            colors_output: false,
            style: Style::COMPACT,
            program_file: None,
            last_words: Vec::new(),
            mark: b"",
            failures: None,
            explained: HashSet::new(),
            has_parse_error: false,
            is_cut_short: false,
            progress: None,
        }
    }

    /// Whether only what jq would do is wanted: no guesses and no hints.
    pub fn is_jq(&self) -> bool {
        self.name == "jq"
    }

    pub fn version(&self) -> &'static str {
        if self.is_jq() {
            "jq-1.8.2"
        } else {
            concat!("forq ", env!("CARGO_PKG_VERSION"))
        }
    }

    /// Writes to standard error. If that fails there is nowhere to say so.
    pub fn write_error(&mut self, bytes: &[u8]) {
        match &self.progress {
            Some(progress) => progress.interrupt(bytes),
            None => system::write_error(bytes),
        }
    }

    /// Erases the progress bar, and has the last word.
    pub fn finish(mut self) {
        self.progress = None;
        let last_words = std::mem::take(&mut self.last_words);
        self.write_error(&last_words);
    }

    /// Shows a progress bar if the run proves long.
    pub fn show_progress(&mut self, inputs: &[Input], monitor: Arc<Monitor>) {
        self.progress = Progress::start(inputs, monitor);
    }

    pub fn explain(&mut self, explanation: &Explanation) {
        let is_colored = io::stderr().is_terminal() && allows_color();
        self.write_error(
            help::render(
                explanation,
                self.program_file.as_deref().unwrap_or("filter"),
                is_colored,
            )
            .as_bytes(),
        );
    }

    /// Passes on what the readers and writers of other formats have to say.
    pub fn warn(&mut self, warnings: Option<&forq::unstable::formats::Warnings>) {
        for warning in warnings.map(|warnings| warnings.take()).unwrap_or_default() {
            self.say(&format!("warning: {}", escaped(&warning)));
        }
    }

    pub fn report_skipped(&mut self, skipped: &forq::unstable::runtime::Skipped) {
        let first = &skipped.first;
        match skipped.count {
            0 => {}
            1 => self.say(&format!(
                "warning: skipped 1 line that is not JSON, at {first}"
            )),
            count => self.say(&format!(
                "warning: skipped {count} lines that are not JSON, the first at {first}"
            )),
        }
    }

    /// Says what is worth knowing about a run that has ended.
    pub fn conclude(&mut self, summary: Summary) {
        if summary.has_bad_bytes && !self.has_parse_error && !self.is_jq() {
            self.say("warning: bytes in the input that are not UTF-8 were replaced with U+FFFD");
            let advice = "name the encoding, as in `--encoding windows-1252`; `--encoding utf-8` shows the first such line";
            self.advise(advice);
        }
    }

    /// Counts the inputs that `--keep-going` has passed over, and gives the exit status for them, if there were any.
    pub fn count_failures(&mut self, input_count: usize) -> Option<i32> {
        let failures = self.failures.take()?;
        let status = failures.iter().copied().min()?;
        let count = failures.len();
        self.say(&format!(
            "error: {count} of {input_count} inputs could not be read in full"
        ));
        Some(status)
    }

    /// Adds a line of help to what has been said, unless only what jq would say is wanted.
    pub fn advise(&mut self, advice: &str) {
        if !self.is_jq() {
            self.explain(&Explanation {
                help: vec![advice.to_owned()],
                ..Explanation::default()
            });
        }
    }

    fn report_unreadable(&mut self, fault: &Unreadable) {
        let name = &fault.name;
        let cause = describe(&fault.cause);
        if let Some(failures) = &mut self.failures {
            let is_malformed = Malformed::is_in(&fault.cause);
            failures.push(if is_malformed {
                status::FAILED
            } else {
                status::SYSTEM
            });
            if fault.opened {
                let kind = if is_malformed { "parse error" } else { "error" };
                return self.say(&format!("{kind}: {}: {cause}", escaped(name)));
            }
        }
        if fault.opened {
            self.say(&format!("error: {cause}"));
            if fault.cause.kind() == ErrorKind::IsADirectory && !self.is_jq() {
                self.explain(&of_directory(name));
            }
            return;
        }
        self.say(&format!("error: Could not open file {name}: {cause}"));
        if let Some(advice) = help::for_missing_file(name) {
            self.advise(&advice);
        }
    }

    /// Reports what a run that gives text has come to.
    pub fn report(&mut self, event: Event) {
        match event {
            Event::Error(uncaught) => match uncaught.error.kind() {
                Raised::HaltError(_) => self.report_halt(uncaught.error.value()),
                _ => self.report_uncaught(*uncaught),
            },
            Event::Invalid(invalid) => self.report_invalid(&invalid),
            Event::Value(_) | Event::InputEnd | Event::Pause => {}
        }
    }

    fn report_halt(&mut self, value: &Value) {
        match value.as_bytes() {
            Some(text) => self.write_error(text),
            None if value.is_null() => {}
            None => self.write_error(&[value.clone().into_text().as_bytes(), b"\n"].concat()),
        }
    }

    fn report_uncaught(&mut self, uncaught: Uncaught) {
        let value = uncaught.error.value();
        let kind = match value.as_string() {
            Some(_) => "",
            None => " (not a string)",
        };
        let start = format!("{}: error (at {}){kind}: ", self.name, uncaught.place);
        let message = value.clone().into_text();
        // jq prints the message as a C string, which a NUL ends.
        let text = message.as_bytes().split(|&byte| byte == 0).next();
        self.write_error(&[start.as_bytes(), text.unwrap_or_default(), b"\n"].concat());
        // One place in the filter may be several in its code.
        if let Some(explanation) = uncaught.cause.map(of_cause)
            && let Some(place) = explanation.snippets.first()
            && self.explained.insert(place.clone())
        {
            self.explain(&explanation);
        }
    }

    fn report_invalid(&mut self, invalid: &Invalid) {
        let verb = if invalid.is_skipped { "ignoring " } else { "" };
        self.say(&format!("{verb}parse error: {}", invalid.message));
        self.has_parse_error = true;
        self.is_cut_short = !invalid.is_skipped;
        if let Some(excerpt) = &invalid.excerpt {
            self.explain(&of_excerpt(excerpt));
        }
    }

    pub fn say(&mut self, message: &str) {
        self.write_error(format!("{}: {message}\n", self.name).as_bytes());
    }

    /// Explains why the command stops, and gives the exit status.
    pub fn report_command_error(&mut self, error: &CommandError) -> i32 {
        match error {
            CommandError::Usage(why) => self.say(&format!(
                "{why}\nRun `{} --help` to see the options.",
                self.name
            )),
            CommandError::File(why) => self.say(why),
            CommandError::Output(error) => self.say(&format!(
                "error: writing output failed: {}",
                describe(error)
            )),
        }
        status::SYSTEM
    }

    pub fn compile_error(&mut self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            let text = labelled(&diagnostic.to_string());
            let Some(site) = diagnostic.site.as_ref().filter(|_| !self.is_jq()) else {
                if self.is_jq() || diagnostic.sought.is_none() {
                    self.say(&text);
                } else {
                    self.say(text.trim_end());
                    self.explain(&of_diagnostic(diagnostic));
                }
                continue;
            };
            self.say(&escaped(text.lines().next().unwrap_or_default()));
            let mut explanation = of_diagnostic(diagnostic);
            if let Some(advice) = help::for_file_as_filter(&site.source.text) {
                explanation.help = vec![advice];
            }
            self.explain(&explanation);
        }
        let count = diagnostics.len();
        self.say(&format!(
            "{count} compile error{}",
            if count == 1 { "" } else { "s" }
        ));
    }
}

/// jq's line does not say which input is a directory.
fn of_directory(name: &str) -> Explanation {
    let name = escaped(name);
    let mut explanation = Explanation::default();
    explanation.notes.push(format!("{name} is a directory"));
    if name != "<stdin>" {
        let folder = name.trim_end_matches('/');
        explanation
            .help
            .push(format!("name the files in it, as in `{folder}/*.json`"));
    }
    explanation
}

pub fn allows_color() -> bool {
    env::var_os("NO_COLOR").is_none_or(|text| text.is_empty())
}

/// A compile error as jq words it after its own name.
pub fn labelled(diagnostic: &str) -> String {
    if diagnostic.starts_with("error loading ") {
        diagnostic.to_owned()
    } else {
        format!("error: {diagnostic}")
    }
}

impl Sink for Console {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        if self.is_limited {
            emergency::keep(&[]);
        }
        if !self.mark.is_empty() {
            let mark = std::mem::take(&mut self.mark);
            self.write(mark)?;
        }
        while !bytes.is_empty() {
            match system::write_output(bytes) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => bytes = &bytes[written..],
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    // Whoever shares the descriptor has made it non-blocking.
                    ErrorKind::WouldBlock => thread::sleep(Duration::from_millis(1)),
                    _ => return Err(error),
                },
            }
        }
        Ok(())
    }

    fn previewer(&self) -> Option<fn(&[u8])> {
        self.is_limited.then_some(emergency::keep)
    }

    fn remark(&mut self, remark: Remark) {
        match remark {
            Remark::Debug(value) => {
                let style = Style {
                    indent: Indent::None,
                    ..self.style.clone()
                };
                let message = Array::from(["DEBUG:".into(), value.clone()]);
                let mut line = Vec::new();
                json::write(&mut line, &message.into(), &style);
                line.push(b'\n');
                self.write_error(&line);
            }
            Remark::Stderr(value) => self.write_error(value.clone().into_text().as_bytes()),
            Remark::Unreadable(fault) => self.report_unreadable(fault),
        }
    }
}
