//! Writes a value as a document, in the mapping of xmltodict.

use std::io;

use forq_value::json::Indent;
use forq_value::{Str, Value, View, nested};
use xmlparser::XmlCharExt;

use super::read::read_with;
use super::{ATTRIBUTE_MARK, Charset, MAX_DEPTH, SPACE_ATTRIBUTE, Space, TEXT_KEY};
use crate::{Format, Reading, Writing, malformed, numbers, path_text};

type Written = Result<(), String>;

struct Emitter<'a> {
    out: &'a mut Vec<u8>,
    writing: &'a Writing,
    charset: &'a Charset,
    path: Vec<Value>,
    /// Whether `xml:space` makes white space part of the text.
    keeps_space: bool,
}

/// Appends the root element, without a declaration or a last line break.
pub fn write(out: &mut Vec<u8>, value: &Value, writing: &Writing) -> Written {
    write_in(out, value, writing, &Charset::default())
}

/// What a value reads as once it is XML, in which a number is text and an array of one item is that item.
pub fn as_read(
    value: &Value,
    reading: &Reading,
    charset: &Charset,
    space: Space,
) -> io::Result<Value> {
    let mut writing = Writing::new(Format::Xml);
    writing.indent = Indent::None;
    let mut text = Vec::new();
    if charset.is_1_1() {
        text.extend_from_slice(b"<?xml version=\"1.1\"?>");
    }
    write_in(&mut text, value, &writing, charset).map_err(|cause| malformed(None, cause))?;
    read_with(&text, reading, space)
}

fn write_in(out: &mut Vec<u8>, value: &Value, writing: &Writing, charset: &Charset) -> Written {
    let root = value.as_object().filter(|object| object.len() == 1);
    let root = root.and_then(|object| object.iter().next());
    let root = root.map(|(name, content)| match content.as_array() {
        Some(list) if list.len() == 1 => (name, list.get(0).unwrap_or_default()),
        _ => (name, content),
    });
    let Some((name, content)) = root.filter(|(_, content)| content.as_array().is_none()) else {
        return Err(
            "XML holds one root element: an object with one key, whose value is no array; wrap the result, as in {root: {item: .}}"
                .to_owned(),
        );
    };
    let path = vec![name.clone()];
    Emitter {
        out,
        writing,
        charset,
        path,
        keeps_space: false,
    }
    .element(&name, &content, 0)
}

impl Emitter<'_> {
    fn refuse<T>(&self, why: &str) -> Result<T, String> {
        Err(format!("XML cannot hold {}: {why}", path_text(&self.path)))
    }

    fn name(&mut self, name: &str) -> Written {
        let mut letters = name.chars();
        let is_name = letters
            .next()
            .is_some_and(|first| first.is_xml_name_start())
            && letters.all(|letter| letter.is_xml_name())
            && name.matches(':').count() <= 1
            && name
                .split(':')
                .all(|part| part.starts_with(|c: char| c.is_xml_name_start()));
        if !is_name {
            return self.refuse(&format!("{} is not a name", Value::from(name)));
        }
        if let Some(c) = name.chars().find(|&c| !self.charset.holds(c)) {
            return self.refuse(&format!(
                "the file's encoding lacks {c:?}, and a name can have no reference"
            ));
        }
        self.out.extend_from_slice(name.as_bytes());
        Ok(())
    }

    fn text_of(&self, value: &Value) -> Result<Str, String> {
        let text = match value.view() {
            View::Null => Str::default(),
            View::Number(number) => {
                Str::build(|text| numbers::write(text, number, ["NaN", "INF", "-INF"]))
            }
            View::Array(_) | View::Object(_) => {
                return self.refuse("text cannot be an array or an object");
            }
            _ => value.clone().into_text(),
        };
        match text.to_str().chars().find(|&c| !self.charset.allows(c)) {
            Some(c) => self.refuse(&format!("it has the character U+{:04X}", u32::from(c))),
            None => Ok(text),
        }
    }

    fn new_line(&mut self, depth: usize) {
        let (byte, width) = match self.writing.indent {
            Indent::None => return,
            Indent::Spaces(width) => (b' ', usize::from(width)),
            Indent::Tab => (b'\t', 1),
        };
        self.out.push(b'\n');
        self.out.resize(self.out.len() + depth * width, byte);
    }

    fn element(&mut self, name: &Value, content: &Value, depth: usize) -> Written {
        if depth >= MAX_DEPTH {
            return Err(format!("XML is written to {MAX_DEPTH} levels at most"));
        }
        let name = name.clone().into_text();
        self.out.push(b'<');
        self.name(&name.to_str())?;
        let mut text = Str::default();
        let mut children = Vec::new();
        match content.view() {
            View::Array(_) => return self.refuse("an array in an array has no name for its items"),
            View::Object(object) => {
                for (key, value) in self.writing.ordered(&object.entries()) {
                    self.path.push(key.clone());
                    let key_text = key.clone().into_text();
                    let key_text = key_text.to_str();
                    if let Some(attribute) = key_text.strip_prefix(ATTRIBUTE_MARK) {
                        self.attribute(attribute, value)?;
                    } else if key_text == TEXT_KEY {
                        text = self.text_of(value)?;
                    } else if value.as_array().is_none_or(|list| !list.is_empty()) {
                        children.push((key.clone(), value.clone()));
                    }
                    self.path.pop();
                }
            }
            _ => text = self.text_of(content)?,
        }
        if text.is_empty() && children.is_empty() {
            self.out.extend_from_slice(b"/>");
            return Ok(());
        }
        self.out.push(b'>');
        self.charset.escape_text(self.out, &text.to_str());
        // Indentation would become part of the text.
        let is_indented = !self.keeps_space || text.is_empty();
        for (key, value) in &children {
            self.path.push(key.clone());
            nested(depth, || self.children(key, value, depth + 1, is_indented))?;
            self.path.pop();
        }
        if !children.is_empty() && is_indented {
            self.new_line(depth);
        }
        self.out.extend_from_slice(b"</");
        self.out.extend_from_slice(name.as_bytes());
        self.out.push(b'>');
        Ok(())
    }

    fn attribute(&mut self, name: &str, value: &Value) -> Written {
        let text = self.text_of(value)?;
        self.out.push(b' ');
        self.name(name)?;
        self.out.extend_from_slice(b"=\"");
        if name == SPACE_ATTRIBUTE {
            self.keeps_space = text.as_bytes() == b"preserve";
        }
        self.charset.escape_attribute(self.out, &text.to_str(), '"');
        self.out.push(b'"');
        Ok(())
    }

    fn children(
        &mut self,
        name: &Value,
        value: &Value,
        depth: usize,
        is_indented: bool,
    ) -> Written {
        let Some(list) = value.as_array() else {
            return self.child(name, value, depth, is_indented);
        };
        for (index, item) in list.iter().enumerate() {
            self.path.push(index.into());
            self.child(name, &item, depth, is_indented)?;
            self.path.pop();
        }
        Ok(())
    }

    fn child(&mut self, name: &Value, content: &Value, depth: usize, is_indented: bool) -> Written {
        if is_indented {
            self.new_line(depth);
        }
        let keeps_space = self.keeps_space;
        self.element(name, content, depth)?;
        self.keeps_space = keeps_space;
        Ok(())
    }
}
