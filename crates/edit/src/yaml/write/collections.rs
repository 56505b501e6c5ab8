//! Writes sequences and mappings, as blocks or between brackets.

use foldhash::HashSet;
use forq_formats::yaml::MAX_SIMPLE_KEY;
use forq_value::{Kind, Value};

use super::{Original, Place, Writer};
use crate::gaps::{Frame, Slot};
use crate::lines::{Shift, has_break, is_blank};
use crate::order::{rank, sorted};
use crate::outline::ItemId;
use crate::tree::{Id, deeper};
use crate::yaml::anchors::Merged;
use crate::yaml::outline::{Form, Holder};
use crate::yaml::scalars::{inline_string, suits_flow};

/// A member of the new text.
#[derive(Clone, Copy)]
enum Member {
    Node(Id),
    /// An old member with no node: a `<<`, or one that a later member with the same key hides.
    Kept(ItemId),
}

/// The forms on which a collection's old members agree.
#[derive(Default)]
struct Siblings {
    strings: Form,
    sequences: Form,
    mappings: Form,
}

impl<'a> Writer<'a> {
    pub(super) fn collection(&mut self, id: Id, original: Original<'a>, place: Place) {
        let outline = self.outline;
        let new = self.plan.new;
        let is_mapping = new[id].kind() == Kind::Object;
        let old = original.item.filter(|&item| {
            let detail = &outline[item].detail;
            matches!(detail.form, Form::Block | Form::Flow | Form::Pair)
                && detail.is_mapping == is_mapping
        });
        let is_flow = place.holder.is_flow()
            || match old.map(|old| &outline[old]) {
                _ if !new[id].has_children() => true,
                Some(old) if old.members.is_empty() => {
                    outline.slice(&old.list).contains('#')
                        || !is_mapping && new.children(id).all(|child| new[child].size == 1)
                }
                Some(old) => old.detail.form != Form::Block,
                None => {
                    let is_new = |child: Id| self.plan.links[child].source.is_none();
                    place.like == Form::Flow && new.children(id).all(is_new)
                }
            };
        // The old gaps are of use if they are of this kind, and bring no comments from elsewhere.
        let container = old.filter(|&old| {
            let wanted = if is_flow { Form::Flow } else { Form::Block };
            let is_kept_pair = outline[old].detail.form == Form::Pair
                && place.holder == Holder::FlowItem
                && new.children(id).count() == 1
                && original.anchor.is_empty();
            (outline[old].detail.form == wanted || is_kept_pair)
                && !(original.is_shared && self.has_comments(old))
        });
        if is_flow {
            self.flow(id, original, place, container);
        } else {
            self.block(id, original, place, container);
        }
        if let Some(old) = old.filter(|&old| outline[old].detail.form == Form::Block)
            && !new[id].has_children()
            && !place.holder.is_flow()
            && !original.is_shared
        {
            // The comments that belong to no member outlive them all.
            let frame = Frame {
                container: Some(old),
                shift: self.shift(original, place),
                ..Frame::default()
            };
            self.out.push_str(&outline.join(&frame, &[])[0]);
        }
    }

    /// Whether a collection's text can be copied, with no look at its members.
    fn is_untouched(&self, original: Original, container: ItemId) -> bool {
        let outline = self.outline;
        let has_references = |&member: &ItemId| outline[member].detail.has_references;
        original.is_same
            && !self.habits.is_forced
            && !outline.is_foreign(container)
            && !self.ends_in_block_scalar(container)
            && !outline[container].members.iter().any(has_references)
    }

    fn flow(&mut self, id: Id, original: Original<'a>, place: Place, container: Option<ItemId>) {
        let outline = self.outline;
        let shift = self.shift(original, place);
        if let Some(old) = container.filter(|&old| self.is_untouched(original, old)) {
            return self.inline(outline.slice(&outline[old].value), original, place);
        }
        let is_mapping = self.plan.new[id].kind() == Kind::Object;
        let (open, close) = match container.map(|old| outline[old].detail.form) {
            Some(Form::Pair) => ("", ""),
            _ if is_mapping => ("{", "}"),
            _ => ("[", "]"),
        };
        let padding = if is_mapping && self.habits.pads_braces {
            " "
        } else {
            ""
        };
        let frame = Frame {
            container,
            shift,
            has_commas: true,
            first: padding.to_owned(),
            between: " ".to_owned(),
            last: padding.to_owned(),
            overrides_first: false,
            new_line: self.new_line(place.column + self.habits.step),
        };
        let holder = if is_mapping {
            Holder::FlowKey
        } else {
            Holder::FlowItem
        };
        let has_own_lead = self.lead(original, place, false);
        self.out.push_str(open);
        deeper(|| self.members(id, original, &frame, holder, place.column));
        self.out.push_str(close);
        self.remark(place, has_own_lead);
    }

