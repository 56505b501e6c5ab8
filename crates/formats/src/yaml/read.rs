//! Builds values from the parser's events.

use std::collections::HashMap;
use std::io;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use forq_value::{Array, Kind, Object, Str, Value};
use granit_parser::{ErrorKind, Event, ScalarStyle, ScanError, StructureStyle, Tag};

use super::{MAX_DEPTH, Source, schema};
use crate::{Format, Malformed, Reading, Warnings, causes, malformed};

/// Aliases may stand for this many bytes in all, or for [`ALIAS_FACTOR`] times the file's size if that is more.
const ALIAS_BYTES: usize = 16 << 20;
const ALIAS_FACTOR: usize = 100;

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
    /// Its opening bracket and the line of that, if it has one.
    bracket: Option<(char, u64)>,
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
    keeps_types: bool,
    warnings: Option<&'static Warnings>,
    /// Where to note the spellings that writing afresh would lose.
    spellings: Option<&'static Warnings>,
    /// Whether the last `%YAML` directive named 1.1.
    is_1_1: bool,
    /// The line of the last node, in the whole input.
    line: u64,
    open: Vec<Open>,
    anchors: HashMap<usize, Node>,
    alias_bytes: usize,
}

/// Why a text was not read to its end.
enum Fault {
    /// The parser's error, and the innermost bracket that was open, with its line.
    Syntax(ScanError, Option<(char, u64)>),
    Value(io::Error),
}

/// Gives `take` each document, and the line that it ends on.
pub fn read(text: &str, reading: &Reading, take: &mut dyn FnMut(u64, Value)) -> io::Result<()> {
    read_after(0, text, reading, take)
}

/// [`read`], for a text that has so many lines before it.
pub fn read_after(
    lines_before: u64,
    text: &str,
    reading: &Reading,
    take: &mut dyn FnMut(u64, Value),
) -> io::Result<()> {
    let source = Source::new(text);
    let builder = || Builder {
        text_bytes: text.len(),
        keeps_types: reading.keeps_types,
        warnings: reading.warnings,
        spellings: reading
            .warnings
            .filter(|warnings| warnings.written == Some(Format::Yaml)),
        is_1_1: false,
        line: lines_before + 1,
        open: Vec::new(),
        anchors: HashMap::new(),
        alias_bytes: 0,
    };
    let mut count = 0;
    let mut result = builder().build(&source, lines_before, true, &mut |line, value| {
        count += 1;
        take(line, value);
    });
    if let Err(Fault::Syntax(error, _)) = &result
        && is_at_margin(error, text)
    {
        result = builder().build(
            &source,
            lines_before,
            false,
            &mut |line, value| match count {
                0 => take(line, value),
                _ => count -= 1,
            },
        );
    }
    let error = match result {
        Ok(()) => return Ok(()),
        Err(Fault::Value(error)) => error,
        Err(Fault::Syntax(error, bracket)) => {
            let line = lines_before + error.marker().line() as u64;
            let mut cause = error.info();
            if let Some((bracket, start)) = bracket.filter(|&(_, start)| start < line) {
                cause += &format!("; the {bracket} on line {start} is still open");
            }
            malformed(line, cause)
        }
    };
    Err(Malformed::explained(error, |line| {
        causes::of_yaml(text, line - lines_before)
    }))
}

/// Whether brackets or quotes go on at the margin. The standard wants them indented, but other readers do not.
fn is_at_margin(error: &ScanError, text: &str) -> bool {
    let line = text.lines().nth(error.marker().line().saturating_sub(1));
    let has_tab = line.is_some_and(|line| line.trim_start_matches(' ').starts_with('\t'));
    matches!(
        error.kind(),
        ErrorKind::InvalidIndentation | ErrorKind::InvalidQuotedScalarIndent
    ) && !has_tab
}

impl Builder {
    fn build(
        mut self,
        source: &Source,
        lines_before: u64,
        is_strict: bool,
        take: &mut dyn FnMut(u64, Value),
    ) -> Result<(), Fault> {
        let mut document = None;
        for event in source.parse(false, is_strict) {
            let (event, span) = match event {
                Ok(event) => event,
                Err(error) => {
                    let bracket = self.open.iter().rev().find_map(|open| open.bracket);
                    return Err(Fault::Syntax(error, bracket));
                }
            };
            match event {
                Event::DocumentStart {
                    version: Some(version),
                    ..
                } => {
                    self.is_1_1 = (version.major, version.minor) == (1, 1);
                }
                Event::DocumentEnd { .. } => take(self.line, document.take().unwrap_or_default()),
                _ => {
                    if event.is_node() {
                        self.line = lines_before + span.start.line() as u64;
                    }
                    document = self
                        .take(event)
                        .map_err(|cause| Fault::Value(malformed(self.line, cause)))?;
                }
            }
        }
        Ok(())
    }

