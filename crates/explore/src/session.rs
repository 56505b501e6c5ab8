//! The state of the screen, and what each key does to it.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use crate::complete::{self, Candidate, Completions};
use crate::editor::{Edit, Editor};
use crate::event::{Action, Event};
use crate::input::store::Store;
use crate::menu::Menu;
use crate::preview::Preview;
use crate::problem::Problem;
use crate::setup::Setup;
use crate::view::{Activity, Command, Direction, Motion, Page, Reply, Run, Viewer};
use crate::worker::{Control, Workers};

/// The filter, a note, the rule above the results, the status line and the hints.
const ROWS_AROUND_RESULTS: usize = 5;
const CANDIDATES_PER_PAGE: isize = 8;
/// For this long a new run leaves the screen as it is, so that quick ones do not make it flicker.
const GRACE_TIME: Duration = Duration::from_millis(120);
/// A key may depend on the answer to an earlier one, as in Tab and then Enter. It waits for that, but only this long.
const MAX_TYPING_DELAY: Duration = Duration::from_millis(15);
const MAX_KEY_DELAY: Duration = Duration::from_secs(1);
const SHORT_TICK: Duration = Duration::from_millis(4);
const TICK: Duration = Duration::from_millis(60);

pub enum Ending {
    Accepted(String),
    Abandoned,
}

/// What the last key has to say, until the next one.
pub enum Feedback {
    Completed(Candidate),
    NoCompletions,
    /// Enter was pressed on a filter that does not compile.
    Refused,
}

/// What another thread has been asked for.
enum Request {
    Completions {
        number: u64,
        control: Arc<Control>,
        /// Whether Tab has asked, rather than a key that narrows the menu.
        may_insert: bool,
    },
    Path,
}

pub struct Session {
    pub setup: Arc<Setup>,
    pub store: Arc<Store>,
    pub filter: Editor,
    /// The search line, while it is open.
    pub search: Option<Editor>,
    pub menu: Option<Menu>,
    pub feedback: Option<Feedback>,
    pub page: Page,
    /// How many columns of the results are off the screen's left edge.
    pub pan: usize,
    /// The latest run's lines from `debug` and `stderr`.
    pub remarks: Vec<String>,
    /// The last problem, and the number of its run.
    problem: Option<(u64, Problem)>,
    /// The run of the filter as it is now. Its thread may have had no room to start yet.
    run: Arc<Run>,
    run_time: Instant,
    has_run_started: bool,
    request: Option<Request>,
    request_count: u64,
    /// Keys that have not been acted on, and when each came.
    keys: VecDeque<(Action, Instant)>,
    ending: Option<Ending>,
    height: usize,
    workers: Workers,
    viewer: Viewer,
    events: Sender<Event>,
}

impl Session {
    pub fn new(
        setup: Arc<Setup>,
        store: Arc<Store>,
        filter: &str,
        events: Sender<Event>,
    ) -> io::Result<Self> {
        let replies = events.clone();
        let viewer = Viewer::start(setup.settings.printing.clone(), move |reply| {
            let _ = replies.send(match reply {
                Reply::Page(page) => Event::Page(page),
                Reply::Picked(filter) => Event::Picked(filter),
            });
        })?;
        Ok(Self {
            workers: Workers::new(setup.max_memory),
            setup,
            store,
            filter: Editor::new(filter),
            search: None,
            menu: None,
            feedback: None,
            page: Page::default(),
            pan: 0,
            remarks: Vec::new(),
            problem: None,
            run: Run::new(1, filter),
            run_time: Instant::now(),
            has_run_started: false,
            request: None,
            request_count: 0,
            keys: VecDeque::new(),
            ending: None,
            height: 0,
            viewer,
            events,
        })
    }

    /// The problem to show.
    pub fn problem(&self) -> Option<&Problem> {
        let (run, problem) = self.problem.as_ref()?;
        (*run == self.run.number || self.is_in_grace()).then_some(problem)
    }

    /// The problem of the filter as it is now.
    pub fn current_problem(&self) -> Option<&Problem> {
        let (run, problem) = self.problem.as_ref()?;
        (*run == self.run.number).then_some(problem)
    }

