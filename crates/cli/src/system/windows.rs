//! Windows. As in jq there, the standard streams are in *text mode* unless `-b` is given: a line ends with CR LF.
#![allow(unsafe_code)]

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::os::windows::ffi::OsStrExt;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::time::Duration;
use std::{ptr, thread};

use forq::unstable::runtime::{is_text_mode, set_text_mode};
use tempfile::NamedTempFile;
use windows_sys::Win32::Foundation::HANDLE;
use windows_sys::Win32::Storage::FileSystem::{
    DeleteFileW, FILE_FLAG_OPEN_REPARSE_POINT, FILE_TYPE_PIPE, GetFileType,
    REPLACEFILE_IGNORE_MERGE_ERRORS, ReplaceFileW, WriteFile,
};
use windows_sys::Win32::System::Console::{
    CONSOLE_SCREEN_BUFFER_INFO, ENABLE_VIRTUAL_TERMINAL_PROCESSING, GetConsoleMode,
    GetConsoleScreenBufferInfo, SetConsoleCtrlHandler, SetConsoleMode,
};
use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

use super::{Stream, TICK};

/// The path of a file that must not outlive the process.
static DOOMED: AtomicPtr<u16> = AtomicPtr::new(ptr::null_mut());

fn handle(stream: Stream) -> HANDLE {
    match stream {
        Stream::Output => io::stdout().as_raw_handle(),
        Stream::Error => io::stderr().as_raw_handle(),
    }
}

fn wide(path: &Path) -> Vec<u16> {
    path.as_os_str().encode_wide().chain([0]).collect()
}

pub fn is_named(executable: &Path, name: &str) -> bool {
    let stem = executable.file_stem();
    stem.is_some_and(|stem| stem.eq_ignore_ascii_case(name))
}

/// Starts in text mode, and has a console understand colours.
pub fn prepare() {
    set_text_mode(true);
    for console in [Stream::Output, Stream::Error].map(handle) {
        let mut mode = 0;
        // SAFETY: the pointer comes from a reference, and both calls fail on a handle that is no console.
        unsafe {
            if GetConsoleMode(console, &mut mode) != 0 {
                SetConsoleMode(console, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
            }
        }
    }
}

pub fn exit(status: i32) -> ! {
    // SAFETY: a process may end itself at any time, and no output is buffered.
    unsafe { TerminateProcess(GetCurrentProcess(), status as u32) };
    std::process::abort()
}

pub fn remove_on_signal(path: &Path) {
    /// By declining the event, this lets it end the process.
    unsafe extern "system" fn remove(_: u32) -> i32 {
        remove_doomed_file();
        0
    }
    let path = wide(path).leak().as_mut_ptr();
    if DOOMED.swap(path, Ordering::AcqRel).is_null() {
        // SAFETY: the handler may run on any thread at any time.
        unsafe { SetConsoleCtrlHandler(Some(remove), 1) };
    }
}

pub fn remove_doomed_file() {
    let path = DOOMED.load(Ordering::Acquire);
    if !path.is_null() {
        // SAFETY: the path ends with a zero, and is never freed.
        unsafe { DeleteFileW(path) };
    }
}

pub fn time_out_after(delay: Duration) {
    thread::spawn(move || {
        thread::sleep(delay);
        loop {
            crate::emergency::out_of_time(0);
            thread::sleep(TICK);
        }
    });
}

pub fn use_binary_mode() {
    set_text_mode(false);
}

/// Passes the bytes on in pieces, with the line ends of the mode. This allocates nothing.
fn in_mode(bytes: &[u8], mut write: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    const PIECE_BYTES: usize = 16 << 10;
    if !is_text_mode() {
        return write(bytes);
    }
    let mut text = [0; 2 * PIECE_BYTES];
    for piece in bytes.chunks(PIECE_BYTES) {
        let mut start = 0;
        let mut len = 0;
        for newline in memchr::memchr_iter(b'\n', piece) {
            let line = &piece[start..newline];
            text[len..len + line.len()].copy_from_slice(line);
            text[len + line.len()] = b'\r';
            len += line.len() + 1;
            start = newline;
        }
        let rest = &piece[start..];
        text[len..len + rest.len()].copy_from_slice(rest);
        write(&text[..len + rest.len()])?;
    }
    Ok(())
}

fn write_directly(stream: Stream, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        let len = u32::try_from(bytes.len()).unwrap_or(u32::MAX);
        let mut written = 0;
        // SAFETY: the bytes are at least that long, and the other pointer comes from a reference.
        if unsafe {
            WriteFile(
                handle(stream),
                bytes.as_ptr(),
                len,
                &mut written,
                ptr::null_mut(),
            )
        } == 0
        {
            return Err(io::Error::last_os_error());
        } else if written == 0 {
            return Err(ErrorKind::WriteZero.into());
        }
        bytes = &bytes[written as usize..];
    }
    Ok(())
}

