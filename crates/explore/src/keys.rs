//! Reads the keyboard, and says what each key means.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::time::Duration;
use std::{io, thread};

use crossterm::event::{self as input, KeyCode, KeyEvent, KeyModifiers};

use crate::editor::Edit;
use crate::event::{Action, Event};
use crate::system;
use crate::view::Motion;

/// The thread notices this soon that the session is over.
const POLL_TIME: Duration = Duration::from_millis(50);
const COLUMNS_PER_PAN: isize = 20;

/// The thread that reads keys. It stops when this is dropped.
pub struct Keyboard {
    is_stopped: Arc<AtomicBool>,
}

impl Keyboard {
    pub fn start(events: Sender<Event>) -> io::Result<Self> {
        let is_stopped = Arc::new(AtomicBool::new(false));
        let keyboard = Self {
            is_stopped: is_stopped.clone(),
        };
        thread::Builder::new().spawn(move || {
            while !is_stopped.load(Relaxed) {
                match next_event() {
                    Ok(Some(event)) => drop(events.send(event)),
                    Ok(None) => {}
                    Err(_) => return drop(events.send(Event::Key(Action::Quit))),
                }
            }
        })?;
        Ok(keyboard)
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        self.is_stopped.store(true, Relaxed);
    }
}

fn next_event() -> io::Result<Option<Event>> {
    if !input::poll(POLL_TIME)? {
        return system::check_connected().map(|()| None);
    }
    Ok(match input::read()? {
        // Windows also tells of each key that is let go.
        input::Event::Key(key) if !key.is_release() => meaning(key),
        input::Event::Paste(text) => Some(Event::Key(Action::Edit(Edit::Insert(pasted(&text))))),
        input::Event::Resize(..) => Some(Event::Redraw),
        _ => None,
    })
}

/// Terminals paste line breaks as carriage returns. The last one is rarely meant.
fn pasted(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    text.trim_end_matches('\n').to_owned()
}

fn meaning(key: KeyEvent) -> Option<Event> {
    // On Windows, AltGr counts as both. Many keyboards have their brackets under it.
    let is_alt_gr = cfg!(windows)
        && key
            .modifiers
            .contains(KeyModifiers::CONTROL | KeyModifiers::ALT);
    let action = if is_alt_gr {
        plain(key.code, false)
    } else if key.modifiers.contains(KeyModifiers::CONTROL) {
        match key.code {
            KeyCode::Char('l') => return Some(Event::Redraw),
            KeyCode::Char('z') => return Some(Event::Suspend),
            code => with_control(code),
        }
    } else if key.modifiers.contains(KeyModifiers::ALT) {
        with_alt(key.code)
    } else {
        plain(key.code, key.modifiers.contains(KeyModifiers::SHIFT))
    };
    action.map(Event::Key)
}

fn plain(code: KeyCode, has_shift: bool) -> Option<Action> {
    Some(match code {
        KeyCode::Char(character) => Action::Edit(Edit::Insert(character.into())),
        KeyCode::Backspace => Action::Edit(Edit::DeleteBefore),
        KeyCode::Delete => Action::Edit(Edit::DeleteAfter),
        KeyCode::Left if has_shift => Action::Pan(-COLUMNS_PER_PAN),
        KeyCode::Right if has_shift => Action::Pan(COLUMNS_PER_PAN),
        KeyCode::Left => Action::Edit(Edit::Left),
        KeyCode::Right => Action::Edit(Edit::Right),
        KeyCode::Home => Action::Edit(Edit::Start),
        KeyCode::End => Action::Edit(Edit::End),
        KeyCode::Up => Action::Move(Motion::Up),
        KeyCode::Down => Action::Move(Motion::Down),
        KeyCode::PageUp => Action::Move(Motion::PageUp),
        KeyCode::PageDown => Action::Move(Motion::PageDown),
        KeyCode::Tab => Action::Complete,
        KeyCode::BackTab => Action::CompleteBackward,
        KeyCode::Enter => Action::Accept,
        KeyCode::Esc => Action::Dismiss,
        _ => return None,
    })
}

fn with_control(code: KeyCode) -> Option<Action> {
    Some(match code {
        KeyCode::Char('a') => Action::Edit(Edit::Start),
        KeyCode::Char('b') => Action::Edit(Edit::Left),
        KeyCode::Char('c') => Action::Quit,
        KeyCode::Char('d') => Action::Edit(Edit::DeleteAfter),
        KeyCode::Char('e') => Action::Edit(Edit::End),
        KeyCode::Char('f') => Action::Search,
        KeyCode::Char('h') => Action::Edit(Edit::DeleteBefore),
        KeyCode::Char('j') => Action::Accept,
        KeyCode::Char('k') => Action::Edit(Edit::CutToEnd),
        KeyCode::Char('o') => Action::Move(Motion::Fold),
        KeyCode::Char('p') => Action::PickPath,
        KeyCode::Char('t') => Action::Move(Motion::FoldLevel),
        KeyCode::Char('u') => Action::Edit(Edit::CutToStart),
        KeyCode::Char('w') => Action::Edit(Edit::CutToBlank),
        KeyCode::Char('y') => Action::Edit(Edit::PasteCut),
        // Terminals send the same byte for Ctrl-_ and Ctrl-7.
        KeyCode::Char('_' | '7') => Action::Edit(Edit::Undo),
        KeyCode::Left => Action::Edit(Edit::WordLeft),
        KeyCode::Right => Action::Edit(Edit::WordRight),
        KeyCode::Home => Action::Move(Motion::First),
        KeyCode::End => Action::Move(Motion::Last),
        _ => return None,
    })
}

fn with_alt(code: KeyCode) -> Option<Action> {
    Some(match code {
        KeyCode::Char('b') | KeyCode::Left => Action::Edit(Edit::WordLeft),
        KeyCode::Char('f') | KeyCode::Right => Action::Edit(Edit::WordRight),
        KeyCode::Char('d') => Action::Edit(Edit::CutWordAfter),
        KeyCode::Backspace => Action::Edit(Edit::CutWordBefore),
        KeyCode::Enter => Action::Edit(Edit::Insert("\n".to_owned())),
        KeyCode::Char('<') => Action::Move(Motion::First),
        KeyCode::Char('>') => Action::Move(Motion::Last),
        _ => return None,
    })
}