    /// Whether the results should be shown as those of an earlier filter.
    pub fn is_page_stale(&self) -> bool {
        self.page.run != self.run.number && (self.problem().is_some() || !self.is_in_grace())
    }

    /// Whether the screen has been waiting for the run for long enough to say so.
    pub fn is_slow(&self) -> bool {
        let is_waiting =
            self.page.run == self.run.number && self.page.activity == Activity::Waiting;
        (is_waiting || self.is_unanswered()) && self.run_time.elapsed() > GRACE_TIME
    }

    fn is_unanswered(&self) -> bool {
        self.page.run != self.run.number && self.current_problem().is_none()
    }

    fn is_in_grace(&self) -> bool {
        self.is_unanswered() && self.run_time.elapsed() <= GRACE_TIME
    }

    /// How soon [`Self::advance`] should be called if nothing happens.
    pub fn time_to_next_change(&self) -> Duration {
        if !self.keys.is_empty() || !self.has_run_started {
            SHORT_TICK
        } else if self.is_unanswered() || self.page.activity == Activity::Waiting {
            TICK
        } else {
            Duration::MAX
        }
    }

    pub fn set_height(&mut self, height: usize) {
        if height != self.height {
            self.height = height;
            self.viewer
                .send(Command::Height(height.saturating_sub(ROWS_AROUND_RESULTS)));
        }
    }

    pub fn receive(&mut self, event: Event) {
        match event {
            Event::Key(Action::Quit) => self.ending = Some(Ending::Abandoned),
            Event::Key(action) => self.keys.push_back((action, Instant::now())),
            Event::Page(page) => {
                if page.run != self.page.run {
                    self.pan = 0;
                }
                self.page = page;
            }
            Event::Problem { run, problem } if run == self.run.number => {
                self.problem = Some((run, problem))
            }
            Event::Remark { run, text } if run == self.run.number => self.remarks.push(text),
            Event::Picked(filter) => {
                let request = self
                    .request
                    .take_if(|request| matches!(request, Request::Path));
                if let (Some(_), Some(filter)) = (request, filter) {
                    self.filter.replace(0..self.filter.text().len(), &filter);
                }
            }
            Event::Completions {
                request,
                completions,
            } => {
                if let Some(Request::Completions {
                    number, may_insert, ..
                }) = self.request
                    && number == request
                {
                    self.request = None;
                    self.offer(completions, may_insert);
                }
            }
            Event::Problem { .. } | Event::Remark { .. } | Event::Redraw | Event::Suspend => {}
        }
    }

    /// Acts on the keys that have come, and runs the filter if they have changed it.
    pub fn advance(&mut self) -> io::Result<Option<Ending>> {
        self.notice_new_filter();
        while self.ending.is_none()
            && !self.must_keys_wait()
            && let Some((action, _)) = self.keys.pop_front()
        {
            self.perform(action)?;
            self.notice_new_filter();
        }
        if self.ending.is_none() && !self.has_run_started && self.workers.has_room() {
            self.has_run_started = true;
            let preview = Preview {
                run: self.run.clone(),
                viewer: self.viewer.clone(),
                events: self.events.clone(),
            };
            preview.start(&self.workers, self.setup.clone(), self.store.clone())?;
        }
        Ok(self.ending.take())
    }

    fn notice_new_filter(&mut self) {
        if self.filter.text() != self.run.filter {
            self.run.control.cancel();
            self.run = Run::new(self.run.number + 1, self.filter.text());
            self.run_time = Instant::now();
            self.has_run_started = false;
            self.remarks.clear();
        }
    }

    fn must_keys_wait(&self) -> bool {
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

    fn perform(&mut self, action: Action) -> io::Result<()> {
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

    /// Gives the action back, unless the menu has used it up.
    fn perform_in_menu(&mut self, action: Action) -> io::Result<Option<Action>> {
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

    fn request_completions(&mut self, may_insert: bool) -> io::Result<()> {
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

    fn cancel_request(&mut self) {
        if let Some(Request::Completions { control, .. }) = self.request.take() {
            control.cancel();
        }
    }

    fn offer(&mut self, completions: Completions, may_insert: bool) {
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

impl Drop for Session {
    fn drop(&mut self) {
        self.run.control.cancel();
        self.cancel_request();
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
