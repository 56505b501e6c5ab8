//! Tells TOML 1.0 from 1.1. The reader takes both, but many others take only 1.0, so an edit must not leave it.

use std::io;

use forq_formats::malformed;
use toml_parser::Source;
use toml_parser::parser::{Event, EventKind, parse_document};

use super::scalars::is_date;

/// Whether a date or a time has hours and minutes, and then no seconds.
pub fn lacks_seconds(date: &str) -> bool {
    date.find(':').is_some_and(|colon| {
        date.get(colon + ":00".len()..)
            .is_none_or(|rest| !rest.starts_with(':'))
    })
}

fn has_new_escape(string: &str) -> bool {
    let mut chars = string.chars();
    while let Some(c) = chars.next() {
        if c == '\\' && matches!(chars.next(), Some('e' | 'x')) {
            return true;
        }
    }
    false
}

/// The first thing in a text that only TOML 1.1 allows.
fn first_of_1_1(text: &str) -> Option<&'static str> {
    let tokens = Source::new(text).lex().into_vec();
    let mut found = None;
    let mut open = Vec::new();
    let mut previous = EventKind::Newline;
    let mut look_at = |event: Event| {
        let source = &text[event.span().start()..event.span().end()];
        let mut note = |what| found = found.or(Some(what));
        match event.kind() {
            EventKind::Whitespace => return,
            kind @ (EventKind::InlineTableOpen | EventKind::ArrayOpen) => open.push(kind),
            EventKind::InlineTableClose if previous == EventKind::ValueSep => {
                note("a comma at the end of an inline table")
            }
            EventKind::InlineTableClose | EventKind::ArrayClose => drop(open.pop()),
            EventKind::Newline if open.last() == Some(&EventKind::InlineTableOpen) => {
                note("a line break in an inline table")
            }
            EventKind::Scalar if is_date(source) && lacks_seconds(source) => {
                note("a time without seconds")
            }
            EventKind::Scalar | EventKind::SimpleKey
                if source.starts_with('"') && has_new_escape(source) =>
            {
                note("the escape \\e or \\x")
            }
            _ => {}
        }
        previous = event.kind();
    };
    parse_document(&tokens, &mut look_at, &mut ());
    found
}

/// Fails if `old` is TOML 1.0 and `new` is not.
pub fn check_version(old: &str, new: &str) -> io::Result<()> {
    match first_of_1_1(new) {
        Some(what) if first_of_1_1(old).is_none() => {
            let cause =
                format!("the edited text would have {what}, which readers of TOML 1.0 refuse");
            Err(malformed(None, cause))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_leaving_1_0_is_refused() {
        let old =
            "a = {b = [\n1, # c\n], t = 1979-05-27 07:32:00+01:00, s = \"\\\\e\", l = '\\x'}\n";
        assert!(check_version("", old).is_ok());
        for new in [
            "a = {b = 1,}",
            "a = {\nb = 1}",
            "t = 07:32",
            "t = 1979-05-27T07:32+01:00",
            "\"\\e\" = 1",
            "s = \"\\x41\"",
        ] {
            assert!(check_version(old, new).is_err(), "{new}");
            assert!(check_version(new, new).is_ok(), "{new}");
        }
    }
}
