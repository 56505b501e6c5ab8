//! The errors that end the command before a filter runs.

use std::io;

/// Why the command cannot go on.
pub enum CommandError {
    Usage(String),
    /// A file that an option names is unreadable or malformed.
    File(String),
    Output(io::Error),
}

impl From<io::Error> for CommandError {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

impl From<clap::Error> for CommandError {
    fn from(error: clap::Error) -> Self {
        // Clap's tip to write `--` and its usage line do not fit jq's rules for plain words.
        let text = error.to_string();
        let lines = text
            .trim_start_matches("error: ")
            .lines()
            .take_while(|line| !line.starts_with("Usage:"));
        let lines: Vec<_> = lines
            .filter(|line| !line.is_empty() && !line.contains("tip: to pass"))
            .collect();
        Self::Usage(lines.join("\n"))
    }
}
