//! The three lines that say where things stand: the rule above the results, the path, and the hints.

use forq::unstable::explain::escaped;
use ratatui::style::Stylize;
use ratatui::text::{Line, Span};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::session::Session;
use crate::text;
use crate::view::{Activity, Page};

const HINT_GAP: &str = "  ";

pub fn rule(session: &Session, width: usize) -> Line<'static> {
    let state = state(session);
    let room = width.saturating_sub(state.width() + "─  ──  ─".width());
    let title = end_of(&escaped(&session.setup.title), room);
    let gap = "─".repeat(room.saturating_sub(title.width()) + 2);
    Line::from_iter([
        "─ ".dim(),
        title.into(),
        format!(" {gap} ").dim(),
        state,
        " ─".dim(),
    ])
}

fn state(session: &Session) -> Span<'static> {
    let page = &session.page;
    let has_results = page.result_count > 0;
    if page.activity == Activity::Searching {
        "searching…".yellow()
    } else if page.activity == Activity::NotFound {
        "no match".red().bold()
    } else if session.is_slow() {
        let activity = match session.store.piped_bytes() {
            _ if !session.store.is_behind() => "running…".to_owned(),
            0 => "reading…".to_owned(),
            bytes => format!("reading… {}", text::size(bytes)),
        };
        match has_results && !session.is_page_stale() {
            true => format!("{}, {activity}", position(page)).yellow(),
            false => activity.yellow(),
        }
    } else if session.is_page_stale() && has_results {
        "last good results".yellow()
    } else if page.run == 0 && session.problem().is_none() {
        "reading…".into()
    } else {
        position(page).into()
    }
}

fn position(page: &Page) -> String {
    let more = if page.is_complete { "" } else { "+" };
    match page.result_count {
        0 => "no results".to_owned(),
        1 if page.is_complete => "1 result".to_owned(),
        count => format!("result {} of {count}{more}", page.result + 1),
    }
}

pub fn path(session: &Session, width: usize) -> Line<'static> {
    let Some(path) = &session.page.path else {
        return Line::default();
    };
    let label = "path ";
    let path = end_of(path, width.saturating_sub(label.len()));
    Line::from_iter([label.dim(), path.into()])
}

/// As many hints as fit, the most needed first.
pub fn hints(session: &Session, width: usize) -> Line<'static> {
    let accept = if session.setup.edits_files {
        "edit file"
    } else {
        "print"
    };
    let hints: &[(&str, &str)] = if session.search.is_some() {
        &[
            ("Esc", "close"),
            ("Enter/↓", "next"),
            ("↑", "previous"),
            ("^P", "use path"),
            ("^O", "fold"),
            ("^C", "quit"),
        ]
    } else if session.menu.is_some() {
        &[
            ("Tab/↓", "next"),
            ("↑", "previous"),
            ("Enter", "choose"),
            ("Esc", "close"),
            ("^C", "quit"),
        ]
    } else {
        &[
            ("Enter", accept),
            ("^C", "quit"),
            ("Tab", "complete"),
            ("↑↓", "move"),
            ("^O", "fold"),
            ("^F", "search"),
            ("^P", "use path"),
            ("^T", "fold level"),
            ("Shift-←→", "pan"),
            ("Alt-<>", "first/last"),
        ]
    };
    let mut line = Line::default();
    for (key, meaning) in hints {
        if line.width() + key.width() + 1 + meaning.width() > width {
            break;
        }
        line.push_span(key.bold());
        line.push_span(format!(" {meaning}{HINT_GAP}").dim());
    }
    line
}

/// As much of the end of a text as fits.
fn end_of(text: &str, width: usize) -> String {
    let mut columns = 0;
    let mut characters = text.char_indices().rev();
    let last_left_out = characters.find(|(_, character)| {
        columns += character.width().unwrap_or(0);
        columns >= width
    });
    match last_left_out {
        Some((0, _)) if columns == width => text.to_owned(),
        Some((offset, character)) => format!("…{}", &text[offset + character.len_utf8()..]),
        None => text.to_owned(),
    }
}
