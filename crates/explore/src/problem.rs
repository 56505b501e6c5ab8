//! Whatever stops a filter, in words that are safe to show.

use std::ops::Range;

use forq::unstable::compiler::Diagnostic;
use forq::unstable::compiler::MAIN_NAME;
use forq::unstable::explain::{Explanation, escaped, of_diagnostic, of_excerpt};
use forq::unstable::runtime::{Invalid, Unreadable, describe};
use forq::unstable::value::{Error, ErrorKind};

use crate::text;

const MAX_MESSAGE_BYTES: usize = 400;
const ENTER_HAS_NO_LIMIT: &str = "Enter runs the filter in full";

#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// Whether the filter is sound, and only the preview falls short.
    pub is_notice: bool,
    pub message: String,
    /// The bytes of the filter that are at fault.
    pub place: Option<Range<usize>>,
    /// More lines, each with its label.
    pub details: Vec<(&'static str, String)>,
}

impl Problem {
    fn error(message: &str) -> Self {
        Self {
            message: escaped(message),
            ..Self::default()
        }
    }

    fn notice(message: String, help: String) -> Self {
        Self {
            is_notice: true,
            message,
            place: None,
            details: vec![("help", help)],
        }
    }

    pub fn too_greedy(limit: usize) -> Self {
        Self::notice(
            format!(
                "stopped: the filter needs more than {} of memory",
                text::size(limit as u64)
            ),
            format!("{ENTER_HAS_NO_LIMIT}; --max-memory sets this limit"),
        )
    }

    pub fn too_many_results(count: usize) -> Self {
        Self::notice(
            format!(
                "only the first {} are shown",
                text::counted(count, "result")
            ),
            ENTER_HAS_NO_LIMIT.to_owned(),
        )
    }

    pub fn too_much_input(count: usize) -> Self {
        Self::notice(
            format!(
                "the input is too long to keep; this is from its first {}",
                text::counted(count, "value")
            ),
            "Enter runs the filter on all of it".to_owned(),
        )
    }

    pub fn of_diagnostics(diagnostics: &[Diagnostic]) -> Self {
        let Some(first) = diagnostics.first() else {
            return Self::default();
        };
        let message = first.message.lines().next().unwrap_or_default();
        // jq lists the tokens that it expects by its parser's names for them. The help says it in plain words.
        let message = message.split(", expecting ").next().unwrap_or(message);
        Self::error(message).explained(of_diagnostic(first))
    }

    /// An error that the filter has raised, or a `halt_error`.
    pub fn of_error(error: &Error) -> Self {
        let message = text::bare(error.value(), MAX_MESSAGE_BYTES);
        match error.kind() {
            ErrorKind::HaltError(status) => {
                Self::error(&format!("halted with status {status}: {message}"))
            }
            _ => Self::error(&message),
        }
    }

    pub fn of_invalid(invalid: &Invalid) -> Self {
        let explanation = invalid.excerpt.as_ref().map(of_excerpt).unwrap_or_default();
        Self::error(&format!("in the input: {}", invalid.message)).explained(explanation)
    }

    pub fn of_unreadable(fault: &Unreadable) -> Self {
        Self::error(&format!(
            "cannot read {}: {}",
            fault.name,
            describe(&fault.cause)
        ))
    }

    pub fn explained(mut self, explanation: Explanation) -> Self {
        let snippets = &explanation.snippets;
        let in_filter = snippets.iter().find(|snippet| snippet.name == MAIN_NAME);
        self.place = in_filter
            .and_then(|snippet| snippet.span)
            .map(|span| span.start..span.end);
        if let Some(snippet) = snippets.first().filter(|snippet| snippet.name != MAIN_NAME) {
            let line = format!("{}{}{}", snippet.before, snippet.marked, snippet.after);
            let name = escaped(&snippet.name);
            self.details
                .push(("at", format!("{name}:{}: {}", snippet.line, line.trim())));
        }
        for note in &explanation.notes {
            self.details.push(("note", escaped(note)));
        }
        for help in &explanation.help {
            self.details.push(("help", escaped(help)));
        }
        self
    }
}
