//! Writes the new text of a JSON file.

use foldhash::{HashMap, HashSet};
use forq_value::{Kind, Value, View};

use super::outline::{Outline, parse};
use crate::gaps::{Frame, Slot};
use crate::lines::{Shift, has_break, indentation_at, text_of};
use crate::matching::Plan;
use crate::order::{rank, sorted};
use crate::outline::{ItemId, Texts};
use crate::places::Spot;
use crate::tree::{Id, ROOT, Tree, deeper};

const DEFAULT_STEP: &str = "  ";

/// With `is_record`, the text is a line among others, so that a new value is written on one line.
pub fn write(texts: Texts, old: &Tree, new: &Tree, is_record: bool) -> String {
    let line_end = texts.line_end;
    let mut outline = parse(texts.own(), line_end);
    let habits = Habits::of(&outline, is_record);
    let mut items = vec![Outline::FILE; old.len()];
    bind(&outline, old, ROOT, &mut items);
    for (part, root) in texts.others.iter().zip(old.other_roots()) {
        let other = parse(&texts.all[part.clone()], line_end);
        items[root] = outline.graft(texts.all, part.start, other, |_, _| {}).items;
        bind(&outline, old, root, &mut items);
    }
    let mut writer = Writer {
        habits,
        plan: Plan::new(old, new),
        outline: &outline,
        items,
        out: texts.all[..outline[Outline::FILE].list.start].to_owned(),
    };
    let frame = Frame {
        container: Some(Outline::FILE),
        first: line_end.to_owned(),
        between: line_end.to_owned(),
        last: line_end.to_owned(),
        new_line: line_end.to_owned(),
        ..Frame::default()
    };
    writer.members(ROOT, &frame, writer.habits.is_tall);
    writer.out
}

/// Where each node is. Its comment ends the first line of its value.
pub fn spots(texts: Texts, tree: &Tree) -> Vec<Spot> {
    let outline = parse(texts.own(), texts.line_end);
    let mut items = vec![Outline::FILE; tree.len()];
    bind(&outline, tree, ROOT, &mut items);
    let spot = |item: ItemId| Spot {
        start: outline[item].value.start,
        comment_line: Some(outline[item].value.start),
        ..Spot::default()
    };
    items.into_iter().map(spot).collect()
}

/// Finds the item of each node under `id`. Of members with one key, the last counts.
fn bind(outline: &Outline, tree: &Tree, id: Id, items: &mut [ItemId]) {
    let members = &outline[items[id]].members;
    let mut by_key = HashMap::default();
    if members.len() != tree.children(id).count() {
        for &member in members {
            by_key.insert(
                outline[member].key.as_ref().and_then(Value::as_bytes),
                member,
            );
        }
    }
    for (child, &member) in tree.children(id).zip(members) {
        items[child] = *by_key.get(&Some(tree[child].name())).unwrap_or(&member);
        if tree[child].has_children() {
            deeper(|| bind(outline, tree, child, items));
        }
    }
}

/// How the file is laid out, for what has no sibling to follow.
struct Habits<'a> {
    /// Whether a container has a line for each member.
    is_tall: bool,
    step: &'a str,
    colon: &'a str,
    /// What follows a comma within a line, and what comes inside braces there.
    space: &'a str,
    padding: &'a str,
}

impl<'a> Habits<'a> {
    fn of(outline: &Outline<'a>, is_record: bool) -> Self {
        let containers = || (1..outline.items.len()).filter(|&id| !outline[id].members.is_empty());
        let step = containers().find(|&id| is_tall(outline, id)).map(|id| {
            let outer = indentation_at(outline.text, outline[id].value.start);
            let inner = indentation_at(outline.text, outline[outline[id].members[0]].span.start);
            inner.strip_prefix(outer).unwrap_or(DEFAULT_STEP)
        });
        let is_tall_file = step.is_some() || !is_record && containers().next().is_none();
        let colon = (1..outline.items.len()).find_map(|id| colon_of(outline, id));
        let colon = colon.unwrap_or(if is_tall_file { ": " } else { ":" });
        let gaps = containers().filter(|&id| outline[id].members.len() > 1);
        let mut gaps = gaps.map(|id| outline.slice(&outline.gap(id, 1)));
        let comma = gaps.find(|gap| matches!(*gap, "," | ", "));
        let objects = containers().filter(|&id| outline.slice(&outline[id].value).starts_with('{'));
        let mut paddings = objects.map(|id| outline.slice(&outline.gap(id, 0)));
        Self {
            is_tall: is_tall_file,
            step: step.unwrap_or(DEFAULT_STEP),
            colon,
            space: if comma.unwrap_or(colon).ends_with(' ') {
                " "
            } else {
                ""
            },
            padding: paddings
                .find(|gap| matches!(*gap, "" | " "))
                .unwrap_or_default(),
        }
    }
}

