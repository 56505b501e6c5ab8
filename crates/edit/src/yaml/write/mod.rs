//! Writes the new text of a YAML file.
//!
//! Each value is written from its head, just after the colon or dash before it, to the end of its last line.

mod blocks;
mod collections;
mod documents;

use std::io;
use std::ops::Range;

use foldhash::HashSet;
use forq_value::Kind;

use super::anchors::Anchors;
use super::binding::{Binding, bind, resolve};
use super::outline::{Form, Holder, Item, Outline};
use super::scalars::{Spelling, spell, suits_flow};
use crate::lines::{Shift, has_break, indentation, is_blank, next_line};
use crate::matching::Plan;
use crate::outline::{ItemId, Texts};
use crate::tree::{Id, Tree};
use crate::verify::Exceptions;
use blocks::Block;

const DEFAULT_STEP: usize = 2;

/// With `indent`, every block collection is indented anew.
pub fn write(
    texts: Texts,
    old: &Tree,
    new: &Tree,
    indent: Option<usize>,
    warnings: &mut Vec<String>,
) -> io::Result<(String, Exceptions)> {
    let (outline, bindings) = bind(texts, old)?;
    let plan = Plan::new(old, new);
    let opens_with_blank_line =
        next_line(texts.own(), 0).is_some_and(|line| is_blank(&texts.own()[line]));
    let mut quoted = HashSet::default();
    // What follows a block is known only once it is written. Each further round has fewer blocks.
    loop {
        let mut writer = Writer {
            plan: &plan,
            habits: Habits::of(&outline, indent),
            anchors: Anchors::new(&outline),
            outline: &outline,
            bindings: &bindings,
            exceptions: Exceptions::default(),
            open_anchors: Vec::new(),
            followers: 0,
            drops_blank_lines_at: (!opens_with_blank_line).then_some(0),
            quoted: &quoted,
            blocks: Vec::new(),
            unterminated: blocks::unterminated(&outline),
            copies_of_unterminated: Vec::new(),
            retagged: Vec::new(),
            out: String::with_capacity(texts.own().len()),
        };
        writer.documents();
        let Writer {
            blocks,
            copies_of_unterminated,
            mut out,
            exceptions,
            retagged,
            ..
        } = writer;
        let greedy = blocks.iter().filter(|block| block.swallows_next_line(&out));
        let greedy: Vec<_> = greedy.map(|block| block.node).collect();
        if greedy.is_empty() {
            let copies: Vec<_> = copies_of_unterminated
                .iter()
                .map(|&index| &blocks[index])
                .collect();
            blocks::mend_endings(&mut out, &copies, texts.line_end);
            warnings.extend(tag_warning(&retagged, new));
            return Ok((out, exceptions));
        }
        quoted.extend(greedy);
    }
}

/// A tag such as `!Ref` says how to take its text, and a new text may not be meant so.
fn tag_warning(retagged: &[(Id, &str)], new: &Tree) -> Option<String> {
    let (&(first, tag), others) = retagged.split_first()?;
    let path = new.path(first);
    let more = match others.len() {
        0 => String::new(),
        count => format!(", and tags on {count} more"),
    };
    Some(format!(
        "keeps the tag {tag} on the new text at {path}{more}; to drop a tag, delete the member in one edit and add it in the next"
    ))
}

/// How the file is laid out, for what has no sibling to follow.
struct Habits {
    /// How far a mapping under a key is indented, and how far a list is.
    step: usize,
    list_step: usize,
    /// Whether those replace the indentation that collections have.
    is_forced: bool,
    /// Whether there are spaces inside braces.
    pads_braces: bool,
}

