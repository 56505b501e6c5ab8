//! Oniguruma's classes of characters, in the syntax of fancy-regex.

use std::fmt::Write;

pub const ANY_CHARACTER: &str = "(?s:.)";
pub const NO_CHARACTER: &str = r"[^\s\S]";

/// Oniguruma's table for Latin-1 counts these as word characters, though its Unicode table does not.
const LATIN1_WORD_EXTRAS: [char; 6] = ['²', '³', '¹', '¼', '½', '¾'];
/// Unicode counts these as word characters, and Oniguruma does not.
const JOINERS: [char; 2] = ['\u{200C}', '\u{200D}'];

/// `\w` outside brackets.
pub const WORD: &str = r"[\w²³¹¼½¾&&[^\x{200C}\x{200D}]]";
/// `\w` inside brackets.
pub const WORD_IN_BRACKETS: &str = r"[\w&&[^\x{200C}\x{200D}]]";

/// Adds a character to a pattern, escaped unless it is an ASCII letter or digit.
pub fn push_literal(pattern: &mut String, c: char) {
    if c.is_ascii_alphanumeric() {
        pattern.push(c);
    } else {
        _ = write!(pattern, r"\x{{{:X}}}", c as u32);
    }
}

pub fn negated(class: &str) -> String {
    format!("[^{class}]")
}

/// Whether [`WORD`] matches `c`.
pub fn is_word(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric() || c == '_';
    }
    regex_syntax::is_word_character(c) != is_word_by_one_table(c)
}

/// Whether Oniguruma and Unicode disagree on `c` being a word character.
pub fn is_word_by_one_table(c: char) -> bool {
    LATIN1_WORD_EXTRAS.contains(&c) || JOINERS.contains(&c)
}

/// The class `[:name:]`, which covers Unicode.
pub fn posix(name: &str) -> Option<&'static str> {
    Some(match name {
        "alnum" => r"[\p{Alphabetic}\d]",
        "alpha" => r"\p{Alphabetic}",
        "ascii" => r"[\x00-\x7F]",
        "blank" => r"[\p{Zs}\t]",
        "cntrl" => r"\p{Cc}",
        "digit" => r"\d",
        "graph" => r"[^\s\p{Cc}\p{Cn}]",
        "lower" => r"\p{Lowercase}",
        "print" => r"[[^\s\p{Cc}\p{Cn}]\p{Zs}]",
        "punct" => r"[\p{P}\p{S}]",
        "space" => r"\s",
        "upper" => r"\p{Uppercase}",
        "word" => WORD_IN_BRACKETS,
        "xdigit" => "[0-9A-Fa-f]",
        _ => return None,
    })
}

/// The class `\p{name}`, if there is such a property.
pub fn property(name: &str) -> Option<String> {
    let name = name.replace([' ', '-', '_'], "").to_ascii_lowercase();
    if name == "punct" {
        return Some(r"\p{P}".to_owned());
    }
    if let Some(class) = posix(&name) {
        return Some(class.to_owned());
    }
    let class = format!(r"\p{{{name}}}");
    let is_plain_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    if is_plain_name && regex_syntax::parse(&class).is_ok() {
        return Some(class);
    }
    unicode_block(name.strip_prefix("in")?)
}

/// The class of a Unicode block. Each starts at a multiple of 16.
fn unicode_block(name: &str) -> Option<String> {
    let has_name = |block: &unicode_blocks::UnicodeBlock| {
        let letters = block.name().bytes().filter(u8::is_ascii_alphanumeric);
        letters.map(|c| c.to_ascii_lowercase()).eq(name.bytes())
    };
    let block = ('\0'..=char::MAX)
        .step_by(16)
        .filter_map(unicode_blocks::find_unicode_block)
        .find(has_name)?;
    Some(format!(
        r"[\x{{{:X}}}-\x{{{:X}}}]",
        block.start(),
        block.end()
    ))
}