/// The standard library turns what goes to a console into UTF-16, whatever its code page.
pub fn write_output(bytes: &[u8]) -> io::Result<usize> {
    let mut output = io::stdout();
    if output.is_terminal() {
        in_mode(bytes, |text| output.write_all(text))?;
        output.flush()?;
    } else {
        in_mode(bytes, |text| write_directly(Stream::Output, text))?;
    }
    Ok(bytes.len())
}

pub fn write_error(bytes: &[u8]) {
    let _ = in_mode(bytes, |text| io::stderr().write_all(text));
}

/// A pipe cannot be asked whether it has room, so this waits for a reader that is stuck.
pub fn write_unless_stuck(stream: Stream, bytes: &[u8]) {
    let _ = in_mode(bytes, |text| write_directly(stream, text));
}

pub fn is_output_piped() -> bool {
    // SAFETY: the call takes any handle.
    unsafe { GetFileType(handle(Stream::Output)) == FILE_TYPE_PIPE }
}

pub fn is_in_foreground() -> bool {
    true
}

pub fn terminal_width() -> Option<usize> {
    let mut info = CONSOLE_SCREEN_BUFFER_INFO::default();
    // SAFETY: the pointer comes from a reference, and the call fails on a handle that is no console.
    if unsafe { GetConsoleScreenBufferInfo(handle(Stream::Error), &mut info) } == 0 {
        return None;
    }
    let last_column = usize::try_from(info.srWindow.Right - info.srWindow.Left).ok()?;
    Some(last_column + 1)
}

pub fn create_private(path: &Path) -> io::Result<File> {
    File::create_new(path)
}

pub fn open_to_append(path: &Path) -> io::Result<File> {
    File::options()
        .append(true)
        .custom_flags(FILE_FLAG_OPEN_REPARSE_POINT)
        .open(path)
}

/// [`replace`] itself carries the attributes and the access list over.
pub fn prepare_to_replace(draft: &File, _: &Path, _: &Metadata) -> io::Result<()> {
    draft.sync_all()
}

/// The draft must be closed first. If this fails after the target has gone, the draft is all that is left, and is kept.
pub fn replace(draft: NamedTempFile, target: &Path) -> io::Result<()> {
    let draft = draft.into_temp_path();
    let flags = REPLACEFILE_IGNORE_MERGE_ERRORS;
    let [old, new] = [target, &draft].map(wide);
    // SAFETY: both paths end with a zero, and the other pointers may be null.
    if unsafe {
        ReplaceFileW(
            old.as_ptr(),
            new.as_ptr(),
            ptr::null(),
            flags,
            ptr::null(),
            ptr::null(),
        )
    } != 0
    {
        return Ok(());
    }
    let error = io::Error::last_os_error();
    if target.exists() {
        return Err(error);
    }
    let kept = draft.keep()?;
    std::fs::rename(&kept, target).map_err(|error| {
        io::Error::other(format!("{error}; its new text is in {}", kept.display()))
    })
}

pub fn is_untouched(before: &Metadata, after: &Metadata) -> bool {
    before.len() == after.len() && before.modified().ok() == after.modified().ok()
}

pub fn resident_bytes() -> Option<usize> {
    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    let size = size_of_val(&counters) as u32;
    // SAFETY: the pointer comes from a reference to a struct of that size.
    let is_known =
        unsafe { K32GetProcessMemoryInfo(GetCurrentProcess(), &mut counters, size) != 0 };
    is_known.then_some(counters.WorkingSetSize)
}

pub fn address_space_limit() -> Option<usize> {
    None
}

pub fn forbid_huge_pages(_: bool) -> bool {
    false
}