impl Habits {
    fn of(outline: &Outline, indent: Option<usize>) -> Self {
        let first_step = |is_mapping: bool| {
            let mut details = outline.own_items().iter().map(|item| &item.detail);
            let detail = details.find(|detail| {
                detail.form == Form::Block
                    && detail.holder == Holder::Key
                    && detail.is_mapping == is_mapping
            })?;
            Some(detail.column.saturating_sub(detail.holder_column))
        };
        let of_lists = first_step(false);
        let steps = [indent, first_step(true), of_lists];
        let step = steps.into_iter().flatten().find(|&step| step > 0);
        let step = step.unwrap_or(DEFAULT_STEP);
        let has_braces = |item: &&Item| {
            item.detail.form == Form::Flow && item.detail.is_mapping && !item.members.is_empty()
        };
        let braces = outline.own_items().iter().find(has_braces);
        Self {
            step,
            list_step: of_lists
                .filter(|&step| step == 0 || indent.is_none())
                .unwrap_or(step),
            is_forced: indent.is_some(),
            pads_braces: braces.is_some_and(|item| outline.slice(&item.list).starts_with(' ')),
        }
    }
}

/// Where a value goes.
#[derive(Clone, Copy, Default)]
struct Place {
    holder: Holder,
    /// The column of the nearest key or dash outside brackets.
    column: usize,
    /// The old member whose comment ends the line.
    member: Option<ItemId>,
    /// The form of the value's siblings, if they agree.
    like: Form,
}

/// What a value is written from.
#[derive(Clone, Copy, Default)]
struct Original<'a> {
    item: Option<ItemId>,
    /// Whether the item has the same value.
    is_same: bool,
    /// Whether the item's comments belong to another place.
    is_shared: bool,
    /// What to write before the value, with `&` and `!`.
    anchor: &'a str,
    tag: &'a str,
}

/// Writes the new tree from top to bottom, and copies old text wherever the plan allows.
///
/// Three things decide how a value is spelled: the node, its [`Original`], which is the old text that it comes from, and
/// its [`Place`], which is where it goes. They are separate because text that suits one place may not suit another: a
/// block cannot stand between brackets, and a deeper key needs deeper lines.
///
/// After each value, `out` ends at the end of that value's last line, without the line break. The break belongs to the
/// next gap, so a file that lacks a last one still does.
struct Writer<'a> {
    outline: &'a Outline<'a>,
    plan: &'a Plan<'a>,
    /// One for each old node.
    bindings: &'a [Binding],
    habits: Habits,
    anchors: Anchors<'a>,
    /// The items whose anchors are on replacements that are still being written.
    open_anchors: Vec<ItemId>,
    exceptions: Exceptions,
    /// How many aliases of edited anchors have been written.
    followers: usize,
    /// Where in `out` no blank line may follow: after a block scalar that would take it in, or at the start of a file
    /// that had none there.
    drops_blank_lines_at: Option<usize>,
    /// The nodes that must not be block scalars.
    quoted: &'a HashSet<Id>,
    /// The block scalars that have been written one by one.
    blocks: Vec<Block>,
    /// The old block scalar that ends with the file, and where in `blocks` its copies are.
    unterminated: Option<ItemId>,
    copies_of_unterminated: Vec<usize>,
    /// The new scalars that have the tag of the one that they replace.
    retagged: Vec<(Id, &'a str)>,
    out: String,
}

impl<'a> Writer<'a> {
    fn new_line(&self, column: usize) -> String {
        format!("{}{}", self.outline.line_end, " ".repeat(column))
    }

    fn gap(&mut self, mut gap: &str) {
        while self.drops_blank_lines_at == Some(self.out.len())
            && let Some(line) = next_line(gap, 0)
            && line.end < gap.len()
            && is_blank(&gap[line.clone()])
        {
            gap = &gap[line.end..];
        }
        self.out.push_str(gap);
    }

    fn has_comments(&self, item: ItemId) -> bool {
        self.outline.slice(&self.outline[item].value).contains('#')
    }

