//! The list of completions, in a box.

use ratatui::Frame;
use ratatui::layout::{Constraint, Rect};
use ratatui::style::{Style, Stylize};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Padding, Row, Table, TableState};
use unicode_width::UnicodeWidthStr;

use crate::complete::Candidate;
use crate::menu::Menu;
use crate::text;

const MAX_ROWS: usize = 8;
const BORDER_ROWS: u16 = 2;

pub fn height(menu: &Menu) -> u16 {
    menu.candidates.len().min(MAX_ROWS) as u16 + BORDER_ROWS
}

pub fn draw(frame: &mut Frame, area: Rect, menu: &Menu) {
    let candidates = &menu.candidates;
    let widest = |column: fn(&Candidate) -> &str, max: u16| {
        let widths = candidates.iter().map(|candidate| column(candidate).width());
        Constraint::Length(widths.max().unwrap_or(0).min(max.into()) as u16)
    };
    let widths = [
        widest(|candidate| &candidate.label, area.width * 2 / 5),
        widest(|candidate| &candidate.types, area.width / 5),
        Constraint::Fill(1),
    ];
    let rows = candidates.iter().map(|candidate| {
        Row::new([
            candidate.label.as_str().light_blue(),
            candidate.types.as_str().yellow(),
            candidate.detail.as_str().into(),
        ])
    });
    let count = match menu.selected {
        Some(index) => format!(" {} of {} ", index + 1, candidates.len()),
        None => format!(" {} ", text::counted(candidates.len(), "choice")),
    };
    let block = Block::bordered()
        .border_type(BorderType::Rounded)
        .border_style(Style::new().dim())
        .padding(Padding::horizontal(1))
        .title_bottom(Line::from(count).right_aligned());
    let table = Table::new(rows, widths)
        .column_spacing(2)
        .row_highlight_style(Style::reset().reversed())
        .block(block);
    frame.render_stateful_widget(
        table,
        area,
        &mut TableState::new().with_selected(menu.selected),
    );
}
