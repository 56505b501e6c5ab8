//! Splits bytes into tokens, and notices each fault at the same byte as jq.

use super::{Grammar, Step, tokens};
use crate::{Error, Result, Str, Value};

const RECORD_SEPARATOR: u8 = 0x1E;
pub const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The bytes that end a literal. To jq, any other byte is part of one.
const DELIMITS: [bool; 256] = {
    let mut table = [false; 256];
    let mut bytes = b" \t\r\n\"[]{}:,".as_slice();
    while let [byte, rest @ ..] = bytes {
        table[*byte as usize] = true;
        bytes = rest;
    }
    table
};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum State {
    /// This many bytes of a byte-order mark have been seen, and nothing else.
    Mark(u8),
    BadMark,
    BeforeFirstRecord,
    #[default]
    Tokens,
    String,
    StringAfterBackslash,
}

#[derive(Default)]
pub struct Lexer {
    sequence: bool,
    pub state: State,
    /// The start of a token that a buffer's end or an escape has interrupted.
    token: Vec<u8>,
    after_space: bool,
    pub has_replaced_bytes: bool,
    pub line: u64,
    pub column: u64,
    /// The offset in the current buffer that `column` stands for.
    counted: usize,
}

impl Lexer {
    pub fn new(sequence: bool, state: State) -> Self {
        Self {
            sequence,
            state,
            line: 1,
            ..Self::default()
        }
    }

    pub fn is_between_tokens(&self) -> bool {
        self.state == State::Tokens && self.token.is_empty()
    }

    pub fn next(
        &mut self,
        grammar: &mut impl Grammar,
        bytes: &[u8],
        at: &mut usize,
    ) -> Option<Result> {
        self.skip_mark(bytes, at);
        if self.state == State::BadMark {
            return Some(Err(Error::new("Malformed BOM")));
        }
        self.counted = *at;
        let result = self.read(grammar, bytes, at);
        self.column += (*at - self.counted) as u64;
        result.transpose().map(|result| {
            result.map_err(|cause| {
                let resync = self.sequence && bytes[*at - 1] != RECORD_SEPARATOR;
                self.fail(
                    grammar,
                    cause,
                    "",
                    if resync { " (need RS to resync)" } else { "" },
                )
            })
        })
    }

    pub fn skip_mark(&mut self, bytes: &[u8], at: &mut usize) {
        while let (State::Mark(seen), Some(&byte)) = (self.state, bytes.get(*at)) {
            let matches = byte == BYTE_ORDER_MARK[usize::from(seen)];
            *at += usize::from(matches);
            self.state = match (matches, seen, self.sequence) {
                (true, ..2, _) => State::Mark(seen + 1),
                (false, 1.., false) => State::BadMark,
                (false, 1.., true) | (_, _, false) => State::Tokens,
                (_, _, true) => State::BeforeFirstRecord,
            };
        }
    }

    pub fn finish(&mut self, grammar: &mut impl Grammar) -> Option<Result> {
        if let Some(event) = grammar.output() {
            return Some(Ok(event));
        }
        let result = match self.state {
            State::Mark(_) if !self.sequence => Ok(()),
            State::BadMark => return Some(Err(Error::new("Malformed BOM"))),
            State::Mark(_) | State::BeforeFirstRecord => Err("Unfinished abandoned text"),
            State::String | State::StringAfterBackslash => Err("Unfinished string"),
            State::Tokens => self.literal(grammar, &[]),
        };
        let cause = match result {
            Err(cause) => cause,
            Ok(()) if grammar.depth() > 0 => "Unfinished JSON term",
            Ok(()) => match grammar.output()? {
                value if self.sequence && value.as_number().is_some() => {
                    "Potentially truncated top-level numeric value"
                }
                value => return Some(Ok(value)),
            },
        };
        Some(Err(self.fail(grammar, cause, " at EOF", "")))
    }

    #[cold]
    fn fail(
        &mut self,
        grammar: &mut impl Grammar,
        cause: &str,
        at_end: &str,
        advice: &str,
    ) -> Error {
        self.reset(grammar);
        Error::new(format!(
            "{cause}{at_end} at line {}, column {}{advice}",
            self.line, self.column
        ))
    }

    fn reset(&mut self, grammar: &mut impl Grammar) {
        grammar.reset();
        self.token.clear();
        self.state = State::Tokens;
    }

    fn read(
        &mut self,
        grammar: &mut impl Grammar,
        bytes: &[u8],
        at: &mut usize,
    ) -> Step<Option<Value>> {
        loop {
            if let Some(value) = grammar.output() {
                return Ok(Some(value));
            }
            if *at == bytes.len() {
                return Ok(None);
            }
            match self.state {
                State::Tokens => {
                    if let Some(value) = self.simple_tokens(grammar, bytes, at)? {
                        return Ok(Some(value));
                    }
                    if let Some(value) = self.tokens(grammar, bytes, at)? {
                        return Ok(Some(value));
                    }
                }
                State::String | State::StringAfterBackslash => self.string(grammar, bytes, at)?,
                _ => {
                    if self.take(bytes, at) == Some(RECORD_SEPARATOR) {
                        self.state = State::Tokens;
                    }
                }
            }
        }
    }

    #[inline]
    fn take(&mut self, bytes: &[u8], at: &mut usize) -> Option<u8> {
        let byte = *bytes.get(*at)?;
        *at += 1;
        if byte == b'\n' {
            self.line += 1;
            self.column = 0;
            self.counted = *at;
        }
        Some(byte)
    }