    fn value(&mut self, id: Id, place: Place) {
        let link = self.plan.links[id];
        let Some(old) = link.source else {
            return self.replacement(id, place);
        };
        let binding = self.bindings[old];
        let target = resolve(self.outline, binding.item);
        let is_alias = target != binding.item;
        let is_same = self.plan.is_same(id);
        let is_repeat = binding.is_shared || link.is_copy;
        let detail = &self.outline[target].detail;
        let defined = self
            .anchors
            .get(target)
            .filter(|_| !detail.anchor.is_empty());
        if let Some(definition) = defined {
            let fingerprint = definition.node.map(|node| self.plan.new[node].fingerprint);
            let is_equal = match fingerprint {
                Some(fingerprint) => fingerprint == self.plan.new[id].fingerprint,
                None => is_same,
            };
            // An anchor that an alias has overtaken becomes an alias in its turn.
            let is_overtaken = !is_alias && !is_repeat && !self.has_comments(target);
            let is_kept = self.plan.is_kept(id);
            let follows = is_kept && !link.is_copy;
            // An assignment pins an alias, unless the filter has done the same to its anchor.
            let is_anchor_remade = definition.node.is_some_and(|node| !self.plan.is_kept(node));
            let agrees = is_equal && (is_kept || is_anchor_remade);
            if is_alias && (follows || agrees) || is_overtaken && is_equal {
                if definition.is_edited {
                    self.exceptions.values.insert(id);
                    self.followers += 1;
                }
                let alias = format!("*{}", self.anchors.name(target));
                let original = Original {
                    item: is_alias.then_some(binding.item),
                    ..Original::default()
                };
                return self.inline(&alias, original, place);
            }
        }
        // The anchors of another file could hide this one's.
        let is_free = defined.is_none()
            && !self.open_anchors.contains(&target)
            && !self.outline.is_foreign(target);
        let takes_anchor = is_free && if is_alias { is_same } else { !is_repeat };
        let node = &self.plan.new[id];
        let keeps_type = node.value.type_name() == self.plan.old[old].value.type_name();
        let mut original = Original {
            item: Some(target),
            is_same,
            is_shared: is_alias || binding.is_shared,
            ..Original::default()
        };
        if takes_anchor {
            original.anchor = self.outline.slice(&detail.anchor);
        }
        // `.inf` and `.nan` have no origin to show that they are copies, and such a tag would make text of them.
        let keeps_tag = match detail.has_core_tag {
            true => keeps_type,
            false => node.can_be_traced(),
        };
        if keeps_tag {
            original.tag = self.outline.slice(&detail.tag);
        }
        if !original.tag.is_empty() && !detail.has_core_tag && node.kind() < Kind::String {
            // Under a tag that forq does not know, any scalar reads as text.
            self.exceptions.values.insert(id);
        }
        if !original.tag.is_empty() && !detail.has_core_tag && !is_same && !node.is_container() {
            self.retagged.push((id, original.tag));
        }
        let followers = self.followers;
        self.content(id, original, place);
        if !original.anchor.is_empty() {
            let is_edited = !is_same || self.followers > followers;
            self.anchors.define(target, Some(id), is_edited);
        }
    }

    /// Writes a value that has no original. The anchor of its place stays, so that aliases follow.
    fn replacement(&mut self, id: Id, place: Place) {
        let member = self.plan.links[id].member.map(|old| self.bindings[old]);
        let anchored = member
            .filter(|member| !member.is_shared)
            .map(|member| member.item);
        let anchored = anchored.filter(|&item| {
            !self.anchors.name(item).is_empty() && self.anchors.get(item).is_none()
        });
        let Some(item) = anchored else {
            return self.content(id, Original::default(), place);
        };
        let original = Original {
            anchor: self.outline.slice(&self.outline[item].detail.anchor),
            ..Original::default()
        };
        self.open_anchors.push(item);
        self.content(id, original, place);
        self.open_anchors.pop();
        self.anchors.define(item, Some(id), true);
    }

