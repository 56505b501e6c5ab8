//! Finds the rows and cells of a table in its text.

use std::io;

use foldhash::HashMap;
use forq_formats::Reading;
use forq_formats::table::Table;

use crate::places::Spot;
use crate::tree::{Id, ROOT, Tree};

/// The spot of each node, in a text that has `padding` bytes put before it.
pub fn spots(text: &str, padding: usize, tree: &Tree, reading: &Reading) -> io::Result<Vec<Spot>> {
    let mut table = Table::open(text.as_bytes(), reading)?;
    let names = table.layout.names.iter().cloned();
    let columns: HashMap<_, usize> = names.zip(0..).collect();
    let mut spots = vec![Spot::default(); tree.len()];
    // The table lets go of the text that it has passed.
    let mut passed = padding;
    for row in tree.children(ROOT) {
        let offset = table.offset();
        passed += offset - table.next_row()?.0;
        spots[row].start = passed + table.row.span.start;
        for id in (row + 1..row + tree[row].size).rev() {
            let column = match reading.no_header {
                true => Some(id - row - 1),
                false => columns.get(&column_name(tree, id, row)).copied(),
            };
            spots[id].start = match column.filter(|&column| column < table.row.width()) {
                Some(column) => passed + table.row.source(column).start,
                None if tree[id].has_children() => spots[id + 1].start,
                None => spots[row].start,
            };
        }
    }
    Ok(spots)
}

/// The key of a node in a row. That of a nested one is its path, as a flattened table spells it.
fn column_name(tree: &Tree, id: Id, row: Id) -> Vec<u8> {
    let parent = tree[id].parent;
    if parent == row {
        return tree[id].name().to_vec();
    }
    let mut name = column_name(tree, parent, row);
    name.push(b'.');
    if tree[id].key.is_some() {
        name.extend_from_slice(tree[id].name());
    } else {
        let earlier = tree.children(parent).take_while(|&child| child != id);
        name.extend(earlier.count().to_string().bytes());
    }
    name
}
