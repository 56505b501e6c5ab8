//! Builds values from the parser's events.

use std::collections::HashMap;
use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use forq_value::{Array, Kind, Object, Str, Value};
use granit_parser::{Event, Parser, ScalarStyle, Span, Tag};

use super::schema;
use crate::{Malformed, Reading, Warnings, causes, malformed};

/// Aliases may stand for this many bytes in all, or for [`ALIAS_FACTOR`] times the file's size if that is more.
const ALIAS_BYTES: usize = 16 << 20;
const ALIAS_FACTOR: usize = 100;
const MAX_DEPTH: usize = 1000;

#[derive(Clone)]
struct Node {
    value: Value,
    /// About its length as JSON, with aliases expanded.
    size: usize,
    depth: usize,
}

/// A container whose end is still to come.
struct Open {
    content: Content,
    size: usize,
    depth: usize,
    anchor: usize,
    /// Its tag, if writing it afresh would lose that.
    foreign_tag: Option<String>,
}

enum Content {
    List(Array),
    /// `merged` has the keys that came from `<<`, which a key of the mapping's own may replace.
    Map {
        object: Object,
        merged: Object,
        key: Option<Key>,
    },
}

enum Key {
    Text(Value),
    Merge,
}

struct Builder {
    /// The size of the text that aliases are measured against.
    text_bytes: usize,
    /// Whether keys keep their types, and `!!binary` makes a byte string.
    is_jaq: bool,
    /// Where to note the spellings that writing afresh would lose.
    warnings: Option<&'static Warnings>,
    open: Vec<Open>,
    anchors: HashMap<usize, Node>,
    alias_bytes: usize,
}

/// The events of a text that [`read`] has accepted. Comments may be among them.
pub fn events(
    text: &str,
    with_comments: bool,
) -> impl Iterator<Item = io::Result<(Event<'_>, Span)>> {
    parse(text, with_comments, false)
}

fn parse(
    text: &str,
    with_comments: bool,
    is_strict: bool,
) -> impl Iterator<Item = io::Result<(Event<'_>, Span)>> {
    let options = granit_parser::options! {
        strict_indentation: is_strict,
        flow_nesting_limit: MAX_DEPTH,
        block_nesting_limit: MAX_DEPTH,
        emit_comments: with_comments,
        max_buffered_comment_events: usize::MAX,
    };
    Parser::new_from_str_with_options(text, options)
        .map(|event| event.map_err(|error| malformed(error.marker().line() as u64, error.info())))
}

/// Gives `take` each document, and the line that it ends on.
pub fn read(text: &str, reading: &Reading, take: &mut dyn FnMut(u64, Value)) -> io::Result<()> {
    let mut count = 0;
    let mut result = build(text, reading, true, &mut |line, value| {
        count += 1;
        take(line, value);
    });
    // The standard wants a closing bracket indented, but other readers take it at its key's margin.
    let line = result.as_ref().err().and_then(Malformed::line_of);
    let line = line.and_then(|line| text.lines().nth(line.checked_sub(1)? as usize));
    if line.is_some_and(|line| line.trim_start_matches(' ').starts_with([']', '}'])) {
        result = build(text, reading, false, &mut |line, value| match count {
            0 => take(line, value),
            _ => count -= 1,
        });
    }
    result.map_err(|error| Malformed::explained(error, |line| causes::of_yaml(text, line)))
}

fn build(
    text: &str,
    reading: &Reading,
    is_strict: bool,
    take: &mut dyn FnMut(u64, Value),
) -> io::Result<()> {
    let mut builder = Builder {
        text_bytes: text.len(),
        is_jaq: reading.is_jaq,
        warnings: reading.warnings.filter(|warnings| warnings.rewrites_yaml),
        open: Vec::new(),
        anchors: HashMap::new(),
        alias_bytes: 0,
    };
    let mut document = None;
    let mut last_line = 1;
    for event in parse(text, false, is_strict) {
        let (event, span) = event?;
        if let Event::DocumentEnd { .. } = event {
            take(last_line, document.take().unwrap_or_default());
            continue;
        }
        if event.is_node() {
            last_line = span.start.line() as u64;
        }
        document = builder
            .take(event)
            .map_err(|cause| malformed(last_line, cause))?;
    }
    Ok(())
}

