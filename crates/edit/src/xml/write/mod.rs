//! Writes the new text of an XML file.
//!
//! In most elements white space is layout, which `gaps` keeps and imitates. Where it is part of the text, `mixed`
//! writes the content instead. `children` decides the order for both.

mod children;
mod mixed;

use std::io;
use std::ops::Range;

use forq_formats::Reading;
use forq_formats::xml::{ATTRIBUTE_MARK, Charset, Prolog, SPACE_ATTRIBUTE, TEXT_KEY};
use forq_value::{Kind, Value};

use super::outline::{Outline, Part, bind, parse};
use crate::gaps::{Frame, Slot};
use crate::lines::{Shift, has_break, indentation_at, text_of};
use crate::matching::Plan;
use crate::order::{Ranked, sorted};
use crate::outline::ItemId;
use crate::tree::{FIRST_DOCUMENT, Id, Tree, deeper};

const DEFAULT_STEP: &str = "  ";

pub fn write(
    text: &str,
    line_end: &'static str,
    old: &Tree,
    new: &Tree,
    reading: &Reading,
) -> io::Result<String> {
    let outline = parse(text, line_end);
    let document = &text[super::start_of_document(text)..];
    let root = outline[Outline::FILE].members[0];
    let first_child = outline[root].members.first();
    let is_tall = first_child.is_none() || has_break(outline.slice(&outline[root].list));
    let step = first_child.map(|&child| indentation_at(text, outline[child].span.start));
    let mut writer = Writer {
        plan: Plan::new(old, new),
        items: bind(&outline, old),
        outline: &outline,
        prolog: Prolog::read(document)?,
        charset: Charset::of(document, reading.encoding),
        step: is_tall.then(|| step.unwrap_or(DEFAULT_STEP)),
        keeps_space: false,
        to_check: Vec::new(),
        out: text[..outline[root].span.start].to_owned(),
    };
    // With `--xml-list`, the root may be the one item of an array.
    let key = FIRST_DOCUMENT + 1;
    writer.element(key + usize::from(new[key].kind() == Kind::Array))?;
    writer.out.push_str(&text[outline[root].span.end..]);
    writer.check()?;
    Ok(writer.out)
}

struct Writer<'a> {
    outline: &'a Outline<'a>,
    plan: Plan<'a>,
    /// For each old node.
    items: Vec<Option<ItemId>>,
    prolog: Prolog,
    charset: Charset,
    /// The indentation of one level, unless the document is on one line.
    step: Option<&'a str>,
    /// Whether `xml:space` makes white space part of the text in the current element.
    keeps_space: bool,
    /// The elements that have been put together from parts whose order their value does not show, and their places in
    /// `out`. Each comes after those inside it.
    to_check: Vec<(Id, Range<usize>)>,
    out: String,
}

/// A member of a new element whose white space is layout.
#[derive(Clone, Copy)]
enum Member {
    Element(Id),
    /// Old text or a processing instruction.
    Kept(ItemId),
    /// The element's new text, in the place of this old one.
    Text(Option<ItemId>),
}

/// The text of an element with this value.
fn own_text(value: &Value) -> String {
    let text = match value.as_object() {
        Some(object) => object.get(&TEXT_KEY.into()).unwrap_or_default(),
        None => value.clone(),
    };
    text.as_string()
        .map(|text| text.to_str().into_owned())
        .unwrap_or_default()
}

impl<'a> Writer<'a> {
    fn is_element(&self, old: Id) -> bool {
        self.items[old].is_some_and(|item| self.outline[item].detail.is_element())
    }

    /// The old node whose tags and content an element has.
    fn source(&self, id: Id) -> Option<Id> {
        let link = self.plan.links[id];
        [link.source, link.member]
            .into_iter()
            .flatten()
            .find(|&old| self.is_element(old))
    }

    /// The old element whose place and comments an element has.
    fn place(&self, id: Id) -> Option<ItemId> {
        let link = self.plan.links[id];
        let parent = self.plan.new[id].parent;
        // An element and an array of elements turn into one another.
        let is_in_array = self.plan.new[id].key.is_none();
        let was_single = is_in_array && self.plan.links[parent].member == link.source;
        let was_in_array = link.member.is_some()
            && link.source.map(|old| self.plan.old[old].parent) == link.member;
        let old = if was_single || was_in_array {
            link.source
        } else {
            link.member
        };
        let item = self.items[old.filter(|&old| self.is_element(old))?];
        // What comes before the root stays there.
        item.filter(|&item| self.outline[item].parent != Outline::FILE)
    }

