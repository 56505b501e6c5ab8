//! Writes the new text of a TOML file.

use std::io;

use forq_formats::{Format, Writer as FreshWriter, Writing, malformed};
use forq_value::Kind;

use super::flatten::{Flattener, Line, Section};
use super::outline::{Form, Outline, Parsed, parse};
use super::scalars;
use super::version::check_version;
use crate::gaps::{Frame, Slot};
use crate::lines::{BREAKS, has_break, indentation_at};
use crate::matching::Plan;
use crate::order::sorted;
use crate::outline::{ItemId, Texts};
use crate::tree::{FIRST_DOCUMENT, Id, ROOT, Tree};

pub fn write(texts: Texts, old: &Tree, new: &Tree) -> io::Result<String> {
    check_holds(new)?;
    let Parsed {
        outline,
        top,
        bindings,
    } = parse(texts, old);
    let text = texts.own();
    let plan = Plan::new(old, new);
    let first_line = outline
        .items
        .iter()
        .find(|item| !item.detail.path.is_empty() && !item.value.is_empty());
    let is_tight = first_line.is_some_and(|line| line.key_span.end + 1 == line.value.start);
    let mut writer = Writer {
        outline: &outline,
        plan: &plan,
        flattener: Flattener {
            plan: &plan,
            bindings: &bindings,
        },
        equals: if is_tight { "=" } else { " = " },
        displaced: Vec::new(),
        out: text[..outline[top].list.start].to_owned(),
    };
    writer.file(top);
    check_version(text, &writer.out)?;
    Ok(writer.out)
}

/// Refuses what TOML cannot hold, in the words of the writer.
fn check_holds(new: &Tree) -> io::Result<()> {
    let writing = Writing::new(Format::Toml);
    let mut writer = FreshWriter::new(&writing);
    for document in new.children(ROOT) {
        if let Some(writer) = &mut writer {
            let written = writer.write(&mut Vec::new(), &new[document].value);
            written.map_err(|error| malformed(None, error.to_string()))?;
        }
    }
    Ok(())
}

struct Writer<'a> {
    outline: &'a Outline<'a>,
    plan: &'a Plan<'a>,
    flattener: Flattener<'a>,
    /// What comes between a new key and its value.
    equals: &'static str,
    /// Old members that have moved into an inline table on the current line, which cannot hold their comments.
    displaced: Vec<ItemId>,
    out: String,
}

impl<'a> Writer<'a> {
    fn frame_of_lines(&self, container: Option<ItemId>, margin: &str) -> Frame {
        let new_line = [self.outline.line_end, margin].concat();
        Frame {
            container,
            first: new_line.clone(),
            between: new_line.clone(),
            new_line,
            ..Frame::default()
        }
    }

