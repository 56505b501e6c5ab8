//! The natives that the passes `invariance`, `keys` and `demand` call.
//!
//! In the place of a memo, each takes any other value for one that never remembers.

use forq_value::large::Large;
use forq_value::{Array, HashIndex, Memo, Opaque, Result, Value, View};
use forq_vm::{Body, Host, Native};

pub const NEW_MEMO: Native = Native::new(
    "new_memo",
    Body::Args0(|_| Ok(Opaque::wrap(Memo::default()))),
);
/// `memo | IS_REMEMBERED`
pub const IS_REMEMBERED: Native = Native::new(
    "is_remembered",
    Body::Args0(|memo| Ok(Memo::of(&memo).is_some_and(Memo::has_value).into())),
);
/// `memo | RECALL`
pub const RECALL: Native = Native::new("recall", Body::Args0(recall));
/// `value | REMEMBER(memo; how many times to let it pass first)` gives the value.
pub const REMEMBER: Native = Native::new("remember", Body::Args2(remember));

/// A number for a key. It fails on one that is too large.
pub const HASH: Native = Native::new("hash", Body::Args0(hash));
/// Whether the input is a container that may be worth an index.
pub const IS_LONG: Native = Native::new("is_long", Body::Args0(|table| Ok(is_long(&table).into())));
/// `table | NEEDS_INDEX(memo; how many scans to wait for)`
pub const NEEDS_INDEX: Native = Native::new("needs_index", Body::Args2(needs_index));
/// `table | BUILD_INDEX(memo; hashes)` gives the table. For each row, `hashes` has one, an array of them, or `null` if
/// its key has failed.
pub const BUILD_INDEX: Native = Native::new("build_index", Body::Args2(build_index));
/// `[table, memo, the wanted hash or null, 0] | LOOK_UP` gives containers. Their children are, in order, at least those
/// of the table whose key fails or has that hash.
pub const LOOK_UP: Native = Native::new("look_up", Body::Steps(look_up));

/// Whether the input is a large container whose children are better narrowed than held as they are.
pub const IS_BULKY: Native = Native::new("is_bulky", Body::Hosted(is_bulky));
/// `value | NARROW(template)`. A template is `true` for all of a value, `null` for nothing, or an object with a template
/// for each field that is kept.
pub const NARROW: Native = Native::new(
    "narrow",
    Body::Args1(|value, template| Ok(narrow(value, template))),
);

/// To narrow a child this long is no slower than to hold it.
const MIN_WIDE_BYTES: usize = 700;
/// A shorter table is always scanned.
const MIN_INDEXED_ROWS: usize = 16;
/// If more than one row in this many may match, and they are not few, a scan is quicker than the index.
const MIN_ROWS_PER_MATCH: usize = 4;
/// A look-up gives one row at first, since that is often enough, and then twice as many each time, up to this.
const MAX_BATCH: usize = 256;
/// The cursor of a look-up that has given the whole table, and of one that is over.
const AFTER_SCAN: usize = u32::MAX as usize;
const AFTER_LOOK_UP: usize = AFTER_SCAN - 1;

fn recall(memo: Value) -> Result {
    let value = Memo::of(&memo).and_then(Memo::value);
    Ok(value.cloned().unwrap_or_default())
}

fn remember(value: Value, memo: &Value, patience: &Value) -> Result {
    if let Some(memo) = Memo::of(memo) {
        let times = memo.count_work(1);
        if times > count(patience) {
            memo.remember(&value, times);
        }
    }
    Ok(value)
}

fn count(number: &Value) -> usize {
    number.as_int().unwrap_or(0) as usize
}

fn hash(key: Value) -> Result {
    match HashIndex::hash(&key) {
        Some(hash) => Ok(i64::from(hash).into()),
        None => Err(forq_value::Error::new("The key is too large")),
    }
}

fn as_hash(number: &Value) -> Option<u32> {
    Some(number.as_int()? as u32)
}

/// `None` for a scalar, and for a container whose end has not been read yet.
fn row_count(table: &Value) -> Option<usize> {
    match table.view() {
        _ if Large::of(table).is_some_and(|large| !large.is_complete()) => None,
        View::Array(array) => Some(array.len()),
        View::Object(object) => Some(object.len()),
        _ => None,
    }
}

