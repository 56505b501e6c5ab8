//! The two things about the process that the standard library does not offer.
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
