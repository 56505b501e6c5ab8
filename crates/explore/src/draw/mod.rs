//! From the session to the screen.
//!
//! ```text
//! > .orders[] | .cty                      the filter       `line`
//!   error: …                              notes            `notes`
//! │ .city  string  "Oslo" │               completions      `menu`
//! ─ orders.json ────── result 1 of 3 ─    the rule         `status`
//! › {                                     the results      `results`
//!     "id": 1,
//! path .id                                the path, or the search line
//! Tab complete  ^F search  …              hints
//! ```

mod line;
mod menu;
mod notes;
mod results;
mod status;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout};
use ratatui::style::Color;
use ratatui::widgets::Paragraph;

use crate::session::Session;
use line::Field;

/// A lower screen has only the filter and the results.
const MIN_FULL_HEIGHT: u16 = 6;
/// The filter may take one part in this many of the screen, and so may the notes.
const MAX_SHARE: u16 = 4;

pub fn draw(frame: &mut Frame, session: &Session) {
    let area = frame.area();
    let max_rows = (area.height / MAX_SHARE).max(1);
    let is_typing_word = session.menu.is_some() || session.feedback.is_some();
    let problem = session.current_problem().filter(|_| !is_typing_word);
    let place = problem.and_then(|problem| problem.place.clone());
    let filter = Field::new("> ", &session.filter, place, area.width);
    let mut notes = notes::lines(session, area.width.into());
    notes.truncate(max_rows.into());

    let row_if_room = u16::from(area.height >= MIN_FULL_HEIGHT);
    let [
        filter_area,
        notes_area,
        menu_area,
        rule_area,
        results_area,
        path_area,
        hints_area,
    ] = Layout::vertical([
        Constraint::Length(filter.height().min(max_rows)),
        Constraint::Length((notes.len() as u16).max(row_if_room).min(area.height / 3)),
        Constraint::Length(
            session
                .menu
                .as_ref()
                .map_or(0, menu::height)
                .min(area.height / 2),
        ),
        Constraint::Length(row_if_room),
        Constraint::Fill(1),
        Constraint::Length(row_if_room.max(session.search.is_some().into())),
        Constraint::Length(row_if_room),
    ])
    .areas(area);

    filter.draw(frame, filter_area);
    frame.render_widget(Paragraph::new(notes), notes_area);
    frame.render_widget(status::rule(session, area.width.into()), rule_area);
    results::draw(frame, results_area, session);
    match &session.search {
        Some(search) => Field::new("search: ", search, None, area.width).draw(frame, path_area),
        None => frame.render_widget(status::path(session, area.width.into()), path_area),
    }
    frame.render_widget(status::hints(session, area.width.into()), hints_area);
    if let Some(menu) = &session.menu {
        menu::draw(frame, menu_area, menu);
    }
    if !session.setup.is_colored {
        for cell in &mut frame.buffer_mut().content {
            cell.fg = Color::Reset;
        }
    }
}