    /// Gives the document's value, if this event completes it.
    fn take(&mut self, event: Event) -> Result<Option<Value>, String> {
        let foreign_tag = event
            .tag()
            .filter(|tag| self.spellings.is_some() && tag.core_suffix().is_none())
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
                    Some("!!binary") if self.keeps_types => binary(text)?,
                    _ => scalar(text, is_plain, tag.as_deref())?,
                };
                let node = Node {
                    value,
                    size: text.len() + 3,
                    depth: 0,
                };
                self.note_tag(&node.value, foreign_tag);
                if is_plain && tag.is_none() {
                    self.note_plain(text, &node.value);
                }
                if self.wants_key() {
                    let key = if text == "<<" && is_plain {
                        Key::Merge
                    } else if self.keeps_types {
                        Key::Text(node.value.clone())
                    } else {
                        Key::Text(text.into())
                    };
                    self.set_key(key, node.size);
                    if anchor_id > 0 {
                        self.anchors.insert(anchor_id, node);
                    }
                    return Ok(None);
                }
                (node, anchor_id)
            }
            Event::Alias { anchor_id, .. } => (self.alias(anchor_id)?, 0),
            Event::SequenceStart {
                anchor_id, style, ..
            } => {
                self.start(Content::List(Array::new()), style, anchor_id, foreign_tag);
                return Ok(None);
            }
            Event::MappingStart {
                anchor_id, style, ..
            } => {
                let content = Content::Map {
                    object: Object::default(),
                    merged: Object::default(),
                    key: None,
                };
                self.start(content, style, anchor_id, foreign_tag);
                return Ok(None);
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open {
                    content,
                    size,
                    depth,
                    anchor,
                    foreign_tag,
                    ..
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
        if let (Some(warnings), Some(tag)) = (self.spellings, foreign_tag) {
            warnings.note_spelling(value, || format!("--to yaml drops the tag {tag}"));
        }
    }

    /// Looks out for a plain scalar that readers of 1.1 take for something else.
    fn note_plain(&self, text: &str, value: &Value) {
        if let Some(warnings) = self.spellings
            && schema::differs_in_1_1(text)
        {
            warnings.note_spelling(value, || {
                format!("--to yaml respells {text}, which changes it for readers of YAML 1.1")
            });
        }
        if let Some(warnings) = self.warnings
            && self.is_1_1
            && !self.wants_key()
            && schema::has_other_value_in_1_1(text)
        {
            warnings.at_line("YAML 1.1", self.line, || {
                format!("{text} is read as {value}, by the rules of YAML 1.2, though the file declares 1.1")
            });
        }
    }

    fn start(
        &mut self,
        content: Content,
        style: StructureStyle,
        anchor: usize,
        foreign_tag: Option<String>,
    ) {
        let bracket = match content {
            Content::List(_) => '[',
            Content::Map { .. } => '{',
        };
        self.open.push(Open {
            content,
            size: 2,
            depth: 0,
            anchor,
            foreign_tag,
            bracket: (style == StructureStyle::Flow).then_some((bracket, self.line)),
        });
    }

    fn set_key(&mut self, new: Key, key_size: usize) {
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
                && let Some(warnings) = self.warnings
            {
                warnings.at_line("repeated key", self.line, || {
                    format!("the key {name} is repeated, and its last value counts")
                });
            }
            *key = Some(new);
            *size += key_size;
        }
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
                None if self.keeps_types => self.set_key(Key::Text(value), 0),
                None if value.kind() < Kind::Array => {
                    self.set_key(Key::Text(value.into_text().into()), 0)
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

/// Takes one `<<`. Within its list the first mapping wins, but it wins as a whole over an earlier `<<`.
fn merge(object: &mut Object, merged: &mut Object, sources: &Value) -> Result<(), String> {
    let sources = match sources.as_array() {
        Some(list) => list.iter().collect(),
        None => vec![sources.clone()],
    };
    let mut replaceable = merged.clone();
    for source in sources {
        let source = source
            .as_object()
            .ok_or("`<<` merges a mapping or a list of them")?;
        for (key, value) in source.entries().iter() {
            if !object.contains_key(key) || replaceable.remove(key).is_some() {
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
        Some(Some("float")) if schema::is_decimal_integer(text) => {
            return Ok(schema::resolve(&format!("{text}.0")).unwrap_or_default());
        }
        Some(Some(name @ ("int" | "float"))) => (name, "number"),
        Some(Some("bool")) => ("bool", "boolean"),
        Some(Some("null")) => ("null", "null"),
        _ => return Ok(text.into()),
    };
    let value = schema::resolve(text).filter(|value| value.type_name() == type_name);
    value.ok_or_else(|| format!("{text:?} does not fit its tag !!{name}"))
}
