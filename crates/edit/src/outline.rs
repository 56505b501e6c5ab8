//! Where the members of a text are. Each format's parser fills one of these.
//!
//! ```text
//!    ┌─ list ──────────────────────────────┐
//!   { "size" : [1, 2] ,  /* c */ "name": "x" }
//!     └─key┘   └value┘           └─ span ──┘
//!     └──── span ────┘└── gap ──┘
//! ```
//!
//! Whatever is in a list and not in a member's span is a gap: white space, comments and at most one comma.

use std::ops::Range;

use forq_value::Value;

use crate::lines::{BLANKS, end_of_line, is_blank, next_line};

/// An item's number in its outline.
pub type ItemId = usize;

/// A value, as a member of its container.
#[derive(Default)]
pub struct Item<T> {
    /// From its key or dash to the end of its value.
    pub span: Range<usize>,
    pub key: Option<Value>,
    pub key_span: Range<usize>,
    pub value: Range<usize>,
    /// The blanks and comment that end its first line, if they are within its span.
    pub remark: Range<usize>,
    /// For a container, the text that its members and their gaps take up.
    pub list: Range<usize>,
    pub members: Vec<ItemId>,
    /// Its container, and its index there.
    pub parent: ItemId,
    pub index: usize,
    /// What only its format knows.
    pub detail: T,
}

/// How a format writes comments.
#[derive(Clone, Copy)]
pub struct CommentSyntax {
    pub line: Option<&'static str>,
    pub block: Option<(&'static str, &'static str)>,
}

impl CommentSyntax {
    pub const HASH: Self = Self {
        line: Some("#"),
        block: None,
    };

    pub fn is_line_comment(self, text: &str) -> bool {
        self.line.is_some_and(|mark| text.starts_with(mark))
    }

    /// The end of the comment that starts at `at`, if one does.
    pub fn end_of_comment(self, text: &str, at: usize) -> Option<usize> {
        let rest = text.get(at..)?;
        if self.is_line_comment(rest) {
            return Some(end_of_line(text, at));
        }
        let (open, close) = self.block?;
        let length = rest.strip_prefix(open)?.find(close)?;
        Some(at + open.len() + length + close.len())
    }

    /// The offset after the white space and comments at `at`.
    pub fn skip(self, text: &str, mut at: usize) -> usize {
        loop {
            at = text.len() - text[at..].trim_ascii_start().len();
            match self.end_of_comment(text, at) {
                Some(end) => at = end,
                None => return at,
            }
        }
    }

    /// The comments in a gap.
    pub fn comments(self, text: &str, gap: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let text = &text[..gap.end];
        let mut at = gap.start;
        std::iter::from_fn(move || {
            while at < text.len() {
                let start = at;
                at = self.end_of_comment(text, at).unwrap_or(at);
                if at > start {
                    return Some(start..at);
                }
                at += 1;
            }
            None
        })
    }

    /// The end of the first block of comments after the line end at `at`, or `at` if something else comes first.
    pub fn end_of_heading(self, text: &str, at: usize) -> usize {
        let mut heading_end = at;
        let mut end = at;
        while let Some(line) = next_line(text, end) {
            let start = line.end - text[line.clone()].trim_start_matches(BLANKS).len();
            if start == line.end && heading_end == at {
                end = line.end;
                continue;
            }
            let Some(comment_end) = self.end_of_comment(text, start) else {
                break;
            };
            end = end_of_line(text, comment_end);
            if !is_blank(&text[comment_end..end]) {
                break;
            }
            heading_end = end;
        }
        heading_end
    }
}

/// Where everything is in one text.
///
/// The tree of values says what a file means, and the outline says how it is spelled. They are kept apart because they
/// do not have the same shape: an alias or a merge key has values with no text of their own, a repeated key has text
/// with no value, and one TOML table or XML array may be spread over the file. Each format binds the two together.
///
/// These always hold:
///
/// - The members of an item are in the order of the text, within its `list`, and do not overlap.
/// - All the text between them is white space, comments and at most one comma. That is why `gaps` needs to know no
///   more of a format than its [`CommentSyntax`].
///
/// An outline is made only of a text that the format's reader has accepted, so it reports no errors of syntax. A full
/// syntax tree that owns its comments was rejected: with spans, what is untouched is copied, and cannot be misspelled.
pub struct Outline<'a, T> {
    /// It starts with a line break that the file does not have, so that each line has one before it.
    pub text: &'a str,
    pub line_end: &'static str,
    pub syntax: CommentSyntax,
    pub items: Vec<Item<T>>,
    /// How much of the text, and how many of the items, are of the file that is edited. The rest is grafted.
    own_length: usize,
    first_foreign: Option<ItemId>,
}