    fn content(&mut self, id: Id, original: Original<'a>, place: Place) {
        let node = &self.plan.new[id];
        if node.is_container() {
            return self.collection(id, original, place);
        }
        let outline = self.outline;
        let is_flow = place.holder.is_flow();
        if self.quoted.contains(&id) {
            let spelling = spell(&node.value, Form::DoubleQuoted, "", is_flow);
            return self.scalar(id, spelling, original, place);
        }
        let Some(item) = original.item.map(|item| &outline[item]) else {
            let spelling = spell(&node.value, place.like, "", is_flow);
            return self.scalar(id, spelling, original, place);
        };
        let text = outline.slice(&item.value);
        let stays_at_level =
            (item.detail.holder == Holder::Document) == (place.holder == Holder::Document);
        let fits = match item.detail.form {
            Form::Empty => item.detail.holder == place.holder && place.member == original.item,
            Form::Plain if is_flow && !item.detail.holder.is_flow() => suits_flow(text),
            Form::Literal | Form::Folded => {
                !is_flow && stays_at_level && !self.ends_other_file(original, id)
            }
            _ => stays_at_level || !has_break(text),
        };
        if !original.is_same || !fits {
            let old_text = if fits { text } else { "" };
            let spelling = spell(&node.value, item.detail.form, old_text, is_flow);
            self.scalar(id, spelling, original, place);
        } else if let Form::Literal | Form::Folded = item.detail.form {
            let header = outline.slice(&(item.value.start..item.remark.start));
            let written_header = self.header(header, original, place);
            let body_start = self.out.len();
            let body = outline.slice(&(item.detail.body..item.value.end));
            if !body.is_empty() {
                let lines = body.trim_end_matches(['\r', '\n']);
                self.shift(original, place).push(&mut self.out, lines);
                self.out.push_str(&body[lines.len()..]);
            }
            if original.item == self.unterminated {
                self.copies_of_unterminated.push(self.blocks.len());
            }
            self.blocks.push(Block {
                node: id,
                header: written_header,
                body: body_start..self.out.len(),
            });
            if header.contains('+') {
                self.drops_blank_lines_at = Some(self.out.len());
            }
        } else {
            self.inline(text, original, place);
        }
    }

    /// Whether a block scalar lacks its last line break only because the other file that it comes from does.
    fn ends_other_file(&self, original: Original, id: Id) -> bool {
        let Some(item) = original.item.filter(|&item| self.outline.is_foreign(item)) else {
            return false;
        };
        let item = &self.outline[item];
        let header = self.outline.slice(&(item.value.start..item.remark.start));
        let text = self.plan.new[id].value.as_bytes().unwrap_or_default();
        !header.contains('-') && !text.ends_with(b"\n")
    }

    fn scalar(&mut self, id: Id, spelling: Spelling, original: Original<'a>, place: Place) {
        let (header, lines) = match spelling {
            Spelling::Inline(text) => return self.inline(&text, original, place),
            Spelling::Block(header, lines) => (header, lines),
        };
        let old = original.item.map(|item| &self.outline[item]);
        let old = old.filter(|old| matches!(old.detail.form, Form::Literal | Form::Folded));
        let old_header = old.map_or("", |old| {
            self.outline.slice(&(old.value.start..old.remark.start))
        });
        let declared_step = old_header.chars().find_map(|c| c.to_digit(10));
        let written_header;
        let old_step = if let Some(step) = declared_step
            && old_header.replace(char::is_numeric, "") == header
            && place.holder != Holder::Document
        {
            written_header = self.header(old_header, original, place);
            Some(step as usize)
        } else {
            written_header = self.header(&header, original, place);
            old.and_then(|Item { detail, value, .. }| {
                let body = self.outline.slice(&(detail.body..value.end));
                let line = body.split(['\r', '\n']).find(|line| !is_blank(line))?;
                let step = indentation(line).len().checked_sub(detail.holder_column);
                step.filter(|&step| step > 0)
            })
        };
        let margin = self.new_line(place.column + old_step.unwrap_or(self.habits.step));
        let body_start = self.out.len();
        for line in lines {
            let start = if line.is_empty() {
                self.outline.line_end
            } else {
                &margin
            };
            self.out.push_str(start);
            self.out.push_str(&line);
        }
        self.blocks.push(Block {
            node: id,
            header: written_header,
            body: body_start..self.out.len(),
        });
    }

