//! Cuts a stream of JSON into records, and gives each one's compact text as well.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;

use forq_formats::malformed;
use forq_formats::text::Window;
use forq_value::json::{self, Parser, Scanner, Stop, Style, Syntax};

pub struct Record<'a> {
    /// The white space before it.
    pub gap: &'a [u8],
    pub text: &'a [u8],
    /// Its value as compact JSON.
    pub compact: &'a [u8],
}

pub struct Records<R> {
    window: Window<R>,
    /// Where the last record that was given out ends.
    offset: usize,
    /// For the records that have been found: each one's end, and its part of `compact`.
    found: VecDeque<(usize, Range<usize>)>,
    compact: Vec<u8>,
    style: Style,
}

impl<R: Read> Records<R> {
    pub fn new(window: Window<R>, style: Style) -> Self {
        Self {
            window,
            offset: 0,
            found: VecDeque::new(),
            compact: Vec::new(),
            style,
        }
    }

    pub fn next(&mut self) -> io::Result<Option<Record<'_>>> {
        while self.found.is_empty() {
            self.compact.clear();
            self.find()?;
            if self.found.is_empty() {
                if self.window.is_last {
                    return Ok(None);
                }
                self.window.bytes.drain(..self.offset);
                self.offset = 0;
                self.window.read_more(0)?;
            }
        }
        let Some((end, compact)) = self.found.pop_front() else {
            return Ok(None);
        };
        let whole = &self.window.bytes[self.offset..end];
        let (gap, text) = whole.split_at(whole.len() - whole.trim_ascii_start().len());
        self.offset = end;
        Ok(Some(Record {
            gap,
            text,
            compact: &self.compact[compact],
        }))
    }

    /// All the text after the last record that was given out.
    pub fn rest(mut self) -> io::Result<Vec<u8>> {
        while !self.window.is_last {
            self.window.read_more(0)?;
        }
        Ok(self.window.bytes.split_off(self.offset))
    }

    fn add(&mut self, end: usize, value: &forq_value::Value) {
        let start = self.compact.len();
        json::write(&mut self.compact, value, &self.style);
        let end = self.window.bytes[..end].trim_ascii_end().len();
        self.found.push_back((end, start..self.compact.len()));
    }

    fn find(&mut self) -> io::Result<()> {
        let text = &self.window.bytes[self.offset..];
        let mut scanner = Scanner::new();
        let stop = scanner.advance(text);
        let ends = scanner.ends().to_vec();
        if let Some(&last) = ends.last() {
            let buffer = text[..=last as usize].to_vec();
            let values = scanner.into_document(buffer.into(), 0).root();
            for (end, value) in ends
                .into_iter()
                .zip(values.into_array().unwrap_or_default())
            {
                self.add(self.offset + end as usize + 1, &value);
            }
        } else if stop == Stop::Rejected || self.window.is_last {
            self.find_one()?;
        }
        Ok(())
    }

    /// Uses the plain parser, which also takes what only jq calls JSON.
    fn find_one(&mut self) -> io::Result<()> {
        let text = &self.window.bytes;
        let mut parser = Parser::between_values(Syntax::default());
        let mut end = self.offset;
        let mut value = parser.next(text, &mut end);
        if value.is_none() && self.window.is_last {
            value = parser.finish();
        }
        let Some(value) = value else {
            return Ok(());
        };
        let value = value.map_err(|error| malformed(None, error.to_string()))?;
        if value.kind() < forq_value::Kind::String {
            // The parser has also taken the byte that ended the word.
            let start = text.len() - text[self.offset..].trim_ascii_start().len();
            end = super::outline::end_of_token(text, start);
        }
        self.add(end, &value);
        Ok(())
    }
}