    fn file(&mut self, top: ItemId) {
        let outline = self.outline;
        let pieces = self.flattener.table(FIRST_DOCUMENT, &[], &[], false);
        let lines = sorted(pieces.lines);
        let body = self.flattener.body(FIRST_DOCUMENT);
        let heading_end = self.out.len();
        self.lines(&lines, &self.frame_of_lines(body, ""));

        let sections = sorted(pieces.sections);
        let file = &outline[Outline::FILE];
        let mut slots = Vec::with_capacity(sections.len());
        for (number, section) in sections.iter().enumerate() {
            let is_at_top = number == 0
                && (lines.is_empty()
                    || !outline[top].members.is_empty() && !file.members.is_empty());
            slots.push(Slot {
                item: section.header,
                wants_blank_line: !is_at_top,
                writes_remark: true,
            });
        }
        let mut frame = self.frame_of_lines(Some(Outline::FILE), "");
        if file.members.is_empty() && outline.own_text().ends_with(BREAKS) {
            frame.last = outline.line_end.to_owned();
        }
        let mut gaps = outline.join(&frame, &slots);
        if self.out.len() == heading_end && heading_end == 0 && !outline[top].members.is_empty() {
            // The blank line that followed the top lines goes with them.
            gaps[0] = [outline.line_end, gaps[0].trim_start_matches(BREAKS)].concat();
        }
        for (section, gap) in sections.iter().zip(&gaps) {
            self.out.push_str(gap);
            self.section(section);
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
    }

    fn section(&mut self, section: &Section) {
        let outline = self.outline;
        let is_array_item = self.plan.new[section.table].key.is_none();
        let (mut open, mut close) = if is_array_item {
            ("[[", "]]")
        } else {
            ("[", "]")
        };
        if let Some(old) = section.header.map(|header| &outline[header])
            && old.value.is_empty()
            && outline.slice(&old.span).starts_with("[[") == is_array_item
        {
            open = &outline.text[old.span.start..old.key_span.start];
            close = &outline.text[old.key_span.end..old.remark.start];
        }
        let margin = indentation_at(&self.out, self.out.len()).to_owned();
        self.out.push_str(open);
        self.path(&section.path, section.header);
        self.out.push_str(close);
        if let Some(header) = section.header {
            self.out.push_str(outline.slice(&outline[header].remark));
        }
        self.lines(&section.lines, &self.frame_of_lines(section.body, &margin));
    }

    /// Writes a dotted key, with as much as fits of the text of that of `old`.
    fn path(&mut self, path: &[Id], old: Option<ItemId>) {
        let outline = self.outline;
        let old_path = old.map_or(&[][..], |old| &outline[old].detail.path);
        let old_path = Some(old_path).filter(|old_path| old_path.len() == path.len());
        for (index, &id) in path.iter().enumerate() {
            let node = &self.plan.new[id];
            let member = self.plan.links[id].member;
            let member_key = member.map(|member| &self.flattener.bindings[member].key);
            let (old_text, is_same) = match old_path {
                Some(parts) => (
                    outline.slice(&parts[index].span),
                    parts[index].name.as_bytes() == node.name(),
                ),
                None => (
                    member_key.map_or("", |key| outline.slice(key)),
                    self.plan.keeps_key(id),
                ),
            };
            match old_path {
                _ if index == 0 => {}
                Some(parts) => {
                    let dot = parts[index - 1].span.end..parts[index].span.start;
                    self.out.push_str(outline.slice(&dot));
                }
                None => self.out.push('.'),
            }
            if is_same {
                self.out.push_str(old_text);
            } else {
                let key = node.key.clone().unwrap_or_default();
                self.out.push_str(&scalars::key(&key, old_text));
            }
        }
    }

    fn lines(&mut self, lines: &[Line], frame: &Frame) {
        let outline = self.outline;
        let is_inline = frame.has_commas;
        let is_one_line = is_inline && !has_break(&frame.first);
        let mut slots = Vec::with_capacity(lines.len());
        for line in lines {
            let mut item = line.item;
            if is_one_line {
                self.displaced
                    .extend(item.take_if(|item| Some(outline[*item].parent) != frame.container));
            }
            slots.push(Slot {
                item,
                ..Slot::default()
            });
        }
        let mut gaps = outline.join(frame, &slots);
        for (index, line) in lines.iter().enumerate() {
            self.out.push_str(&gaps[index]);
            let start = self.out.len();
            self.path(&line.path, line.item);
            let old = line.item.map(|item| &outline[item]);
            self.out.push_str(
                match old.filter(|old| !old.detail.path.is_empty() && !old.value.is_empty()) {
                    Some(old) => &outline.text[old.key_span.end..old.value.start],
                    None => self.equals,
                },
            );
            self.value(line.path[line.path.len() - 1], "");
            if !is_inline {
                self.place_displaced(start, &mut gaps[index + 1]);
            }
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
    }

    /// Puts the comments of displaced members above the line at `start`, and at its end, which is in `gap`.
    fn place_displaced(&mut self, start: usize, gap: &mut String) {
        if self.displaced.is_empty() {
            return;
        }
        let outline = self.outline;
        let new_line = [outline.line_end, indentation_at(&self.out, start)].concat();
        let mut lines_above = String::new();
        let mut remarks = String::new();
        for item in self.displaced.drain(..) {
            let [above, beside] = outline.comments_of(item);
            for comment in above {
                lines_above.push_str(outline.slice(&comment));
                lines_above.push_str(&new_line);
            }
            for comment in beside {
                remarks.push(' ');
                remarks.push_str(outline.slice(&comment));
            }
        }
        self.out.insert_str(start, &lines_above);
        gap.insert_str(gap.find(BREAKS).unwrap_or(gap.len()), &remarks);
    }

    fn inline_item(&self, old: Option<Id>) -> Option<ItemId> {
        match self.flattener.form(old)? {
            Form::Inline(item) => Some(item),
            _ => None,
        }
    }

    /// A new scalar is spelled in the style of `like`.
    fn value(&mut self, id: Id, like: &str) {
        let outline = self.outline;
        let node = &self.plan.new[id];
        let item = self.inline_item(self.plan.links[id].source);
        let old_text = item.map(|item| outline.slice(&outline[item].value));
        let bracket = match node.kind() {
            _ if self.plan.is_same(id) && item.is_some() => {
                return self.out.push_str(old_text.unwrap_or_default());
            }
            Kind::Array => '[',
            Kind::Object => '{',
            _ => {
                let text = scalars::spell(&node.value, old_text.unwrap_or(like), outline.line_end);
                return self.out.push_str(&text);
            }
        };
        let container = item.filter(|_| old_text.is_some_and(|text| text.starts_with(bracket)));
        let padding = if bracket == '{' { " " } else { "" };
        let mut frame = Frame {
            container,
            has_commas: true,
            first: padding.to_owned(),
            between: " ".to_owned(),
            last: padding.to_owned(),
            new_line: [outline.line_end, "    "].concat(),
            ..Frame::default()
        };
        if container.is_some_and(|old| has_break(outline.slice(&outline.gap(old, 0)))) {
            frame.first.clone_from(&frame.new_line);
            frame.between.clone_from(&frame.new_line);
            frame.last = outline.line_end.to_owned();
        }
        self.out.push(bracket);
        if bracket == '{' {
            self.lines(&self.flattener.inline_lines(id), &frame);
            self.out.push('}');
        } else {
            self.items(id, &frame);
            self.out.push(']');
        }
    }

    /// The style for new items: a literal string among such.
    fn model(&self, container: Option<ItemId>) -> &'a str {
        let outline = self.outline;
        let members = container.map_or(&[][..], |container| &outline[container].members);
        let texts = || {
            members
                .iter()
                .map(|&member| outline.slice(&outline[member].value))
        };
        if texts().all(|text| text.starts_with('\'')) && !members.is_empty() {
            "'"
        } else {
            ""
        }
    }

    fn items(&mut self, array: Id, frame: &Frame) {
        let items = self.plan.new.children(array);
        let slot = |id: Id| Slot {
            item: self.flattener.member_item(id),
            ..Slot::default()
        };
        let gaps = self
            .outline
            .join(frame, &items.clone().map(slot).collect::<Vec<_>>());
        let like = self.model(frame.container);
        for (id, gap) in items.zip(&gaps) {
            self.out.push_str(gap);
            self.value(id, like);
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
    }
}
