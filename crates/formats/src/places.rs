//! Where the values of a run stand in their files, for `locate`.
//!
//! Like a [note](crate::notes), a place is filed under the identity of a [distinct](Value::distinct) value, and belongs
//! to the thread. Several runs may be at work there, but no two of their values have one identity.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::{Rc, Weak};

use forq_value::{Object, Value};

use crate::notes;

/// Where one value is, and what its text says besides.
pub struct Place {
    /// The value. This keeps its identity from being used again.
    pub value: Value,
    /// The name of its file.
    pub file: Value,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters.
    pub column: usize,
    /// Its YAML tag, or `null`.
    pub tag: Value,
    /// The comment that ends its line, or `null`.
    pub comment: Value,
}

type Table = RefCell<HashMap<(u64, u64), Place>>;

thread_local!(static TABLES: RefCell<Vec<Weak<Table>>> = const { RefCell::new(Vec::new()) });

/// The places of one run. They can be found for as long as this or a clone of it lives.
#[derive(Clone)]
pub struct Places(Rc<Table>);

impl Places {
    /// None yet.
    pub fn open() -> Self {
        let table = Rc::default();
        TABLES.with_borrow_mut(|tables| {
            tables.retain(|table| table.strong_count() > 0);
            tables.push(Rc::downgrade(&table));
        });
        Self(table)
    }

    /// Files more of them.
    pub fn add(&self, places: Vec<Place>) {
        let filed = |place: Place| (place.value.identity(), place);
        self.0.borrow_mut().extend(places.into_iter().map(filed));
    }
}

/// What `locate` gives for a value.
pub fn locate(value: &Value) -> Value {
    let original = notes::find(value).map(|note| note.original.identity());
    let identity = original.unwrap_or(value.identity());
    let find = |table: Rc<Table>| table.borrow().get(&identity).map(describe);
    let found = TABLES.with_borrow(|tables| tables.iter().filter_map(Weak::upgrade).find_map(find));
    found.unwrap_or_default()
}

fn describe(place: &Place) -> Value {
    let fields = [
        ("file".into(), place.file.clone()),
        ("line".into(), place.line.into()),
        ("column".into(), place.column.into()),
        ("tag".into(), place.tag.clone()),
        ("comment".into(), place.comment.clone()),
    ];
    Object::from_iter(fields).into()
}
