//! Spells new scalars, in the style and the type of the old one where those can hold them.

use forq_formats::{is_unprintable, quoted, toml};
use forq_value::{Number, Value, View};

use super::version::lacks_seconds;
use crate::lines::text_of;

/// `old` is the text whose style to follow, which may be empty.
pub fn spell(value: &Value, old: &str, line_end: &str) -> String {
    match value.view() {
        View::String(text) => string(&text.to_str(), old, line_end),
        View::Number(number) => self::number(number, old),
        _ => value.to_string(),
    }
}

pub fn key(name: &Value, old: &str) -> String {
    match name.as_string() {
        Some(name) if old.starts_with(['"', '\'']) => string(&name.to_str(), &old[..1], ""),
        _ => text_of(|out| toml::write_key(out, name)),
    }
}

/// Whether a value that is written as `text` is a date or a time.
pub fn is_date(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
        && (text.get(4..5) == Some("-") && !text[..4].contains(['e', 'E'])
            || text.get(2..3) == Some(":"))
}

fn reads_as_date(text: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || " :.+-".contains(c);
    is_date(text)
        && text.chars().all(is_plain)
        && !text.ends_with(' ')
        // Readers that make a date of it have no leap second and no year zero.
        && !text.contains(":60")
        && !text.starts_with("0000-")
        && toml::read(&format!("date = {text}")).is_ok()
}

fn string(text: &str, old: &str, line_end: &str) -> String {
    let needs_escapes =
        |allowed: &str| text.contains(|c| is_unprintable(c) && !allowed.contains(c));
    // A line break just after the opening quotes is not part of the string.
    let starts_below = old
        .get(3..)
        .is_some_and(|rest| rest.starts_with(['\r', '\n']));
    let opening = if starts_below || text.starts_with('\n') {
        line_end
    } else {
        ""
    };
    if is_date(old) && reads_as_date(text) && (lacks_seconds(old) || !lacks_seconds(text)) {
        text.to_owned()
    } else if old.starts_with("'''") && !text.contains("'''") && !needs_escapes("\t\n") {
        format!("'''{opening}{}'''", text.replace('\n', line_end))
    } else if old.starts_with("\"\"\"") || old.starts_with("'''") {
        let escaped = |line| {
            let quoted = text_of(|out| quoted(out, line));
            quoted[1..quoted.len() - 1].to_owned()
        };
        let lines: Vec<_> = text.split('\n').map(escaped).collect();
        let mut body = lines.join(line_end);
        if !text.contains("\"\"") && !text.contains('\\') {
            body = body.replace("\\\"", "\"");
        }
        format!("\"\"\"{opening}{body}\"\"\"")
    } else if old.starts_with('\'') && !text.contains('\'') && !needs_escapes("\t") {
        format!("'{text}'")
    } else {
        text_of(|out| quoted(out, text))
    }
}

fn number(number: &Number, old: &str) -> String {
    let text = text_of(|out| toml::write_number(out, number));
    let Ok(integer) = text.parse::<i64>() else {
        return text;
    };
    let digits = old.get(2..).unwrap_or_default();
    let width = if digits.starts_with('0') {
        digits.len()
    } else {
        0
    };
    let is_float = !old.starts_with(['"', '\'', '[', '{'])
        && !is_date(old)
        && !matches!(old, "true" | "false")
        && old.contains(['.', 'e', 'E', 'n']);
    match old.get(..2) {
        Some("0x" | "0o" | "0b") if integer < 0 => text,
        Some("0x") if digits.contains(char::is_uppercase) => format!("0x{integer:0width$X}"),
        Some("0x") => format!("0x{integer:0width$x}"),
        Some("0o") => format!("0o{integer:0width$o}"),
        Some("0b") => format!("0b{integer:0width$b}"),
        _ if is_float => text + ".0",
        _ => text,
    }
}
