//! Turns the plainest YAML, which most large files are, straight into JSON text.
//!
//! It takes block mappings and sequences, scalars and flow collections on one line, `|` blocks and comments. At
//! anything else, and at anything that might be an error, it gives up, and the full parser reads the document. A
//! property test holds the two equal.

use std::collections::HashSet;
use std::ops::Range;

use memchr::{memchr, memchr2};

use super::schema;
use crate::json_text::{write_string, write_value};

const MAX_DEPTH: usize = 100;
/// The full parser has a limit on the length of a key.
const MAX_KEY_BYTES: usize = 500;
/// A mapping with more keys than this is checked for repeats by hashing.
const FEW_KEYS: usize = 24;

/// Appends the JSON of one document that has no markers, and gives the offset of its last line with a node.
pub fn convert(text: &str, out: &mut Vec<u8>) -> Option<usize> {
    let start = out.len();
    let mut reader = Reader {
        text,
        out,
        line: 0..0,
        column: 0,
        next: 0,
        last_node: 0,
        keys: Vec::new(),
    };
    let last_node = reader.document();
    if last_node.is_none() {
        out.truncate(start);
    }
    last_node
}

/// Whether a text has only characters that mean nothing special: no tabs, lone carriage returns or other controls.
pub fn has_plain_characters(text: &str) -> bool {
    let is_usual = |byte: u8| {
        (byte >= b' ') & (byte != 0x7F) & (byte != 0xC2) & (byte != 0xEF) | (byte == b'\n')
    };
    // A fold has no early exit, so it is vectorised.
    text.bytes().fold(true, |all, byte| all & is_usual(byte))
        || text
            .char_indices()
            .all(|(at, c)| c == '\n' || text[at..].starts_with("\r\n") || !crate::is_unprintable(c))
}

struct Reader<'a> {
    text: &'a str,
    out: &'a mut Vec<u8>,
    /// What is still unread of the current line. It is empty at the end of the text.
    line: Range<usize>,
    /// The column at which that starts.
    column: usize,
    /// Where the next line starts.
    next: usize,
    last_node: usize,
    /// Where in `out` the keys of the open mappings are.
    keys: Vec<Range<usize>>,
}

fn leading_spaces(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&&byte| byte == b' ').count()
}

/// Whether a plain scalar may start so.
fn starts_plain(bytes: &[u8]) -> bool {
    match bytes {
        [b'-', next, ..] => next.is_ascii_alphanumeric() || *next == b'-' || *next == b'.',
        [first, ..] => !matches!(
            first,
            b'-' | b'?'
                | b':'
                | b','
                | b'['
                | b']'
                | b'{'
                | b'}'
                | b'#'
                | b'&'
                | b'*'
                | b'!'
                | b'|'
                | b'>'
                | b'\''
                | b'"'
                | b'%'
                | b'@'
                | b'`'
        ),
        [] => false,
    }
}

/// Where a plain scalar on a line stops: at a colon that ends a key, at a comment, or at the end.
#[inline]
fn end_of_plain(bytes: &[u8]) -> usize {
    let mut at = 0;
    while let Some(offset) = memchr2(b':', b'#', &bytes[at..]) {
        at += offset;
        let stops = match bytes[at] {
            b':' => bytes.get(at + 1).is_none_or(|&next| next == b' '),
            _ => at > 0 && bytes[at - 1] == b' ',
        };
        if stops {
            return at;
        }
        at += 1;
    }
    bytes.len()
}