/// The file that is edited, and after it the files that values are copied from, as one text.
///
/// Each part starts with a line break of its own, and has the line ends of the first. A span can then point into any of
/// them, so a writer copies from another file just as it does within its own.
#[derive(Clone, Copy)]
pub struct Texts<'a> {
    pub all: &'a str,
    pub others: &'a [Range<usize>],
    pub line_end: &'static str,
}

impl<'a> Texts<'a> {
    pub fn one(text: &'a str, line_end: &'static str) -> Self {
        Self {
            all: text,
            others: &[],
            line_end,
        }
    }

    pub fn own(&self) -> &'a str {
        &self.all[..self
            .others
            .first()
            .map_or(self.all.len(), |other| other.start)]
    }
}

/// How far the spans and the item numbers of a grafted outline have moved.
#[derive(Clone, Copy)]
pub struct Offset {
    pub bytes: usize,
    pub items: usize,
}

impl Offset {
    pub fn apply(self, range: &mut Range<usize>) {
        *range = range.start + self.bytes..range.end + self.bytes;
    }
}

impl<'a, T: Default> Outline<'a, T> {
    /// The item whose members are the documents.
    pub const FILE: ItemId = 0;

    pub fn new(text: &'a str, line_end: &'static str, syntax: CommentSyntax) -> Self {
        let file = Item {
            list: syntax.end_of_heading(text, 0)..text.len(),
            ..Item::default()
        };
        Self {
            text,
            line_end,
            syntax,
            items: vec![file],
            own_length: text.len(),
            first_foreign: None,
        }
    }

    /// Starts the next member of `parent`.
    pub fn add(&mut self, parent: ItemId, start: usize) -> ItemId {
        let id = self.items.len();
        let index = self.items[parent].members.len();
        self.items[parent].members.push(id);
        self.items.push(Item {
            span: start..start,
            key_span: start..start,
            parent,
            index,
            ..Item::default()
        });
        id
    }
}

impl<'a, T> Outline<'a, T> {
    /// Takes in the outline of the part of `all` that starts at `start`.
    pub fn graft(
        &mut self,
        all: &'a str,
        start: usize,
        other: Self,
        move_detail: fn(&mut T, Offset),
    ) -> Offset {
        let offset = Offset {
            bytes: start,
            items: self.items.len(),
        };
        self.text = all;
        self.first_foreign.get_or_insert(offset.items);
        for mut item in other.items {
            offset.apply(&mut item.span);
            offset.apply(&mut item.key_span);
            offset.apply(&mut item.value);
            offset.apply(&mut item.remark);
            offset.apply(&mut item.list);
            item.parent += offset.items;
            for member in &mut item.members {
                *member += offset.items;
            }
            move_detail(&mut item.detail, offset);
            self.items.push(item);
        }
        offset
    }

    pub fn own_text(&self) -> &'a str {
        &self.text[..self.own_length]
    }

    pub fn own_items(&self) -> &[Item<T>] {
        &self.items[..self.first_foreign.unwrap_or(self.items.len())]
    }

    pub fn is_foreign(&self, item: ItemId) -> bool {
        item >= self.own_items().len()
    }

    pub fn slice(&self, range: &Range<usize>) -> &'a str {
        &self.text[range.clone()]
    }

    /// The gap before a container's member, or after its last one.
    pub fn gap(&self, container: ItemId, index: usize) -> Range<usize> {
        let Item { list, members, .. } = &self[container];
        let start = match index.checked_sub(1) {
            Some(previous) => self[members[previous]].span.end,
            None => list.start,
        };
        let next = members.get(index);
        start
            ..next
                .map_or(list.end, |&next| self[next].span.start)
                .max(start)
    }
}

impl<T> std::ops::Index<ItemId> for Outline<'_, T> {
    type Output = Item<T>;

    fn index(&self, id: ItemId) -> &Item<T> {
        &self.items[id]
    }
}

impl<T> std::ops::IndexMut<ItemId> for Outline<'_, T> {
    fn index_mut(&mut self, id: ItemId) -> &mut Item<T> {
        &mut self.items[id]
    }
}

/// A text without these comments, which are in order, and without the lines that held nothing else.
pub fn without_comments(text: &str, comments: &[Range<usize>]) -> String {
    let mut out = String::with_capacity(text.len());
    let mut at = 0;
    for comment in comments {
        out.push_str(&text[at.min(comment.start)..comment.start]);
        let kept = out.trim_end_matches(BLANKS).len();
        let starts_line = out[..kept].ends_with(['\r', '\n']);
        let rest = text[comment.end..].trim_start_matches(BLANKS);
        at = text.len() - rest.len();
        if rest.is_empty() || rest.starts_with(['\r', '\n']) {
            out.truncate(kept);
            if starts_line {
                at = next_line(text, at).map_or(at, |line| line.start);
            }
        } else if !starts_line {
            out.truncate(kept);
            at = comment.end;
        }
    }
    out + &text[at..]
}
