//! Turns tables into sections and lines, each table in the form that it had or that its siblings have.

use forq_value::Kind;

use super::outline::{Binding, Form};
use crate::matching::Plan;
use crate::order::{Ranked, rank, sorted};
use crate::outline::ItemId;
use crate::tree::{FIRST_DOCUMENT, Id};

/// `path = value`. A path is the nodes whose keys it has, and the last of a line's is its value.
pub struct Line {
    pub path: Vec<Id>,
    pub item: Option<ItemId>,
}

pub struct Section {
    pub table: Id,
    pub path: Vec<Id>,
    pub lines: Vec<Line>,
    /// The old section whose header it has, and the one whose lines it has.
    pub header: Option<ItemId>,
    pub body: Option<ItemId>,
}

#[derive(Default)]
pub struct Pieces {
    pub lines: Vec<Ranked<Line>>,
    pub sections: Vec<Ranked<Section>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Line,
    Dotted,
    Section,
    Tables,
}

/// Lays the new tree out as TOML has it: flat lines within flat sections.
///
/// The nesting of the value is not the nesting of the text, since `[a.x]` may come long after `[a]` and another table.
/// So each table gives its lines and sections with the rank of their old position, its parent gathers them, and they
/// are sorted only at the end. What was scattered then stays scattered in the same way.
pub struct Flattener<'a> {
    pub plan: &'a Plan<'a>,
    pub bindings: &'a [Binding],
}

