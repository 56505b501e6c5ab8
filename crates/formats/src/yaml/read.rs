//! Builds values from the parser's events.

use std::collections::HashMap;
use std::io;

use forq_value::{Array, Kind, Object, Value};
use granit_parser::{Event, Parser, ScalarStyle, Span, StructureStyle, Tag};

use super::{Layout, schema};
use crate::malformed;
use crate::spellings::{Spellings, Spot};

/// Aliases may stand for this many bytes in all, or for [`ALIAS_FACTOR`] times the file's size if that is more.
const ALIAS_BYTES: usize = 16 << 20;
const ALIAS_FACTOR: usize = 100;
const MOST_DEPTH: usize = 1000;

/// What a file holds besides its values.
#[derive(Default)]
pub struct Found {
    pub layout: Layout,
    pub indent: Option<u8>,
    pub has_comments: bool,
    pub foreign_tag: Option<String>,
}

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
    spot: Spot,
    column: usize,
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

struct Builder<'a> {
    text: &'a str,
    spellings: &'a mut Spellings,
    open: Vec<Open>,
    anchors: HashMap<usize, Node>,
    alias_bytes: usize,
    found: Found,
}

/// Gives `take` each document, and the line that it ends on.
pub fn read(
    text: &str,
    spellings: &mut Spellings,
    take: &mut dyn FnMut(u64, Value) -> io::Result<()>,
) -> io::Result<Found> {
    let options = granit_parser::options! {
        strict_indentation: true,
        flow_nesting_limit: MOST_DEPTH,
        block_nesting_limit: MOST_DEPTH,
        max_buffered_comment_events: usize::MAX,
    };
    let (open, anchors, found) = Default::default();
    let mut builder = Builder {
        text,
        spellings,
        open,
        anchors,
        alias_bytes: 0,
        found,
    };
    let (mut document, mut last_line, mut is_first) = (None, 1, true);
    for event in Parser::new_from_str_with_options(text, options) {
        let (event, span) =
            event.map_err(|error| malformed(error.marker().line() as u64, error.info()))?;
        match event {
            Event::DocumentStart { explicit, .. } if std::mem::take(&mut is_first) => {
                builder.found.layout.marks_start = explicit;
            }
            Event::DocumentEnd { .. } => take(last_line, document.take().unwrap_or_default())?,
            Event::Comment { .. } => builder.found.has_comments = true,
            event => {
                if event.is_node() {
                    last_line = span.start.line() as u64;
                }
                document = builder
                    .take(event, span)
                    .map_err(|cause| malformed(last_line, cause))?;
            }
        }
    }
    Ok(builder.found)
}

