//! The comments that a filter has asked for, kept beside its values until the editor writes them.
//!
//! A comment is no part of a value, so the value is made [distinct](Value::distinct), and the comment is filed under its
//! identity. The notes are the thread's, since a builtin is given nothing else, and runs on the thread of the editor.

use std::cell::RefCell;
use std::collections::HashMap;

use forq_value::{Error, Result, Value};

/// What has been asked for one value.
#[derive(Clone)]
pub struct Note {
    /// The comment, or `None` to have none.
    pub comment: Option<String>,
    /// The value that it was made from, which may have an origin.
    pub original: Value,
    /// This keeps its identity from being used again.
    _value: Value,
}

struct Table {
    can_be_written: bool,
    notes: HashMap<(u64, u64), Note>,
}

thread_local!(static TABLE: RefCell<Option<Table>> = const { RefCell::new(None) });

/// Notes are taken for as long as this lives. It holds those of an outer edit, whose function has started this one.
pub struct Notebook(Option<Table>);

impl Notebook {
    /// Unless comments `can_be_written`, asking for one is an error.
    pub fn open(can_be_written: bool) -> Self {
        Self(TABLE.replace(Some(Table {
            can_be_written,
            notes: HashMap::new(),
        })))
    }
}

impl Drop for Notebook {
    fn drop(&mut self) {
        TABLE.set(self.0.take());
    }
}

/// The note on a value, if it has one.
pub fn find(value: &Value) -> Option<Note> {
    TABLE.with_borrow(|table| table.as_ref()?.notes.get(&value.identity()).cloned())
}

/// The builtin `with_comment`. Outside an edit, it only checks its argument.
pub fn with_comment(input: Value, text: &Value) -> Result {
    let comment = match text.as_string() {
        Some(text) => Some(text.to_str().into_owned()),
        None if text.is_null() => None,
        None => return Err(Error::new("with_comment takes a string or null")),
    };
    let is_unfit = |c: char| c != '\t' && c.is_control() || matches!(c, '\u{2028}' | '\u{2029}');
    if comment.as_ref().is_some_and(|text| text.contains(is_unfit)) {
        return Err(Error::new(
            "a comment must be one line, without control characters",
        ));
    }
    let original = find(&input).map_or(input.clone(), |note| note.original);
    TABLE.with_borrow_mut(|table| {
        let Some(table) = table else {
            return Ok(input);
        };
        if !table.can_be_written {
            return Err(Error::new(
                "with_comment needs an edit that keeps the layout of YAML, TOML or JSONC",
            ));
        }
        let Some(value) = input.distinct() else {
            return Err(Error::new("nan and the infinities cannot take a comment"));
        };
        let note = Note {
            comment,
            original,
            _value: value.clone(),
        };
        table.notes.insert(value.identity(), note);
        Ok(value)
    })
}
