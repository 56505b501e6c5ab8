//! Asks for completions, and gives the keys to their menu while that is open.

use std::io;
use std::sync::Arc;

use super::{Feedback, Request, Session};
use crate::complete::{self, Completions};
use crate::editor::Edit;
use crate::event::{Action, Event};
use crate::menu::Menu;
use crate::view::Motion;
use crate::worker::Control;

const CANDIDATES_PER_PAGE: isize = 8;

impl Session {
    /// Gives the action back, unless the menu has used it up.
    pub(super) fn perform_in_menu(&mut self, action: Action) -> io::Result<Option<Action>> {
        let Some(mut menu) = self.menu.take() else {
            return Ok(Some(action));
        };
        let steps = match action {
            // The menu is still that of an earlier text.
            _ if menu.is_outdated && !matches!(action, Action::Edit(_)) => return Ok(Some(action)),
            Action::Complete | Action::Move(Motion::Down) => 1,
            Action::CompleteBackward | Action::Move(Motion::Up) => -1,
            Action::Move(Motion::PageDown) => CANDIDATES_PER_PAGE,
            Action::Move(Motion::PageUp) => -CANDIDATES_PER_PAGE,
            Action::Accept => {
                if menu.selected.is_none() {
                    menu.step(1, &mut self.filter);
                }
                self.feedback = menu.selection().cloned().map(Feedback::Completed);
                return Ok(None);
            }
            Action::Edit(edit) if menu.selected.is_none() && narrows_menu(&edit) => {
                self.filter.apply(edit);
                menu.is_outdated = true;
                self.menu = Some(menu);
                self.request_completions(false)?;
                return Ok(None);
            }
            _ => return Ok(Some(action)),
        };
        menu.step(steps, &mut self.filter);
        self.menu = Some(menu);
        Ok(None)
    }

    pub(super) fn request_completions(&mut self, may_insert: bool) -> io::Result<()> {
        if !self.workers.has_room() {
            self.menu = None;
            return Ok(());
        }
        self.request_count += 1;
        let request = self.request_count;
        let control = Arc::new(Control::default());
        self.request = Some(Request::Completions {
            number: request,
            control: control.clone(),
            may_insert,
        });
        let events = self.events.clone();
        let answer = move |completions| {
            drop(events.send(Event::Completions {
                request,
                completions,
            }))
        };
        let on_abort = {
            let answer = answer.clone();
            move |_| answer(Completions::default())
        };
        let filter = self.filter.text().to_owned();
        let cursor = self.filter.cursor();
        let setup = self.setup.clone();
        let store = self.store.clone();
        let work = move || {
            answer(complete::complete(
                &filter, cursor, &setup, &store, &control,
            ))
        };
        self.workers.spawn(work, on_abort)
    }

    pub(super) fn cancel_request(&mut self) {
        if let Some(Request::Completions { control, .. }) = self.request.take() {
            control.cancel();
        }
    }

    pub(super) fn offer(&mut self, completions: Completions, may_insert: bool) {
        self.menu = Menu::new(completions);
        if !may_insert {
            return;
        }
        match &mut self.menu {
            None => self.feedback = Some(Feedback::NoCompletions),
            Some(menu) if menu.candidates.len() == 1 => {
                menu.step(1, &mut self.filter);
                self.feedback = menu.selection().cloned().map(Feedback::Completed);
                self.menu = None;
            }
            Some(menu) => menu.insert_common_start(&mut self.filter),
        }
    }
}

/// Whether an edit goes on with the word that the menu completes.
fn narrows_menu(edit: &Edit) -> bool {
    match edit {
        Edit::Insert(text) => text.chars().all(|c| c.is_alphanumeric() || c == '_'),
        Edit::DeleteBefore => true,
        _ => false,
    }
}
