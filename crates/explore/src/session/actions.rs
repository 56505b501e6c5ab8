//! What each key does, and when.

use std::io;
use std::time::{Duration, Instant};

use super::{Ending, Feedback, Request, Session};
use crate::editor::Editor;
use crate::event::Action;
use crate::view::{Command, Direction, Motion};

/// A key may depend on the answer to an earlier one, as in Tab and then Enter. It waits for that, but only this long.
const MAX_TYPING_DELAY: Duration = Duration::from_millis(15);
const MAX_KEY_DELAY: Duration = Duration::from_secs(1);

impl Session {
    pub(super) fn must_keys_wait(&self) -> bool {
        let is_answer_needed = match self.keys.front() {
            None => return true,
            Some((Action::Edit(_), _)) => matches!(
                self.request,
                Some(
                    Request::Path
                        | Request::Completions {
                            may_insert: true,
                            ..
                        }
                )
            ),
            Some((Action::Move(_) | Action::PickPath | Action::Search, _)) => {
                self.request.is_some() || self.menu.is_none() && self.is_in_grace()
            }
            Some(_) => self.request.is_some(),
        };
        let is_overdue = |(action, time): &(Action, Instant)| match action {
            Action::Edit(_) => time.elapsed() > MAX_TYPING_DELAY,
            _ => time.elapsed() > MAX_KEY_DELAY,
        };
        is_answer_needed && !self.keys.iter().any(is_overdue)
    }

    pub(super) fn perform(&mut self, action: Action) -> io::Result<()> {
        self.feedback = None;
        self.cancel_request();
        let Some(action) = self.perform_in_search(action) else {
            return Ok(());
        };
        let Some(action) = self.perform_in_menu(action)? else {
            return Ok(());
        };
        match action {
            Action::Edit(edit) => self.filter.apply(edit),
            Action::Move(motion) => self.viewer.send(Command::Move(motion)),
            Action::Pan(columns) => {
                let widest = self
                    .page
                    .rows
                    .iter()
                    .map(|row| row.width())
                    .max()
                    .unwrap_or(0);
                let pan = self.pan.saturating_add_signed(columns);
                if pan < widest.max(self.pan) {
                    self.pan = pan;
                }
            }
            Action::Complete | Action::CompleteBackward => self.request_completions(true)?,
            Action::Search => self.search = Some(Editor::default()),
            Action::PickPath => {
                self.request = Some(Request::Path);
                self.viewer.send(Command::PickPath);
            }
            // To leave on a slip of the finger would lose the filter, and what has come through a pipe.
            Action::Accept => match self.setup.environment.compile(self.filter.text()) {
                Ok(_) => self.ending = Some(Ending::Accepted(self.filter.text().to_owned())),
                Err(_) => self.feedback = Some(Feedback::Refused),
            },
            Action::Dismiss => self.viewer.send(Command::Move(Motion::Stop)),
            Action::Quit => self.ending = Some(Ending::Abandoned),
        }
        Ok(())
    }

    /// Gives the action back, unless the search line has used it up.
    fn perform_in_search(&mut self, action: Action) -> Option<Action> {
        let Some(search) = &mut self.search else {
            return Some(action);
        };
        let motion = match action {
            Action::Edit(edit) => {
                search.apply(edit);
                Motion::Find(search.text().to_owned())
            }
            Action::Accept | Action::Search | Action::Move(Motion::Down) => {
                Motion::FindNext(search.text().to_owned(), Direction::Forward)
            }
            Action::Move(Motion::Up) => {
                Motion::FindNext(search.text().to_owned(), Direction::Backward)
            }
            Action::Dismiss | Action::PickPath => {
                self.search = None;
                return Some(action);
            }
            Action::Complete | Action::CompleteBackward => return None,
            _ => return Some(action),
        };
        let motion = if search.text().is_empty() {
            Motion::Stop
        } else {
            motion
        };
        self.viewer.send(Command::Move(motion));
        None
    }
}
