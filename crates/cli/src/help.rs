//! Lays out the help that follows an error, and adds what only the command line can know.

use std::fmt::Write;
use std::path::Path;

use forq::unstable::compiler::MAIN_NAME;
use forq::unstable::explain::{Explanation, Snippet, escaped};
use unicode_width::UnicodeWidthStr;

/// `program` is what to call the main program.
pub fn render(explanation: &Explanation, program: &str, is_colored: bool) -> String {
    let paint = |code: &str, text: &str| {
        if is_colored {
            format!("\x1b[{code}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    };
    let margin = |text: &str| paint("1;34", text);
    let digits = explanation
        .snippets
        .iter()
        .map(|snippet| snippet.line.to_string().len())
        .max()
        .unwrap_or(1);
    let pad = " ".repeat(digits);
    let mut text = String::new();
    for (
        index,
        Snippet {
            name,
            line,
            column,
            before,
            marked,
            after,
            ..
        },
    ) in explanation.snippets.iter().enumerate()
    {
        let name = escaped(if name == MAIN_NAME { program } else { name });
        let column = column.map_or(String::new(), |column| format!(":{column}"));
        let width = marked.width().max(1);
        let (arrow, underline) = match index {
            0 => ("-->", paint("1;31", &"^".repeat(width))),
            _ => (
                ":::",
                margin(&format!("{} called from here", "-".repeat(width))),
            ),
        };
        let _ = writeln!(text, "{pad}{} {name}:{line}{column}", margin(arrow));
        let _ = writeln!(
            text,
            "{} {before}{marked}{after}",
            margin(&format!("{line:digits$} |"))
        );
        let _ = writeln!(
            text,
            "{pad} {} {}{underline}",
            margin("|"),
            " ".repeat(before.width())
        );
    }
    for (label, lines) in [("note:", &explanation.notes), ("help:", &explanation.help)] {
        for line in lines {
            let _ = writeln!(text, "{pad} {} {} {line}", margin("="), paint("1", label));
        }
    }
    text
}

/// Advice for a filter that does not compile, if it is the name of a file.
pub fn for_file_as_filter(filter: &str) -> Option<String> {
    let path = Path::new(filter);
    let is_program = path.extension().is_some_and(|extension| extension == "jq");
    let is_data = forq::unstable::formats::Format::of_path(path).is_some()
        || filter.ends_with(".jsonl")
        || filter.ends_with(".ndjson");
    let is_one_name = !filter.starts_with('.')
        && !filter.contains(|c: char| c.is_whitespace() || "|([{$".contains(c));
    let filter = escaped(filter);
    (path.is_file() || is_one_name && (is_program || is_data)).then(|| match is_program {
        true => format!("to run the filter in this file, write `forq -f {filter}`"),
        false => {
            format!("the filter comes before the files; to print this one, write `forq . {filter}`")
        }
    })
}

/// Advice for a file that does not exist, if its name looks like something else.
pub fn for_missing_file(name: &str) -> Option<String> {
    let advice = match name.as_bytes() {
        [b'{' | b'[', ..] if forq::unstable::value::json::parse(name.as_bytes()).is_ok() => {
            "JSON comes from a file or a pipe: `echo '{}' | forq .`"
        }
        _ if name.contains("://") => "forq does not download; use a pipe: `curl -s URL | forq .`",
        [b'.', b'.' | b'/', ..] => return None,
        [b'.' | b'|' | b'=' | b'+' | b',' | b'"', ..]
            if forq::unstable::formats::Format::of_path(name.as_ref()).is_none() =>
        {
            "if this is part of the filter, put the whole filter in one pair of single quotes"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}
