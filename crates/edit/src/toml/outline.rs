//! Finds the sections and lines of a TOML text that the reader has accepted, and how each value is written.

use std::ops::Range;

use foldhash::HashMap;
use toml_parser::Source;
use toml_parser::parser::{Event, EventKind, parse_document};

use crate::gaps::end_of_closing_comments;
use crate::lines::end_of_line;
use crate::outline::{self, CommentSyntax, ItemId, Offset, Texts};
use crate::places::Spot;
use crate::tree::{FIRST_DOCUMENT, Id, Tree};

pub type Outline<'a> = outline::Outline<'a, Detail>;

#[derive(Default)]
pub struct Detail {
    /// The parts of a line's key or of a section's header.
    pub path: Vec<KeyPart>,
}

pub struct KeyPart {
    pub name: String,
    pub span: Range<usize>,
}

/// How a value is written.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// After an `=`, or as an item of such an array.
    Inline(ItemId),
    /// A table with a header, or the top one.
    Section(ItemId),
    /// A table that is only named in the headers of others.
    #[default]
    Implicit,
    /// A table that is only named in dotted keys.
    Dotted,
    /// An array of tables with `[[headers]]`.
    Tables,
}

#[derive(Clone, Default)]
pub struct Binding {
    pub form: Form,
    /// The first spelling of its key.
    pub key: Range<usize>,
}

/// A value, while the text is read.
#[derive(Default)]
struct Entry {
    binding: Binding,
    by_name: HashMap<String, usize>,
    items: Vec<usize>,
}

pub struct Parsed<'a> {
    /// The members of its file are the sections that have headers.
    pub outline: Outline<'a>,
    /// The section of the lines before the first header.
    pub top: ItemId,
    /// One for each node.
    pub bindings: Vec<Binding>,
}

struct Parser<'a> {
    outline: Outline<'a>,
    events: std::iter::Peekable<std::vec::IntoIter<Event>>,
    entries: Vec<Entry>,
}

pub fn parse<'a>(texts: Texts<'a>, tree: &Tree) -> Parsed<'a> {
    let mut bindings = vec![Binding::default(); tree.len()];
    let (own, top) = parse_one(texts.own(), texts.line_end);
    own.bind(tree, FIRST_DOCUMENT, 0, &mut bindings);
    let mut outline = own.outline;
    for (part, root) in texts.others.iter().zip(tree.other_roots()) {
        let (other, _) = parse_one(&texts.all[part.clone()], texts.line_end);
        other.bind(tree, root + 1, 0, &mut bindings);
        let offset = outline.graft(texts.all, part.start, other.outline, move_detail);
        for binding in &mut bindings[root..root + tree[root].size] {
            offset.apply(&mut binding.key);
            if let Form::Inline(item) | Form::Section(item) = &mut binding.form {
                *item += offset.items;
            }
        }
    }
    Parsed {
        outline,
        top,
        bindings,
    }
}

/// Where each node is. A table without a header is where its key first is, and takes no comment.
pub fn spots(texts: Texts, tree: &Tree) -> Vec<Spot> {
    let parsed = parse(texts, tree);
    let outline = &parsed.outline;
    let spot = |binding: &Binding| {
        let (start, comment_line) = match binding.form {
            Form::Inline(item) => (outline[item].value.start, Some(outline[item].value.end)),
            Form::Section(item) if item != parsed.top => {
                (outline[item].span.start, Some(outline[item].key_span.end))
            }
            _ => (binding.key.start, None),
        };
        Spot {
            start,
            comment_line,
            ..Spot::default()
        }
    };
    parsed.bindings.iter().map(spot).collect()
}

fn move_detail(detail: &mut Detail, offset: Offset) {
    for part in &mut detail.path {
        offset.apply(&mut part.span);
    }
}

/// The parser at the end of a text, and the top section.
fn parse_one<'a>(text: &'a str, line_end: &'static str) -> (Parser<'a>, ItemId) {
    let tokens = Source::new(text).lex().into_vec();
    let mut events = Vec::new();
    let mut keep = |event: Event| {
        use EventKind::{Comment, KeySep, Newline, ValueSep, Whitespace};
        if !matches!(
            event.kind(),
            Whitespace | Comment | Newline | KeySep | ValueSep
        ) {
            events.push(event);
        }
    };
    parse_document(&tokens, &mut keep, &mut ());
    let mut parser = Parser {
        outline: Outline::new(text, line_end, CommentSyntax::HASH),
        events: events.into_iter().peekable(),
        entries: vec![Entry::default()],
    };
    let top = parser.top_section();
    while let Some(open) = parser.events.next() {
        parser.section(open);
    }
    (parser, top)
}

