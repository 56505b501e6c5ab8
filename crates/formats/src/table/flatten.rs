//! `--flatten` in writing: gives each nested value a column of its own, such as `user.tags.0`.

use forq_value::{Array, Object, Str, Value, nested};

use super::rows_of;

/// Between the keys of a column's name.
pub const SEPARATOR: u8 = b'.';

/// How many keys a column's name may have.
pub const MAX_DEPTH: usize = 100;

/// A row, or a whole table, with no container in it but empty ones.
pub fn flattened(value: &Value) -> Result<Value, String> {
    match rows_of(value) {
        Some(rows) => {
            let rows: Result<Array, _> = rows.iter().map(|row| flat_row(&row)).collect();
            rows.map(Value::from)
        }
        None => flat_row(value),
    }
}

/// A row that is an array has no names to extend.
fn flat_row(row: &Value) -> Result<Value, String> {
    if row.as_object().is_none() {
        return Ok(row.clone());
    }
    let mut cells = Object::default();
    add_members(&mut cells, &mut Vec::new(), row.clone(), 0)?;
    Ok(cells.into())
}

/// Adds the cells under a container, and says whether it has any.
fn add_members(
    cells: &mut Object,
    name: &mut Vec<u8>,
    mut container: Value,
    depth: usize,
) -> Result<bool, String> {
    let length = name.len();
    let mut cursor = 0;
    let mut has_members = false;
    while let Some((key, member)) = container.next_entry(&mut cursor) {
        if depth >= MAX_DEPTH {
            return Err(format!("--flatten follows values {MAX_DEPTH} levels deep"));
        }
        has_members = true;
        name.truncate(length);
        if depth > 0 {
            name.push(SEPARATOR);
        }
        name.extend_from_slice(key.into_text().as_bytes());
        if member.is_container()
            && nested(depth, || {
                add_members(cells, name, member.clone(), depth + 1)
            })?
        {
            continue;
        }
        let column = Value::from(Str::from_bytes(name));
        if cells.contains_key(&column) {
            return Err(format!(
                "two values would be in the column {column}; rename the key that has a dot"
            ));
        }
        cells.insert(&column, member);
    }
    Ok(has_members)
}
