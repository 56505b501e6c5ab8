//! Builds a value from the tokens of a document, as xmltodict does.

use std::io;

use forq_value::{Array, Object, Value};
use xmlparser::{ElementEnd, Token, Tokenizer};

use super::entities::{Entities, Reference};
use super::{ATTRIBUTE_MARK, MAX_DEPTH, TEXT_KEY, full_name};
use crate::{Reading, causes, malformed, newlines};

/// An element whose end is still to come.
#[derive(Default)]
struct Element {
    name: Value,
    /// Where it starts in the file.
    offset: usize,
    members: Object,
    text: String,
    /// The name of its last child.
    last_child: Option<Value>,
    /// Whether it has a child that is not next to the others of its name.
    is_interleaved: bool,
}

struct Builder<'a> {
    file: &'a str,
    reading: &'a Reading,
    entities: Entities,
    /// The first stands for the document.
    open: Vec<Element>,
    /// Where the last token of the file itself starts.
    offset: usize,
}

/// The value of a document.
pub fn read(text: &str, reading: &Reading) -> io::Result<Value> {
    let mut builder = Builder {
        file: text,
        reading,
        entities: Entities::new(text.len()),
        open: vec![Element::default()],
        offset: 0,
    };
    for token in Tokenizer::from(text) {
        let token = token.map_err(|error| syntax_error(text, error))?;
        builder.offset = token.span().start();
        let taken = builder.take(text, token, 0);
        taken.map_err(|cause| malformed(builder.line(builder.offset), cause))?;
    }
    let last = builder.open.pop().unwrap_or_default();
    if !builder.open.is_empty() {
        let name = last.name.into_text();
        let cause = format!("<{}> is never closed", name.to_str());
        return Err(malformed(builder.line(last.offset), cause));
    }
    if last.members.is_empty() {
        return Err(malformed(None, "there is no element"));
    }
    Ok(last.members.into())
}

pub(super) fn syntax_error(text: &str, error: xmlparser::Error) -> io::Error {
    let line = u64::from(error.pos().row);
    let cause = causes::of_xml(text, line).map_or_else(|| error.to_string(), str::to_owned);
    malformed(line, cause)
}

impl Builder<'_> {
    fn line(&self, offset: usize) -> u64 {
        1 + newlines(&self.file.as_bytes()[..offset])
    }

    fn current(&mut self) -> &mut Element {
        let last = self.open.len() - 1;
        &mut self.open[last]
    }

    /// `token` is from `source`, which is the file or the text of an entity within `nesting` others.
    fn take(&mut self, source: &str, token: Token, nesting: usize) -> Result<(), String> {
        match token {
            Token::EntityDeclaration {
                name,
                definition,
                span,
            } => {
                let is_parameter = source[span.start()..name.start()].contains('%');
                if !is_parameter {
                    self.entities.declare(&name, definition);
                }
            }
            Token::ElementStart { prefix, local, .. } => {
                if self.open.len() > MAX_DEPTH {
                    return Err(format!(
                        "elements nest past the limit of {MAX_DEPTH} levels"
                    ));
                }
                self.open.push(Element {
                    name: full_name(source, prefix, local).into(),
                    offset: self.offset,
                    ..Element::default()
                });
            }
            Token::Attribute {
                prefix,
                local,
                value,
                ..
            } => {
                let name = full_name(source, prefix, local);
                let key = Value::from(format!("{ATTRIBUTE_MARK}{name}"));
                let mut text = String::new();
                self.entities.attribute(&mut text, &value, nesting)?;
                if self.current().members.contains_key(&key) {
                    return Err(format!("the attribute {name} is repeated"));
                }
                self.current().members.insert(&key, text.into());
            }
            Token::ElementEnd { end, .. } => match end {
                ElementEnd::Open => {}
                ElementEnd::Empty => self.close(None)?,
                ElementEnd::Close(prefix, local) => {
                    self.close(Some(full_name(source, prefix, local)))?
                }
            },
            Token::Text { text } => self.text(&text, nesting)?,
            Token::Cdata { text, .. } => self.push_text(&text, nesting),
            _ => {}
        }
        Ok(())
    }

    fn push_text(&mut self, text: &str, nesting: usize) {
        let all = &mut self.current().text;
        if nesting == 0 && text.contains('\r') {
            all.push_str(&text.replace("\r\n", "\n").replace('\r', "\n"));
        } else {
            all.push_str(text);
        }
    }

    fn text(&mut self, mut text: &str, nesting: usize) -> Result<(), String> {
        let end = self.offset + text.len();
        while let Some((before, rest)) = text.split_once('&') {
            self.push_text(before, nesting);
            if nesting == 0 {
                self.offset = end - rest.len();
            }
            let (reference, after) = self.entities.resolve(rest, nesting)?;
            match reference {
                Reference::Char(c) => self.current().text.push(c),
                Reference::Entity(inner) => self.entity(&inner, nesting + 1)?,
            }
            text = after;
        }
        self.push_text(text, nesting);
        Ok(())
    }

    fn entity(&mut self, text: &str, nesting: usize) -> Result<(), String> {
        let depth = self.open.len();
        for token in Tokenizer::from_fragment(text, 0..text.len()) {
            let token = token.map_err(|error| format!("in an entity: {error}"))?;
            self.take(text, token, nesting)?;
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

    fn close(&mut self, name: Option<&str>) -> Result<(), String> {
        let is_document = self.open.len() == 1;
        let element = self
            .open
            .pop_if(|_| !is_document)
            .ok_or("this tag closes nothing")?;
        if let Some(name) = name.filter(|name| element.name.as_bytes() != Some(name.as_bytes())) {
            let line = self.line(element.offset);
            let open = element.name.into_text();
            return Err(format!(
                "</{name}> comes while <{}> from line {line} is open",
                open.to_str()
            ));
        }
        let text = element.text.trim();
        let is_mixed = !text.is_empty() && element.last_child.is_some();
        if let Some(warnings) = self
            .reading
            .warnings
            .filter(|_| is_mixed || element.is_interleaved)
        {
            let content = if is_mixed {
                "text and elements"
            } else {
                "elements of several names"
            };
            warnings.once("mixed content", || {
                let line = self.line(element.offset);
                format!(
                    "line {line}: the element {} mixes {content}, whose order is lost",
                    element.name
                )
            });
        }
        let mut members = element.members;
        let value = match (text, members.is_empty()) {
            ("", true) => Value::NULL,
            (_, true) => text.into(),
            ("", false) => members.into(),
            (_, false) => {
                members.insert(&TEXT_KEY.into(), text.into());
                members.into()
            }
        };
        self.add_child(element.name, value);
        Ok(())
    }

    fn add_child(&mut self, name: Value, value: Value) {
        let mut lists = self.reading.xml_lists.iter();
        let is_list = lists.any(|list| Some(list.as_bytes()) == name.as_bytes());
        let parent = self.current();
        match parent.members.get_mut(&name) {
            Some(known) => {
                parent.is_interleaved |= parent.last_child.as_ref() != Some(&name);
                let mut list = known
                    .take()
                    .into_array()
                    .unwrap_or_else(|first| Array::from([first]));
                list.push(value);
                *known = list.into();
            }
            None if is_list => parent.members.insert(&name, Array::from([value]).into()),
            None => parent.members.insert(&name, value),
        }
        parent.last_child = Some(name);
    }
}
