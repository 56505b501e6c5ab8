//! JSON5, turned into JSON token by token. The crates for it go through floats, and so lose the digits of numbers.

use std::io;

use crate::json_text::write_string;
use crate::numbers::{in_radix, is_json_number};
use crate::{malformed, newlines};

const MAX_DEPTH: usize = 1000;
const LINE_ENDS: [char; 4] = ['\n', '\r', '\u{2028}', '\u{2029}'];

/// A text of JSON5 as JSON, and what that lacks.
#[derive(Default)]
pub struct Converted {
    /// Its one value, on one line.
    pub json: Vec<u8>,
    /// Whether it had comments.
    pub has_comments: bool,
    /// Whether it had `NaN` or `Infinity`.
    pub has_non_finite: bool,
}

/// Converts a whole text.
pub fn read(text: &str) -> io::Result<Converted> {
    let mut reader = Reader {
        rest: text,
        converted: Converted::default(),
    };
    match reader.document() {
        Ok(()) => Ok(reader.converted),
        Err(cause) => {
            let before = &text[..text.len() - reader.rest.len()];
            Err(malformed(1 + newlines(before.as_bytes()), cause))
        }
    }
}

type Step<T = ()> = Result<T, String>;

struct Reader<'a> {
    rest: &'a str,
    converted: Converted,
}

fn is_space(c: char) -> bool {
    c == '\u{FEFF}' || c.is_whitespace() && c != '\u{85}'
}

fn fits_name(c: char, is_first: bool) -> bool {
    match c {
        '$' | '_' => true,
        _ if is_first => unicode_ident::is_xid_start(c),
        _ => unicode_ident::is_xid_continue(c) || matches!(c, '\u{200C}' | '\u{200D}'),
    }
}

