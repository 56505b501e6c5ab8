//! Shows an edit as a unified diff.

use std::time::Duration;

use similar::{ChangeTag, TextDiff};

/// After this long, the search settles for a diff that is correct but not the shortest.
const SEARCH_TIME: Duration = Duration::from_secs(1);
const BOLD: &str = "1";
const RED: &str = "31";
const GREEN: &str = "32";
const CYAN: &str = "36";

/// A file's name as `patch` and `git apply` read it: a tab ends one with spaces, and an odd one is quoted as in C.
fn header_name(name: &str) -> String {
    if name.contains(|c: char| c.is_ascii_control())
        || name.starts_with(['"', ' '])
        || name.ends_with(' ')
    {
        let escape = |c: char| match c {
            '"' | '\\' => format!("\\{c}"),
            _ if c.is_ascii_control() => format!("\\{:03o}", u32::from(c)),
            _ => c.to_string(),
        };
        format!("\"{}\"", name.chars().map(escape).collect::<String>())
    } else if name.contains(' ') {
        format!("{name}\t")
    } else {
        name.to_owned()
    }
}

/// The diff between two texts of the file `name`. It is empty if they are the same.
pub fn unified_diff(name: &str, old: &[u8], new: &[u8], is_colored: bool) -> Vec<u8> {
    let name = header_name(name);
    let mut out = Vec::new();
    let mut push_line = |color: &str, line: &[u8]| {
        if is_colored && !color.is_empty() {
            out.extend_from_slice(format!("\x1b[{color}m").as_bytes());
            out.extend_from_slice(line);
            out.extend_from_slice(b"\x1b[0m");
        } else {
            out.extend_from_slice(line);
        }
        out.push(b'\n');
    };
    // Only `\n` ends a line, as in `diff` and `patch`.
    let old_lines: Vec<_> = old.split_inclusive(|&byte| byte == b'\n').collect();
    let new_lines: Vec<_> = new.split_inclusive(|&byte| byte == b'\n').collect();
    let diff = TextDiff::configure()
        .timeout(SEARCH_TIME)
        .diff_slices(&old_lines, &new_lines);
    for (number, hunk) in diff.unified_diff().iter_hunks().enumerate() {
        if number == 0 {
            push_line(BOLD, format!("--- {name}").as_bytes());
            push_line(BOLD, format!("+++ {name}").as_bytes());
        }
        push_line(CYAN, hunk.header().to_string().as_bytes());
        for change in hunk.iter_changes() {
            let (color, sign) = match change.tag() {
                ChangeTag::Equal => ("", b' '),
                ChangeTag::Delete => (RED, b'-'),
                ChangeTag::Insert => (GREEN, b'+'),
            };
            let line = change.value();
            push_line(
                color,
                &[&[sign], line.strip_suffix(b"\n").unwrap_or(line)].concat(),
            );
            if !line.ends_with(b"\n") {
                push_line("", b"\\ No newline at end of file");
            }
        }
    }
    out
}
