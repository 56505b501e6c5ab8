//! Takes over the terminal, and gives it back after any end.
//!
//! A signal, a panic or a failed allocation may come at any time and on any thread. So the saved modes are in a static,
//! and entering and leaving use only calls that a signal handler may make.
//!
//! Fatal signals are caught only while the terminal is taken over. A job that is stopped or in the background would
//! otherwise be stopped again by its next use of the terminal, before its handler could end it.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, PipeReader};
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{env, mem, ptr};

use super::{ENTER, LEAVE};

const FATAL_SIGNALS: [c_int; 11] = [
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGABRT,
    libc::SIGPIPE,
    libc::SIGALRM,
    libc::SIGTERM,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGXCPU,
    libc::SIGXFSZ,
];

static TERMINAL: OnceLock<Terminal> = OnceLock::new();
/// The fatal signals that had their default action at the start. The parent may have chosen to have others ignored.
static CATCHABLE: OnceLock<Vec<c_int>> = OnceLock::new();
static IS_ENTERED: AtomicBool = AtomicBool::new(false);

/// The process's terminal, whatever its standard streams are.
pub struct Terminal {
    pub(crate) file: File,
    original_modes: libc::termios,
}

impl Terminal {
    /// `None` if there is no terminal that can be drawn on.
    pub fn open() -> Option<Self> {
        if env::var_os("TERM").is_some_and(|name| name == "dumb") {
            return None;
        }
        let file = File::options()
            .read(true)
            .write(true)
            .open("/dev/tty")
            .ok()?;
        let original_modes = modes_of(&file).ok()?;
        Some(Self {
            file,
            original_modes,
        })
    }

    fn switch(&self, modes: &libc::termios, sequence: &[u8]) {
        let descriptor = self.file.as_raw_fd();
        // SAFETY: the descriptor is open, and each pointer is to live memory of the right size.
        unsafe {
            libc::tcsetattr(descriptor, libc::TCSANOW, modes);
            libc::write(descriptor, sequence.as_ptr().cast(), sequence.len());
        }
    }

    /// Its columns and rows, which are 0 if it does not know them.
    pub(crate) fn size(&self) -> (u16, u16) {
        // SAFETY: zeros are a valid `winsize`, which is what this request fills.
        let size = unsafe {
            let mut size: libc::winsize = mem::zeroed();
            libc::ioctl(self.file.as_raw_fd(), libc::TIOCGWINSZ, &mut size);
            size
        };
        (size.ws_col, size.ws_row)
    }
}

fn modes_of(file: &File) -> io::Result<libc::termios> {
    // SAFETY: zeros are a valid `termios`, and the descriptor is open.
    unsafe {
        let mut modes = mem::zeroed();
        match libc::tcgetattr(file.as_raw_fd(), &mut modes) {
            0 => Ok(modes),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

/// Fails once the terminal has hung up.
pub fn check_connected() -> io::Result<()> {
    match TERMINAL.get() {
        Some(terminal) => modes_of(&terminal.file).map(drop),
        None => Ok(()),
    }
}

fn enter_terminal() {
    if let Some(terminal) = TERMINAL.get() {
        let mut modes = terminal.original_modes;
        // SAFETY: the first call only changes the fields of the struct, and the descriptor is open.
        unsafe {
            libc::cfmakeraw(&mut modes);
            // In the background, this stops the job until it is brought to the foreground.
            libc::tcdrain(terminal.file.as_raw_fd());
        }
        set_fatal_handlers(Some(on_fatal_signal));
        IS_ENTERED.store(true, SeqCst);
        terminal.switch(&modes, ENTER);
    }
}

/// Puts the terminal back as it was, if it has been taken over. This may be called from anywhere, even a signal handler.
pub fn restore_terminal() {
    if let Some(terminal) = TERMINAL.get()
        && IS_ENTERED.swap(false, SeqCst)
    {
        terminal.switch(&terminal.original_modes, LEAVE);
        set_fatal_handlers(None);
    }
}

fn set_fatal_handlers(handler: Option<extern "C" fn(c_int)>) {
    for &signal in CATCHABLE.get().into_iter().flatten() {
        set_handler(signal, handler);
    }
}

fn has_default_action(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call only reads the old one.
    let old = unsafe {
        let mut old: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut old);
        old
    };
    old.sa_sigaction == libc::SIG_DFL
}

/// The terminal is taken over for as long as this lives.
pub struct Control {
    caught_signals: Vec<c_int>,
}

impl Control {
    pub fn take(terminal: Terminal) -> io::Result<(Self, &'static Terminal)> {
        let terminal = TERMINAL.get_or_init(|| terminal);
        let mut control = Self {
            caught_signals: Vec::new(),
        };
        let catchable = FATAL_SIGNALS
            .into_iter()
            .filter(|&signal| has_default_action(signal));
        CATCHABLE.get_or_init(|| catchable.collect());
        control.catch(libc::SIGTSTP, on_stop);
        control.catch(libc::SIGCONT, on_continue);
        enter_terminal();
        Ok((control, terminal))
    }

    /// Handles a signal, unless the parent has chosen to have it ignored.
    fn catch(&mut self, signal: c_int, handler: extern "C" fn(c_int)) {
        if has_default_action(signal) {
            set_handler(signal, Some(handler));
            self.caught_signals.push(signal);
        }
    }

    /// False while the job is stopped, and after [`restore_terminal`].
    pub fn is_held(&self) -> bool {
        IS_ENTERED.load(SeqCst)
    }

    /// Stops the whole job, as Ctrl-Z does outside raw mode.
    pub fn suspend(&mut self) {
        if self.caught_signals.contains(&libc::SIGTSTP) {
            // The shell may take the terminal as soon as another process of the job stops.
            restore_terminal();
            // SAFETY: sending a signal touches no memory.
            unsafe { libc::kill(0, libc::SIGTSTP) };
        }
    }
}

impl Drop for Control {
    fn drop(&mut self) {
        restore_terminal();
        for &signal in &self.caught_signals {
            set_handler(signal, None);
        }
    }
}

/// `None` is the signal's default action. The signal is not blocked while its handler runs.
fn set_handler(signal: c_int, handler: Option<extern "C" fn(c_int)>) {
    // SAFETY: zeros are a valid `sigaction`, and the handlers of this module do only what a handler may.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction =
            handler.map_or(libc::SIG_DFL, |handler| handler as libc::sighandler_t);
        action.sa_flags = libc::SA_RESTART | libc::SA_NODEFER;
        libc::sigaction(signal, &action, ptr::null_mut());
    }
}

fn raise(signal: c_int) {
    // SAFETY: sending a signal touches no memory.
    unsafe { libc::raise(signal) };
}

extern "C" fn on_fatal_signal(signal: c_int) {
    restore_terminal();
    set_handler(signal, None);
    raise(signal);
}

extern "C" fn on_stop(signal: c_int) {
    restore_terminal();
    set_handler(signal, None);
    raise(signal);
    // The process has been continued, or was never stopped because no shell controls it.
    set_handler(signal, Some(on_stop));
    if !IS_ENTERED.load(SeqCst) {
        on_continue(libc::SIGCONT);
    }
}

extern "C" fn on_continue(_: c_int) {
    enter_terminal();
    // The keyboard's thread hears of this, and has the screen drawn again.
    raise(libc::SIGWINCH);
}

pub fn file_of_pipe(pipe: PipeReader) -> File {
    OwnedFd::from(pipe).into()
}
