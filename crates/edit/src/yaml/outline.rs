//! Finds the members of a YAML text. The parser says what comes next and where scalars are; dashes, colons, anchors
//! and tags are found by a cursor that follows it.
//!
//! ```text
//!   key: &anchor !tag value  # remark        key: &anchor  # remark       - |  # remark
//!       └─── lead ───┘                         member: 1                    text
//!       ^ head                                 member: 2
//! ```
//!
//! Outside brackets, a member's span goes to the end of its last line. A block collection also takes in the comments
//! after it that are indented as its members are.

use std::io;
use std::ops::Range;

use foldhash::HashMap;
use forq_formats::{malformed, yaml};
use forq_value::Value;
use granit_parser::{Event, ScalarStyle, Span, StructureStyle};

use crate::lines::{
    BLANKS, BREAKS, end_of_line, has_break, indentation, is_blank, next_line, start_of_line,
};
use crate::outline::{self, CommentSyntax, ItemId, Offset};
use crate::tree::deeper;

pub type Outline<'a> = outline::Outline<'a, Detail>;
pub type Item = outline::Item<Detail>;

const SYNTAX: CommentSyntax = CommentSyntax::HASH;

/// How a value is written.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// A null that takes no text.
    #[default]
    Empty,
    Plain,
    SingleQuoted,
    DoubleQuoted,
    Literal,
    Folded,
    Alias(ItemId),
    Block,
    Flow,
    /// A mapping of one pair, without braces, in a flow sequence.
    Pair,
}

/// What comes before a value.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Holder {
    #[default]
    Document,
    Key,
    Dash,
    FlowKey,
    FlowItem,
}

impl Holder {
    pub fn is_flow(self) -> bool {
        matches!(self, Self::FlowKey | Self::FlowItem)
    }
}

#[derive(Default)]
pub struct Detail {
    pub form: Form,
    pub is_mapping: bool,
    pub holder: Holder,
    /// The column of the key or dash of the nearest block member that it is, or is in.
    pub holder_column: usize,
    /// For a block collection, the column of its members.
    pub column: usize,
    /// The offset after its colon or dash.
    pub head: usize,
    pub has_colon: bool,
    /// With their `&` and `!`. Empty if there is none.
    pub anchor: Range<usize>,
    pub tag: Range<usize>,
    pub has_core_tag: bool,
    /// For a block scalar, where its lines start.
    pub body: usize,
    pub is_merge: bool,
    /// Whether it or anything in it is an alias or has an anchor.
    pub has_references: bool,
    /// The item for an anchor on its key.
    pub key_anchor: Option<ItemId>,
    /// For a document, all its text.
    pub document: Range<usize>,
}

impl Detail {
    pub fn move_by(&mut self, offset: Offset) {
        self.head += offset.bytes;
        self.body += offset.bytes;
        offset.apply(&mut self.anchor);
        offset.apply(&mut self.tag);
        offset.apply(&mut self.document);
        if let Form::Alias(target) = &mut self.form {
            *target += offset.items;
        }
        if let Some(item) = &mut self.key_anchor {
            *item += offset.items;
        }
    }
}

struct Parser<'a, E> {
    outline: Outline<'a>,
    events: E,
    /// The end of the last token that has been placed.
    at: usize,
    anchors: HashMap<usize, ItemId>,
}

pub fn parse<'a>(text: &'a str, line_end: &'static str) -> io::Result<Outline<'a>> {
    let source = yaml::Source::new(text);
    let mut parser = Parser {
        outline: Outline::new(text, line_end, SYNTAX),
        events: source.events(false),
        at: 0,
        anchors: HashMap::default(),
    };
    loop {
        match parser.next()? {
            (Event::DocumentStart { explicit, .. }, _) => parser.document(explicit)?,
            (Event::StreamEnd { .. }, _) => return Ok(parser.outline),
            _ => {}
        }
    }
}

/// Whether a line starts with `---` or `...` as a word of its own.
pub fn is_marker(line: &str, marker: &str) -> bool {
    let rest = line.strip_prefix(marker);
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(BLANKS) || rest.starts_with(BREAKS))
}

