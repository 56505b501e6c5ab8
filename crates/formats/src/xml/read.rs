//! Turns a document into JSON text, as xmltodict maps it, a block at a time.
//!
//! A block ends just before a `<`. No tag and no text has one inside, so only a comment, a CDATA section or a
//! processing instruction can be cut in two, and that is read again with the next block.

use std::io::{self, Read};

use forq_value::{Str, Value, json};
use xmlparser::{ElementEnd, Error, Token, Tokenizer};

use super::backlog::{Backlog, MEMORY_BYTES, Store};
use super::element::Element;
use super::entities::{Entities, Reference};
use super::prolog::Prolog;
use super::{ATTRIBUTE_MARK, MAX_DEPTH, SPACE_ATTRIBUTE, full_name};
use crate::json_text::RECORD_SEPARATOR;
use crate::read::Receiver;
use crate::text::refuse_unmarked_utf16;
use crate::{Reading, causes, malformed, newlines};

const BLOCK_BYTES: usize = 1 << 20;

/// What becomes of the white space around text.
#[derive(Clone, Copy, PartialEq)]
pub enum Space {
    /// It is dropped, unless `xml:space` says otherwise.
    Trimmed,
    /// It is all kept.
    Kept,
}

struct Builder<'a> {
    reading: &'a Reading,
    space: Space,
    entities: Entities,
    store: Store,
    /// The first stands for the document.
    open: Vec<Element>,
    /// Whether the start tag of the last has not ended yet.
    is_in_tag: bool,
    /// How many lines and bytes come before the current block.
    lines_before: u64,
    bytes_before: usize,
    /// Where in that block its last token starts.
    offset: usize,
}

/// The value of a document.
pub fn read(text: &str, reading: &Reading) -> io::Result<Value> {
    read_with(text.as_bytes(), reading, Space::Trimmed)
}

pub(super) fn read_with(text: &[u8], reading: &Reading, space: Space) -> io::Result<Value> {
    let mut builder = Builder::new(reading, space, usize::MAX);
    let document = builder.document(text)?;
    let mut json = Vec::new();
    builder.store.send(document, &mut |part| {
        json.extend_from_slice(&part);
        Ok(())
    })?;
    json::parse(&json).map_err(|error| malformed(None, error.to_string()))
}

/// Sends a document on as JSON text, on the line where it ends.
pub fn convert(text: impl Read, reading: &Reading, send: Receiver) -> io::Result<()> {
    let mut builder = Builder::new(reading, Space::Trimmed, MEMORY_BYTES);
    let mut document = builder.document(text)?;
    document.tail.push(b'\n');
    let mut padding = vec![b'\n'; builder.lines_before.saturating_sub(1) as usize];
    if reading.sequence {
        padding.push(RECORD_SEPARATOR);
    }
    send(padding)?;
    builder.store.send(document, send)
}

impl<'a> Builder<'a> {
    fn new(reading: &'a Reading, space: Space, memory_bytes: usize) -> Self {
        Self {
            reading,
            space,
            entities: Entities::new(0),
            store: Store::new(memory_bytes),
            open: vec![Element::new("", 0, space == Space::Kept)],
            is_in_tag: false,
            lines_before: 0,
            bytes_before: 0,
            offset: 0,
        }
    }

    fn document(&mut self, mut text: impl Read) -> io::Result<Backlog> {
        let mut bytes = Vec::new();
        let mut is_last = false;
        while !is_last {
            // What has to be read again is doubled, so that this stays linear.
            let wanted = BLOCK_BYTES.max(bytes.len());
            is_last = text.by_ref().take(wanted as u64).read_to_end(&mut bytes)? < wanted;
            let end = if is_last {
                bytes.len()
            } else {
                memchr::memrchr(b'<', &bytes).unwrap_or(0)
            };
            let block = str::from_utf8(&bytes[..end])
                .map_err(|_| malformed(None, "bytes that are not UTF-8"))?;
            let taken = self.block(block, is_last)?;
            for index in 0..self.open.len() {
                self.open[index].line = Some(self.line_of(block, &self.open[index]));
            }
            self.lines_before += newlines(&bytes[..taken]);
            self.bytes_before += taken;
            bytes.drain(..taken);
        }
        let last = self.open.pop().unwrap_or_default();
        if !self.open.is_empty() {
            return Err(malformed(
                last.line,
                format!("<{}> is never closed", last.name.to_str()),
            ));
        }
        if !last.has_children() {
            return Err(malformed(None, "there is no element"));
        }
        let mut document = Backlog::default();
        last.write(&mut document, &mut self.store);
        Ok(document)
    }

