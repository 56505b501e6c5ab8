//! The indentation of a JSON file that is written afresh.

use forq_value::json::{self, Indent};

/// The indentation that the first two lines of a JSON text show.
pub fn json_indent(text: &[u8]) -> Indent {
    let mut lines = text
        .split(|byte| b"\r\n".contains(byte))
        .filter(|line| !line.trim_ascii().is_empty());
    let first = lines.next().unwrap_or_default().trim_ascii();
    let Some(second) = lines.next() else {
        let shows_layout = matches!(first, [b'[' | b'{', _, _, ..]);
        return if shows_layout {
            Indent::None
        } else {
            Indent::Spaces(2)
        };
    };
    match second.iter().take_while(|&&byte| byte == b' ').count() {
        _ if json::parse_all(first).all(|value| value.is_ok()) => Indent::None,
        _ if second.starts_with(b"\t") => Indent::Tab,
        0 if matches!(second.trim_ascii(), b"}" | b"]") => Indent::Spaces(2),
        width => Indent::Spaces(width.try_into().unwrap_or(2)),
    }
}
