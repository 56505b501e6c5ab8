//! Character references, and the entities that a document declares for itself.

use std::borrow::Cow;
use std::collections::HashMap;
use std::rc::Rc;

use xmlparser::{EntityDefinition, XmlCharExt};

/// Entities may stand for this many bytes in all, or for [`EXPANSION_FACTOR`] times the file's size if that is more.
const EXPANSION_BYTES: usize = 8 << 20;
const EXPANSION_FACTOR: usize = 10;
const MAX_NESTING: usize = 20;
/// What a reference costs even if it stands for nothing.
const REFERENCE_BYTES: usize = 16;

pub enum Reference {
    Char(char),
    /// An entity's text, which may hold markup and further references.
    Entity(Rc<str>),
}

pub struct Entities {
    /// XML 1.1 allows references to controls, and has two more line breaks.
    pub is_1_1: bool,
    /// An external entity has no text.
    texts: HashMap<String, Option<Rc<str>>>,
    limit: usize,
    expanded: usize,
}

fn character(reference: &str, is_1_1: bool) -> Option<char> {
    let code = match reference.strip_prefix("#x") {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => reference.strip_prefix('#')?.parse(),
    };
    let is_allowed = |c: &char| c.is_xml_char() || is_1_1 && ('\u{1}'..' ').contains(c);
    char::from_u32(code.ok()?).filter(|c| is_allowed(c) && !reference.contains('+'))
}

/// Splits the text after an `&` into the name and the rest.
fn split_reference(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|c: char| c != '#' && !c.is_xml_name())?;
    let rest = text[end..].strip_prefix(';')?;
    (end > 0).then(|| (&text[..end], rest))
}

impl Entities {
    pub fn new(file_bytes: usize) -> Self {
        let mut entities = Self {
            is_1_1: false,
            texts: HashMap::new(),
            limit: 0,
            expanded: 0,
        };
        entities.allow_for(file_bytes);
        entities
    }

    /// Sets the limit for a file of which so much has been read.
    pub fn allow_for(&mut self, file_bytes: usize) {
        self.limit = EXPANSION_BYTES.max(file_bytes.saturating_mul(EXPANSION_FACTOR));
    }

    /// Text of the file itself, with `\n` for each kind of line break.
    pub fn with_line_feeds<'a>(&self, text: &'a str) -> Cow<'a, str> {
        const BREAKS_OF_1_1: [char; 2] = ['\u{85}', '\u{2028}'];
        let mut text = Cow::from(text);
        if self.is_1_1 && text.contains(BREAKS_OF_1_1) {
            text = text
                .replace("\r\u{85}", "\n")
                .replace(BREAKS_OF_1_1, "\n")
                .into();
        }
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n").into();
        }
        text
    }

    /// Appends text with its references expanded. Markup in an entity counts as text.
    pub fn text(&mut self, out: &mut String, mut text: &str, nesting: usize) -> Result<(), String> {
        while let Some((before, rest)) = text.split_once('&') {
            out.push_str(before);
            let (reference, after) = self.resolve(rest, nesting)?;
            match reference {
                Reference::Char(c) => out.push(c),
                Reference::Entity(inner) => self.text(out, &inner, nesting + 1)?,
            }
            text = after;
        }
        out.push_str(text);
        Ok(())
    }

    pub fn declare(&mut self, name: &str, definition: EntityDefinition) {
        let text = match definition {
            EntityDefinition::EntityValue(value) => {
                Some(replace_characters(&value, self.is_1_1).into())
            }
            EntityDefinition::ExternalId(_) => None,
        };
        self.texts.entry(name.to_owned()).or_insert(text);
    }

    /// Reads the reference after an `&`, within `nesting` entities, and gives the text after it.
    pub fn resolve<'a>(
        &mut self,
        text: &'a str,
        nesting: usize,
    ) -> Result<(Reference, &'a str), String> {
        let (name, rest) =
            split_reference(text).ok_or("an & that starts no reference; write it as &amp;")?;
        let c = match name {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "quot" => '"',
            "apos" => '\'',
            _ if name.starts_with('#') => character(name, self.is_1_1)
                .ok_or_else(|| format!("&{name}; is no character that XML allows"))?,
            _ => return Ok((Reference::Entity(self.expand(name, nesting)?), rest)),
        };
        Ok((Reference::Char(c), rest))
    }

    fn expand(&mut self, name: &str, nesting: usize) -> Result<Rc<str>, String> {
        let text = match self.texts.get(name) {
            Some(Some(text)) => text.clone(),
            Some(None) => {
                return Err(format!(
                    "the entity &{name}; is outside this file, and forq loads no other"
                ));
            }
            None => {
                return Err(format!(
                    "the entity &{name}; is not declared in this file; XML itself has only &lt; &gt; &amp; &quot; &apos; and numbers such as &#160;"
                ));
            }
        };
        self.expanded += text.len() + REFERENCE_BYTES;
        if nesting >= MAX_NESTING {
            Err(format!(
                "the entity &{name}; nests past the limit of {MAX_NESTING} levels"
            ))
        } else if self.expanded > self.limit {
            Err(format!(
                "entity references expand past the limit of {} MiB",
                self.limit >> 20
            ))
        } else {
            Ok(text)
        }
    }

    /// Appends the value of an attribute, in which each line break or tab is a space.
    pub fn attribute(
        &mut self,
        out: &mut String,
        mut text: &str,
        nesting: usize,
    ) -> Result<(), String> {
        while let Some(at) = text.find(['&', '\t', '\r', '\n']) {
            out.push_str(&text[..at]);
            let rest = &text[at + 1..];
            if !text[at..].starts_with('&') {
                out.push(' ');
                text = text[at..].strip_prefix("\r\n").unwrap_or(rest);
                continue;
            }
            let (reference, after) = self.resolve(rest, nesting)?;
            match reference {
                Reference::Char(c) => out.push(c),
                Reference::Entity(inner) => self.attribute(out, &inner, nesting + 1)?,
            }
            text = after;
        }
        out.push_str(text);
        Ok(())
    }
}

/// Character references are replaced where an entity is declared, and others where it is used.
fn replace_characters(value: &str, is_1_1: bool) -> String {
    let mut pieces = value.split('&');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match split_reference(piece).and_then(|(name, rest)| Some((character(name, is_1_1)?, rest)))
        {
            Some((c, rest)) => {
                text.push(c);
                text.push_str(rest);
            }
            None => {
                text.push('&');
                text.push_str(piece);
            }
        }
    }
    text
}