impl<'a> Reader<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.line.clone()]
    }

    /// The next line as it is, without its line end.
    fn raw_line(&mut self) -> Option<Range<usize>> {
        let bytes = self.text.as_bytes();
        let start = self.next;
        let rest = bytes.get(start..).filter(|rest| !rest.is_empty())?;
        let end = start + memchr(b'\n', rest).unwrap_or(rest.len());
        self.next = end + 1;
        Some(start..end - usize::from(end > start && bytes[end - 1] == b'\r'))
    }

    /// Moves to the next line that has content.
    fn advance(&mut self) {
        while let Some(line) = self.raw_line() {
            let bytes = &self.text.as_bytes()[line.clone()];
            self.column = leading_spaces(bytes);
            if bytes.get(self.column).is_some_and(|&first| first != b'#') {
                self.line = line.start + self.column..line.end;
                return;
            }
        }
        self.line = 0..0;
    }

    /// Passes over `length` bytes and the spaces after them.
    fn skip(&mut self, length: usize) {
        let length = length + leading_spaces(&self.rest()[length..]);
        self.line.start += length;
        self.column += length;
    }

    fn is_at_line_end(&self) -> bool {
        match self.rest() {
            [] => true,
            [b'#', ..] => self.text.as_bytes()[self.line.start - 1] == b' ',
            _ => false,
        }
    }

    fn is_at_dash(&self) -> bool {
        matches!(self.rest(), [b'-'] | [b'-', b' ', ..])
    }

    /// Whether the current line has content at this column.
    fn is_at(&self, column: usize) -> bool {
        !self.line.is_empty() && self.column == column
    }

    fn document(&mut self) -> Option<usize> {
        self.advance();
        if !self.is_at_dash() && self.key_length().is_none() {
            return None;
        }
        self.collection(0)?;
        self.line.is_empty().then_some(self.last_node)
    }

    /// The length of the key that the line starts with, up to its colon.
    #[inline]
    fn key_length(&self) -> Option<usize> {
        let rest = self.rest();
        let length = match rest {
            [quote @ (b'"' | b'\''), inner @ ..] => memchr(*quote, inner)? + 2,
            _ if starts_plain(rest) => end_of_plain(rest),
            _ => return None,
        };
        let is_key = matches!(rest[length..], [b':'] | [b':', b' ', ..]);
        let is_marker = self.column == 0 && (rest.starts_with(b"---") || rest.starts_with(b"..."));
        (is_key && !is_marker && length <= MAX_KEY_BYTES).then_some(length)
    }

    fn collection(&mut self, depth: usize) -> Option<()> {
        if depth > MAX_DEPTH {
            return None;
        }
        let column = self.column;
        if self.is_at_dash() {
            self.out.push(b'[');
            while self.is_at(column) && self.is_at_dash() {
                self.last_node = self.line.start;
                self.skip("-".len());
                if !self.is_at_line_end() && (self.is_at_dash() || self.key_length().is_some()) {
                    self.collection(depth + 1)?;
                } else {
                    self.value(column, false, depth)?;
                }
                self.out.push(b',');
            }
            *self.out.last_mut()? = b']';
            return Some(());
        }
        let first_key = self.keys.len();
        self.out.push(b'{');
        while self.is_at(column) {
            self.last_node = self.line.start;
            self.key(self.key_length()?)?;
            self.value(column, true, depth)?;
            self.out.push(b',');
        }
        *self.out.last_mut()? = b'}';
        self.close_keys(first_key)
    }

    /// Writes a key of this length, and passes over its colon.
    fn key(&mut self, length: usize) -> Option<()> {
        let start = self.out.len();
        let name = match &self.rest()[..length] {
            [b'"', name @ .., _] if name.contains(&b'\\') => return None,
            [b'"' | b'\'', name @ .., _] => name,
            name if name.starts_with(b"<<") => return None,
            name => name.trim_ascii_end(),
        };
        write_string(self.out, name);
        self.keys.push(start..self.out.len());
        self.out.push(b':');
        self.skip(length + ":".len());
        Some(())
    }

    /// Forgets the keys of a mapping. `None` if one is repeated.
    fn close_keys(&mut self, first: usize) -> Option<()> {
        let keys = &self.keys[first..];
        let text = |key: &Range<usize>| &self.out[key.clone()];
        let is_unique = if keys.len() > FEW_KEYS {
            keys.iter().map(text).collect::<HashSet<_>>().len() == keys.len()
        } else {
            (1..keys.len()).all(|at| keys[..at].iter().all(|key| text(key) != text(&keys[at])))
        };
        self.keys.truncate(first);
        is_unique.then_some(())
    }

    /// Writes the value after a key or a dash at the column `outer`, and moves to the line after it.
    fn value(&mut self, outer: usize, is_keyed: bool, depth: usize) -> Option<()> {
        if self.is_at_line_end() {
            self.advance();
            let is_flush_list = is_keyed && self.is_at(outer) && self.is_at_dash();
            if !self.line.is_empty() && self.column > outer || is_flush_list {
                return self.collection(depth + 1);
            }
            self.out.extend_from_slice(b"null");
            return Some(());
        }
        match self.rest() {
            [b'|', ..] => return self.literal(outer),
            [b'"' | b'\'' | b'[' | b'{', ..] => self.flow(depth)?,
            rest => self.plain(end_of_plain(rest))?,
        }
        self.is_at_line_end().then(|| self.advance())
    }

    fn plain(&mut self, length: usize) -> Option<()> {
        let text = self.text[self.line.start..self.line.start + length].trim_ascii_end();
        if !starts_plain(text.as_bytes()) {
            return None;
        }
        let is_short_integer = matches!(text.as_bytes(), [b'1'..=b'9', digits @ ..] if digits.len() < 15 && digits.iter().all(u8::is_ascii_digit));
        if is_short_integer {
            self.out.extend_from_slice(text.as_bytes());
        } else if let Some(value) = schema::resolve(text) {
            write_value(self.out, &value);
        } else {
            write_string(self.out, text.as_bytes());
        }
        self.skip(length);
        Some(())
    }

    /// Writes a scalar in quotes.
    fn quoted(&mut self, quote: u8) -> Option<()> {
        let rest = self.rest();
        let mut at = 1;
        loop {
            at += memchr2(quote, b'\\', rest.get(at..)?)?;
            match (quote, &rest[at..]) {
                (b'\'', [b'\\', ..]) => at += 1,
                // These escapes are JSON's too.
                (b'"', [b'\\', b'"' | b'\\' | b'n' | b'r' | b't', ..])
                | (b'\'', [b'\'', b'\'', ..]) => at += 2,
                (_, [b'\\', ..]) => return None,
                _ => break,
            }
        }
        if quote == b'"' {
            self.out.extend_from_slice(&rest[..=at]);
        } else {
            let text = &self.text[self.line.start + 1..self.line.start + at];
            write_string(self.out, text.replace("''", "'").as_bytes());
        }
        self.skip(at + 1);
        Some(())
    }

    /// Writes a value that is between brackets, or could be.
    fn flow(&mut self, depth: usize) -> Option<()> {
        let rest = self.rest();
        let (open, close) = match *rest.first()? {
            quote @ (b'"' | b'\'') => return self.quoted(quote),
            b'[' if depth < MAX_DEPTH => (b'[', b']'),
            b'{' if depth < MAX_DEPTH => (b'{', b'}'),
            _ => return self.plain(rest.iter().position(|byte| b",[]{}:#?".contains(byte))?),
        };
        let first_key = self.keys.len();
        self.out.push(open);
        self.skip(1);
        let mut has_more = self.rest().first() != Some(&close);
        while has_more {
            if open == b'{' {
                let length = self.key_length()?;
                if self.rest()[..length]
                    .iter()
                    .any(|byte| b",[]{}?".contains(byte))
                {
                    return None;
                }
                self.key(length)?;
            }
            self.flow(depth + 1)?;
            has_more = self.rest().starts_with(b",");
            if has_more {
                self.out.push(b',');
                self.skip(1);
            }
        }
        if self.rest().first() != Some(&close) {
            return None;
        }
        self.out.push(close);
        self.skip(1);
        self.close_keys(first_key)
    }

    /// Writes a `|` or `|-` block, and moves to the line after it.
    fn literal(&mut self, outer: usize) -> Option<()> {
        let is_stripped = self.rest().starts_with(b"|-");
        self.skip(if is_stripped { 2 } else { 1 });
        if !self.is_at_line_end() {
            return None;
        }
        let bytes = self.text.as_bytes();
        let first = self.raw_line()?;
        let column = leading_spaces(&bytes[first.clone()]);
        if column <= outer || column == first.len() {
            return None;
        }
        self.last_node = first.start;
        let mut text = bytes[first.start + column..first.end].to_vec();
        let mut length = text.len();
        let mut end = first.end;
        while let Some(line) = self.raw_line() {
            let spaces = leading_spaces(&bytes[line.clone()]);
            if spaces < column && spaces < line.len() {
                // A comment that is less indented than the block has rules of its own.
                if spaces > outer {
                    return None;
                }
                self.next = line.start;
                break;
            }
            text.push(b'\n');
            if line.len() > column {
                text.extend_from_slice(&bytes[line.start + column..line.end]);
                length = text.len();
                end = line.end;
            }
        }
        text.truncate(length);
        if text.last() == Some(&b' ') {
            return None;
        }
        if !is_stripped && end < bytes.len() {
            text.push(b'\n');
        }
        write_string(self.out, &text);
        self.advance();
        Some(())
    }
}
