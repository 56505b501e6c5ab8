//! Takes over the console, and gives it back after any end.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, PipeReader, Write};
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use windows_sys::Win32::System::Console::{
    CONSOLE_MODE, CONSOLE_SCREEN_BUFFER_INFO, ENABLE_ECHO_INPUT, ENABLE_LINE_INPUT,
    ENABLE_PROCESSED_INPUT, ENABLE_VIRTUAL_TERMINAL_PROCESSING, ENABLE_WINDOW_INPUT,
    GetConsoleMode, GetConsoleOutputCP, GetConsoleScreenBufferInfo, SetConsoleCtrlHandler,
    SetConsoleMode, SetConsoleOutputCP,
};

use super::{ENTER, LEAVE};

const UTF8_CODE_PAGE: u32 = 65001;

static TERMINAL: OnceLock<Terminal> = OnceLock::new();
static IS_ENTERED: AtomicBool = AtomicBool::new(false);

/// The process's console, whatever its standard streams are.
pub struct Terminal {
    pub(crate) file: File,
    keyboard: File,
    original: Modes,
}

#[derive(Clone, Copy)]
struct Modes {
    screen: CONSOLE_MODE,
    keyboard: CONSOLE_MODE,
    code_page: u32,
}

impl Terminal {
    /// `None` if there is no console that can be drawn on.
    pub fn open() -> Option<Self> {
        let open = |name| File::options().read(true).write(true).open(name).ok();
        let file = open("CONOUT$")?;
        let keyboard = open("CONIN$")?;
        let original = Modes {
            screen: mode_of(&file).ok()?,
            keyboard: mode_of(&keyboard).ok()?,
            // SAFETY: the call has no arguments.
            code_page: unsafe { GetConsoleOutputCP() },
        };
        Some(Self {
            file,
            keyboard,
            original,
        })
    }

    fn set_modes(&self, modes: Modes) -> io::Result<()> {
        // SAFETY: both handles are open.
        let is_set = unsafe {
            SetConsoleMode(self.file.as_raw_handle(), modes.screen) != 0
                && SetConsoleMode(self.keyboard.as_raw_handle(), modes.keyboard) != 0
                && SetConsoleOutputCP(modes.code_page) != 0
        };
        if is_set {
            Ok(())
        } else {
            Err(io::Error::last_os_error())
        }
    }

    pub(crate) fn size(&self) -> (u16, u16) {
        let mut info = CONSOLE_SCREEN_BUFFER_INFO::default();
        // SAFETY: the handle is open, and the pointer comes from a reference.
        if unsafe { GetConsoleScreenBufferInfo(self.file.as_raw_handle(), &mut info) } == 0 {
            return (0, 0);
        }
        let window = info.srWindow;
        (
            window.Right.abs_diff(window.Left) + 1,
            window.Bottom.abs_diff(window.Top) + 1,
        )
    }
}

fn mode_of(console: &File) -> io::Result<CONSOLE_MODE> {
    let mut mode = 0;
    // SAFETY: the handle is open, and the pointer comes from a reference.
    match unsafe { GetConsoleMode(console.as_raw_handle(), &mut mode) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(mode),
    }
}

pub fn check_connected() -> io::Result<()> {
    match TERMINAL.get() {
        Some(terminal) => mode_of(&terminal.keyboard).map(drop),
        None => Ok(()),
    }
}

/// Puts the console back as it was, if it has been taken over. This may be called from anywhere.
pub fn restore_terminal() {
    if let Some(terminal) = TERMINAL.get()
        && IS_ENTERED.swap(false, SeqCst)
    {
        // A console that has gone needs neither.
        let _ = (&terminal.file).write_all(LEAVE);
        let _ = terminal.set_modes(terminal.original);
    }
}

pub struct Control(());

impl Control {
    pub fn take(terminal: Terminal) -> io::Result<(Self, &'static Terminal)> {
        /// By declining the event, this lets it end the process.
        unsafe extern "system" fn on_break(_: u32) -> i32 {
            restore_terminal();
            0
        }
        let terminal = TERMINAL.get_or_init(|| terminal);
        // SAFETY: the handler may run on any thread at any time.
        unsafe { SetConsoleCtrlHandler(Some(on_break), 1) };
        let cooked = ENABLE_ECHO_INPUT | ENABLE_LINE_INPUT | ENABLE_PROCESSED_INPUT;
        IS_ENTERED.store(true, SeqCst);
        let control = Self(());
        terminal.set_modes(Modes {
            screen: terminal.original.screen | ENABLE_VIRTUAL_TERMINAL_PROCESSING,
            keyboard: terminal.original.keyboard & !cooked | ENABLE_WINDOW_INPUT,
            code_page: UTF8_CODE_PAGE,
        })?;
        (&terminal.file).write_all(ENTER)?;
        Ok((control, terminal))
    }

    pub fn is_held(&self) -> bool {
        IS_ENTERED.load(SeqCst)
    }

    /// Windows has no job control.
    pub fn suspend(&mut self) {}
}

impl Drop for Control {
    fn drop(&mut self) {
        restore_terminal();
    }
}

pub fn file_of_pipe(pipe: PipeReader) -> File {
    OwnedHandle::from(pipe).into()
}
