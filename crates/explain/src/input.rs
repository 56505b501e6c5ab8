//! Help for an input that is not JSON.

use forq_runtime::Excerpt;
use memchr::{memchr, memrchr};

use crate::brackets::open_in_json;
use crate::explanation::Explanation;
use crate::snippet::{Snippet, shortened};
use crate::words::HALF_A_PAIR;

/// A line this long is not prose, so it is taken for JSON.
const LONG_LINE_BYTES: usize = 1024;

/// So many lines on each side of an error are searched for a record of JSON Lines.
const NEARBY_LINES: usize = 20;

const JSONC: &str = "remove it, or read the file with `--from jsonc`";

/// The first bytes of the binary files that are most often given by mistake.
const SIGNATURES: &[(&[u8], &str)] = &[
    (
        b"PAR1",
        "this is a Parquet file, not JSON; export it as JSON Lines or CSV first, with DuckDB for one",
    ),
    (
        b"PK\x03\x04",
        "this is a zip archive, as a spreadsheet is too; unpack a file from it, as in `unzip -p ARCHIVE FILE | forq .`",
    ),
    (
        b"SQLite format 3\0",
        "this is an SQLite database, not JSON; `sqlite3 -json` prints the rows of a query",
    ),
];

/// Explains a parse error that a run has reported.
pub fn of_excerpt(excerpt: &Excerpt) -> Explanation {
    let place = &excerpt.place;
    let name = place.name.as_deref().unwrap_or_default();
    of_input(
        &excerpt.message,
        name,
        place.line,
        &excerpt.text,
        excerpt.at,
    )
}

/// Explains a parse error that was found at the end of `text[..at]`. `line` counts the line breaks before that.
pub fn of_input(message: &str, name: &str, line: u64, text: &[u8], at: usize) -> Explanation {
    let (start, end, mut help) = diagnose(message, text, at);
    if let Some((_, advice)) = SIGNATURES.iter().find(|(start, _)| text.starts_with(start)) {
        help = Some((*advice).to_owned());
    }
    let notes = unclosed_bracket(message, line, &text[..at])
        .into_iter()
        .collect();
    let line_start = memrchr(b'\n', &text[..start]).map_or(0, |newline| newline + 1);
    let line_end = memchr(b'\n', &text[start..]).map_or(text.len(), |newline| start + newline);
    let end = end.clamp(start, line_end);
    let line = 1 + line
        .saturating_sub(memchr::memchr_iter(b'\n', &text[start..at.max(start)]).count() as u64);
    let snippet = Snippet::new(
        name,
        line,
        [
            &text[line_start..start],
            &text[start..end],
            &text[end..line_end],
        ],
    );
    let mut help: Vec<_> = help.into_iter().collect();
    let is_record = |line: &[u8]| matches!(line.trim_ascii_end(), [b'{', b'"', .., b'}']);
    let mut before = text[..line_start]
        .rsplit(|&byte| byte == b'\n')
        .take(NEARBY_LINES);
    let mut after = text[line_end..]
        .split(|&byte| byte == b'\n')
        .take(NEARBY_LINES);
    if before.any(is_record) || after.any(is_record) {
        help.push(
            "in JSON Lines, `--skip-invalid` passes over the lines that are not JSON".to_owned(),
        );
    }
    Explanation {
        snippets: vec![snippet],
        notes,
        help,
    }
}

/// Names the bracket that an unfinished text leaves open, if the text is short enough to be seen from its start.
fn unclosed_bracket(message: &str, line: u64, text: &[u8]) -> Option<String> {
    if !message.starts_with("Unfinished") || text.len() >= Excerpt::CONTEXT_BYTES {
        return None;
    }
    let offset = open_in_json(text)?;
    let later_lines = memchr::memchr_iter(b'\n', &text[offset..]).count() as u64;
    let line = 1 + line.saturating_sub(later_lines);
    let column = offset + 1 - memrchr(b'\n', &text[..offset]).map_or(0, |newline| newline + 1);
    let bracket = char::from(text[offset]);
    Some(format!(
        "the `{bracket}` at line {line}, column {column} is never closed"
    ))
}

fn ends_token(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b"[]{}:,\"".contains(byte)
}

/// The start and end of the text at fault, and the likely cause.
fn diagnose(message: &str, text: &[u8], at: usize) -> (usize, usize, Option<String>) {
    let last = at.saturating_sub(1);
    let is_at_end = message.contains("at EOF");
    let solid_before = |at: usize| text[..at].trim_ascii_end().len();
    if message.contains("control characters") {
        // The string has just closed, and the character is somewhere in it.
        let is_opening = |&quote: &usize| quote == 0 || text[quote - 1] != b'\\';
        let opening = memchr::memrchr_iter(b'"', &text[..last])
            .find(is_opening)
            .unwrap_or(0);
        let control = (opening..last).find(|&at| text[at] < b' ').unwrap_or(last);
        let advice = match text.get(control) {
            Some(b'\r' | b'\n') => {
                "a string has a raw line break in it; write `\\n`, or add the closing quote if that is missing"
            }
            _ => "a string has a raw control character in it; write it as an escape, such as `\\t`",
        };
        return (control, control + 1, Some(advice.to_owned()));
    } else if message.starts_with("Unfinished") {
        let advice = "the input is cut off, or lacks a closing bracket or quote";
        return (solid_before(at), at, Some(advice.to_owned()));
    } else if message.starts_with("Expected another") && text[..solid_before(last)].ends_with(b",")
    {
        let comma = solid_before(last) - 1;
        return (
            comma,
            comma + 1,
            Some(format!("JSON allows no trailing comma; {JSONC}")),
        );
    }

    // A bare word is judged at the byte that ends it, and anything else at its own last byte.
    let is_word = message.contains("literal");
    let end = if is_word && !is_at_end { last } else { at };
    let start = if is_word {
        text[..end]
            .iter()
            .rposition(ends_token)
            .map_or(0, |before| before + 1)
    } else {
        last
    };
    let line_start = memrchr(b'\n', &text[..start]).map_or(0, |newline| newline + 1);
    let line = text[line_start..]
        .split(|&byte| byte == b'\n')
        .next()
        .unwrap_or_default();
    let word = String::from_utf8_lossy(&text[start..end]);
    let advice = if is_word {
        word_cause(&word, is_at_end && looks_like_json(line))
    } else {
        None
    };
    let advice = advice
        .or_else(|| line_cause(line))
        .or_else(|| message_cause(message, &word));
    (start, end, advice)
}