impl<'e, E: Iterator<Item = io::Result<(Event<'e>, Span)>>> Parser<'_, E> {
    fn next(&mut self) -> io::Result<(Event<'e>, Span)> {
        self.events.next().unwrap_or_else(|| Err(self.lost()))
    }

    fn lost(&self) -> io::Error {
        let line = self.outline.text[..self.at].matches('\n').count() as u64;
        malformed(line, "the editor cannot follow this layout")
    }

    /// Where the next token starts.
    fn upcoming(&self) -> usize {
        SYNTAX.skip(self.outline.text, self.at)
    }

    /// Passes over `mark` if it is the next token.
    fn take(&mut self, mark: char) -> bool {
        let start = self.upcoming();
        let is_next = self.outline.text[start..].starts_with(mark);
        if is_next {
            self.at = start + 1;
        }
        is_next
    }

    fn column(&self, at: usize) -> usize {
        at - start_of_line(self.outline.text, at)
    }

    fn document(&mut self, is_explicit: bool) -> io::Result<()> {
        let text = self.outline.text;
        let start = self.at;
        if is_explicit {
            // Directives come before the marker.
            while !is_marker(&text[self.upcoming()..], "---") && self.upcoming() < text.len() {
                self.at = end_of_line(text, self.upcoming());
            }
            self.at = text.len().min(self.upcoming() + "---".len());
        }
        if self.upcoming() >= end_of_line(text, self.at) {
            self.at = SYNTAX.end_of_heading(text, end_of_line(text, self.at));
        }
        let item = self.outline.add(Outline::FILE, self.at);
        let event = self.next()?;
        self.node(item, event, Holder::Document, 0)?;
        // The document goes on to the line before the next `---` or directive, or through its `...`.
        let mut has_ended = false;
        while let Some(line) = next_line(text, self.at) {
            let content = &text[line.clone()];
            let is_end = is_marker(content, "...");
            let is_trivia = SYNTAX.skip(content, 0) == content.len();
            if !is_end && (has_ended || !is_trivia) {
                break;
            }
            has_ended |= is_end;
            self.at = line.end;
        }
        self.outline[item].detail.document = start..self.at;
        Ok(())
    }

    /// Takes the anchor and the tag that the parser has seen on a node.
    fn properties(&mut self, event: &Event, is_flow: bool) -> (Range<usize>, Range<usize>) {
        let text = self.outline.text;
        let mut anchor = 0..0;
        let mut tag = 0..0;
        loop {
            let start = self.upcoming();
            let rest = &text[start..];
            let ends = |c: char| c.is_ascii_whitespace() || is_flow && ",[]{}".contains(c);
            let length = match rest.strip_prefix("!<") {
                Some(uri) => uri.find('>').map(|end| end + "!<>".len()),
                None => rest.find(ends),
            };
            let token = start..start + length.unwrap_or(rest.len());
            if rest.starts_with('&') && anchor.is_empty() && anchor_id(event) > 0 {
                anchor = token.clone();
            } else if rest.starts_with('!') && tag.is_empty() && event.tag().is_some() {
                tag = token.clone();
            } else {
                return (anchor, tag);
            }
            self.at = token.end;
        }
    }

    /// The rest of the line, if that is only blanks and a comment.
    fn remark(&mut self) -> Range<usize> {
        let text = self.outline.text;
        let start = self.at;
        let rest = text[start..].trim_start_matches(BLANKS);
        if rest.is_empty() || rest.starts_with(['#', '\r', '\n']) {
            self.at = end_of_line(text, start);
        }
        start..self.at
    }

    /// Takes a scalar that is not a block, or an alias.
    fn token(&mut self, event: &Event, span: Span) -> io::Result<(Form, Range<usize>)> {
        let text = self.outline.text;
        let range = span.byte_range().ok_or_else(|| self.lost())?;
        let form = match event {
            Event::Alias { anchor_id, .. } => {
                Form::Alias(*self.anchors.get(anchor_id).ok_or_else(|| self.lost())?)
            }
            Event::Scalar { style, value, .. } => match style {
                ScalarStyle::Plain { implicit, .. } if *implicit || value.is_empty() => {
                    return Ok((Form::Empty, self.at..self.at));
                }
                ScalarStyle::Plain { .. } => Form::Plain,
                ScalarStyle::SingleQuoted { .. } => Form::SingleQuoted,
                ScalarStyle::DoubleQuoted { .. } => Form::DoubleQuoted,
                ScalarStyle::Literal { .. } => Form::Literal,
                ScalarStyle::Folded { .. } => Form::Folded,
                _ => return Err(self.lost()),
            },
            _ => return Err(self.lost()),
        };
        let start = self.upcoming();
        self.at = match (form, event) {
            (Form::Literal | Form::Folded, Event::Scalar { value, .. }) => {
                end_of_block_scalar(text, start, range.end, value)
            }
            _ => text[..range.end].trim_ascii_end().len().max(start),
        };
        Ok((form, start..self.at))
    }

    fn node(
        &mut self,
        id: ItemId,
        (event, span): (Event<'e>, Span),
        holder: Holder,
        holder_column: usize,
    ) -> io::Result<()> {
        let text = self.outline.text;
        let head = self.at;
        let (anchor, tag) = self.properties(&event, holder.is_flow());
        let detail = &mut self.outline[id].detail;
        detail.head = head;
        detail.holder = holder;
        detail.holder_column = holder_column;
        detail.has_references |= !anchor.is_empty();
        detail.has_core_tag = event.tag().is_some_and(|tag| tag.core_suffix().is_some());
        detail.is_mapping = matches!(event, Event::MappingStart { .. });
        detail.anchor = anchor;
        detail.tag = tag;
        if anchor_id(&event) > 0 {
            self.anchors.insert(anchor_id(&event), id);
        }
        match event {
            Event::SequenceStart { style, .. } | Event::MappingStart { style, .. } => {
                if style == StructureStyle::Flow || holder.is_flow() {
                    deeper(|| self.flow(id))?;
                } else {
                    deeper(|| self.block(id))?;
                }
            }
            _ => {
                let (form, value) = self.token(&event, span)?;
                let item = &mut self.outline[id];
                if let Form::Literal | Form::Folded = form {
                    let header = &text[value.start..end_of_line(text, value.start)];
                    item.detail.body = value.start + header.len();
                    let length = header.find(BLANKS).unwrap_or(header.len());
                    item.remark = value.start + length..item.detail.body;
                }
                item.detail.has_references |= matches!(form, Form::Alias(_));
                item.detail.form = form;
                item.value = value;
            }
        }
        let form = self.outline[id].detail.form;
        if !holder.is_flow() && !matches!(form, Form::Block | Form::Literal | Form::Folded) {
            self.outline[id].remark = self.remark();
        }
        self.outline[id].span.end = self.at;
        let parent = self.outline[id].parent;
        self.outline[parent].detail.has_references |= self.outline[id].detail.has_references;
        Ok(())
    }

    fn block(&mut self, id: ItemId) -> io::Result<()> {
        let text = self.outline.text;
        self.outline[id].remark = self.remark();
        let start = self.at;
        let column = self.column(self.upcoming());
        let is_mapping = self.outline[id].detail.is_mapping;
        while let Some(event) = self.next_member()? {
            let member = self.outline.add(id, self.upcoming());
            if is_mapping {
                self.key(member, event, false)?;
                let event = self.next()?;
                self.node(member, event, Holder::Key, column)?;
            } else if self.take('-') {
                self.node(member, event, Holder::Dash, column)?;
            } else {
                return Err(self.lost());
            }
        }
        let detail = &self.outline[id].detail;
        if detail.holder != Holder::Document && column > detail.holder_column {
            let mut end = self.at;
            while let Some(line) = next_line(text, end) {
                let content = &text[line.clone()];
                let depth = indentation(content).len();
                if content[depth..].starts_with('#') && depth >= column {
                    self.at = line.end;
                } else if !is_blank(content) {
                    break;
                }
                end = line.end;
            }
        }
        let item = &mut self.outline[id];
        item.detail.form = Form::Block;
        item.detail.column = column;
        item.list = start..self.at;
        item.value = start..self.at;
        Ok(())
    }

    fn flow(&mut self, id: ItemId) -> io::Result<()> {
        let Detail {
            is_mapping,
            holder_column,
            ..
        } = self.outline[id].detail;
        let start = self.upcoming();
        let has_brackets = self.take(if is_mapping { '{' } else { '[' });
        let list_start = if has_brackets { self.at } else { start };
        while let Some(event) = self.next_member()? {
            self.take(',');
            self.at = self.upcoming();
            let member = self.outline.add(id, self.at);
            if is_mapping {
                self.key(member, event, true)?;
                let event = self.next()?;
                self.node(member, event, Holder::FlowKey, holder_column)?;
            } else {
                self.node(member, event, Holder::FlowItem, holder_column)?;
            }
        }
        if has_brackets {
            self.take(',');
            if !self.take(if is_mapping { '}' } else { ']' }) {
                return Err(self.lost());
            }
        }
        let item = &mut self.outline[id];
        item.detail.form = if has_brackets { Form::Flow } else { Form::Pair };
        item.list = list_start..self.at - usize::from(has_brackets);
        item.value = start..self.at;
        Ok(())
    }

    /// The first event of a collection's next member.
    fn next_member(&mut self) -> io::Result<Option<(Event<'e>, Span)>> {
        Ok(match self.next()? {
            (Event::SequenceEnd { .. } | Event::MappingEnd { .. }, _) => None,
            event => Some(event),
        })
    }

    /// Takes a key and its colon.
    fn key(&mut self, id: ItemId, (event, span): (Event, Span), is_flow: bool) -> io::Result<()> {
        let text = self.outline.text;
        let start = self.upcoming();
        self.at = start + usize::from(is_marker(&text[start..], "?"));
        let (anchor, _) = self.properties(&event, is_flow);
        let (form, key_span) = self.token(&event, span)?;
        let key = match (&event, form) {
            (_, Form::Alias(target)) => self.key_of_alias(target),
            (Event::Scalar { value, .. }, form) if form != Form::Empty => Value::from(&**value),
            _ => Value::from(""),
        };
        if !anchor.is_empty() {
            // An item that is no member stands for the key, for aliases to name.
            let mut item = Item::default();
            item.detail.form = form;
            item.detail.anchor = anchor;
            item.key = Some(key.clone());
            item.value = key_span.clone();
            self.anchors
                .insert(anchor_id(&event), self.outline.items.len());
            self.outline[id].detail.key_anchor = Some(self.outline.items.len());
            self.outline[id].detail.has_references = true;
            self.outline.items.push(item);
        }
        // A colon on a later line must be under the `?`.
        let colon = self.upcoming();
        let is_own = is_flow
            || !has_break(&text[self.at..colon])
            || self.column(colon) == self.column(start);
        let has_colon = is_own && self.take(':');
        let item = &mut self.outline[id];
        item.detail.has_colon = has_colon;
        item.detail.is_merge = form == Form::Plain && &text[key_span.clone()] == "<<";
        item.key = Some(key);
        item.key_span = key_span;
        Ok(())
    }

    fn key_of_alias(&self, target: ItemId) -> Value {
        let source = self.outline.slice(&self.outline[target].value);
        let value = super::read(source).ok().and_then(|mut values| values.pop());
        value.unwrap_or_default().into_text().into()
    }
}

fn anchor_id(event: &Event) -> usize {
    match event {
        Event::Scalar { anchor_id, .. }
        | Event::SequenceStart { anchor_id, .. }
        | Event::MappingStart { anchor_id, .. } => *anchor_id,
        _ => 0,
    }
}

/// The end of the last line that is part of a block scalar's value. The parser has read up to `limit`.
fn end_of_block_scalar(text: &str, header: usize, limit: usize, value: &str) -> usize {
    let header_end = end_of_line(text, header);
    let content = text[..limit.max(header_end)].trim_ascii_end().len();
    let mut end = if is_blank(value) {
        header_end
    } else {
        end_of_line(text, content.max(header_end))
    };
    // Blank lines at its end may be part of it too.
    let ending = &value[value.trim_ascii_end().len()..];
    let lines = ending
        .strip_suffix('\n')
        .unwrap_or(ending)
        .matches('\n')
        .count();
    let first_line = usize::from(is_blank(value) && !value.is_empty());
    for _ in 0..lines + first_line {
        end = next_line(text, end).map_or(end, |line| line.end);
    }
    end
}
