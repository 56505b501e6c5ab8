//! The progress bar of a long run over files.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};
use std::{env, fs};

use forq::unstable::runtime::{Input, stdin_file};

use crate::monitor::Monitor;
use crate::system;

const DELAY: Duration = Duration::from_secs(2);
const INTERVAL: Duration = Duration::from_millis(200);
const USUAL_WIDTH: usize = 80;
const BAR_WIDTH: usize = 24;
const ERASE_LINE: &str = "\r\x1b[K";

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Free,
    Drawn,
    /// A message has not ended its line, or the run is over.
    Taken,
}

/// Dropping this erases the bar for good.
pub struct Progress(Arc<Mutex<Line>>);

impl Progress {
    /// Starts to watch a run, if someone can see a bar and no results, and the inputs have a known size.
    pub fn start(inputs: &[Input], monitor: Arc<Monitor>) -> Option<Self> {
        let can_erase = env::var_os("TERM").is_none_or(|name| name != "dumb");
        // Results that go into a pipe may reach the same screen, through a pager or any other program.
        let results_may_be_shown = || system::is_output_piped() || io::stdout().is_terminal();
        if !io::stderr().is_terminal() || !can_erase || results_may_be_shown() {
            return None;
        }
        let total = inputs.iter().map(size).sum::<Option<u64>>()?;
        let line = Arc::new(Mutex::new(Line::Free));
        let progress = Self(line.clone());
        let start = Instant::now();
        let draw = move || {
            thread::sleep(DELAY);
            loop {
                let mut line = line.lock().unwrap_or_else(PoisonError::into_inner);
                let done = monitor.bytes_read();
                if !system::is_in_foreground() {
                    // The line is the shell's now, so it must not be erased either.
                    if *line == Line::Drawn {
                        *line = Line::Free;
                    }
                } else if *line != Line::Taken && done > 0 {
                    let width = system::terminal_width().unwrap_or(USUAL_WIDTH);
                    let bar = bar(done.min(total), total, start.elapsed(), width);
                    // The cursor goes back, so that whatever follows a sudden end starts at the margin.
                    system::write_error(format!("{ERASE_LINE}{bar}\r").as_bytes());
                    *line = Line::Drawn;
                }
                drop(line);
                thread::sleep(INTERVAL);
            }
        };
        thread::Builder::new().spawn(draw).ok().map(|_| progress)
    }

    /// Writes to standard error, in the bar's place.
    pub fn interrupt(&self, bytes: &[u8]) {
        let mut line = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let erase = if *line == Line::Drawn { ERASE_LINE } else { "" };
        system::write_error(&[erase.as_bytes(), bytes].concat());
        *line = if bytes.ends_with(b"\n") {
            Line::Free
        } else {
            Line::Taken
        };
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.interrupt(b"");
    }
}

fn size(input: &Input) -> Option<u64> {
    let metadata = match input {
        Input::File(path) => fs::metadata(path),
        _ => stdin_file().and_then(|file| file.metadata()),
    };
    metadata
        .ok()
        .filter(fs::Metadata::is_file)
        .map(|metadata| metadata.len())
}

fn bar(done: u64, total: u64, elapsed: Duration, width: usize) -> String {
    let share = done as f64 / total.max(1) as f64;
    let rate = done as f64 / elapsed.as_secs_f64();
    let filled = "#".repeat((share * BAR_WIDTH as f64) as usize);
    let left = ((total - done) as f64 / rate).ceil() as u64;
    let [done, total, rate] = [done as f64, total as f64, rate].map(amount);
    let figures = format!(
        "{:3}% {done} of {total}, {rate}/s, {}:{:02} left",
        (share * 100.0) as u8,
        left / 60,
        left % 60
    );
    let mut line = if figures.len() + BAR_WIDTH + 3 < width {
        format!("[{filled:BAR_WIDTH$}] {figures}")
    } else {
        figures
    };
    // A line that wrapped could not be erased.
    line.truncate(width - 1);
    line
}

fn amount(bytes: f64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    let unit = units.into_iter().find(|(size, _)| bytes >= *size);
    unit.map_or(format!("{bytes:.0} B"), |(size, name)| {
        format!("{:.1} {name}", bytes / size)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bar_fits_the_terminal() {
        let at = |width| bar(500_000_000, 2_000_000_000, Duration::from_secs(25), width);
        assert_eq!(
            at(80),
            "[######                  ]  25% 500.0 MB of 2.0 GB, 20.0 MB/s, 1:15 left"
        );
        assert_eq!(at(24), " 25% 500.0 MB of 2.0 GB");
    }
}
