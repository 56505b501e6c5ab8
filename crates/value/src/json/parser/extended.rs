//! jaq's extension of JSON, XJON: `#` comments, `NaN` and `Infinity`, byte strings, keys of any type, and text that is
//! not UTF-8.

use crate::tokens::strings::hex4;
use crate::{Array, Error, MAX_DEPTH, ObjectBuilder, Result, Str, Value, nested};

type Step<T> = std::result::Result<T, &'static str>;

/// Reads the value at `at`, if anything but white space and comments is left, and moves `at` past it.
pub fn parse_extended(text: &[u8], at: &mut usize) -> Option<Result> {
    let mut reader = Reader(&text[*at..]);
    let value = reader.peek().map(|_| reader.value(0));
    *at = text.len() - reader.0.len();
    Some(value?.map_err(|fault| Error::new(format!("{fault} at byte {at} of the value"))))
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn peek(&mut self) -> Option<u8> {
        loop {
            self.0 = self.0.trim_ascii_start();
            match self.0.first() {
                Some(b'#') => {
                    self.0 = &self.0[memchr::memchr(b'\n', self.0).unwrap_or(self.0.len())..]
                }
                next => return next.copied(),
            }
        }
    }

    fn eat(&mut self, token: &[u8]) -> bool {
        self.peek();
        self.0
            .strip_prefix(token)
            .map(|rest| self.0 = rest)
            .is_some()
    }

    fn value(&mut self, depth: usize) -> Step<Value> {
        let words = [
            ("null", Value::NULL),
            ("true", true.into()),
            ("false", false.into()),
            ("NaN", f64::NAN.into()),
        ];
        if depth > MAX_DEPTH {
            Err("Exceeds depth limit for parsing")
        } else if self.eat(b"[") {
            let mut array = Array::new();
            self.list(b"]", |this| {
                nested(depth, || this.value(depth + 1)).map(|item| array.push(item))
            })?;
            Ok(array.into())
        } else if self.eat(b"{") {
            let mut object = ObjectBuilder::default();
            self.list(b"}", |this| {
                let key = nested(depth, || this.value(depth + 1))?;
                this.eat(b":").then_some(()).ok_or("Expected ':'")?;
                nested(depth, || this.value(depth + 1)).map(|value| object.push(key, value))
            })?;
            Ok(object.finish().into())
        } else if self.eat(b"\"") {
            Ok(Str::from_bytes(&self.string(false)?).into())
        } else if self.eat(b"b\"") {
            Ok(Str::binary(&self.string(true)?).into())
        } else {
            words
                .into_iter()
                .find(|(word, _)| self.eat(word.as_bytes()))
                .map_or_else(|| self.number(), |word| Ok(word.1))
        }
    }

    fn list(&mut self, closer: &[u8], mut item: impl FnMut(&mut Self) -> Step<()>) -> Step<()> {
        let mut is_first = true;
        while !self.eat(closer) {
            (std::mem::take(&mut is_first) || self.eat(b","))
                .then_some(())
                .ok_or("Expected ',' or a closing bracket")?;
            item(self)?;
        }
        Ok(())
    }

    fn number(&mut self) -> Step<Value> {
        let text = self.0;
        let one_of =
            |at: usize, bytes: &[u8]| text.get(at).is_some_and(|byte| bytes.contains(byte));
        let digits = |at: usize| match text[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
        {
            0 => Err("Expected a value"),
            count => Ok(at + count),
        };
        let start = one_of(0, b"+-") as usize;
        let mut end = if text[start..].starts_with(b"Infinity") {
            start + "Infinity".len()
        } else {
            digits(start)?
        };
        if one_of(end, b".") {
            end = digits(end + 1)?;
        }
        if one_of(end, b"eE") {
            end = digits(end + 1 + one_of(end + 1, b"+-") as usize)?;
        }
        self.0 = &text[end..];
        Value::parse_number(text[..end].strip_prefix(b"+").unwrap_or(&text[..end]))
            .ok_or("Invalid number")
    }

    fn string(&mut self, is_binary: bool) -> Step<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let (plain, rest) = self.0.split_at(super::tokens::plain_length(self.0));
            bytes.extend_from_slice(plain);
            let len = match rest {
                [b'"', after @ ..] => {
                    self.0 = after;
                    return Ok(bytes);
                }
                [b'\\', b'x', high, low, ..] if is_binary => {
                    bytes.push(hex4(&[b'0', b'0', *high, *low]).ok_or("Invalid escape")? as u8);
                    4
                }
                [b'\\', b'u', digits @ ..] if !is_binary => {
                    let second = digits
                        .get(4..)
                        .and_then(|rest| rest.strip_prefix(b"\\u"))
                        .and_then(hex4);
                    let units = [hex4(digits), second]
                        .into_iter()
                        .map_while(|unit| Some(unit? as u16));
                    let char = char::decode_utf16(units)
                        .next()
                        .and_then(|char| char.ok())
                        .ok_or("Invalid escape")?;
                    bytes.extend_from_slice(char.encode_utf8(&mut [0; 4]).as_bytes());
                    6 * char.len_utf16()
                }
                [b'\\', letter, ..] => {
                    let known = b"\"\\/bfnrt"
                        .iter()
                        .position(|known| known == letter)
                        .ok_or("Invalid escape")?;
                    bytes.push(b"\"\\/\x08\x0C\n\r\t"[known]);
                    2
                }
                _ => return Err("Unfinished string"),
            };
            self.0 = &rest[len..];
        }
    }
}

/// Gathers the text of one value from buffers of any size.
#[derive(Default)]
pub(super) struct Framer {
    text: Vec<u8>,
    depth: usize,
    state: State,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Tokens,
    String,
    Escape,
    Comment,
}

impl Framer {
    pub fn next(&mut self, bytes: &[u8], at: &mut usize) -> Option<Result> {
        while let Some(&byte) = bytes.get(*at) {
            *at += 1;
            let before = self.state;
            self.state = match (before, byte) {
                (State::Comment, b'\n') => State::Tokens,
                (State::Tokens, b'#') | (State::Comment, _) => State::Comment,
                (State::Tokens, b'"') | (State::Escape, _) => State::String,
                (State::String, b'\\') => State::Escape,
                (State::String, b'"') | (State::Tokens, _) => State::Tokens,
                (State::String, _) => State::String,
            };
            if self.state == State::Comment {
                continue;
            }
            self.text.push(byte);
            match byte {
                _ if self.state != State::Tokens => continue,
                b'[' | b'{' => self.depth += 1,
                b']' | b'}' => self.depth = self.depth.saturating_sub(1),
                b'"' | ..=b' ' => {}
                _ => continue,
            }
            if self.depth == 0
                && let Some(result) = self.finish()
            {
                return Some(result);
            }
        }
        None
    }

    /// The first value of the text so far. Only a number or word that touches the next value leaves any behind.
    pub fn finish(&mut self) -> Option<Result> {
        let mut end = 0;
        let result = parse_extended(&self.text, &mut end);
        self.text.drain(..end);
        if !matches!(result, Some(Ok(_))) || self.text.trim_ascii().is_empty() {
            self.depth = 0;
            self.state = Default::default();
            self.text.clear();
        }
        result
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty() && self.state == State::Tokens
    }
}
