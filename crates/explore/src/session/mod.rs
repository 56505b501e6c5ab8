//! The state of the screen. It changes with the events of other threads, and with the keys in `actions` and `completion`.

mod actions;
mod completion;

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use crate::complete::Candidate;
use crate::editor::Editor;
use crate::event::{Action, Event};
use crate::input::store::Store;
use crate::menu::Menu;
use crate::preview::Preview;
use crate::problem::Problem;
use crate::setup::Setup;
use crate::view::{Activity, Command, Page, Reply, Run, Viewer};
use crate::worker::{Control, Workers};

/// The filter, a note, the rule above the results, the status line and the hints.
const ROWS_AROUND_RESULTS: usize = 5;
/// For this long a new run leaves the screen as it is, so that quick ones do not make it flicker.
const GRACE_TIME: Duration = Duration::from_millis(120);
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
            // The view has had to read a file again that has changed, so its rows are void.
            Event::Page(_) if self.store.fault().is_some() => {
                self.problem = self.store.fault().map(|fault| (self.run.number, fault));
            }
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
}

impl Drop for Session {
    fn drop(&mut self) {
        self.run.control.cancel();
        self.cancel_request();
    }
}
