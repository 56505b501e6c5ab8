//! Starts the processes of a test, so that neither its result nor its end depends on who runs it.
//!
//! A process inherits variables, a umask, and signals that are ignored or blocked: `nohup` ignores hang-ups, and a
//! shell's background job ignores interrupts. [`command`] resets them all, and gives the test a deadline.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::ffi::{OsStr, c_int};
use std::io::{self, Write};
use std::process::{self, Command};
use std::sync::Once;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, mem, ptr, thread};

/// How long a test may go on after it has made its last command. No test depends on this: it only ends one that hangs.
const DEADLINE: Duration = Duration::from_secs(300);

/// The variables that say where things are, and the settings of the sanitiser.
const INHERITED: [&str; 3] = ["PATH", "TMPDIR", "ASAN_OPTIONS"];
const FIXED: [(&str, &str); 4] = [
    ("HOME", "/nonexistent"),
    ("LC_ALL", "C.UTF-8"),
    ("TERM", "xterm"),
    ("TZ", "UTC"),
];
/// The signals that a parent may have left ignored. The standard library resets `SIGPIPE`.
const SIGNALS: [c_int; 11] = [
    libc::SIGALRM,
    libc::SIGCHLD,
    libc::SIGHUP,
    libc::SIGINT,
    libc::SIGQUIT,
    libc::SIGTERM,
    libc::SIGTSTP,
    libc::SIGTTIN,
    libc::SIGTTOU,
    libc::SIGUSR1,
    libc::SIGXFSZ,
];

/// A command that starts in the same state everywhere. If the calling test hangs, all tests end with a failure.
pub fn command(program: impl AsRef<OsStr>) -> Command {
    static RESET: Once = Once::new();
    RESET.call_once(|| {
        rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o022));
        SIGNALS.into_iter().for_each(keep_from_children_if_ignored);
    });
    unblock_signals();
    renew_deadline();

    let mut command = Command::new(program);
    command.env_clear().envs(FIXED);
    for name in INHERITED {
        if let Some(value) = env::var_os(name) {
            command.env(name, value);
        }
    }
    command
}

/// A handler that does nothing ignores the signal in this process, and becomes the default action in a child.
fn keep_from_children_if_ignored(signal: c_int) {
    extern "C" fn do_nothing(_: c_int) {}
    // SAFETY: zeros are a valid `sigaction`, the pointers are null or come from references, and the handler is empty.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action);
        if action.sa_sigaction == libc::SIG_IGN {
            action.sa_sigaction = do_nothing as extern "C" fn(c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
}

fn unblock_signals() {
    // SAFETY: `sigemptyset` makes the set valid, and the pointers are null or come from references.
    unsafe {
        let mut none = mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::pthread_sigmask(libc::SIG_SETMASK, &none, ptr::null_mut());
    }
}

/// Each thread has a watchdog, which hears of every command, and stops watching when the thread ends.
fn renew_deadline() {
    thread_local!(static WATCHDOG: RefCell<Option<Sender<()>>> = const { RefCell::new(None) });
    WATCHDOG.with_borrow_mut(|watchdog| {
        watchdog
            .get_or_insert_with(start_watchdog)
            .send(())
            .unwrap();
    });
}

fn start_watchdog() -> Sender<()> {
    let test = thread::current().name().unwrap_or("a test").to_owned();
    let (sender, renewals) = mpsc::channel();
    thread::spawn(move || {
        loop {
            match renewals.recv_timeout(DEADLINE) {
                Ok(()) => {}
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => break,
            }
        }
        // Not `eprintln!`, which the test runner hides.
        let _ = writeln!(io::stderr(), "error: {test} has not ended in {DEADLINE:?}");
        process::exit(1);
    });
    sender
}