    /// The column for the members of a block collection that has no layout of its own.
    fn usual_column(&self, place: Place, is_mapping: bool) -> usize {
        match place.holder {
            Holder::Document => 0,
            Holder::Key if is_mapping => place.column + self.habits.step,
            Holder::Key => place.column + self.habits.list_step,
            _ => place.column + "- ".len(),
        }
    }

    fn block(&mut self, id: Id, original: Original<'a>, place: Place, container: Option<ItemId>) {
        let outline = self.outline;
        let is_mapping = self.plan.new[id].kind() == Kind::Object;
        let old = container.map(|old| &outline[old].detail);
        let is_foreign = container.is_some_and(|old| outline.is_foreign(old));
        let is_reindented = (self.habits.is_forced || is_foreign) && place.holder == Holder::Key;
        let stays = old.filter(|old| old.holder == place.holder && !is_reindented);
        let column = match stays {
            Some(old) => place.column + old.column - old.holder_column,
            None => self.usual_column(place, is_mapping),
        };
        let head = self.out.len();
        let lead = self
            .own_lead(original, place)
            .filter(|_| container.is_some());
        if let Some(lead) = lead {
            self.shift(original, place).push(&mut self.out, lead);
        } else {
            self.properties(original, place);
        }
        self.remark(place, lead.is_some());
        // The first member can share the line of a dash that has nothing after it.
        let may_share_line = place.holder == Holder::Dash && self.out.len() == head;
        let new_line = self.new_line(column);
        let shares_old_line =
            container.is_some_and(|old| !has_break(outline.slice(&outline.gap(old, 0))));
        let has_explicit_key = lead.is_some() && place.holder == Holder::Key;
        let frame = Frame {
            container,
            shift: Shift::between_columns(old.map_or(column, |old| old.column), column),
            first: if may_share_line {
                " ".repeat((column - place.column).saturating_sub(1).max(1))
            } else {
                new_line.clone()
            },
            between: new_line.clone(),
            overrides_first: stays.is_none()
                || shares_old_line && !may_share_line && !has_explicit_key,
            new_line,
            ..Frame::default()
        };
        if let Some(old) = container.filter(|&old| self.is_untouched(original, old))
            && !frame.overrides_first
        {
            let text = outline.slice(&outline[old].list);
            let lines = text.trim_end_matches(['\r', '\n']);
            frame.shift.push(&mut self.out, lines);
            return self.out.push_str(&text[lines.len()..]);
        }
        let holder = if is_mapping {
            Holder::Key
        } else {
            Holder::Dash
        };
        deeper(|| self.members(id, original, &frame, holder, column));
    }

    /// Whether a collection's last value is a block scalar, which must suit whatever comes after it now.
    fn ends_in_block_scalar(&self, collection: ItemId) -> bool {
        let outline = self.outline;
        let mut last = &outline[collection];
        while let Some(&member) = last.members.last() {
            last = &outline[member];
        }
        matches!(last.detail.form, Form::Literal | Form::Folded)
            && last.span.end == outline[collection].span.end
    }

    /// The old member whose comments a node has.
    fn member_item(&self, id: Id, original: Original) -> Option<ItemId> {
        let binding = self.bindings[self.plan.links[id].member?];
        let is_document = self.outline[binding.item].detail.holder == Holder::Document;
        let is_foreign =
            binding.is_shared && original.item != Some(self.outline[binding.item].parent);
        (!is_document && !is_foreign).then_some(binding.item)
    }

