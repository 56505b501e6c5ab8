//! Translating what follows a backslash.

use super::{BAD_LOOK_BEHIND, Translator};
use crate::regex::characters::{
    ANY_CHARACTER, NO_CHARACTER, WORD, WORD_IN_BRACKETS, negated, property,
};
use crate::regex::subject::Fault;

/// A grapheme cluster, without the rules for Hangul jamo and prepended marks.
const GRAPHEME: &str = concat!(
    r"(?>\r\n|\p{Cc}|(?:\p{Regional_Indicator}{2}|(?s:.))",
    r"(?:\x{200D}\p{Extended_Pictographic}|[\p{Grapheme_Extend}\p{Mc}\p{Emoji_Modifier}\x{200D}])*)"
);

/// An escape that means the same inside brackets and outside.
pub(super) enum Escaped {
    Character(char),
    /// A class, in a form that may stand inside brackets too.
    Class(String),
}

impl Translator<'_> {
    /// Reads an escape outside brackets. A letter without a meaning, such as `\h`, `\u` or `\v`, is itself.
    pub(super) fn escape(&mut self) -> Result<(), Fault> {
        let start = self.rest;
        match self.next().ok_or("end pattern at escape")? {
            'z' | 'Z' if self.options.behind.is_some() => return Err(BAD_LOOK_BEHIND.into()),
            c @ ('A' | 'z' | 'b' | 'B' | 'G' | 'K') => self.assertion(&format!(r"\{c}")),
            'Z' => self.end_of_text(),
            'y' => self.assertion(r"(?!(?<=(?s:.))[\p{Grapheme_Extend}\p{Mc}\x{200D}]|(?<=\r)\n)"),
            'Y' => self.assertion(r"(?=(?<=(?s:.))[\p{Grapheme_Extend}\p{Mc}\x{200D}]|(?<=\r)\n)"),
            'w' => self.atom(WORD),
            'W' => self.atom(&negated(WORD)),
            'N' => self.atom("."),
            'O' => self.atom(ANY_CHARACTER),
            'R' => self.atom(r"(?>\r\n|[\n-\r\x{85}\x{2028}\x{2029}])"),
            'X' => self.atom(GRAPHEME),
            'Q' => {
                let quoted = self
                    .until(r"\E")
                    .unwrap_or_else(|| std::mem::take(&mut self.rest));
                for c in quoted.chars() {
                    self.character(c);
                }
            }
            c @ ('k' | 'g') => match self.delimited_name()? {
                Some(name) if c == 'k' => self.back_reference(name)?,
                Some(name) => self.subroutine_call(name)?,
                None => self.literal(c),
            },
            c => {
                let after = start.trim_start_matches(|c: char| c.is_ascii_digit());
                let digits = &start[..start.len() - after.len()];
                // From 10 up, a number that is no group is an octal code.
                if c != '0'
                    && digits
                        .parse()
                        .is_ok_and(|group| group < 10 || self.may_have_group(group))
                {
                    self.rest = after;
                    return self.back_reference(digits);
                }
                self.rest = start;
                match self.shared_escape()? {
                    Escaped::Character(c) => self.literal(c),
                    // Outside brackets, a class ignores the case option.
                    Escaped::Class(class) => self.atom(&class),
                }
            }
        }
        Ok(())
    }

    /// Reads an escape as it is read inside brackets.
    pub(super) fn shared_escape(&mut self) -> Result<Escaped, Fault> {
        if let Some(first) = self.byte_code() {
            return Ok(self.encoded_character(first));
        }
        Ok(Escaped::Character(
            match self.next().ok_or("end pattern at escape")? {
                c @ ('d' | 'D' | 's' | 'S') => return Ok(Escaped::Class(format!(r"\{c}"))),
                'w' => return Ok(Escaped::Class(WORD_IN_BRACKETS.into())),
                'W' => return Ok(Escaped::Class(negated(WORD_IN_BRACKETS))),
                c @ ('p' | 'P') if self.eat("{") => {
                    let is_negated = self.eat("^") != (c == 'P');
                    let name = self
                        .until("}")
                        .ok_or("end pattern with unmatched parenthesis")?;
                    let class = property(name)
                        .ok_or_else(|| format!("invalid character property name {{{name}}}"))?;
                    return Ok(Escaped::Class(if is_negated {
                        negated(&class)
                    } else {
                        class
                    }));
                }
                c @ ('x' | 'o') if self.eat("{") => {
                    let radix = if c == 'x' { 16 } else { 8 };
                    let code = self
                        .until("}")
                        .and_then(|digits| u32::from_str_radix(digits, radix).ok());
                    let code = code.ok_or("invalid code point value")?;
                    return Ok(char::from_u32(code)
                        .map_or(Escaped::Class(NO_CHARACTER.into()), Escaped::Character));
                }
                'c' => match self.next().ok_or("end pattern at control")? {
                    '?' => '\x7f',
                    c => char::from(c as u8 & 0x9f),
                },
                'a' => '\x07',
                'b' => '\x08',
                'e' => '\x1b',
                'f' => '\x0c',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                c => c,
            },
        ))
    }

    /// Reads `xHH` or up to three octal digits, if that is what comes next.
    fn byte_code(&mut self) -> Option<u8> {
        let (text, radix, max_digits) = match self.rest.as_bytes() {
            [b'x', b'{', ..] | [b'x'] => return None,
            [b'x', ..] => (&self.rest[1..], 16, 2),
            [b'0'..=b'7', ..] => (self.rest, 8, 3),
            _ => return None,
        };
        let length = text
            .chars()
            .take(max_digits)
            .take_while(|c| c.is_digit(radix))
            .count();
        self.rest = &text[length..];
        Some(u32::from_str_radix(&text[..length], radix).unwrap_or(0) as u8)
    }

    /// Codes stand for bytes of UTF-8, so `\xC3\xA9` is `é`, and `\xE9` is nothing that a string can hold.
    fn encoded_character(&mut self, first: u8) -> Escaped {
        let mut bytes = vec![first];
        while bytes.len() < first.leading_ones() as usize {
            let before = self.rest;
            let Some(byte) = self.eat(r"\").then(|| self.byte_code()).flatten() else {
                self.rest = before;
                break;
            };
            bytes.push(byte);
        }
        let decoded = str::from_utf8(&bytes)
            .ok()
            .and_then(|text| text.chars().next());
        decoded.map_or(Escaped::Class(NO_CHARACTER.into()), Escaped::Character)
    }
}
