//! Short texts for values of any size, with nothing in them that a terminal would act on.

use std::ops::Range;

use forq::unstable::explain::escaped;
use forq::unstable::value::json::{self, Style};
use forq::unstable::value::{Kind, Value};

/// A scalar as JSON, cut after about `max_bytes`.
pub fn scalar(value: &Value, style: &Style, max_bytes: usize) -> String {
    let start = start_of_string(value, max_bytes);
    let mut bytes = Vec::new();
    json::write(&mut bytes, start.as_ref().unwrap_or(value), style);
    let mut text = String::from_utf8_lossy(&bytes).into_owned();
    if start.is_some() {
        text.pop();
        text.push('…');
    } else if value.kind() != Kind::String && text.len() > max_bytes {
        text.truncate(text.floor_char_boundary(max_bytes));
        text.push('…');
    }
    escaped(&text)
}

/// The start of a string that is longer than `max_bytes`.
pub fn start_of_string(value: &Value, max_bytes: usize) -> Option<Value> {
    let bytes = value.as_bytes().filter(|bytes| bytes.len() > max_bytes)?;
    let start = String::from_utf8_lossy(&bytes[..max_bytes]);
    Some(start.trim_end_matches(char::REPLACEMENT_CHARACTER).into())
}

/// A value as compact JSON, cut after about `max_bytes`.
pub fn brief(value: &Value, max_bytes: usize) -> String {
    let mut text = String::new();
    append_brief(&mut text, value, max_bytes);
    text
}

/// False if the text has been cut.
fn append_brief(text: &mut String, value: &Value, max_bytes: usize) -> bool {
    if text.len() >= max_bytes {
        text.push('…');
        return false;
    }
    let (open, close) = match value.kind() {
        Kind::Array => ('[', ']'),
        Kind::Object => ('{', '}'),
        _ => {
            text.push_str(&scalar(value, &Style::COMPACT, max_bytes));
            return true;
        }
    };
    text.push(open);
    let mut container = value.clone();
    let mut cursor = 0;
    while let Some((key, child)) = container.next_entry(&mut cursor) {
        if !text.ends_with(open) {
            text.push(',');
        }
        if value.kind() == Kind::Object {
            if !append_brief(text, &key, max_bytes) {
                return false;
            }
            text.push(':');
        }
        if !append_brief(text, &child, max_bytes) {
            return false;
        }
    }
    text.push(close);
    true
}

/// Like [`brief`], but a string has no quotes.
pub fn bare(value: &Value, max_bytes: usize) -> String {
    let start = start_of_string(value, max_bytes);
    let Some(string) = start.as_ref().unwrap_or(value).as_string() else {
        return brief(value, max_bytes);
    };
    let text = escaped(&string.to_str().replace('\n', "\\n"));
    if start.is_some() { text + "…" } else { text }
}

/// Where `wanted` first is in `text`. Case counts only if `wanted` has a capital.
pub fn find(text: &str, wanted: &str) -> Option<Range<usize>> {
    if wanted.is_empty() {
        return None;
    }
    if wanted.chars().any(char::is_uppercase) {
        return text.find(wanted).map(|start| start..start + wanted.len());
    }
    if wanted.is_ascii() {
        let start = text.to_ascii_lowercase().find(wanted)?;
        return Some(start..start + wanted.len());
    }
    // Outside ASCII, a capital may be longer or shorter than its small letter.
    text.char_indices().find_map(|(start, _)| {
        let mut rest = text[start..].chars();
        let is_next = |letter| rest.next().and_then(|c| c.to_lowercase().next()) == Some(letter);
        let is_match = wanted.chars().all(is_next);
        is_match.then(|| start..text.len() - rest.as_str().len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_values_are_cut() {
        let value = json::parse(br#"{"a": [[], [1, 2]], "b": "\u001b\u009b", "c": 3}"#).unwrap();
        assert_eq!(
            brief(&value, 99),
            r#"{"a":[[],[1,2]],"b":"\u001b\u009b","c":3}"#
        );
        assert_eq!(brief(&value, 12), r#"{"a":[[],[1,…"#);
        assert_eq!(brief(&"日本語".into(), 4), "\"日…");
    }

    #[test]
    fn case_counts_only_with_a_capital() {
        assert_eq!(find("to Oslo", "os"), Some(3..5));
        assert_eq!(find("to oslo", "Os"), None);
        assert_eq!(find("i Århus", "år"), Some(2..5));
    }
}