impl Builder<'_> {
    /// Gives the document's value, if this event completes it.
    fn take(&mut self, event: Event, span: Span) -> Result<Option<Value>, String> {
        if let Some(tag) = event.tag().filter(|tag| tag.core_suffix().is_none()) {
            self.found.foreign_tag.get_or_insert_with(|| tag.original());
        }
        let (node, anchor) = match event {
            Event::Scalar {
                value: text,
                style,
                anchor_id,
                tag,
                ..
            } => {
                let is_plain = matches!(style, ScalarStyle::Plain { .. });
                let source = span.slice(self.text).unwrap_or_default();
                let text = if matches!(style, ScalarStyle::Plain { implicit: true, .. }) {
                    ""
                } else {
                    &text
                };
                let value = scalar(text, is_plain, tag.as_deref())?;
                let is_reusable = tag.is_none()
                    && !matches!(
                        style,
                        ScalarStyle::Literal { .. } | ScalarStyle::Folded { .. }
                    )
                    && !source.contains(['\n', '\r']);
                let spelling = is_reusable.then_some(if is_plain { text } else { source });
                let node = Node {
                    value,
                    size: text.len() + 3,
                    depth: 0,
                };
                if self.wants_key() {
                    let is_merge = text == "<<" && is_plain;
                    self.record(
                        &text.into(),
                        spelling.filter(|text| !text.is_empty() && !is_merge),
                    );
                    self.set_key(
                        if is_merge {
                            Key::Merge
                        } else {
                            Key::Text(text.into())
                        },
                        node.size,
                    )?;
                    self.anchors
                        .extend((anchor_id > 0).then_some((anchor_id, node)));
                    return Ok(None);
                }
                self.record(&node.value, spelling);
                (node, anchor_id)
            }
            Event::Alias { anchor_id, .. } => (self.alias(anchor_id)?, 0),
            Event::SequenceStart {
                style, anchor_id, ..
            } => {
                self.start(Content::List(Array::new()), style, anchor_id, span);
                return Ok(None);
            }
            Event::MappingStart {
                style, anchor_id, ..
            } => {
                let content = Content::Map {
                    object: Object::default(),
                    merged: Object::default(),
                    key: None,
                };
                self.start(content, style, anchor_id, span);
                return Ok(None);
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open {
                    content,
                    size,
                    depth,
                    anchor,
                    ..
                }) = self.open.pop()
                else {
                    return Ok(None);
                };
                let value = match content {
                    Content::List(array) => array.into(),
                    Content::Map { object, .. } => object.into(),
                };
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
        let most = ALIAS_BYTES.max(self.text.len().saturating_mul(ALIAS_FACTOR));
        self.alias_bytes += node.size;
        if self.alias_bytes > most {
            return Err(format!(
                "aliases expand past the limit of {} MiB",
                most >> 20
            ));
        } else if self.open.len() + node.depth > MOST_DEPTH {
            return Err(format!(
                "aliases nest past the limit of {MOST_DEPTH} levels"
            ));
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

    /// Where the next node goes.
    fn spot(&self) -> Spot {
        self.open
            .last()
            .map_or(Spot::default(), |open| match &open.content {
                Content::Map {
                    key: Some(Key::Text(key)),
                    ..
                } => self.spellings.under(open.spot, key),
                _ => self.spellings.inside(open.spot),
            })
    }

    fn record(&mut self, value: &Value, spelling: Option<&str>) {
        if let Some(spelling) = spelling {
            self.spellings
                .record(self.spot(), value, spelling.as_bytes());
        }
    }

    fn start(&mut self, content: Content, style: StructureStyle, anchor: usize, span: Span) {
        let (spot, column) = (self.spot(), span.start.col());
        let rest = span
            .start
            .byte_offset()
            .and_then(|offset| self.text.get(offset..))
            .unwrap_or_default();
        if style == StructureStyle::Flow {
            let inner = rest.get(1..).unwrap_or_default();
            if !inner.starts_with([']', '}']) {
                self.spellings.record_inline(spot, inner.starts_with(' '));
            }
        } else if let Some(
            parent @ Open {
                content: Content::Map { .. },
                ..
            },
        ) = self.open.last()
        {
            // A list that is not indented starts after its first dash.
            let is_list = matches!(content, Content::List(_));
            let step = if is_list && !rest.starts_with('-') {
                0
            } else {
                column.saturating_sub(parent.column)
            };
            if is_list {
                self.found.layout.indents_lists.get_or_insert(step > 0);
            }
            self.found.indent = self
                .found
                .indent
                .or(u8::try_from(step).ok().filter(|&step| step > 0));
        }
        self.open.push(Open {
            content,
            size: 2,
            depth: 0,
            anchor,
            spot,
            column,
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
            (*key, *size) = (Some(new), *size + key_size);
        }
        Ok(())
    }

    fn add(&mut self, Node { value, size, depth }: Node) -> Result<Option<Value>, String> {
        let Some(open) = self.open.last_mut() else {
            return Ok(Some(value));
        };
        (open.size, open.depth) = (open.size + size, open.depth.max(depth));
        match &mut open.content {
            Content::List(array) => array.push(value),
            Content::Map {
                object,
                merged,
                key,
            } => match key.take() {
                Some(Key::Text(key)) => object.insert(&key, value),
                Some(Key::Merge) => merge(object, merged, &value)?,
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
