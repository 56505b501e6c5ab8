//! Shows an edit as a unified diff.

use std::time::Duration;

use similar::{ChangeTag, TextDiff};

/// After this long, the search settles for a diff that is correct but not the shortest.
const SEARCH_TIME: Duration = Duration::from_secs(1);
const BOLD: &str = "1";
const RED: &str = "31";
const GREEN: &str = "32";
const CYAN: &str = "36";

/// The diff between two texts of the file `name`. It is empty if they are the same.
pub fn unified_diff(name: &str, old: &str, new: &str, is_colored: bool) -> String {
    let mut out = String::new();
    let mut push_line = |color: &str, line: &str| {
        if is_colored && !color.is_empty() {
            out.push_str(&format!("\x1b[{color}m{line}\x1b[0m\n"));
        } else {
            out.push_str(line);
            out.push('\n');
        }
    };
    // Only `\n` ends a line, as in `diff` and `patch`.
    let old_lines: Vec<_> = old.split_inclusive('\n').collect();
    let new_lines: Vec<_> = new.split_inclusive('\n').collect();
    let diff = TextDiff::configure()
        .timeout(SEARCH_TIME)
        .diff_slices(&old_lines, &new_lines);
    for (number, hunk) in diff.unified_diff().iter_hunks().enumerate() {
        if number == 0 {
            push_line(BOLD, &format!("--- {name}"));
            push_line(BOLD, &format!("+++ {name}"));
        }
        push_line(CYAN, &hunk.header().to_string());
        for change in hunk.iter_changes() {
            let (color, sign) = match change.tag() {
                ChangeTag::Equal => ("", ' '),
                ChangeTag::Delete => (RED, '-'),
                ChangeTag::Insert => (GREEN, '+'),
            };
            let line = change.value();
            push_line(
                color,
                &format!("{sign}{}", line.strip_suffix('\n').unwrap_or(line)),
            );
            if !line.ends_with('\n') {
                push_line("", "\\ No newline at end of file");
            }
        }
    }
    out
}
