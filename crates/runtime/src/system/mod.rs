//! All that depends on the operating system. Each platform has the same functions; those of `unix.rs` say what they are for.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(any(unix, windows)), path = "bare.rs")]
mod platform;

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use memchr::memmem;

pub use platform::*;

static IS_TEXT_MODE: AtomicBool = AtomicBool::new(false);

/// In *text mode*, which only Windows has, raw input takes CR LF for a line feed. As in C, it holds for the whole process.
pub fn set_text_mode(is_on: bool) {
    IS_TEXT_MODE.store(is_on, Relaxed);
}

/// See [`set_text_mode`].
#[inline]
pub fn is_text_mode() -> bool {
    cfg!(windows) && IS_TEXT_MODE.load(Relaxed)
}

/// What raw input is taken for. See [`set_text_mode`].
pub fn as_text(bytes: &[u8]) -> Cow<'_, [u8]> {
    if !is_text_mode() {
        return bytes.into();
    }
    let mut text = Vec::with_capacity(bytes.len());
    let mut start = 0;
    for line_end in memmem::find_iter(bytes, b"\r\n") {
        text.extend_from_slice(&bytes[start..line_end]);
        start = line_end + 1;
    }
    text.extend_from_slice(&bytes[start..]);
    text.into()
}

/// An error as C's `strerror` words it.
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    let Some((own_words, _)) = text.split_once(" (os error ") else {
        return text;
    };
    let words = match error.kind() {
        _ if !cfg!(windows) => own_words,
        ErrorKind::NotFound => "No such file or directory",
        ErrorKind::PermissionDenied => "Permission denied",
        ErrorKind::AlreadyExists => "File exists",
        ErrorKind::NotADirectory => "Not a directory",
        ErrorKind::BrokenPipe => "Broken pipe",
        ErrorKind::StorageFull => "No space left on device",
        _ => own_words,
    };
    words.to_owned()
}