fn looks_like_json(line: &[u8]) -> bool {
    matches!(line, [b' ' | b'\t' | b'{' | b'[' | b'"' | b'}' | b']', ..])
        || line.len() >= LONG_LINE_BYTES
}

fn word_cause(word: &str, may_be_cut: bool) -> Option<String> {
    let is_cut = may_be_cut
        && (["true", "false", "null"]
            .iter()
            .any(|whole| whole.starts_with(word))
            || word.ends_with(['-', '.', 'e']));
    Some(match word {
        "True" | "False" | "None" => {
            "this is Python's spelling; JSON has `true`, `false` and `null`, which `json.dumps` writes".to_owned()
        }
        "undefined" => "this is JavaScript; JSON has only `null`".to_owned(),
        _ if word.contains("//") || word.contains("/*") => format!("JSON allows no comment; {JSONC}"),
        _ if word.starts_with('\'') || word.starts_with("u'") => {
            "JSON strings take double quotes, not single quotes; from Python, print with `json.dumps`".to_owned()
        }
        _ if word.contains(['“', '”', '„']) => {
            "these are curly quotes; JSON takes straight double quotes".to_owned()
        }
        _ if word.starts_with("```") => "this is a Markdown code fence; remove it, and the one at the end".to_owned(),
        _ if word.starts_with('#') => "JSON allows no comment; if this is YAML, use `--from yaml`".to_owned(),
        _ if word.starts_with('\u{feff}') => {
            "a byte-order mark may come only at the very start; `--encoding utf-8` allows one in each file".to_owned()
        }
        _ if word.contains('\u{a0}') => {
            "this is a no-break space, from pasted text; replace it with a space".to_owned()
        }
        _ if word.contains('\x1b') => {
            "these are a terminal's colour codes; turn colour off in the program that wrote them".to_owned()
        }
        _ if is_cut => "the input is cut off".to_owned(),
        _ => return None,
    })
}

fn line_cause(line: &[u8]) -> Option<String> {
    let lower = line.trim_ascii_start().to_ascii_lowercase();
    let advice = match &lower[..] {
        [0, _, 0, ..] | [_, 0, _, 0, ..] => {
            "this looks like UTF-16 without a byte-order mark; try `--encoding utf-16le`"
        }
        [0x1E, ..] => "this is a JSON text sequence; read it with `--seq`",
        _ if line.contains(&0) => "this is binary data, not JSON",
        [b'<', rest @ ..] if !starts_html_tag(rest) => {
            "this is XML, not JSON; read it with `--from xml`"
        }
        [b'<', ..] => {
            "this looks like an HTML page, not JSON; a server may have sent an error or a login page"
        }
        _ if lower.starts_with(b"http/") => "these are HTTP headers; leave out curl's `-i`",
        _ if looks_like_json(line) => return None,
        _ => {
            "this is plain text, not JSON; read its lines as strings with `-R`, or name its format, as in `--from yaml`"
        }
    };
    Some(advice.to_owned())
}

/// Whether lower-case text, which follows a `<`, starts a tag that a web server's answer may start with.
fn starts_html_tag(text: &[u8]) -> bool {
    const TAGS: &[&str] = &[
        "a", "b", "body", "br", "center", "div", "h1", "h2", "head", "html", "meta", "p", "pre",
        "script", "title",
    ];
    let name = text
        .split(|byte| !byte.is_ascii_alphanumeric())
        .next()
        .unwrap_or_default();
    text.starts_with(b"!doctype html") || TAGS.iter().any(|tag| tag.as_bytes() == name)
}

fn message_cause(message: &str, word: &str) -> Option<String> {
    Some(match message {
        _ if message.contains("literal") && word.starts_with(char::is_alphabetic) => {
            format!(
                "keys and text need double quotes: `\"{}\"`; a shell removes them outside single quotes",
                shortened(word)
            )
        }
        _ if message.starts_with("Expected separator") => {
            "a `,` or `:` is missing before this value".to_owned()
        }
        _ if message.contains("surrogate") => HALF_A_PAIR.to_owned(),
        _ if message.contains("escape") => {
            "in this string, a backslash must be written `\\\\`".to_owned()
        }
        _ if message.starts_with("Expected value before ','") => {
            "there is a comma too many; values outside an array take none".to_owned()
        }
        _ => return None,
    })
}