    /// Takes the whole tokens of a block, and gives their length.
    fn block(&mut self, block: &str, is_last: bool) -> io::Result<usize> {
        let mut taken = 0;
        if self.bytes_before == 0 {
            refuse_unmarked_utf16(block.as_bytes())?;
            match Prolog::read(block) {
                Ok(Prolog {
                    entities,
                    root: Some(root),
                }) => {
                    self.entities = entities;
                    taken = root;
                }
                Err(error) if is_last => return Err(error),
                _ => return Ok(0),
            }
        }
        self.entities.allow_for(self.bytes_before + block.len());
        for token in Tokenizer::from_fragment(block, taken..block.len()) {
            let token =
                match token {
                    Ok(token) => token,
                    Err(
                        Error::InvalidComment(..) | Error::InvalidCdata(..) | Error::InvalidPI(..),
                    ) if !is_last => break,
                    Err(error) => return Err(self.syntax_error(block, error)),
                };
            self.offset = token.span().start();
            taken = token.span().end();
            if let Err(cause) = self.take(block, block, token, 0) {
                let line = self.line(block, self.offset);
                return Err(malformed(line, cause));
            }
        }
        if self.is_in_tag && !is_last {
            return Err(malformed(
                self.line(block, taken),
                "a < stands inside a tag",
            ));
        }
        Ok(taken)
    }

    fn syntax_error(&self, block: &str, error: Error) -> io::Error {
        let row = u64::from(error.pos().row);
        let mut cause = error.to_string();
        if self.bytes_before > 0 {
            // The tokenizer's own places count from the start of the block.
            cause.truncate(cause.find(" at ").unwrap_or(cause.len()));
        }
        let cause = causes::of_xml(block, row).map_or(cause, str::to_owned);
        malformed(self.lines_before + row, cause)
    }

    fn line(&self, block: &str, offset: usize) -> u64 {
        self.lines_before + 1 + newlines(&block.as_bytes()[..offset])
    }

    fn line_of(&self, block: &str, element: &Element) -> u64 {
        element
            .line
            .unwrap_or_else(|| self.line(block, element.offset))
    }

    fn current(&mut self) -> &mut Element {
        let last = self.open.len() - 1;
        &mut self.open[last]
    }

    /// `token` is from `source`, which is the block or the text of an entity within `nesting` others.
    fn take(
        &mut self,
        block: &str,
        source: &str,
        token: Token,
        nesting: usize,
    ) -> Result<(), String> {
        let is_after_root = self.open.len() == 1 && self.open[0].has_children();
        match token {
            Token::Text { text } if is_after_root => {
                let content = text.trim_ascii_start();
                self.offset += text.len() - content.len();
                if !content.is_empty() {
                    return Err(after_root(block, self.offset));
                }
            }
            Token::ElementStart { .. } | Token::Cdata { .. } if is_after_root => {
                return Err(after_root(block, self.offset));
            }
            Token::ElementStart { prefix, local, .. } => {
                if self.open.len() > MAX_DEPTH {
                    return Err(format!(
                        "elements nest past the limit of {MAX_DEPTH} levels"
                    ));
                }
                let keeps_space = self.current().keeps_space;
                self.open.push(Element::new(
                    full_name(source, prefix, local),
                    self.offset,
                    keeps_space,
                ));
                self.is_in_tag = true;
            }
            Token::Attribute {
                prefix,
                local,
                value,
                ..
            } => {
                self.attribute(full_name(source, prefix, local), &value, nesting)?;
            }
            Token::ElementEnd { end, .. } => {
                self.is_in_tag = false;
                match end {
                    ElementEnd::Open => {}
                    ElementEnd::Empty => self.close(block, None)?,
                    ElementEnd::Close(prefix, local) => {
                        self.close(block, Some(full_name(source, prefix, local)))?
                    }
                }
            }
            Token::Text { text } => self.text(block, &text, nesting)?,
            Token::Cdata { text, .. } => self.push_text(&text, nesting),
            _ => {}
        }
        Ok(())
    }

