//! The rows of the results.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use unicode_width::UnicodeWidthStr;

use crate::session::Session;
use crate::text;
use crate::view::{Role, Row};

pub fn draw(frame: &mut Frame, area: Rect, session: &Session) {
    let page = &session.page;
    let wanted = session.search.as_ref().map_or("", |search| search.text());
    let columns = Layout::horizontal([
        Constraint::Length(2),
        Constraint::Fill(1),
        Constraint::Length(1),
    ]);
    let [gutter, body, edge] = columns.areas(area);
    let width = usize::from(body.width);
    let mut pan = session.pan;
    if let Some(row) = page.rows.get(page.cursor)
        && let Some(found) = text::find(&row.text, wanted)
        && let end = row.indent() + row.text[..found.end].width()
        && end > pan + width
    {
        pan = end - width / 2;
    }

    // Notes may have taken some of the page's room.
    let first = (page.cursor + 1).saturating_sub(area.height.into());
    let rows = page.rows.iter().enumerate().skip(first);
    for ((index, row), y) in rows.zip(area.top()..area.bottom()) {
        let on_row = |column: Rect| Rect {
            y,
            height: 1,
            ..column
        };
        let mut line = colored(row, &matches(&row.text, wanted));
        if index == page.cursor {
            frame.render_widget("›".cyan().bold(), on_row(gutter));
            line = line.bold();
        }
        let scroll = (0, pan.try_into().unwrap_or(u16::MAX));
        frame.render_widget(Paragraph::new(line).scroll(scroll), on_row(body));
        if row.width() > pan + width {
            frame.render_widget("…".dim(), on_row(edge));
        }
    }
    if session.is_page_stale() {
        // Not every terminal can dim text, and few can dim bold text.
        let stale = Style::new().dark_gray().dim().not_bold();
        frame.buffer_mut().set_style(area, stale);
    }
}

fn matches(text: &str, wanted: &str) -> Vec<Range<usize>> {
    let mut matches = Vec::new();
    let mut start = 0;
    while let Some(found) = text::find(&text[start..], wanted) {
        matches.push(start + found.start..start + found.end);
        start += found.end;
    }
    matches
}

fn colored<'a>(row: &'a Row, matches: &[Range<usize>]) -> Line<'a> {
    let mut line = Line::from(" ".repeat(row.indent()));
    let mut start = 0;
    for &(role, piece_end) in &row.pieces {
        while start < piece_end {
            let (style, end) = match matches.iter().find(|found| found.end > start) {
                Some(found) if found.start <= start => {
                    (Style::new().yellow().reversed(), found.end)
                }
                Some(found) => (style_of(role), found.start),
                None => (style_of(role), piece_end),
            };
            let end = end.min(piece_end);
            line.push_span(Span::styled(&row.text[start..end], style));
            start = end;
        }
    }
    line
}

fn style_of(role: Role) -> Style {
    let plain = Style::new();
    match role {
        Role::Punctuation => plain,
        Role::Key => plain.light_blue(),
        Role::String => plain.green(),
        Role::Number => plain.cyan(),
        Role::Boolean => plain.yellow(),
        Role::Null => plain.magenta(),
        Role::Summary => plain.italic(),
    }
}
