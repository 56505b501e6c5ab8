//! Finds the elements, attributes and text of a document.
//!
//! An element's members are its children, its processing instructions and its runs of text, so that its gaps hold
//! only white space and comments. Its attributes are the members of an item of their own.

use std::ops::Range;

use foldhash::HashMap;
use forq_formats::xml::{ATTRIBUTE_MARK, full_name, tokenizable};
use forq_value::{Kind, Value};
use xmlparser::{ElementEnd, Token, Tokenizer};

use crate::outline::{self, CommentSyntax, Item, ItemId, Texts};
use crate::places::Spot;
use crate::tree::{FIRST_DOCUMENT, Id, Tree, deeper};

pub type Outline<'a> = outline::Outline<'a, Part>;

const SYNTAX: CommentSyntax = CommentSyntax {
    line: None,
    block: Some(("<!--", "-->")),
};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Part {
    /// With the item that holds its attributes. Its `value` is its end tag.
    Element(ItemId),
    /// Its `value` is without the quotes.
    Attribute,
    Text,
    Cdata,
    #[default]
    Other,
}

impl Part {
    pub fn is_element(self) -> bool {
        matches!(self, Self::Element(_))
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Cdata)
    }
}

/// The names of an element's children, in order.
pub fn child_names<'a>(outline: &Outline<'a>, element: ItemId) -> impl Iterator<Item = &'a str> {
    let members = outline[element]
        .members
        .iter()
        .map(|&member| &outline[member]);
    members
        .filter(|item| item.detail.is_element())
        .map(|item| outline.slice(&item.key_span))
}

pub fn parse<'a>(text: &'a str, line_end: &'static str) -> Outline<'a> {
    let mut outline = Outline::new(text, line_end, SYNTAX);
    let base = super::start_of_document(text);
    let source = &*tokenizable(&text[base..]);
    let shifted = |range: Range<usize>| base + range.start..base + range.end;
    let mut open = Outline::FILE;
    let mut attributes = Outline::FILE;
    for token in Tokenizer::from(source).map_while(Result::ok) {
        let mut span = shifted(token.span().range());
        let part = match token {
            Token::ElementStart { prefix, local, .. } => {
                open = outline.add(open, span.start);
                attributes = outline.items.len();
                outline.items.push(Item {
                    list: span.end..span.end,
                    ..Item::default()
                });
                outline[open].key = Some(full_name(source, prefix, local).into());
                outline[open].key_span = span.start + 1..span.end;
                outline[open].detail = Part::Element(attributes);
                continue;
            }
            Token::Attribute {
                prefix,
                local,
                value,
                ..
            } => {
                let name = full_name(source, prefix, local);
                let item = outline.add(attributes, span.start);
                let item = &mut outline[item];
                item.key = Some(format!("{ATTRIBUTE_MARK}{name}").into());
                item.key_span = span.start..span.start + name.len();
                item.value = shifted(value.range());
                item.span = span;
                item.detail = Part::Attribute;
                continue;
            }
            Token::ElementEnd { end, .. } => {
                if let ElementEnd::Close(..) = end {
                    outline[open].list.end = span.start;
                    outline[open].value = span.clone();
                } else {
                    outline[attributes].list.end = span.start;
                    outline[open].list = span.end..span.end;
                }
                outline[open].span.end = span.end;
                if end != ElementEnd::Open {
                    open = outline[open].parent;
                }
                continue;
            }
            _ if open == Outline::FILE => continue,
            Token::Text { text } => {
                span.start = span.end - text.trim_ascii_start().len();
                span.end = span.start + text.trim_ascii().len();
                Part::Text
            }
            Token::Cdata { .. } => Part::Cdata,
            Token::ProcessingInstruction { .. } => Part::Other,
            _ => continue,
        };
        if !span.is_empty() {
            let item = outline.add(open, span.start);
            outline[item].span = span;
            outline[item].detail = part;
        }
    }
    outline
}

/// The element or attribute of each node. Arrays and text have none.
pub fn bind(outline: &Outline, tree: &Tree) -> Vec<Option<ItemId>> {
    let mut items = vec![None; tree.len()];
    bind_members(outline, tree, FIRST_DOCUMENT, Outline::FILE, &mut items);
    items
}

/// Finds the items of the nodes under `id`, whose own is `element`.
pub fn bind_members(
    outline: &Outline,
    tree: &Tree,
    id: Id,
    element: ItemId,
    items: &mut [Option<ItemId>],
) {
    let attributes = match outline[element].detail {
        Part::Element(attributes) => &outline[attributes].members[..],
        _ => &[],
    };
    let mut by_name: HashMap<_, Vec<_>> = HashMap::default();
    for &member in attributes.iter().chain(&outline[element].members) {
        let name = outline[member].key.as_ref().and_then(Value::as_bytes);
        by_name.entry(name).or_default().push(member);
    }
    for child in tree.children(id) {
        let nodes = match tree[child].kind() {
            Kind::Array => tree.children(child).collect(),
            _ => vec![child],
        };
        let members = by_name
            .remove(&Some(tree[child].name()))
            .unwrap_or_default();
        for (node, member) in nodes.into_iter().zip(members) {
            items[node] = Some(member);
            if tree[node].has_children() {
                deeper(|| bind_members(outline, tree, node, member, items));
            }
        }
    }
}

/// Where each node is. An array is where its first element is.
pub fn spots(texts: Texts, tree: &Tree) -> Vec<Spot> {
    let outline = parse(texts.own(), texts.line_end);
    let items = bind(&outline, tree);
    let start_of_text = |element: ItemId| {
        let mut members = outline[element].members.iter();
        let text = members.find(|&&member| outline[member].detail.is_text());
        outline[*text.unwrap_or(&element)].span.start
    };
    let mut spots = vec![Spot::default(); tree.len()];
    for id in (FIRST_DOCUMENT..tree.len()).rev() {
        let start = match items[id].map(|item| &outline[item]) {
            Some(item) if item.detail == Part::Attribute => item.value.start,
            Some(item) => item.span.start,
            None if tree[id].has_children() => spots[id + 1].start,
            None => items[tree[id].parent].map_or(0, start_of_text),
        };
        spots[id].start = start;
        spots[id].comment_line = Some(start);
    }
    spots
}