impl Parser<'_> {
    fn next_if(&mut self, kind: EventKind) -> Option<Event> {
        self.events.next_if(|event| event.kind() == kind)
    }

    fn path(&mut self) -> Vec<KeyPart> {
        let mut path = Vec::new();
        while let Some(key) = self.next_if(EventKind::SimpleKey) {
            let mut name = String::new();
            if let Some(raw) = Source::new(self.outline.text).get(key) {
                raw.decode_key(&mut name, &mut ());
            }
            let span = key.span().start()..key.span().end();
            path.push(KeyPart { name, span });
        }
        path
    }

    /// Follows a path from `entry`, and makes the tables on it that do not exist yet in this form.
    fn descend(&mut self, mut entry: usize, path: &[KeyPart], form: Form) -> usize {
        for part in path {
            entry = self.entries[entry].items.last().copied().unwrap_or(entry);
            let next = self.entries.len();
            entry = *self.entries[entry]
                .by_name
                .entry(part.name.clone())
                .or_insert(next);
            if entry == next {
                let key = part.span.clone();
                self.entries.push(Entry {
                    binding: Binding { form, key },
                    ..Entry::default()
                });
            }
        }
        entry
    }

    fn add_item(&mut self, array: usize) -> usize {
        let entry = self.entries.len();
        self.entries.push(Entry::default());
        self.entries[array].items.push(entry);
        entry
    }

    fn top_section(&mut self) -> ItemId {
        let start = self.outline[Outline::FILE].list.start;
        let top = self.outline.items.len();
        self.outline.items.push(outline::Item::default());
        self.outline[top].parent = top;
        self.entries[0].binding.form = Form::Section(top);
        let end = match self.lines(top, 0) {
            Some(end) => end_of_closing_comments(&self.outline, end),
            None => start,
        };
        self.outline[top].list = start..end;
        self.outline[Outline::FILE].list.start = end;
        top
    }

    fn section(&mut self, open: Event) {
        let item = self.outline.add(Outline::FILE, open.span().start());
        let path = self.path();
        let header_end = self.events.next().unwrap_or(open).span().end();
        let mut entry = self.descend(0, &path, Form::Implicit);
        if open.kind() == EventKind::ArrayTableOpen {
            self.entries[entry].binding.form = Form::Tables;
            entry = self.add_item(entry);
        }
        self.entries[entry].binding.form = Form::Section(item);
        let end = self.lines(item, entry).unwrap_or(header_end);
        let end = end_of_closing_comments(&self.outline, end);
        self.set_path(item, path);
        self.outline[item].remark = header_end..end_of_line(self.outline.text, header_end);
        self.outline[item].list = end_of_line(self.outline.text, header_end)..end;
        self.outline[item].span.end = end;
    }

    fn set_path(&mut self, item: ItemId, path: Vec<KeyPart>) {
        if let (Some(first), Some(last)) = (path.first(), path.last()) {
            self.outline[item].key_span = first.span.start..last.span.end;
        }
        self.outline[item].detail.path = path;
    }

    /// Takes the keys and values of a section or an inline table, and gives the end of the last.
    fn lines(&mut self, container: ItemId, table: usize) -> Option<usize> {
        let mut end = None;
        loop {
            let path = self.path();
            let Some(first) = path.first() else {
                return end;
            };
            let item = self.outline.add(container, first.span.start);
            let entry = self.descend(table, &path, Form::Dotted);
            self.set_path(item, path);
            self.next_if(EventKind::KeyValSep);
            let first_event = self.events.next()?;
            end = Some(self.value(item, entry, first_event));
        }
    }

    /// Takes a value, and gives its end.
    fn value(&mut self, item: ItemId, entry: usize, first: Event) -> usize {
        self.entries[entry].binding.form = Form::Inline(item);
        let mut last = first;
        if first.kind() == EventKind::InlineTableOpen {
            self.lines(item, entry);
            last = self.events.next().unwrap_or(first);
        } else if first.kind() == EventKind::ArrayOpen {
            while let Some(event) = self.events.next() {
                last = event;
                if event.kind() == EventKind::ArrayClose {
                    break;
                }
                let member = self.outline.add(item, event.span().start());
                let member_entry = self.add_item(entry);
                self.value(member, member_entry, event);
            }
        }
        let item = &mut self.outline[item];
        if last != first {
            item.list = first.span().end()..last.span().start();
        }
        item.value = first.span().start()..last.span().end();
        item.span.end = item.value.end;
        item.value.end
    }

    fn bind(&self, tree: &Tree, id: Id, entry: usize, bindings: &mut [Binding]) {
        let entry = &self.entries[entry];
        bindings[id] = entry.binding.clone();
        for (index, child) in tree.children(id).enumerate() {
            let found = match tree[child].key {
                Some(_) => entry
                    .by_name
                    .get(&*String::from_utf8_lossy(tree[child].name())),
                None => entry.items.get(index),
            };
            if let Some(&found) = found {
                self.bind(tree, child, found, bindings);
            }
        }
    }
}