    /// Writes the first line of a block scalar, and gives the place of its indicators.
    fn header(&mut self, header: &str, original: Original, place: Place) -> Range<usize> {
        let has_own_lead = self.lead(original, place, false);
        let start = self.out.len();
        self.out.push_str(header);
        self.remark(place, has_own_lead);
        start..start + header.len()
    }

    /// How the lines of an original that is no block collection move.
    fn shift(&self, original: Original, place: Place) -> Shift {
        let Some(item) = original.item else {
            return Shift::default();
        };
        let detail = &self.outline[item].detail;
        let leaves_top = detail.holder == Holder::Document && place.holder != Holder::Document;
        let extra = if leaves_top { self.habits.step } else { 0 };
        Shift::between_columns(detail.holder_column, place.column + extra)
    }

    /// The original's text from its head to its value, if that suits the place.
    fn own_lead(&self, original: Original, place: Place) -> Option<&'a str> {
        let id = original.item?;
        let item = &self.outline[id];
        let end = match item.detail.form {
            Form::Block => item.remark.start,
            _ => item.value.start,
        };
        let has_same_properties = original.anchor == self.outline.slice(&item.detail.anchor)
            && original.tag == self.outline.slice(&item.detail.tag);
        let suits = place.member == Some(id) && item.detail.holder == place.holder;
        (suits && has_same_properties).then(|| self.outline.slice(&(item.detail.head..end)))
    }

    /// Starts a word of a value. `is_first` says that it is the first after the head.
    fn space(&mut self, place: Place, is_first: bool) {
        match place.holder {
            Holder::FlowItem if is_first => {}
            Holder::Document if is_first => self.out.push_str(self.outline.line_end),
            _ => self.out.push(' '),
        }
    }

    /// Writes the anchor and the tag, and says whether there was either.
    fn properties(&mut self, original: Original, place: Place) -> bool {
        let mut is_first = true;
        for property in [original.anchor, original.tag] {
            if !property.is_empty() {
                self.space(place, is_first);
                self.out.push_str(property);
                is_first = false;
            }
        }
        !is_first
    }

    /// Writes up to where a value starts that is no block collection. Says whether the old lead was kept.
    fn lead(&mut self, original: Original, place: Place, is_empty: bool) -> bool {
        let form = original.item.map(|item| self.outline[item].detail.form);
        let lead = self.own_lead(original, place);
        let lead =
            lead.filter(|_| form != Some(Form::Block) && (form == Some(Form::Empty)) == is_empty);
        // JSON's `"key":"value"` needs its quotes.
        let lead = lead
            .filter(|lead| !lead.is_empty() || place.holder != Holder::FlowKey || original.is_same);
        if let Some(lead) = lead {
            self.shift(original, place).push(&mut self.out, lead);
            return true;
        }
        let has_properties = self.properties(original, place);
        if !is_empty {
            self.space(place, !has_properties);
        }
        false
    }

    /// Ends the first line of a value with the comment that its member had there.
    fn remark(&mut self, place: Place, has_own_lead: bool) {
        let outline = self.outline;
        let Some(item) = place.member.filter(|_| !place.holder.is_flow()) else {
            return;
        };
        let item = &outline[item];
        if !has_own_lead && item.detail.form != Form::Block {
            // A comment between a key and a value on the next line must not go with the old lead.
            let start = [
                item.detail.head,
                item.detail.anchor.end,
                item.detail.tag.end,
            ];
            let lead = start.into_iter().max().unwrap_or_default()..item.value.start;
            for comment in outline.syntax.comments(outline.text, lead) {
                self.out.push(' ');
                self.out.push_str(outline.slice(&comment));
            }
        }
        self.out.push_str(outline.slice(&item.remark));
    }

    /// Writes a value that has no members to go through.
    fn inline(&mut self, text: &str, original: Original, place: Place) {
        let has_own_lead = self.lead(original, place, text.is_empty());
        self.shift(original, place).push(&mut self.out, text);
        self.remark(place, has_own_lead);
    }
}