    fn arrange(&mut self, id: Id, container: Option<ItemId>) -> Vec<Member> {
        let merged = match container.filter(|&old| !self.outline.is_foreign(old)) {
            Some(old) => self.anchors.merged(self.plan, self.bindings, id, old),
            None => Merged::default(),
        };
        if merged.is_edited {
            self.exceptions.open_objects.insert(id);
            self.exceptions.values.extend(&merged.supplied);
            self.followers += 1;
        }
        let mut own = Vec::new();
        let mut overrides = Vec::new();
        for child in self.plan.new.children(id) {
            let binding = self.plan.local_member(child).map(|old| self.bindings[old]);
            match binding {
                _ if merged.supplied.contains(&child) => {}
                Some(binding) if binding.merged_from.is_none() => {
                    own.push((Some(binding.item), Member::Node(child)));
                }
                Some(_) if !merged.members.is_empty() => {
                    overrides.push((None, Member::Node(child)))
                }
                _ => own.push((None, Member::Node(child))),
            }
        }
        // New members at the end come after any `<<` too.
        let ranked = own.iter().rposition(|(rank, _)| rank.is_some());
        let ranked = ranked.map_or(0, |last| last + 1);
        rank(&mut own[..ranked], self.plan.is_reordered(id));
        let merges = merged
            .members
            .iter()
            .map(|&item| (Some(item), Member::Kept(item)));
        let hidden = self.hidden(id, container).into_iter();
        let hidden = hidden.map(|item| (Some(item), Member::Kept(item)));
        sorted(merges.chain(hidden).chain(overrides).chain(own).collect())
    }

    /// The members of a mapping whose key comes again. They stay as long as that key does, in its place.
    fn hidden(&self, id: Id, container: Option<ItemId>) -> Vec<ItemId> {
        let outline = self.outline;
        let plan = self.plan;
        let Some(container) =
            container.filter(|&old| outline[old].detail.is_mapping && !plan.is_reordered(id))
        else {
            return Vec::new();
        };
        let kept = plan.new.children(id).filter(|&child| plan.keeps_key(child));
        let kept = kept.filter_map(|child| plan.local_member(child));
        let shown: HashSet<_> = kept.map(|old| self.bindings[old].item).collect();
        let mut later_keys = HashSet::default();
        let mut hidden = Vec::new();
        for &member in outline[container].members.iter().rev() {
            let key = outline[member].key.as_ref().and_then(Value::as_bytes);
            if shown.contains(&member) {
                later_keys.insert(key);
            } else if later_keys.contains(&key)
                && !outline[member].detail.is_merge
                && self.anchors.can_copy(member)
            {
                hidden.push(member);
            }
        }
        hidden
    }

    fn siblings(&self, container: Option<ItemId>) -> Siblings {
        let outline = self.outline;
        let Some(container) = container else {
            return Siblings::default();
        };
        let members = || {
            outline[container]
                .members
                .iter()
                .map(|&member| &outline[member])
        };
        let common = |forms: &mut dyn Iterator<Item = Form>| {
            let first = forms.next().unwrap_or_default();
            if forms.filter(|&form| form != first).count() == 0 {
                first
            } else {
                Form::default()
            }
        };
        let of_collections = |is_mapping: bool| {
            let alike = members()
                .filter(|item| !item.members.is_empty() && item.detail.is_mapping == is_mapping);
            common(&mut alike.map(|item| item.detail.form))
        };
        let strings = match common(&mut members().map(|item| item.detail.form)) {
            _ if outline[container].detail.is_mapping => Form::default(),
            form @ (Form::SingleQuoted | Form::DoubleQuoted) => form,
            _ => Form::default(),
        };
        Siblings {
            strings,
            sequences: of_collections(false),
            mappings: of_collections(true),
        }
    }