    /// Reads punctuation, and strings that are whole and have nothing to mend, up to the first output or other token.
    #[inline]
    fn simple_tokens(
        &mut self,
        grammar: &mut impl Grammar,
        bytes: &[u8],
        at: &mut usize,
    ) -> Step<Option<Value>> {
        if !self.token.is_empty() {
            return Ok(None);
        }
        loop {
            match &bytes[*at..] {
                [byte @ (b'[' | b']' | b'{' | b'}' | b':' | b','), ..] => {
                    *at += 1;
                    self.after_space = false;
                    grammar.punctuation(*byte)?;
                }
                [b'"', rest @ ..] => {
                    let Some((string, length)) = tokens::plain_string(rest) else {
                        return Ok(None);
                    };
                    *at += length + 2;
                    self.after_space = false;
                    grammar.scalar(string)?;
                }
                _ => return Ok(None),
            }
            if let Some(value) = grammar.output() {
                return Ok(Some(value));
            }
        }
    }

    /// Reads a literal, if one is here, and the delimiter after it. Gives a top-level value that the literal makes.
    #[inline]
    fn tokens(
        &mut self,
        grammar: &mut impl Grammar,
        bytes: &[u8],
        at: &mut usize,
    ) -> Step<Option<Value>> {
        let rest = &bytes[*at..];
        let delimits =
            |&byte: &u8| DELIMITS[usize::from(byte)] || (byte == RECORD_SEPARATOR && self.sequence);
        let run = &rest[..rest.iter().position(delimits).unwrap_or(rest.len())];
        *at += run.len();
        let delimiter = match self.take(bytes, at) {
            Some(byte) if byte != RECORD_SEPARATOR => byte,
            end => {
                self.token.extend_from_slice(run);
                self.after_space &= run.is_empty();
                return if end.is_some() {
                    self.end_record(grammar).map(|()| None)
                } else {
                    Ok(None)
                };
            }
        };
        self.after_space = delimiter <= b' ';
        let mut complete = None;
        if !(run.is_empty() && self.token.is_empty()) {
            self.literal(grammar, run)?;
            complete = grammar.output();
        }
        match delimiter {
            b'"' => self.state = State::String,
            b'[' | b']' | b'{' | b'}' | b':' | b',' => grammar.punctuation(delimiter)?,
            _ if complete.is_none() => {
                *at += bytes[*at..]
                    .iter()
                    .take_while(|&&byte| byte == b' ')
                    .count()
            }
            _ => {}
        }
        Ok(complete)
    }

    /// Ends the literal, if any, whose last bytes are `run`.
    #[inline]
    fn literal(&mut self, grammar: &mut impl Grammar, run: &[u8]) -> Step {
        let value = match (run, self.token.is_empty()) {
            ([], true) => return Ok(()),
            (_, true) => tokens::literal(run)?,
            (_, false) => {
                self.token.extend_from_slice(run);
                tokens::literal(&self.token)?
            }
        };
        self.token.clear();
        grammar.scalar(value)
    }

    #[inline]
    fn string(&mut self, grammar: &mut impl Grammar, bytes: &[u8], at: &mut usize) -> Step {
        let escaped = self.state == State::StringAfterBackslash;
        let rest = &bytes[*at..];
        let run = if escaped {
            &[]
        } else {
            &rest[..tokens::plain_length(rest)]
        };
        *at += run.len();
        self.state = State::String;
        match self.take(bytes, at) {
            Some(b'"') if !escaped => {
                let bytes = if self.token.is_empty() {
                    run
                } else {
                    self.token.extend_from_slice(run);
                    tokens::unescape(&mut self.token)?
                };
                let is_utf8 = bytes.is_ascii() || simdutf8::basic::from_utf8(bytes).is_ok();
                let value = if is_utf8 {
                    Str::from_bytes(bytes)
                } else {
                    Str::from_utf8_lossy(bytes)
                }
                .into();
                self.has_replaced_bytes |= !is_utf8;
                self.token.clear();
                self.state = State::Tokens;
                grammar.scalar(value)
            }
            Some(RECORD_SEPARATOR) if self.sequence => {
                self.token.extend_from_slice(run);
                self.end_record(grammar)
            }
            byte => {
                self.token.extend_from_slice(run);
                self.token.extend(byte);
                if byte == Some(b'\\') && !escaped {
                    self.state = State::StringAfterBackslash;
                }
                Ok(())
            }
        }
    }

    /// A record separator drops whatever is unfinished; jq complains unless a space came last.
    #[cold]
    fn end_record(&mut self, grammar: &mut impl Grammar) -> Step {
        let is_cut_short = grammar.is_cut_short(self.after_space, !self.token.is_empty());
        // jq reads even the start of a string as a literal here.
        let literal = self.literal(grammar, &[]);
        let complete = grammar
            .held()
            .filter(|_| literal.is_ok() && grammar.depth() == 0);
        if is_cut_short {
            let is_number = complete.and_then(Value::as_number).is_some();
            return Err(if is_number {
                "Potentially truncated top-level numeric value"
            } else {
                "Truncated value"
            });
        }
        literal?;
        if complete.is_none() || self.state != State::Tokens {
            self.reset(grammar);
        }
        Ok(())
    }
}