fn is_tall(outline: &Outline, container: ItemId) -> bool {
    has_break(outline.slice(&outline.gap(container, 0)))
}

/// The text between a key and its value, if a new member can have it too.
fn colon_of<'a>(outline: &Outline<'a>, item: ItemId) -> Option<&'a str> {
    let colon = outline.slice(&(outline[item].key_span.end..outline[item].value.start));
    matches!(colon, ":" | ": " | " : ").then_some(colon)
}

struct Writer<'a> {
    outline: &'a Outline<'a>,
    plan: Plan<'a>,
    /// The item of each old node.
    items: Vec<ItemId>,
    habits: Habits<'a>,
    out: String,
}

/// A member of the new text.
#[derive(Clone, Copy)]
enum Member {
    Node(Id),
    /// One that a later member with the same key hides.
    Hidden(ItemId),
}

impl<'a> Writer<'a> {
    fn member_item(&self, id: Id) -> Option<ItemId> {
        self.plan.links[id].member.map(|member| self.items[member])
    }

    /// The indentation of the line that is being written.
    fn margin(&self) -> &str {
        indentation_at(&self.out, self.out.len())
    }

    /// How to move an item's lines to where the next value goes.
    fn shift_for(&self, item: ItemId) -> Shift {
        let value = &self.outline[item].value;
        if !has_break(self.outline.slice(value)) {
            return Shift::default();
        }
        Shift::new(
            indentation_at(self.outline.text, value.start),
            self.margin(),
        )
    }

    /// `is_tall` says how a container is laid out that has no layout of its own.
    fn value(&mut self, id: Id, is_tall: bool) {
        let node = &self.plan.new[id];
        let source = self.plan.links[id].source;
        let source = source.filter(|&source| self.plan.old[source].kind() == node.kind());
        let item = source.map(|source| self.items[source]);
        if let Some(item) = item.filter(|_| self.plan.is_same(id)) {
            let text = self.outline.slice(&self.outline[item].value);
            return self.shift_for(item).push(&mut self.out, text);
        }
        match node.value.view() {
            View::Array(_) => self.container(id, item, is_tall, ['[', ']']),
            View::Object(_) => self.container(id, item, is_tall, ['{', '}']),
            View::Number(number) if number.is_literal() && number.to_f64().is_finite() => {
                self.out.push_str(&text_of(|out| {
                    forq_formats::numbers::write(out, number, ["null"; 3])
                }));
            }
            _ => self.out.push_str(&node.value.to_json().to_str()),
        }
    }

    fn container(&mut self, id: Id, item: Option<ItemId>, mut is_tall: bool, brackets: [char; 2]) {
        let outline = self.outline;
        let mut has_lines = is_tall;
        if let Some(item) = item {
            has_lines |= has_break(outline.slice(&outline[item].value));
            if !outline[item].members.is_empty() {
                is_tall = self::is_tall(outline, item);
            }
        }
        // Looking for the margin of one long line at each container would take quadratic time.
        let margin = if has_lines { self.margin() } else { "" };
        let new_line = [outline.line_end, margin, self.habits.step].concat();
        let mut frame = Frame {
            container: item,
            shift: item.map(|item| self.shift_for(item)).unwrap_or_default(),
            has_commas: true,
            between: self.habits.space.to_owned(),
            ..Frame::default()
        };
        if is_tall {
            frame.first.clone_from(&new_line);
            frame.between.clone_from(&new_line);
            frame.last = [outline.line_end, margin].concat();
        } else if brackets[0] == '{' {
            frame.first = self.habits.padding.to_owned();
            frame.last = self.habits.padding.to_owned();
        }
        frame.new_line = new_line;
        self.out.push(brackets[0]);
        deeper(|| self.members(id, &frame, is_tall));
        self.out.push(brackets[1]);
    }

