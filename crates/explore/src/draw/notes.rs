//! The lines under the filter: an error and its help, the filter's own remarks, or a line from the manual.

use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use unicode_width::UnicodeWidthStr;

use crate::complete::{Candidate, describe_builtin_at};
use crate::problem::Problem;
use crate::session::{Feedback, Session};

const MARGIN: &str = "  ";
const HANGING_MARGIN: &str = "    ";

pub fn lines(session: &Session, width: usize) -> Vec<Line<'static>> {
    if let Some(menu) = &session.menu {
        // The menu must stay where it is, whichever candidate is described.
        let are_keys = menu
            .candidates
            .iter()
            .all(|candidate| !candidate.types.is_empty());
        let mut lines = menu
            .selection()
            .map(|candidate| described(candidate, width))
            .unwrap_or_default();
        lines.resize(if are_keys { 1 } else { 2 }, Line::default());
        return lines;
    }
    let problem = session.problem().map(|problem| explained(problem, width));
    match (&session.feedback, problem) {
        (Some(Feedback::Completed(candidate)), _) => described(candidate, width),
        (Some(Feedback::NoCompletions), _) => wrapped("nothing to complete here".dim(), "", width),
        (Some(Feedback::Refused), problem) => {
            let advice = "mend the filter first, or leave with Ctrl-C";
            let mut lines = wrapped("cannot run:".yellow().bold(), advice, width);
            lines.extend(problem.unwrap_or_default());
            lines
        }
        (None, Some(problem)) => problem,
        (None, None) if !session.remarks.is_empty() => {
            let line = |text: &String| {
                Line::from_iter([MARGIN.into(), "stderr: ".dim(), text.clone().into()])
            };
            session.remarks.iter().map(line).collect()
        }
        (None, None) => {
            let builtin = describe_builtin_at(
                session.filter.text(),
                session.filter.cursor(),
                &session.setup.manual,
            );
            let mut lines = builtin
                .map(|builtin| described(&builtin, width))
                .unwrap_or_default();
            if lines.len() > 1 {
                lines.truncate(1);
                lines[0].push_span("…");
            }
            lines.into_iter().map(Line::dim).collect()
        }
    }
}

fn explained(problem: &Problem, width: usize) -> Vec<Line<'static>> {
    let label = if problem.is_notice {
        "preview:".yellow()
    } else {
        "error:".red()
    };
    let mut lines = wrapped(label.bold(), &problem.message, width);
    for (label, text) in &problem.details {
        lines.extend(wrapped(format!("{label}:").cyan(), text, width));
    }
    lines
}

fn described(candidate: &Candidate, width: usize) -> Vec<Line<'static>> {
    let label = candidate.label.clone().bold();
    if candidate.types.is_empty() {
        return wrapped(label, &candidate.detail, width);
    }
    wrapped(
        label,
        &format!("{} {}", candidate.types, candidate.detail),
        usize::MAX,
    )
}

/// A label and a text, broken between words. Each line leaves a column free.
fn wrapped(label: Span<'static>, text: &str, width: usize) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    let mut line = Line::from_iter([MARGIN.into(), label]);
    for word in text.split(' ') {
        if line.width() + 1 + word.width() >= width && HANGING_MARGIN.len() + word.width() < width {
            lines.push(std::mem::replace(&mut line, Line::from(HANGING_MARGIN)));
        } else {
            line.push_span(" ");
        }
        line.push_span(word.to_owned());
    }
    lines.push(line);
    lines
}
