//! The thread that holds the results, and makes a [`Page`] of them after each change.
//!
//! It shows the last run that had something to show, so the results of a good filter outlive a bad one.

mod browser;
mod path;
mod row;
mod search;
mod tree;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{io, thread};

use forq::unstable::explain::escaped;
use forq::unstable::formats::path_text;
use forq::unstable::runtime::Printing;
use forq::unstable::value::Shared;

use crate::worker::{Control, STACK_BYTES};
use browser::{Browser, Work, results_for_screen};

pub use browser::{Activity, Motion};
pub use row::{Role, Row};
pub use search::Direction;

/// While results keep coming at this pace, they are gathered into one page, for no longer than the second time.
const GATHERING_PAUSE: Duration = Duration::from_millis(1);
const MAX_GATHERING_TIME: Duration = Duration::from_millis(15);

/// One run of a filter.
pub struct Run {
    /// Later runs have higher numbers, from 1.
    pub number: u64,
    pub filter: String,
    pub control: Arc<Control>,
}

impl Run {
    pub fn new(number: u64, filter: &str) -> Arc<Self> {
        Arc::new(Self {
            number,
            filter: filter.to_owned(),
            control: Arc::default(),
        })
    }
}

pub enum Command {
    Start(Arc<Run>),
    Result {
        run: u64,
        value: Shared,
    },
    End {
        run: u64,
        has_failed: bool,
    },
    /// How many rows a page has.
    Height(usize),
    Move(Motion),
    PickPath,
}

pub enum Reply {
    Page(Page),
    /// A filter that gives the value under the cursor.
    Picked(Option<String>),
}

/// What the screen shows of the results.
#[derive(Default)]
pub struct Page {
    /// The number of their run, or 0 before there is one.
    pub run: u64,
    pub rows: Vec<Row>,
    /// The index of the cursor's row.
    pub cursor: usize,
    pub path: Option<String>,
    /// The index of the cursor's result.
    pub result: usize,
    pub result_count: usize,
    /// Whether the run has come to its end.
    pub is_complete: bool,
    pub activity: Activity,
}

/// A handle on the thread.
#[derive(Clone)]
pub struct Viewer(Sender<Command>);

impl Viewer {
    pub fn start(printing: Printing, reply: impl Fn(Reply) + Send + 'static) -> io::Result<Self> {
        let (sender, commands) = mpsc::channel();
        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || {
            let mut view = View {
                browser: Browser::new(&printing, 1),
                printing,
                shown: None,
                latest: None,
                is_complete: false,
                reply: Box::new(reply),
            };
            view.serve(&commands);
        })?;
        Ok(Self(sender))
    }

    pub fn send(&self, command: Command) {
        // The thread lives as long as any handle.
        let _ = self.0.send(command);
    }
}

struct View {
    printing: Printing,
    browser: Browser,
    /// The run whose results the browser has.
    shown: Option<Arc<Run>>,
    /// A later run, which has had nothing to show yet.
    latest: Option<Arc<Run>>,
    is_complete: bool,
    reply: Box<dyn Fn(Reply)>,
}

impl View {
    fn serve(&mut self, commands: &Receiver<Command>) {
        while let Ok(first) = commands.recv() {
            let mut is_busy = self.obey(first);
            loop {
                let start = Instant::now();
                while start.elapsed() < MAX_GATHERING_TIME {
                    let pause = if is_busy {
                        Duration::ZERO
                    } else {
                        GATHERING_PAUSE
                    };
                    is_busy = match commands.recv_timeout(pause) {
                        Ok(command) => self.obey(command),
                        Err(RecvTimeoutError::Timeout) if is_busy => self.advance(),
                        Err(RecvTimeoutError::Timeout) => break,
                        Err(RecvTimeoutError::Disconnected) => return,
                    };
                }
                is_busy = self.advance();
                let page = self.page();
                (self.reply)(Reply::Page(page));
                if !is_busy {
                    break;
                }
            }
        }
    }

    /// Says whether that leaves work to do.
    fn obey(&mut self, command: Command) -> bool {
        match command {
            Command::Start(run) => {
                run.control.want(results_for_screen(self.browser.height));
                self.browser.has_all_results = true;
                self.latest = Some(run);
            }
            Command::Result { run, value } => {
                self.show_if_latest(run);
                if self.shown_number() == run {
                    self.browser.add(value);
                }
            }
            Command::End { run, has_failed } => {
                if !has_failed {
                    self.show_if_latest(run);
                }
                if let Some(shown) = self.shown.as_ref().filter(|shown| shown.number == run) {
                    self.browser.has_all_results = true;
                    self.is_complete = !shown.control.is_cancelled();
                }
            }
            Command::Height(height) => self.browser.height = height.max(1),
            Command::Move(motion) => {
                self.browser.start(motion);
                return self.advance();
            }
            Command::PickPath => {
                let picked = self.shown.as_ref().zip(self.browser.path());
                let filter = picked.map(|(run, keys)| path::append(&run.filter, &keys));
                (self.reply)(Reply::Picked(filter));
            }
        }
        false
    }

    /// Says whether there is more to do without waiting.
    fn advance(&mut self) -> bool {
        match (self.browser.advance(), &self.shown) {
            (Work::Unfinished, _) => return true,
            (Work::Needs(count), Some(run)) => run.control.want(count),
            (Work::Needs(_), None) => {}
        }
        false
    }

    fn show_if_latest(&mut self, number: u64) {
        if let Some(run) = self.latest.take_if(|run| run.number == number) {
            self.shown = Some(run);
            self.browser = Browser::new(&self.printing, self.browser.height);
            self.is_complete = false;
        }
    }

    fn shown_number(&self) -> u64 {
        self.shown.as_ref().map_or(0, |run| run.number)
    }

    fn page(&mut self) -> Page {
        let (rows, cursor) = self.browser.rows();
        Page {
            run: self.shown_number(),
            rows,
            cursor,
            path: self.browser.path().map(|keys| escaped(&path_text(&keys))),
            result: self.browser.current_result(),
            result_count: self.browser.result_count(),
            is_complete: self.is_complete,
            activity: self.browser.activity(),
        }
    }
}