impl Builder {
    /// Gives the document's value, if this event completes it.
    fn take(&mut self, event: Event) -> Result<Option<Value>, String> {
        let foreign_tag = event
            .tag()
            .filter(|tag| self.warnings.is_some() && tag.core_suffix().is_none())
            .map(Tag::original);
        let (node, anchor) = match event {
            Event::Scalar {
                value: text,
                style,
                anchor_id,
                tag,
                ..
            } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let text = match style {
                    ScalarStyle::Plain { implicit: true, .. } => "",
                    _ => &text,
                };
                let value = match tag.as_deref().map(Tag::original).as_deref() {
                    Some("!!binary") if self.is_jaq => binary(text)?,
                    _ => scalar(text, is_plain, tag.as_deref())?,
                };
                let node = Node {
                    value,
                    size: text.len() + 3,
                    depth: 0,
                };
                self.note_tag(&node.value, foreign_tag);
                if let Some(warnings) = self.warnings
                    && is_plain
                    && tag.is_none()
                    && schema::differs_in_1_1(text)
                {
                    warnings.note_spelling(&node.value, || {
                        format!("respells {text}, which changes it for readers of YAML 1.1")
                    });
                }
                if self.wants_key() {
                    let key = if text == "<<" && is_plain {
                        Key::Merge
                    } else if self.is_jaq {
                        Key::Text(node.value.clone())
                    } else {
                        Key::Text(text.into())
                    };
                    self.set_key(key, node.size)?;
                    if anchor_id > 0 {
                        self.anchors.insert(anchor_id, node);
                    }
                    return Ok(None);
                }
                (node, anchor_id)
            }
            Event::Alias { anchor_id, .. } => (self.alias(anchor_id)?, 0),
            Event::SequenceStart { anchor_id, .. } => {
                self.start(Content::List(Array::new()), anchor_id, foreign_tag);
                return Ok(None);
            }
            Event::MappingStart { anchor_id, .. } => {
                let content = Content::Map {
                    object: Object::default(),
                    merged: Object::default(),
                    key: None,
                };
                self.start(content, anchor_id, foreign_tag);
                return Ok(None);
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open {
                    content,
                    size,
                    depth,
                    anchor,
                    foreign_tag,
                }) = self.open.pop()
                else {
                    return Ok(None);
                };
                let value = match content {
                    Content::List(array) => array.into(),
                    Content::Map { object, .. } => object.into(),
                };
                self.note_tag(&value, foreign_tag);
                (
                    Node {
                        value,
                        size,
                        depth: depth + 1,
                    },
                    anchor,
                )
            }
            _ => return Ok(None),
        };
        if anchor > 0 {
            self.anchors.insert(anchor, node.clone());
        }
        self.add(node)
    }

    fn alias(&mut self, anchor: usize) -> Result<Node, String> {
        let node = self
            .anchors
            .get(&anchor)
            .ok_or("this alias is inside the node that it names")?;
        let most = ALIAS_BYTES.max(self.text_bytes.saturating_mul(ALIAS_FACTOR));
        self.alias_bytes += node.size;
        if self.alias_bytes > most {
            return Err(format!(
                "aliases expand past the limit of {} MiB",
                most >> 20
            ));
        } else if self.open.len() + node.depth > MAX_DEPTH {
            return Err(format!("aliases nest past the limit of {MAX_DEPTH} levels"));
        }
        Ok(node.clone())
    }

    fn wants_key(&self) -> bool {
        matches!(
            self.open.last(),
            Some(Open {
                content: Content::Map { key: None, .. },
                ..
            })
        )
    }

    fn note_tag(&self, value: &Value, foreign_tag: Option<String>) {
        if let (Some(warnings), Some(tag)) = (self.warnings, foreign_tag) {
            warnings.note_spelling(value, || format!("drops the tag {tag}"));
        }
    }

    fn start(&mut self, content: Content, anchor: usize, foreign_tag: Option<String>) {
        self.open.push(Open {
            content,
            size: 2,
            depth: 0,
            anchor,
            foreign_tag,
        });
    }

    fn set_key(&mut self, new: Key, key_size: usize) -> Result<(), String> {
        if let Some(Open {
            content:
                Content::Map {
                    object,
                    merged,
                    key,
                },
            size,
            ..
        }) = self.open.last_mut()
        {
            if let Key::Text(name) = &new
                && object.contains_key(name)
                && merged.remove(name).is_none()
            {
                return Err(format!("the key {name} is repeated"));
            }
            *key = Some(new);
            *size += key_size;
        }
        Ok(())
    }

    fn add(&mut self, Node { value, size, depth }: Node) -> Result<Option<Value>, String> {
        let Some(open) = self.open.last_mut() else {
            return Ok(Some(value));
        };
        open.size += size;
        open.depth = open.depth.max(depth);
        match &mut open.content {
            Content::List(array) => array.push(value),
            Content::Map {
                object,
                merged,
                key,
            } => match key.take() {
                Some(Key::Text(key)) => object.insert(&key, value),
                Some(Key::Merge) => merge(object, merged, &value)?,
                None if self.is_jaq => self.set_key(Key::Text(value), 0)?,
                None if value.kind() < Kind::Array => {
                    self.set_key(Key::Text(value.into_text().into()), 0)?
                }
                None => {
                    return Err(
                        "a list or a mapping is used as a key, which JSON cannot hold".to_owned(),
                    );
                }
            },
        }
        Ok(None)
    }
}

fn merge(object: &mut Object, merged: &mut Object, sources: &Value) -> Result<(), String> {
    for source in sources
        .as_array()
        .map_or_else(|| vec![sources.clone()], |list| list.iter().collect())
    {
        for (key, value) in source
            .as_object()
            .ok_or("`<<` merges a mapping or a list of them")?
            .entries()
            .iter()
        {
            if !object.contains_key(key) {
                object.insert(key, value.clone());
                merged.insert(key, Value::NULL);
            }
        }
    }
    Ok(())
}

fn binary(text: &str) -> Result<Value, String> {
    let bytes = STANDARD.decode(text.replace(char::is_whitespace, ""));
    let bytes = bytes.map_err(|_| format!("{text:?} does not fit its tag !!binary"))?;
    Ok(Str::binary(&bytes).into())
}

fn scalar(text: &str, is_plain: bool, tag: Option<&Tag>) -> Result<Value, String> {
    let (name, type_name) = match tag.map(Tag::core_suffix) {
        None if is_plain => return Ok(schema::resolve(text).unwrap_or_else(|| text.into())),
        Some(Some(name @ ("int" | "float"))) => (name, "number"),
        Some(Some("bool")) => ("bool", "boolean"),
        Some(Some("null")) => ("null", "null"),
        _ => return Ok(text.into()),
    };
    let value = schema::resolve(text).filter(|value| value.type_name() == type_name);
    value.ok_or_else(|| format!("{text:?} does not fit its tag !!{name}"))
}