    fn members(
        &mut self,
        id: Id,
        original: Original,
        frame: &Frame,
        holder: Holder,
        column: usize,
    ) {
        let members = self.arrange(id, frame.container);
        let keeps_comments = !original.is_shared || frame.container.is_some();
        let slot = |member: &Member| Slot {
            item: match *member {
                Member::Node(child) => self.member_item(child, original).filter(|_| keeps_comments),
                Member::Kept(item) => Some(item),
            },
            writes_remark: !holder.is_flow(),
            ..Slot::default()
        };
        let slots: Vec<_> = members.iter().map(slot).collect();
        let gaps = self.outline.join(frame, &slots);
        let siblings = self.siblings(frame.container);
        for ((member, slot), gap) in members.into_iter().zip(slots).zip(&gaps) {
            self.gap(gap);
            let mut place = Place {
                holder,
                column,
                member: slot.item,
                like: Form::default(),
            };
            match member {
                Member::Kept(item) => self.kept(item, frame, place),
                Member::Node(child) => {
                    let new = self.plan.new;
                    let has_only_scalars = || new.children(child).all(|item| new[item].size == 1);
                    place.like = match new[child].kind() {
                        Kind::Array if has_only_scalars() => siblings.sequences,
                        Kind::Array => Form::Block,
                        Kind::Object => siblings.mappings,
                        _ => siblings.strings,
                    };
                    match holder {
                        Holder::Dash => self.out.push('-'),
                        Holder::FlowItem => {}
                        _ => self.key(child, frame, &mut place),
                    }
                    self.value(child, place);
                }
            }
        }
        self.out.push_str(&gaps[gaps.len() - 1]);
    }

    fn kept(&mut self, item: ItemId, frame: &Frame, place: Place) {
        let outline = self.outline;
        let Some(target) = self.anchors.lost_target(item) else {
            frame
                .shift
                .push(&mut self.out, outline.slice(&outline[item].span));
            if !matches!(outline[item].detail.form, Form::Alias(_)) {
                self.anchors.define_all(item);
            }
            return;
        };
        let original = Original {
            item: Some(target),
            anchor: outline.slice(&outline[target].detail.anchor),
            ..Original::default()
        };
        self.out.push_str("<<:");
        let text = outline.slice(&outline[target].value);
        if outline[target].detail.form == Form::Block {
            let column = self.usual_column(place, true);
            self.properties(original, place);
            self.remark(place, false);
            self.out.push_str(&self.new_line(column));
            let shift = Shift::between_columns(outline[target].detail.column, column);
            shift.push(&mut self.out, text.trim_ascii_start());
        } else {
            self.inline(text, original, place);
        }
        self.anchors.define_all(target);
    }

    /// Writes a key and its colon.
    fn key(&mut self, id: Id, frame: &Frame, place: &mut Place) {
        let outline = self.outline;
        let is_flow = place.holder.is_flow();
        let name = String::from_utf8_lossy(self.plan.new[id].name());
        let member = self.plan.links[id].member;
        let old = member.map(|member| &outline[self.bindings[member].item]);
        let old = old.filter(|old| old.key.is_some());
        let old_text = old.map_or("", |old| outline.slice(&old.key_span));
        let style = match old_text.chars().next() {
            Some('"') => Form::DoubleQuoted,
            Some('\'') => Form::SingleQuoted,
            _ => Form::Plain,
        };
        let is_in_place =
            place.member.is_some() && old.is_some_and(|old| old.detail.holder == place.holder);
        let is_portable = !is_blank(old_text)
            && !has_break(old_text)
            && !old_text.starts_with('*')
            && (style != Form::Plain || !is_flow || suits_flow(old_text));
        let text = if self.plan.keeps_key(id) && (is_in_place || is_portable) {
            old_text.to_owned()
        } else {
            inline_string(&name, style, is_flow)
        };
        let is_long = text.len() > MAX_SIMPLE_KEY && text != old_text;
        let Some(old) = old
            .filter(|old| is_in_place && !is_long && (!old.key_span.is_empty() || text.is_empty()))
        else {
            if is_long {
                self.out.push_str("? ");
            }
            self.out.push_str(&text);
            if is_long && !is_flow {
                self.out.push_str(&self.new_line(place.column));
            }
            return self.out.push(':');
        };
        if let Some(anchor) = old.detail.key_anchor {
            self.anchors.define(anchor, None, !self.plan.keeps_key(id));
        }
        let before = outline.slice(&(old.span.start..old.key_span.start));
        let after = outline.slice(&(old.key_span.end..old.detail.head));
        frame
            .shift
            .push(&mut self.out, &[before, &text, after].concat());
        let keeps_value = self.plan.is_same(id) && self.plan.links[id].source == member;
        if !old.detail.has_colon && !keeps_value {
            if !is_flow {
                self.remark(*place, true);
                place.member = None;
                self.out.push_str(&self.new_line(place.column));
            }
            self.out.push(':');
        }
    }
}