    fn name(&self, id: Id) -> std::borrow::Cow<'a, str> {
        let new = self.plan.new;
        let keyed = if new[id].key.is_some() {
            id
        } else {
            new[id].parent
        };
        String::from_utf8_lossy(new[keyed].name())
    }

    fn element(&mut self, id: Id) -> io::Result<()> {
        let outer = self.keeps_space;
        let new = self.plan.new;
        let mut keys = new.children(id).map(|child| &new[child]);
        if let Some(space) = keys.find(|node| {
            node.name().strip_prefix(&[ATTRIBUTE_MARK as u8]) == Some(SPACE_ATTRIBUTE.as_bytes())
        }) {
            self.keeps_space = space.value.as_bytes() == Some(b"preserve");
        }
        deeper(|| self.tags_and_content(id))?;
        self.keeps_space = outer;
        Ok(())
    }

    fn tags_and_content(&mut self, id: Id) -> io::Result<()> {
        let outline = self.outline;
        let new = self.plan.new;
        let name = self.name(id);
        let source = self.source(id);
        let item = source.and_then(|source| self.items[source]);
        let old = item.map(|item| &outline[item]);
        let margin = match self.step {
            Some(_) => indentation_at(&self.out, self.out.len()).to_owned(),
            None => String::new(),
        };
        let shift = match old.filter(|_| self.step.is_some()) {
            Some(old) => Shift::new(indentation_at(outline.text, old.span.start), &margin),
            None => Shift::default(),
        };
        let is_same =
            source.is_some_and(|old| self.plan.old[old].fingerprint == new[id].fingerprint);
        let keeps_name = old.is_some_and(|old| outline.slice(&old.key_span) == name);
        if let Some(old) = old.filter(|_| is_same && keeps_name && shift.is_none()) {
            self.out.push_str(outline.slice(&old.span));
            return Ok(());
        }
        let start = self.out.len();
        self.out.push('<');
        self.out.push_str(&name);
        self.attributes(id, item, &shift);

        let text = own_text(&new[id].value);
        let old_text = source
            .map(|old| own_text(&self.plan.old[old].value))
            .unwrap_or_default();
        let children = self.children(id, item)?;
        let end_tag = old.map_or("", |old| outline.slice(&old.value));
        if children.is_empty() && text.is_empty() && end_tag.is_empty() {
            self.out.push_str("/>");
            return Ok(());
        }
        self.out.push('>');
        match self.nodes(item, &children, &old_text, &text)? {
            Some(nodes) => self.write_nodes(nodes)?,
            None => {
                let mut frame = Frame {
                    container: item,
                    shift,
                    ..Frame::default()
                };
                if let Some(step) = self.step.filter(|_| !children.is_empty()) {
                    frame.new_line = [outline.line_end, &margin, step].concat();
                    frame.between.clone_from(&frame.new_line);
                    frame.first.clone_from(&frame.new_line);
                    frame.last = [outline.line_end, &margin].concat();
                }
                let members = self.members(item, &children, old_text == text, !text.is_empty());
                self.write_members(&members, &frame, &text)?;
            }
        }
        if keeps_name && !end_tag.is_empty() {
            self.out.push_str(end_tag);
        } else {
            self.out.push_str(&format!("</{name}>"));
        }
        let names = new
            .children(id)
            .filter(|&child| !new[child].name().starts_with(&[ATTRIBUTE_MARK as u8]));
        if names.count() > 1 {
            self.to_check.push((id, start..self.out.len()));
        }
        Ok(())
    }

    fn attributes(&mut self, id: Id, element: Option<ItemId>, shift: &Shift) {
        let outline = self.outline;
        let new = self.plan.new;
        let container = element.and_then(|element| match outline[element].detail {
            Part::Element(attributes) => Some(attributes),
            _ => None,
        });
        let is_attribute = |&child: &Id| new[child].name().starts_with(&[ATTRIBUTE_MARK as u8]);
        let attributes: Vec<_> = new.children(id).filter(is_attribute).collect();
        let slot = |&child: &Id| {
            let item = self.plan.links[child]
                .member
                .and_then(|old| self.items[old]);
            Slot {
                item: item.filter(|&item| outline[item].detail == Part::Attribute),
                ..Slot::default()
            }
        };
        let slots: Vec<_> = attributes.iter().map(slot).collect();
        let mut frame = Frame {
            container,
            shift: shift.clone(),
            first: " ".to_owned(),
            between: " ".to_owned(),
            new_line: " ".to_owned(),
            ..Frame::default()
        };
        if let Some(container) =
            container.filter(|&container| outline[container].members.is_empty())
        {
            frame.last = outline.slice(&outline[container].list).to_owned();
        }
        let gaps = outline.join(&frame, &slots);
        for ((child, slot), gap) in attributes.into_iter().zip(slots).zip(&gaps) {
            let old = slot.item.map(|item| &outline[item]);
            let opening = old.map_or("=\"", |old| {
                &outline.text[old.key_span.end..old.value.start]
            });
            let quote = if opening.ends_with('\'') { '\'' } else { '"' };
            self.out.push_str(gap);
            self.out.push_str(&self.name(child)[1..]);
            self.out.push_str(opening);
            let member = self.plan.links[child].member;
            let is_same =
                member.is_some_and(|old| self.plan.old[old].fingerprint == new[child].fingerprint);
            match old.filter(|_| is_same) {
                Some(old) => self.out.push_str(outline.slice(&old.value)),
                None => {
                    let text = new[child].value.clone().into_text();
                    self.out.push_str(&text_of(|out| {
                        self.charset.escape_attribute(out, &text.to_str(), quote)
                    }));
                }
            }
            self.out.push(quote);
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
    }

    /// New text, which stays in a CDATA section if that can hold it.
    fn spell(&self, text: &str, was_cdata: bool) -> String {
        let spelled =
            if was_cdata && !text.contains("]]>") && text.chars().all(|c| self.charset.holds(c)) {
                format!("<![CDATA[{text}]]>")
            } else {
                text_of(|out| self.charset.escape_text(out, text))
            };
        spelled.replace('\n', self.outline.line_end)
    }

    fn members(
        &self,
        element: Option<ItemId>,
        children: &[Ranked<Id>],
        keeps_text: bool,
        has_text: bool,
    ) -> Vec<Member> {
        let outline = self.outline;
        let children = children.iter();
        let mut members: Vec<_> = children
            .map(|&(rank, child)| (rank, Member::Element(child)))
            .collect();
        let mut needs_text = has_text && !keeps_text;
        for &item in element.map_or(&[][..], |element| &outline[element].members) {
            let rank = Some(outline[item].span.start);
            match outline[item].detail {
                Part::Element(_) => {}
                Part::Text | Part::Cdata if !keeps_text => {
                    if std::mem::take(&mut needs_text) {
                        members.push((rank, Member::Text(Some(item))));
                    }
                }
                _ => members.push((rank, Member::Kept(item))),
            }
        }
        if needs_text {
            members.push((Some(0), Member::Text(None)));
        }
        sorted(members)
    }

    fn write_members(&mut self, members: &[Member], frame: &Frame, text: &str) -> io::Result<()> {
        let outline = self.outline;
        let slot = |member: &Member| Slot {
            item: match *member {
                Member::Element(child) => self.place(child),
                Member::Kept(item) => Some(item),
                Member::Text(item) => item,
            },
            ..Slot::default()
        };
        let gaps = outline.join(frame, &members.iter().map(slot).collect::<Vec<_>>());
        for (member, gap) in members.iter().zip(&gaps) {
            self.out.push_str(gap);
            match *member {
                Member::Element(child) => self.element(child)?,
                Member::Kept(item) => self.out.push_str(outline.slice(&outline[item].span)),
                Member::Text(old) => {
                    let was_cdata = old.is_some_and(|old| outline[old].detail == Part::Cdata);
                    self.out.push_str(&self.spell(text, was_cdata));
                }
            }
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
        Ok(())
    }
}
