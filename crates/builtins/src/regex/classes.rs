//! Translating character classes. In jq's syntax they neither nest nor intersect, and POSIX names cover Unicode.

use super::escapes::Escaped;
use super::folding;
use super::translate::{Fault, Translator};

pub(super) const ANY_CHARACTER: &str = "(?s:.)";
pub(super) const NO_CHARACTER: &str = r"[^\s\S]";

/// Oniguruma's table for Latin-1 counts these as word characters, though its Unicode table does not.
const LATIN1_WORD_EXTRAS: &str = "²³¹¼½¾";

pub(super) fn push_literal(out: &mut String, c: char) {
    if c.is_ascii_alphanumeric() {
        out.push(c)
    } else {
        out.push_str(&format!(r"\x{{{:X}}}", c as u32))
    }
}

pub(super) fn negated(class: &str) -> String {
    format!("[^{class}]")
}

/// The class `\w`, which differs inside brackets.
pub(super) fn word(in_brackets: bool) -> String {
    format!(
        r"[\w{}&&[^\x{{200C}}\x{{200D}}]]",
        if in_brackets { "" } else { LATIN1_WORD_EXTRAS }
    )
}

/// Whether `\w`, outside brackets, matches `c`.
pub(super) fn is_word(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric() || c == '_';
    }
    LATIN1_WORD_EXTRAS.contains(c)
        || (regex_syntax::is_word_character(c) && !matches!(c, '\u{200C}' | '\u{200D}'))
}

fn posix(name: &str) -> Option<String> {
    let class = match name {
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
        "word" => return Some(word(true)),
        "xdigit" => "[0-9A-Fa-f]",
        _ => return None,
    };
    Some(class.to_owned())
}

/// The class `\p{name}`, if there is such a property.
pub(super) fn property(name: &str) -> Option<String> {
    let name = name.replace([' ', '-', '_'], "").to_ascii_lowercase();
    if name == "punct" {
        return Some(r"\p{P}".to_owned());
    }
    let class = format!(r"\p{{{name}}}");
    let exists = || {
        name.bytes().all(|byte| byte.is_ascii_alphanumeric()) && regex_syntax::parse(&class).is_ok()
    };
    posix(&name)
        .or_else(|| exists().then(|| class.clone()))
        .or_else(|| block(name.strip_prefix("in")?))
}

/// The class of a Unicode block. Each starts at a multiple of 16.
fn block(name: &str) -> Option<String> {
    let mut blocks = ('\0'..=char::MAX)
        .step_by(16)
        .filter_map(unicode_blocks::find_unicode_block);
    let letters = |name: &'static str| {
        name.bytes()
            .filter(u8::is_ascii_alphanumeric)
            .map(|c| c.to_ascii_lowercase())
    };
    let block = blocks.find(|block| letters(block.name()).eq(name.bytes()))?;
    Some(format!(
        r"[\x{{{:X}}}-\x{{{:X}}}]",
        block.start(),
        block.end()
    ))
}

impl Translator<'_> {
    /// Reads what follows `[`.
    pub fn class(&mut self) -> Result<(), Fault> {
        let mut class = String::from(if self.eat("^") { "[^" } else { "[" });
        if self.rest.starts_with(']') && !self.rest[1..].contains(']') {
            return Err("empty char-class".into());
        }
        loop {
            match self.class_member()? {
                Escaped::Class(member) => class.push_str(&member),
                Escaped::Character(first) => {
                    push_literal(&mut class, first);
                    if !self.rest.starts_with("-]") && self.eat("-") {
                        class.push('-');
                        push_literal(&mut class, self.end_of_range(first)?);
                    }
                }
            }
            if self.eat("]") {
                class.push(']');
                if self.options.ignore_case && !class.starts_with("[^") {
                    let is_repeated =
                        self.rest.starts_with(['*', '+']) && self.options.behind.is_none();
                    class += &folding::of_class(&class, is_repeated);
                }
                self.cased_atom(&class);
                return Ok(());
            }
        }
    }

    fn end_of_range(&mut self, first: char) -> Result<char, Fault> {
        match self.class_member()? {
            Escaped::Character(last) if last >= first => Ok(last),
            Escaped::Character(_) => Err("empty range in char class".into()),
            // A lone byte, as in `[\x00-\xFF]`, or a code that is no character.
            Escaped::Class(class) if class == NO_CHARACTER => Ok(first.max('\u{ff}')),
            Escaped::Class(_) => Err("char-class value at end of range".into()),
        }
    }

    fn class_member(&mut self) -> Result<Escaped, Fault> {
        if let Some(inside) = self.rest.strip_prefix("[:")
            && let Some((name, after)) = inside.split_once(']')
            && let Some(name) = name.strip_suffix(':')
        {
            self.rest = after;
            let class = posix(name.trim_start_matches('^')).ok_or("invalid POSIX bracket type")?;
            return Ok(Escaped::Class(if name.starts_with('^') {
                negated(&class)
            } else {
                class
            }));
        }
        match self.next().ok_or("premature end of char-class")? {
            '\\' => self.shared_escape(),
            c => Ok(Escaped::Character(c)),
        }
    }
}
