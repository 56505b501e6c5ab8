//! The full-screen view of `forq --explore`: a filter line, and its results below. Internal to forq.
//!
//! [`explore`] takes over the terminal, and gives back the filter that the user settles on. The caller runs that.
//!
//! # How it works
//!
//! The thread that draws never touches the data, so nothing that a filter does can hold up a key. Values cannot cross
//! threads; what does is [`forq::unstable::value::Shared`], which points into the scanned input.
//!
//! ```text
//!                      ┌───────────── starts, cancels ─────────────┐
//!                      │                                           ▼
//! keyboard ─ keys ─▶ session ◀─ pages ── view ◀─── results ─── preview ◀─ values ─┬─ input::store
//!                    │  │  ▲               ▲       (on demand)   (a thread        │  (reads once)
//!          draw ◀────┘  │  │               │                      for each run)   │
//!                       ├──┼─ scrolls ─────┘                                      │
//!                       │  └─ candidates ─┐                                       │
//!                       └──── Tab ───▶ complete ◀─────────────────────────────────┘
//! ```
//!
//! | module | its job |
//! | --- | --- |
//! | `session` | the state of the screen, and what each key does to it. Start here |
//! | `keys`, `editor`, `menu` | key bindings, line editing, and the list of completions |
//! | `draw` | from that state to the screen |
//! | `screen`, `system` | raw mode, and leaving it after any end |
//! | `input` | reads the inputs once, and keeps a pipe's bytes for the final run |
//! | `worker`, `budget` | threads that can be cancelled, and their memory |
//! | `evaluation` | runs a program on the kept inputs |
//! | `preview`, `problem` | one run of the filter, and its errors in words |
//! | `view` | the results as rows: scrolling, folding and searching |
//! | `complete` | what may follow at the cursor |

mod budget;
mod complete;
mod draw;
mod editor;
mod evaluation;
mod event;
mod input;
mod keys;
mod menu;
mod preview;
mod problem;
mod screen;
mod session;
mod setup;
mod system;
mod text;
mod view;
mod worker;

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use forq::unstable::runtime::Input;

use event::Event;
use input::ReplayableInputs;
use screen::Screen;
use session::{Ending, Session};

pub use budget::charge;
pub use setup::{Abort, Setup};
pub use system::{Terminal, restore_terminal};

/// A flood of events is interrupted this often, to draw.
const MAX_TIME_BETWEEN_FRAMES: Duration = Duration::from_millis(10);

/// What the user has settled on.
pub struct Choice {
    /// The filter, which compiles.
    pub filter: String,
    /// The inputs, from their start again.
    pub inputs: Vec<Input>,
}

/// Lets the user work on `filter`. `None` if they give up.
pub fn explore(
    terminal: Terminal,
    setup: Setup,
    filter: &str,
    inputs: Vec<Input>,
) -> io::Result<Option<Choice>> {
    let replayable = ReplayableInputs::open(inputs, setup.abort)?;
    let store = replayable.start_reading(&setup.settings)?;
    let (sender, events) = mpsc::channel();
    let mut screen = Screen::enter(terminal)?;
    let _keyboard = keys::Keyboard::start(sender.clone())?;
    let mut session = Session::new(Arc::new(setup), store, filter, sender)?;
    loop {
        session.set_height(screen.height());
        match session.advance()? {
            Some(Ending::Accepted(filter)) => {
                let inputs = replayable.rewind()?;
                return Ok(Some(Choice { filter, inputs }));
            }
            Some(Ending::Abandoned) => return Ok(None),
            None => {}
        }
        screen.draw(|frame| draw::draw(frame, &session))?;

        let first = match events.recv_timeout(session.time_to_next_change()) {
            Ok(event) => event,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
        };
        let start = Instant::now();
        for event in [first].into_iter().chain(events.try_iter()) {
            match event {
                Event::Redraw => screen.reset()?,
                Event::Suspend => screen.suspend(),
                event => session.receive(event),
            }
            if start.elapsed() > MAX_TIME_BETWEEN_FRAMES {
                break;
            }
        }
    }
}
