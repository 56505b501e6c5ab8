//! Makes records of rows under `--infer-types` and `--flatten`: cells get types, and dotted columns nest.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io;

use forq_value::{Str, Value};

use super::flatten::{MAX_DEPTH, SEPARATOR};
use super::{Layout, Row, is_formula};
use crate::json_text::{Lines, write_string};
use crate::numbers::is_json_number;
use crate::{Reading, malformed};

/// Appends the JSON of a cell, or of a value in logfmt, with the type that the options let it have.
pub fn write_inferred(out: &mut Vec<u8>, cell: &[u8], reading: &Reading) {
    let word = |word: &&str| cell.eq_ignore_ascii_case(word.as_bytes());
    match cell {
        _ if (reading.infer_numbers || reading.infer_types) && is_json_number(cell) => {
            out.extend_from_slice(cell)
        }
        _ if !reading.infer_types => write_string(out, cell),
        b"" => out.extend_from_slice(b"null"),
        b"[]" | b"{}" if reading.flatten => out.extend_from_slice(cell),
        [b'\'', guarded @ ..] if is_formula(guarded) => write_string(out, guarded),
        _ => match ["true", "false"].into_iter().find(word) {
            Some(word) => out.extend_from_slice(word.as_bytes()),
            None => write_string(out, cell),
        },
    }
}

/// The columns of a table, as a tree of keys.
pub struct Records<'a> {
    layout: &'a Layout,
    root: Node,
    /// The row that is being written, which may yet fail.
    json: RefCell<Vec<u8>>,
}

/// A key. It may have both a column and members, since `tags` is `[]` in one record and has items in the next.
#[derive(Default)]
struct Node {
    key: Vec<u8>,
    column: Option<usize>,
    members: Vec<Node>,
    /// Whether the keys of the members are the numbers from 0 on. They are then in that order.
    is_array: bool,
}

/// A column, and the keys of its name that are not in the tree yet.
type Branch<'a> = (usize, &'a [&'a [u8]]);

impl Node {
    fn grow(key: &[u8], branches: &[Branch]) -> Self {
        let mut node = Self {
            key: key.to_vec(),
            ..Self::default()
        };
        let mut groups: Vec<(&[u8], Vec<Branch>)> = Vec::new();
        let mut places = HashMap::new();
        for &(column, keys) in branches {
            let Some((&first, rest)) = keys.split_first() else {
                node.column = Some(column);
                continue;
            };
            let place = *places.entry(first).or_insert(groups.len());
            if place == groups.len() {
                groups.push((first, Vec::new()));
            }
            groups[place].1.push((column, rest));
        }
        let place_of = |index: usize| places.get(index.to_string().as_bytes()).copied();
        let items: Option<Vec<_>> = (0..groups.len()).map(place_of).collect();
        node.is_array = items.is_some();
        for place in items.unwrap_or_else(|| (0..groups.len()).collect()) {
            let (key, branches) = &groups[place];
            node.members.push(Self::grow(key, branches));
        }
        node
    }

    /// A column at or under this key whose cell is not empty.
    fn filled(&self, is_filled: &impl Fn(usize) -> bool) -> Option<usize> {
        let mut members = self.members.iter();
        let own = self.column.filter(|&column| is_filled(column));
        own.or_else(|| members.find_map(|member| member.filled(is_filled)))
    }
}

impl<'a> Records<'a> {
    /// `None` if the options ask for nothing that this does.
    pub fn of(layout: &'a Layout) -> Option<Self> {
        let reading = layout.reading();
        if !reading.infer_types && !reading.flatten {
            return None;
        }
        let most_keys = if reading.flatten { MAX_DEPTH } else { 1 };
        let keys_of =
            |name: &'a Vec<u8>| name.splitn(most_keys, |&byte| byte == SEPARATOR).collect();
        let names: Vec<Vec<&[u8]>> = layout.names.iter().map(keys_of).collect();
        let branches: Vec<Branch> = names.iter().map(Vec::as_slice).enumerate().collect();
        let mut root = Node::grow(b"", &branches);
        if root.is_array {
            // A record is an object, whatever its columns are called.
            root.is_array = false;
            root.members.sort_by_key(|member| member.filled(&|_| true));
        }
        Some(Self {
            layout,
            root,
            json: RefCell::default(),
        })
    }

    /// Appends a checked row as JSON.
    pub fn push(&self, lines: &mut Lines, line: u64, text: &[u8], row: &Row) -> io::Result<()> {
        let mut json = self.json.borrow_mut();
        json.clear();
        self.write(&mut json, text, row)
            .map_err(|cause| malformed(line, cause))?;
        lines.push_with(line, |out| out.extend_from_slice(&json));
        Ok(())
    }

    fn write(&self, out: &mut Vec<u8>, text: &[u8], row: &Row) -> Result<(), String> {
        if !self.layout.reading().no_header {
            return self.write_members(out, &self.root, text, row);
        }
        for column in 0..row.width() {
            out.push(if column == 0 { b'[' } else { b',' });
            self.write_cell(out, column, text, row);
        }
        out.push(b']');
        Ok(())
    }

    fn write_cell(&self, out: &mut Vec<u8>, column: usize, text: &[u8], row: &Row) {
        let cell = self.layout.cell(text, row, column);
        write_inferred(out, &cell, self.layout.reading());
    }

    fn is_filled(&self, column: usize, text: &[u8], row: &Row) -> bool {
        !self.layout.cell(text, row, column).is_empty()
    }

    fn write_node(
        &self,
        out: &mut Vec<u8>,
        node: &Node,
        text: &[u8],
        row: &Row,
    ) -> Result<(), String> {
        let is_filled = |column| self.is_filled(column, text, row);
        let Some(column) = node.column else {
            return self.write_members(out, node, text, row);
        };
        let mut members = node.members.iter();
        match members.find_map(|member| member.filled(&is_filled)) {
            None => self.write_cell(out, column, text, row),
            Some(_) if !is_filled(column) => self.write_members(out, node, text, row)?,
            Some(inner) => {
                let name = |column: usize| Value::from(Str::from_bytes(&self.layout.names[column]));
                return Err(format!(
                    "the columns {} and {} both have a value, and --flatten would put one inside the other",
                    name(column),
                    name(inner)
                ));
            }
        }
        Ok(())
    }

    fn write_members(
        &self,
        out: &mut Vec<u8>,
        node: &Node,
        text: &[u8],
        row: &Row,
    ) -> Result<(), String> {
        let is_filled = |column| self.is_filled(column, text, row);
        let mut members = &node.members[..];
        // The columns are those of the longest array, so a shorter one ends where its cells do.
        while node.is_array
            && let [earlier @ .., last] = members
            && last.filled(&is_filled).is_none()
        {
            members = earlier;
        }
        out.push(if node.is_array { b'[' } else { b'{' });
        for (number, member) in members.iter().enumerate() {
            if number > 0 {
                out.push(b',');
            }
            if !node.is_array {
                write_string(out, &member.key);
                out.push(b':');
            }
            self.write_node(out, member, text, row)?;
        }
        out.push(if node.is_array { b']' } else { b'}' });
        Ok(())
    }
}