impl Reader<'_> {
    fn document(&mut self) -> Step {
        self.value(0)?;
        self.skip_trivia()?;
        match self.rest {
            "" => Ok(()),
            _ => Err(self.expected("the end of the text")),
        }
    }

    fn expected(&self, wanted: &str) -> String {
        match self.rest.chars().next() {
            Some(found) => format!("expected {wanted}, and found {found:?}"),
            None => format!("expected {wanted}, and the text ends"),
        }
    }

    fn take(&mut self, mark: char) -> bool {
        let rest = self.rest.strip_prefix(mark);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn skip_trivia(&mut self) -> Step {
        loop {
            self.rest = self.rest.trim_start_matches(is_space);
            if self.rest.starts_with("//") {
                self.rest = self.rest.trim_start_matches(|c| !LINE_ENDS.contains(&c));
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let (_, rest) = comment
                    .split_once("*/")
                    .ok_or("this comment has no closing */")?;
                self.rest = rest;
            } else {
                return Ok(());
            }
            self.converted.has_comments = true;
        }
    }

    fn value(&mut self, depth: usize) -> Step {
        self.skip_trivia()?;
        if self.take('[') {
            forq_value::nested(depth, || self.members(b'[', b']', depth + 1))
        } else if self.take('{') {
            forq_value::nested(depth, || self.members(b'{', b'}', depth + 1))
        } else if self.rest.starts_with(['"', '\'']) {
            let text = self.string()?;
            write_string(&mut self.converted.json, text.as_bytes());
            Ok(())
        } else {
            self.word()
        }
    }

    fn members(&mut self, open: u8, close: u8, depth: usize) -> Step {
        if depth > MAX_DEPTH {
            return Err(format!("values nest past the limit of {MAX_DEPTH} levels"));
        }
        self.converted.json.push(open);
        let mut is_first = true;
        loop {
            self.skip_trivia()?;
            if self.take(close.into()) {
                break;
            }
            if !std::mem::take(&mut is_first) {
                self.converted.json.push(b',');
            }
            if open == b'{' {
                self.key()?;
            }
            self.value(depth)?;
            self.skip_trivia()?;
            if !self.take(',') && !self.rest.starts_with(char::from(close)) {
                return Err(self.expected(&format!("a comma or {}", char::from(close))));
            }
        }
        self.converted.json.push(close);
        Ok(())
    }

    /// Takes a key and its colon.
    fn key(&mut self) -> Step {
        let key = match self.rest.starts_with(['"', '\'']) {
            true => self.string()?,
            false => self.name()?,
        };
        write_string(&mut self.converted.json, key.as_bytes());
        self.converted.json.push(b':');
        self.skip_trivia()?;
        match self.take(':') {
            true => Ok(()),
            false => Err(self.expected("a colon")),
        }
    }

    fn name(&mut self) -> Step<String> {
        let mut name = String::new();
        loop {
            let start = self.rest;
            let c = match self.next() {
                Some('\\') if self.take('u') => char::from_u32(self.hex(4)?),
                c => c,
            };
            match c.filter(|&c| fits_name(c, name.is_empty())) {
                Some(c) => name.push(c),
                None => {
                    self.rest = start;
                    return Some(name)
                        .filter(|name| !name.is_empty())
                        .ok_or_else(|| self.expected("a key"));
                }
            }
        }
    }

    fn hex(&mut self, count: usize) -> Step<u32> {
        let mut code = 0;
        for _ in 0..count {
            let digit = self.rest.chars().next().and_then(|c| c.to_digit(16));
            code = code * 16 + digit.ok_or_else(|| self.expected("a hexadecimal digit"))?;
            self.next();
        }
        Ok(code)
    }

    fn string(&mut self) -> Step<String> {
        let start = self.rest;
        let quote = self.next();
        // Escapes count in UTF-16, so two of them may make one character.
        let mut units = Vec::new();
        loop {
            match self.next() {
                c if c == quote => return Ok(String::from_utf16_lossy(&units)),
                None | Some('\n' | '\r') => {
                    self.rest = start;
                    return Err("this quote is not closed on its line".to_owned());
                }
                Some('\\') => self.escape(&mut units)?,
                Some(c) => units.extend_from_slice(c.encode_utf16(&mut [0; 2])),
            }
        }
    }

    fn escape(&mut self, units: &mut Vec<u16>) -> Step {
        let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
        match self.next() {
            Some('b') => units.push(0x08),
            Some('t') => units.push(0x09),
            Some('n') => units.push(0x0A),
            Some('v') => units.push(0x0B),
            Some('f') => units.push(0x0C),
            Some('r') => units.push(0x0D),
            Some('x') => units.push(self.hex(2)? as u16),
            Some('u') => units.push(self.hex(4)? as u16),
            Some('0') if !starts_with_digit(self.rest) => units.push(0),
            Some('0'..='9') => return Err("JSON5 has no octal escapes".to_owned()),
            Some('\r') => _ = self.take('\n'),
            Some(c) if !LINE_ENDS.contains(&c) => {
                units.extend_from_slice(c.encode_utf16(&mut [0; 2]))
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes a number, `null` or a boolean.
    fn word(&mut self) -> Step {
        let is_part = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.');
        let rest = self.rest.trim_start_matches(is_part);
        let word = &self.rest[..self.rest.len() - rest.len()];
        let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
        let sign = if word.starts_with('-') { "-" } else { "" };
        let json = match (word, unsigned) {
            ("", _) => return Err(self.expected("a value")),
            ("null" | "true" | "false", _) => word.to_owned(),
            (_, "NaN") => "NaN".to_owned(),
            (_, "Infinity") => format!("{sign}Infinity"),
            _ => match number(unsigned) {
                Some(digits) => format!("{sign}{digits}"),
                None => return Err(format!("{word:.40} is not a value; text needs quotes")),
            },
        };
        self.converted.has_non_finite |= matches!(unsigned, "NaN" | "Infinity");
        self.converted.json.extend_from_slice(json.as_bytes());
        self.rest = rest;
        Ok(())
    }
}

/// A number without its sign, as JSON spells it.
fn number(word: &str) -> Option<String> {
    if let Some(digits) = word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        return Some(in_radix(digits, 16)?.to_string());
    }
    let (digits, exponent) = word.split_at(word.find(['e', 'E']).unwrap_or(word.len()));
    let json = match digits.split_once('.') {
        Some(("", fraction)) => format!("0.{fraction}{exponent}"),
        Some((whole, "")) => format!("{whole}.0{exponent}"),
        _ => word.to_owned(),
    };
    (!json.starts_with('-') && is_json_number(json.as_bytes())).then_some(json)
}
