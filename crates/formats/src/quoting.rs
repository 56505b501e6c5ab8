//! How keys, paths and strings are spelled, where several formats agree.

use forq_value::Value;

/// Whether a filter can spell a key without quotes.
pub(crate) fn is_identifier(key: &[u8]) -> bool {
    key.first().is_some_and(|first| !first.is_ascii_digit())
        && key
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
}

/// A path as a filter spells it, such as `.users[2]."first name"`.
pub fn path_text(path: &[Value]) -> String {
    let step = |key: &Value| match key.as_string() {
        Some(name) if is_identifier(name.as_bytes()) => format!(".{}", name.to_str()),
        Some(_) => format!(".{key}"),
        None => format!("[{key}]"),
    };
    let text: String = path.iter().map(step).collect();
    if text.starts_with('.') {
        text
    } else {
        format!(".{text}")
    }
}

/// Writes a string in double quotes, with the escapes that YAML and TOML share.
pub fn quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    let is_plain = |byte: u8| (b' '..=b'~').contains(&byte) & (byte != b'"') & (byte != b'\\');
    let (plain, rest) = text.split_at(text.bytes().take_while(|&byte| is_plain(byte)).count());
    out.extend_from_slice(plain.as_bytes());
    for c in rest.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default().map(|c| c as u8)),
            _ if is_unprintable(c) => out.extend(format!("\\u{:04X}", c as u32).bytes()),
            _ => out.extend(c.encode_utf8(&mut [0; 4]).bytes()),
        }
    }
    out.push(b'"');
}

/// Whether some reader would refuse this character, drop it or take it for a line break.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}'
        )
}
