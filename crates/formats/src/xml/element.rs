//! An element whose end is still to come, and the JSON that xmltodict's mapping makes of it.

use std::collections::HashMap;

use forq_value::Str;

use super::TEXT_KEY;
use super::backlog::{Backlog, Store};
use crate::json_text::write_string;

/// An element with more keys than this finds them by hashing.
const FEW_KEYS: usize = 16;

/// An attribute, or the children of one name.
struct Member {
    key: Str,
    count: usize,
    is_list: bool,
    /// Their JSON, with commas between.
    values: Backlog,
}

#[derive(Default)]
pub struct Element {
    pub name: Str,
    /// Where it starts in the current block of the file. Once that block is gone, its line is known instead.
    pub offset: usize,
    pub line: Option<u64>,
    /// Whether the white space around its text is part of that.
    pub keeps_space: bool,
    /// Whether it has a child that is not next to the others of its name.
    pub is_interleaved: bool,
    text: String,
    members: Vec<Member>,
    indices: HashMap<Vec<u8>, usize>,
    /// The member that its last child is in.
    last_child: Option<usize>,
}

impl Element {
    pub fn new(name: &str, offset: usize, keeps_space: bool) -> Self {
        Self {
            name: name.into(),
            offset,
            keeps_space,
            ..Self::default()
        }
    }

    pub fn has_children(&self) -> bool {
        self.last_child.is_some()
    }

    pub fn push_text(&mut self, text: &str) {
        if self.text.is_empty() && !self.keeps_space {
            self.text.push_str(text.trim_start());
        } else {
            self.text.push_str(text);
        }
    }

    /// Its text. Even under `xml:space`, white space alone between children is taken for indentation.
    pub fn text(&self) -> &str {
        let trimmed = self.text.trim();
        let is_indentation = trimmed.is_empty() && self.has_children();
        if self.keeps_space && !is_indentation {
            &self.text
        } else {
            trimmed
        }
    }

    /// The index of the member with this key, which is added if there is none.
    fn member(&mut self, key: &Str) -> usize {
        let count = self.members.len();
        let index = if count <= FEW_KEYS {
            let mut members = self.members.iter();
            members.position(|member| member.key.as_bytes() == key.as_bytes())
        } else {
            for index in self.indices.len()..count {
                self.indices
                    .insert(self.members[index].key.as_bytes().to_vec(), index);
            }
            self.indices.get(key.as_bytes()).copied()
        };
        if index.is_none() {
            self.members.push(Member {
                key: key.clone(),
                count: 0,
                is_list: false,
                values: Backlog::default(),
            });
        }
        index.unwrap_or(count)
    }

    /// Adds an attribute, unless there is one with this key.
    pub fn add_attribute(&mut self, key: &Str, value: &str) -> bool {
        let index = self.member(key);
        let member = &mut self.members[index];
        member.count += 1;
        write_string(&mut member.values.tail, value.as_bytes());
        member.count == 1
    }

    /// With `is_list`, the child is in an array even if it stays the only one of its name.
    pub fn add_child(&mut self, child: Self, is_list: bool, store: &mut Store) {
        let index = self.member(&child.name);
        let member = &mut self.members[index];
        if member.count > 0 {
            member.values.tail.push(b',');
            self.is_interleaved |= self.last_child != Some(index);
        }
        member.count += 1;
        member.is_list = is_list || member.count > 1;
        child.write(&mut member.values, store);
        self.last_child = Some(index);
    }

    /// Appends its JSON.
    pub fn write(mut self, out: &mut Backlog, store: &mut Store) {
        let members = std::mem::take(&mut self.members);
        let text = self.text().as_bytes();
        if members.is_empty() {
            match text {
                [] => out.tail.extend_from_slice(b"null"),
                _ => write_string(&mut out.tail, text),
            }
            return store.relieve(out);
        }
        for (index, member) in members.into_iter().enumerate() {
            out.tail.push(if index == 0 { b'{' } else { b',' });
            write_string(&mut out.tail, member.key.as_bytes());
            out.tail.push(b':');
            if member.is_list {
                out.tail.push(b'[');
                out.append(member.values);
                out.tail.push(b']');
            } else {
                out.append(member.values);
            }
            store.relieve(out);
        }
        if !text.is_empty() {
            out.tail.push(b',');
            write_string(&mut out.tail, TEXT_KEY.as_bytes());
            out.tail.push(b':');
            write_string(&mut out.tail, text);
        }
        out.tail.push(b'}');
    }
}