    fn attribute(&mut self, name: &str, source: &str, nesting: usize) -> Result<(), String> {
        let key = Str::build(|key| {
            key.push(ATTRIBUTE_MARK as u8);
            key.extend_from_slice(name.as_bytes());
        });
        let mut value = String::new();
        self.entities.attribute(&mut value, source, nesting)?;
        if name == SPACE_ATTRIBUTE && self.space == Space::Trimmed {
            self.current().keeps_space = value == "preserve";
        }
        if !self.current().add_attribute(&key, &value) {
            return Err(format!("the attribute {name} is repeated"));
        }
        Ok(())
    }

    fn push_text(&mut self, text: &str, nesting: usize) {
        if nesting == 0 {
            let text = self.entities.with_line_feeds(text);
            self.current().push_text(&text);
        } else {
            self.current().push_text(text);
        }
    }

    fn text(&mut self, block: &str, mut text: &str, nesting: usize) -> Result<(), String> {
        let end = self.offset + text.len();
        while let Some((before, rest)) = text.split_once('&') {
            self.push_text(before, nesting);
            if nesting == 0 {
                self.offset = end - rest.len();
            }
            let (reference, after) = self.entities.resolve(rest, nesting)?;
            match reference {
                Reference::Char(c) => self.current().push_text(c.encode_utf8(&mut [0; 4])),
                Reference::Entity(inner) => self.entity(block, &inner, nesting + 1)?,
            }
            text = after;
        }
        self.push_text(text, nesting);
        Ok(())
    }

    fn entity(&mut self, block: &str, text: &str, nesting: usize) -> Result<(), String> {
        let depth = self.open.len();
        for token in Tokenizer::from_fragment(text, 0..text.len()) {
            let token = token.map_err(|error| format!("in an entity: {error}"))?;
            self.take(block, text, token, nesting)?;
            if self.open.len() < depth {
                break;
            }
        }
        if self.open.len() == depth {
            Ok(())
        } else {
            Err("an entity has a tag without its counterpart".to_owned())
        }
    }

    fn close(&mut self, block: &str, name: Option<&str>) -> Result<(), String> {
        let is_document = self.open.len() == 1;
        let element = self
            .open
            .pop_if(|_| !is_document)
            .ok_or("this tag closes nothing")?;
        if let Some(name) = name.filter(|name| element.name.as_bytes() != name.as_bytes()) {
            let line = self.line_of(block, &element);
            return Err(format!(
                "</{name}> comes while <{}> from line {line} is open",
                element.name.to_str()
            ));
        }
        let is_mixed = element.has_children() && !element.text().is_empty();
        if let Some(warnings) = self.reading.warnings
            && (is_mixed || element.is_interleaved)
        {
            let content = if is_mixed {
                "text and elements"
            } else {
                "elements of several names"
            };
            warnings.once("mixed content", || {
                let line = self.line_of(block, &element);
                let name = element.name.to_str();
                format!("line {line}: the element \"{name}\" mixes {content}, whose order is lost")
            });
        }
        let mut lists = self.reading.xml_lists.iter();
        let is_list = lists.any(|list| list.as_bytes() == element.name.as_bytes());
        let last = self.open.len() - 1;
        self.open[last].add_child(element, is_list, &mut self.store);
        Ok(())
    }
}

fn after_root(block: &str, offset: usize) -> String {
    let cause = causes::of_xml(block, 1 + newlines(&block.as_bytes()[..offset]));
    cause
        .unwrap_or("something follows the root element, and a document has only one")
        .to_owned()
}
