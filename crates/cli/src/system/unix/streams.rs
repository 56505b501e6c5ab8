//! The standard streams, and the terminal.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io::{self, Write};

use rustix::fs::FileType;

use crate::system::Stream;

/// Text and other bytes are written alike.
pub fn use_binary_mode() {}

/// Bypasses the standard library's buffer, which would split each write at its last newline.
pub fn write_output(bytes: &[u8]) -> io::Result<usize> {
    Ok(rustix::io::write(rustix::stdio::stdout(), bytes)?)
}

/// If this fails, there is nowhere to say so.
pub fn write_error(bytes: &[u8]) {
    let _ = io::stderr().write_all(bytes);
}

/// Writes without allocating, and gives up if the reader takes nothing for a second.
pub fn write_unless_stuck(stream: Stream, bytes: &[u8]) {
    // A pipe that has room takes this much at once.
    for piece in bytes.chunks(512) {
        // SAFETY: each call gets live memory and its length, and is allowed in a handler.
        unsafe {
            if libc::poll(
                &mut libc::pollfd {
                    fd: stream as c_int,
                    events: libc::POLLOUT,
                    revents: 0,
                },
                1,
                1000,
            ) != 1
            {
                return;
            }
            if libc::write(stream as c_int, piece.as_ptr().cast(), piece.len() as _) as usize
                != piece.len()
            {
                return;
            }
        }
    }
}

pub fn is_output_piped() -> bool {
    let status = rustix::fs::fstat(io::stdout());
    let kind = status.map(|status| FileType::from_raw_mode(status.st_mode));
    matches!(kind, Ok(FileType::Fifo | FileType::Socket))
}

/// Only a process's controlling terminal has a foreground, so any other counts as free.
pub fn is_in_foreground() -> bool {
    match rustix::termios::tcgetpgrp(io::stderr()) {
        Ok(foreground) => foreground == rustix::process::getpgrp(),
        Err(_) => true,
    }
}

/// That of standard error.
pub fn terminal_width() -> Option<usize> {
    let size = rustix::termios::tcgetwinsize(io::stderr()).ok()?;
    (size.ws_col > 0).then_some(size.ws_col.into())
}