impl Flattener<'_> {
    pub fn form(&self, old: Option<Id>) -> Option<Form> {
        old.map(|old| self.bindings[old].form)
    }

    fn is_inline(&self, old: Option<Id>) -> bool {
        matches!(self.form(old), Some(Form::Inline(_)))
    }

    /// The old line or section whose comments a node has.
    pub fn member_item(&self, id: Id) -> Option<ItemId> {
        let member = self.plan.links[id].member;
        match self.form(member.filter(|&member| member != FIRST_DOCUMENT))? {
            Form::Inline(item) | Form::Section(item) => Some(item),
            _ => None,
        }
    }

    /// The section that a table's lines come from.
    pub fn body(&self, table: Id) -> Option<ItemId> {
        match self.form(self.plan.links[table].source)? {
            Form::Section(item) => Some(item),
            _ => None,
        }
    }

    /// The lines of an inline table.
    pub fn inline_lines(&self, table: Id) -> Vec<Line> {
        sorted(self.table(table, &[], &[], true).lines)
    }

    /// `path` leads to the table from the top, and `prefix` from its section.
    pub fn table(&self, table: Id, path: &[Id], prefix: &[Id], is_inline: bool) -> Pieces {
        let mut pieces = Pieces::default();
        let like = self.layout_of_siblings(table);
        for child in self.plan.new.children(table) {
            let path = [path, &[child]].concat();
            let prefix = [prefix, &[child]].concat();
            let mut own = Pieces::default();
            let layout = self.layout(child, like, is_inline);
            match layout {
                Layout::Line => {
                    let item = self.member_item(child);
                    let rank = item.filter(|_| self.is_inline(self.plan.links[child].member));
                    own.lines.push((rank, Line { path: prefix, item }));
                }
                Layout::Dotted => own = self.table(child, &path, &prefix, is_inline),
                Layout::Section => own.sections = self.section(child, &path),
                Layout::Tables => own.sections = self.tables(child, &path),
            }
            let is_local = self.plan.local_member(child).is_some();
            if !is_local || layout == Layout::Dotted && !self.is_in_place(child) {
                own.lines.iter_mut().for_each(|(rank, _)| *rank = None);
            }
            self.forget_ranks_if_moved(child, &mut own.sections);
            pieces.lines.append(&mut own.lines);
            pieces.sections.append(&mut own.sections);
        }
        let is_reordered = self.plan.is_reordered(table);
        rank(&mut pieces.lines, is_reordered);
        rank(&mut pieces.sections, is_reordered);
        pieces
    }

    fn is_in_place(&self, id: Id) -> bool {
        let member = self.plan.local_member(id);
        member.is_some() && member == self.plan.links[id].source
    }

    fn forget_ranks_if_moved(&self, id: Id, sections: &mut [Ranked<Section>]) {
        if !self.is_in_place(id) {
            sections.iter_mut().for_each(|(rank, _)| *rank = None);
        }
    }

    /// How the last of the tables that were in a table is written.
    fn layout_of_siblings(&self, table: Id) -> Layout {
        let old = self.plan.old;
        let siblings = self.plan.links[table]
            .source
            .into_iter()
            .flat_map(|id| old.children(id));
        let last = siblings.filter(|&id| old[id].kind() == Kind::Object).last();
        match self.form(last) {
            Some(Form::Inline(_)) => Layout::Line,
            Some(Form::Dotted) => Layout::Dotted,
            _ => Layout::Section,
        }
    }

    fn layout(&self, id: Id, like: Layout, is_inline: bool) -> Layout {
        let new = self.plan.new;
        let node = &new[id];
        let form = self.form(self.plan.links[id].source);
        let is_table = |child| new[child].kind() == Kind::Object;
        match (node.kind(), form) {
            (_, Some(Form::Inline(_))) => Layout::Line,
            (_, None | Some(Form::Dotted | Form::Tables))
                if self.is_inline(self.plan.links[id].member) =>
            {
                Layout::Line
            }
            (Kind::Object, Some(Form::Dotted)) if node.has_children() => Layout::Dotted,
            (Kind::Object, None) if !is_inline && self.holds_sections(id) => Layout::Section,
            (Kind::Object, None) if like == Layout::Dotted && node.has_children() => Layout::Dotted,
            (_, Some(Form::Dotted)) => Layout::Line,
            _ if is_inline => Layout::Line,
            (Kind::Object, None) if like != Layout::Section => Layout::Line,
            (Kind::Object, _) => Layout::Section,
            (Kind::Array, _) if node.has_children() && new.children(id).all(is_table) => {
                Layout::Tables
            }
            _ => Layout::Line,
        }
    }

    /// Whether a new table takes the place of a section, or has been put around one.
    fn holds_sections(&self, id: Id) -> bool {
        let links = &self.plan.links;
        let has_header = |old| {
            matches!(
                self.form(old),
                Some(Form::Section(_) | Form::Implicit | Form::Tables)
            )
        };
        has_header(links[id].member)
            || self
                .plan
                .new
                .children(id)
                .any(|child| has_header(links[child].source))
    }

    /// A table's own section, if it needs one, and those under it.
    fn section(&self, table: Id, path: &[Id]) -> Vec<Ranked<Section>> {
        let Pieces {
            lines,
            mut sections,
        } = self.table(table, path, &[], false);
        let body = self.body(table);
        let header = self.member_item(table);
        let is_array_item = self.plan.new[table].key.is_none();
        if is_array_item || header.is_some() || !lines.is_empty() || sections.is_empty() {
            let section = Section {
                table,
                path: path.to_vec(),
                lines: sorted(lines),
                header,
                body,
            };
            sections.insert(0, (header, section));
            rank(&mut sections, false);
        }
        sections
    }

    fn tables(&self, array: Id, path: &[Id]) -> Vec<Ranked<Section>> {
        let mut sections = Vec::new();
        for table in self.plan.new.children(array) {
            let mut own = self.section(table, path);
            self.forget_ranks_if_moved(table, &mut own);
            sections.append(&mut own);
        }
        if let Some((_, first)) = sections.first_mut() {
            // An array has no header of its own for the comments of a table that it replaces.
            first.header = first.header.or(self.member_item(array));
        }
        rank(&mut sections, self.plan.is_reordered(array));
        sections
    }
}
