//! Signals, the timer, and the end of the process.
#![allow(unsafe_code)]

use std::ffi::c_char;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::time::Duration;

use crate::system::TICK;

/// The path of a file that must not outlive the process.
static DOOMED: AtomicPtr<c_char> = AtomicPtr::new(std::ptr::null_mut());

/// Whether the parent left `SIGPIPE` ignored, so that a closed pipe is an ordinary error.
static INHERITS_IGNORED_SIGPIPE: AtomicBool = AtomicBool::new(false);

/// Lets a closed pipe end the process quietly, as it ends jq, unless the parent has chosen otherwise. Rust's start-up
/// code ignores the signal.
pub fn prepare() {
    if !INHERITS_IGNORED_SIGPIPE.load(Ordering::Relaxed) {
        // SAFETY: restoring a signal's default action installs no code.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
    }
}

/// Runs before Rust's start-up code, which hides how the parent left things: it ignores `SIGPIPE`, and gives a closed
/// standard stream `/dev/null`, which would lose the results in silence.
#[cfg(any(target_os = "linux", target_os = "macos"))]
#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array"))]
#[cfg_attr(target_os = "macos", unsafe(link_section = "__DATA,__mod_init_func"))]
static BEFORE_MAIN: extern "C" fn() = {
    extern "C" fn before_main() {
        // SAFETY: nothing owns a descriptor yet, the path is a C string, and `sigaction` fills a struct for which
        // zeros are valid.
        unsafe {
            // Opened the wrong way round, each fails as a closed one does. The lowest free descriptor is its own.
            for (stream, access) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
                if libc::fcntl(stream, libc::F_GETFD) == -1 {
                    libc::open(c"/dev/null".as_ptr(), access);
                }
            }
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(libc::SIGPIPE, std::ptr::null(), &mut action);
            INHERITS_IGNORED_SIGPIPE.store(action.sa_sigaction == libc::SIG_IGN, Ordering::Relaxed);
        }
    }
    before_main
};

/// Ends the process without the allocator's tidying up, which would be wasted time.
pub fn exit(status: i32) -> ! {
    // SAFETY: `_exit` may be called at any time, and no output is buffered.
    unsafe { libc::_exit(status) }
}

/// Has this file, in place of the last one named, removed if a signal ends the process.
pub fn remove_on_signal(path: &std::path::Path) {
    use std::ffi::CString;

    use libc::*;

    extern "C" fn remove_and_die(number: c_int) {
        remove_doomed_file();
        // SAFETY: these calls are allowed in a handler.
        unsafe {
            signal(number, SIG_DFL);
            raise(number);
        }
    }

    let Ok(path) = CString::new(path.as_os_str().as_encoded_bytes()) else {
        return;
    };
    if !DOOMED.swap(path.into_raw(), Ordering::AcqRel).is_null() {
        return;
    }
    // SAFETY: the handler does only what a handler may, and `sigaction` fills a struct for which zeros are valid.
    unsafe {
        // Ignored, this signal becomes an ordinary error of the write that is too large.
        signal(SIGXFSZ, SIG_IGN);
        for number in [
            SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGPIPE, SIGALRM, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU,
        ] {
            let mut old: sigaction = std::mem::zeroed();
            if sigaction(number, std::ptr::null(), &mut old) == 0 && old.sa_sigaction == SIG_DFL {
                signal(
                    number,
                    remove_and_die as extern "C" fn(c_int) as sighandler_t,
                );
            }
        }
    }
}

/// Removes the file that [`remove_on_signal`] was last given.
pub fn remove_doomed_file() {
    let path = DOOMED.load(Ordering::Acquire);
    if !path.is_null() {
        // SAFETY: the path is a C string that is never freed.
        unsafe { libc::unlink(path) };
    }
}

/// Tries to end the process once `delay` has passed, and at every tick from then on.
pub fn time_out_after(delay: Duration) {
    use libc::*;

    let handler: extern "C" fn(c_int) = crate::emergency::out_of_time;
    let time = |time: Duration| timeval {
        tv_sec: time.as_secs() as _,
        tv_usec: time.subsec_micros() as _,
    };
    // A time of zero would switch the timer off, and some systems refuse one of many years.
    let delay = delay.clamp(Duration::from_micros(1), Duration::from_secs(100_000_000));
    // SAFETY: the handler neither allocates nor waits, and `sigemptyset` fills a struct for which zeros are valid.
    unsafe {
        signal(SIGALRM, handler as sighandler_t);
        let mut alarm = std::mem::zeroed();
        sigemptyset(&mut alarm);
        sigaddset(&mut alarm, SIGALRM);
        sigprocmask(SIG_UNBLOCK, &alarm, std::ptr::null_mut());
        setitimer(
            ITIMER_REAL,
            &itimerval {
                it_value: time(delay),
                it_interval: time(TICK),
            },
            std::ptr::null_mut(),
        );
    }
}