    fn arrange(&self, id: Id, container: Option<ItemId>) -> Vec<Member> {
        let Plan {
            old, new, links, ..
        } = &self.plan;
        let mut members = Vec::new();
        for child in new.children(id) {
            let item = self
                .plan
                .local_member(child)
                .map(|member| self.items[member]);
            members.push((item, Member::Node(child)));
        }
        let is_reordered = self.plan.is_reordered(id);
        rank(&mut members, is_reordered);
        if let (Some(container), Some(source)) = (container, links[id].source)
            && self.outline[container].members.len() > old.children(source).count()
            && !is_reordered
        {
            let shown: HashSet<_> = old
                .children(source)
                .map(|child| self.items[child])
                .collect();
            let kept = new.children(id).filter(|&child| self.plan.keeps_key(child));
            let kept: HashSet<_> = kept.map(|child| Some(new[child].name())).collect();
            for &item in &self.outline[container].members {
                let key = self.outline[item].key.as_ref().and_then(Value::as_bytes);
                if !shown.contains(&item) && kept.contains(&key) {
                    members.push((Some(item), Member::Hidden(item)));
                }
            }
        }
        sorted(members)
    }

    /// Whether a container has arrays, or objects, and writes each of them on one line.
    fn has_only_flat(&self, container: Option<ItemId>, bracket: char) -> bool {
        let outline = self.outline;
        let members = container.map_or(&[][..], |container| &outline[container].members);
        let mut siblings = members.iter().copied().filter(|&item| {
            outline.slice(&outline[item].value).starts_with(bracket)
                && !outline[item].members.is_empty()
        });
        let is_flat = |item| !has_break(outline.slice(&outline[item].value));
        siblings.next().is_some_and(is_flat) && siblings.all(is_flat)
    }

    fn members(&mut self, id: Id, frame: &Frame, is_tall: bool) {
        let members = self.arrange(id, frame.container);
        let slot = |member: &Member| Slot {
            item: match *member {
                Member::Node(child) => self.member_item(child),
                Member::Hidden(item) => Some(item),
            },
            ..Slot::default()
        };
        let slots: Vec<_> = members.iter().map(slot).collect();
        let gaps = self.outline.join(frame, &slots);
        let has_flat_arrays = is_tall && self.has_only_flat(frame.container, '[');
        let has_flat_objects = is_tall && self.has_only_flat(frame.container, '{');
        for (member, gap) in members.into_iter().zip(&gaps) {
            self.out.push_str(gap);
            match member {
                Member::Hidden(item) => {
                    let text = self.outline.slice(&self.outline[item].span);
                    frame.shift.push(&mut self.out, text);
                }
                Member::Node(child) => {
                    self.key(child, frame);
                    let new = self.plan.new;
                    let is_list_of_scalars = || new.children(child).all(|item| new[item].size == 1);
                    let is_flat = match new[child].kind() {
                        Kind::Array => has_flat_arrays && is_list_of_scalars(),
                        _ => has_flat_objects,
                    };
                    self.value(child, is_tall && !is_flat);
                }
            }
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
    }

    fn key(&mut self, id: Id, frame: &Frame) {
        let outline = self.outline;
        let Some(key) = &self.plan.new[id].key else {
            return;
        };
        let item = self.member_item(id).map(|item| &outline[item]);
        let item = item.filter(|item| item.key.is_some());
        match item.filter(|_| self.plan.keeps_key(id)) {
            Some(item) => self.out.push_str(outline.slice(&item.key_span)),
            None => self.out.push_str(&key.to_json().to_str()),
        }
        if let Some(item) = item {
            let colon = outline.slice(&(item.key_span.end..item.value.start));
            return frame.shift.push(&mut self.out, colon);
        }
        let sibling = frame
            .container
            .and_then(|container| outline[container].members.last());
        let colon = sibling.and_then(|&sibling| colon_of(outline, sibling));
        self.out.push_str(colon.unwrap_or(self.habits.colon));
    }
}
