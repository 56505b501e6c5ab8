//! Standard output, and the wording of every message on standard error.

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::thread;
use std::time::Duration;

use forq::CompileError;
use forq::internal::{Report, Sink, Unreadable, describe};

use crate::config::Refusal;
use crate::status;

pub struct Console {
    /// `jq` when called so, since scripts parse jq's messages; otherwise `forq`.
    name: &'static str,
    pub is_called_jaq: bool,
}

impl Console {
    pub fn new(executable: &Path) -> Self {
        let is_called = |name: &str| executable.file_stem().is_some_and(|stem| stem == name);
        Self { name: if is_called("jq") { "jq" } else { "forq" }, is_called_jaq: is_called("jaq") }
    }

    /// Whether only what jq would do is wanted: no guesses and no hints.
    pub fn is_jq(&self) -> bool {
        self.name == "jq"
    }

    pub fn version(&self) -> &'static str {
        if self.is_jq() { "jq-1.8.2" } else { concat!("forq ", env!("CARGO_PKG_VERSION")) }
    }

    /// Writes to standard error. If that fails there is nowhere to say so.
    pub fn remark(&mut self, bytes: &[u8]) {
        let _ = io::stderr().write_all(bytes);
    }

    pub fn say(&mut self, message: &str) {
        self.remark(format!("{}: {message}\n", self.name).as_bytes());
    }

    /// Explains why the command stops, and gives the exit status.
    pub fn refuse(&mut self, refusal: &Refusal) -> i32 {
        match refusal {
            Refusal::Usage(why) => self.say(&format!("{why}\nRun `{} --help` to see the options.", self.name)),
            Refusal::File(why) => self.say(why),
            Refusal::Output(error) if error.kind() == ErrorKind::BrokenPipe => {}
            Refusal::Output(error) => self.say(&format!("error: writing output failed: {}", describe(error))),
        }
        status::SYSTEM
    }

    pub fn compile_error(&mut self, error: &CompileError) {
        for diagnostic in error.diagnostics() {
            self.say(&labelled(&diagnostic.to_string()));
        }
        let count = error.diagnostics().len();
        self.say(&format!("{count} compile error{}", if count == 1 { "" } else { "s" }));
    }
}

/// A compile error as jq words it after its own name.
pub fn labelled(diagnostic: &str) -> String {
    if diagnostic.starts_with("error loading ") { diagnostic.to_owned() } else { format!("error: {diagnostic}") }
}

impl Sink for Console {
    fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match write_stdout(bytes) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => bytes = &bytes[written..],
                Err(error) => match error.kind() {
                    ErrorKind::Interrupted => {}
                    // Whoever shares the descriptor has made it non-blocking.
                    ErrorKind::WouldBlock => thread::sleep(Duration::from_millis(1)),
                    _ => return Err(error),
                },
            }
        }
        Ok(())
    }

    fn report(&mut self, report: Report) {
        match report {
            Report::Uncaught { place, message, is_string } => {
                let kind = if is_string { "" } else { " (not a string)" };
                // jq prints the message as a C string, which a NUL ends.
                let message = message.split(|&byte| byte == 0).next().unwrap_or_default();
                self.remark(
                    &[format!("{}: error (at {place}){kind}: ", self.name).as_bytes(), message, b"\n"].concat(),
                );
            }
            Report::Invalid { message, is_skipped } => {
                self.say(&format!("{}parse error: {message}", if is_skipped { "ignoring " } else { "" }));
            }
            Report::Unreadable(Unreadable { name, opened: false, cause }) => {
                self.say(&format!("error: Could not open file {name}: {}", describe(&cause)));
            }
            Report::Unreadable(Unreadable { cause, .. }) => self.say(&format!("error: {}", describe(&cause))),
            Report::Remark(bytes) => self.remark(&bytes),
        }
    }
}

/// Bypasses the standard library's buffer, which would split each write at its last newline.
#[cfg(unix)]
fn write_stdout(bytes: &[u8]) -> io::Result<usize> {
    Ok(rustix::io::write(rustix::stdio::stdout(), bytes)?)
}

#[cfg(not(unix))]
fn write_stdout(bytes: &[u8]) -> io::Result<usize> {
    let written = io::stdout().write(bytes)?;
    io::stdout().flush().map(|()| written)
}
