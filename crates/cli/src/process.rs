//! The things about the process that the standard library does not offer.
#![allow(unsafe_code)]

/// Lets a closed pipe end the process quietly, as it ends jq. Rust's start-up code ignores the signal.
pub fn die_on_closed_pipe() {
    // SAFETY: restoring a signal's default action installs no code.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL)
    };
}

/// Ends the process without the allocator's tidying up, which would be wasted time.
pub fn exit(status: i32) -> ! {
    // SAFETY: `_exit` may be called at any time, and no output is buffered.
    unsafe { libc::_exit(status) }
}

/// Has this file, in place of the last one named, removed if a signal ends the process.
#[cfg(unix)]
pub fn remove_on_signal(path: &std::path::Path) {
    use std::ffi::{CString, c_char, c_int};
    use std::sync::atomic::{AtomicPtr, Ordering};

    use libc::*;

    static DOOMED: AtomicPtr<c_char> = AtomicPtr::new(std::ptr::null_mut());

    extern "C" fn remove_and_die(number: c_int) {
        // SAFETY: these calls are allowed in a handler, and the path is set before it is installed and never freed.
        unsafe {
            unlink(DOOMED.load(Ordering::Acquire));
            signal(number, SIG_DFL);
            raise(number);
        }
    }

    let Ok(path) = CString::new(path.as_os_str().as_encoded_bytes()) else { return };
    if !DOOMED.swap(path.into_raw(), Ordering::AcqRel).is_null() {
        return;
    }
    // SAFETY: the handler does only what a handler may, and `sigaction` fills a struct for which zeros are valid.
    unsafe {
        // Ignored, this signal becomes an ordinary error of the write that is too large.
        signal(SIGXFSZ, SIG_IGN);
        for number in [SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGPIPE, SIGALRM, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU] {
            let mut old: sigaction = std::mem::zeroed();
            if sigaction(number, std::ptr::null(), &mut old) == 0 && old.sa_sigaction != SIG_IGN {
                signal(number, remove_and_die as extern "C" fn(c_int) as sighandler_t);
            }
        }
    }
}

#[cfg(not(unix))]
pub fn remove_on_signal(_: &std::path::Path) {}