fn is_long(table: &Value) -> bool {
    row_count(table).is_some_and(|rows| rows >= MIN_INDEXED_ROWS)
}

fn needs_index(table: Value, memo: &Value, scans: &Value) -> Result {
    let Some(memo) = Memo::of(memo).filter(|memo| memo.index().is_none()) else {
        return Ok(false.into());
    };
    let is_due = |rows: usize| memo.count_work(0) >= rows.saturating_mul(count(scans));
    Ok(row_count(&table).is_some_and(is_due).into())
}

fn build_index(table: Value, memo: &Value, hashes: &Value) -> Result {
    if let (Some(memo), Some(hashes)) = (Memo::of(memo), hashes.as_array()) {
        let keys = hashes.iter().enumerate().flat_map(|(position, hashes)| {
            let (one, several) = match hashes.into_array() {
                Ok(several) => (None, several),
                Err(one) => (Some(one), Array::new()),
            };
            let hashes = one.into_iter().chain(several);
            hashes.map(move |hash| (position, as_hash(&hash)))
        });
        memo.set_index(HashIndex::new(keys));
    }
    Ok(table)
}

/// The cursor is the position of the next row.
fn look_up(_: &mut dyn Host, state: &mut Value, cursor: &mut usize) -> Result<Option<Value>> {
    let Some([table, memo, wanted, last_batch]) = state.as_array_mut().map(Array::items_mut) else {
        return Ok(None);
    };
    if *cursor == AFTER_LOOK_UP {
        return Ok(None);
    }
    let (Some(memo), Some(rows)) = (Memo::of(memo), row_count(table)) else {
        *cursor = AFTER_LOOK_UP;
        return Ok(Some(table.take()));
    };
    if *cursor == AFTER_SCAN {
        memo.count_work(rows);
        return Ok(None);
    }
    if let (Some(index), Some(hash)) = (memo.index(), as_hash(wanted))
        && index.count(hash) <= MIN_INDEXED_ROWS.max(rows / MIN_ROWS_PER_MATCH)
    {
        let size = (2 * count(last_batch)).clamp(1, MAX_BATCH);
        *last_batch = size.into();
        let mut positions = index.candidates(hash, *cursor);
        let first = positions.by_ref().take(size);
        let batch: Array = first.filter_map(|at| memo.row(table, at)).collect();
        *cursor = positions.next().unwrap_or(AFTER_LOOK_UP);
        return Ok((!batch.is_empty()).then(|| batch.into()));
    }
    Ok(scan(table, rows, memo, cursor))
}

/// All the rows, while keeping the account of that. A loop may be left early, so it is given slices of growing length.
/// The first time, which is often the only one, it gets the table itself.
fn scan(table: &Value, rows: usize, memo: &Memo, cursor: &mut usize) -> Option<Value> {
    let start = *cursor;
    let is_whole = start == 0 && (memo.index().is_some() || memo.count_work(1) == 1);
    let Some(array) = table.as_array().filter(|_| !is_whole) else {
        *cursor = AFTER_SCAN;
        return Some(table.clone());
    };
    *cursor = rows.min(2 * start + MIN_INDEXED_ROWS);
    memo.count_work(*cursor - start);
    (start < rows).then(|| array.slice(start..*cursor).into())
}

fn is_bulky(host: &mut dyn Host, value: Value) -> Result {
    let is_bulky =
        |large: &Large| large.bytes_per_child() >= MIN_WIDE_BYTES || host.is_short_of_memory();
    Ok(Large::of(&value).is_some_and(is_bulky).into())
}

/// A missing field becomes `null`, so that all the results have the template's own list of keys.
fn narrow(value: Value, template: &Value) -> Value {
    let (Some(object), Some(fields)) = (value.as_object(), template.as_object()) else {
        return match template.is_null() {
            true => Value::NULL,
            false => value.detached(),
        };
    };
    let mut narrowed = template.clone();
    let mut cursor = 0;
    for (key, template) in fields.entries().iter() {
        if let Some(place) = narrowed.next_child_mut(&mut cursor) {
            *place = narrow(object.get(key).unwrap_or_default(), template);
        }
    }
    narrowed
}
