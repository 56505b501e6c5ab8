//! The patterns that a thread has compiled lately.

use super::engine::{Engine, Mode};
use super::subject::Fault;
use forq_value::{Shape, Str, Value};
use std::cell::RefCell;

/// How many compiled patterns each thread keeps.
const CAPACITY: usize = 64;

/// A compiled pattern.
pub struct Pattern {
    pub engine: Engine,
    pub names: Names,
    /// Kept from one search to the next only to save allocating it.
    pub slots: Vec<usize>,
}

/// The names of a pattern's groups.
pub struct Names {
    /// A name or `null` for each group, from group 1.
    pub by_group: Vec<Value>,
    /// The distinct names, if there are any.
    pub shape: Option<Shape>,
    /// For each distinct name, the last group that has it.
    pub last_groups: Vec<usize>,
}

struct Entry {
    source: Value,
    mode: Mode,
    /// Whether the text that it was compiled for ended in a line feed.
    final_newline: bool,
    pattern: Box<Pattern>,
}

/// Runs `search` with the compiled form of `source`, for a text that does or does not end in a line feed.
#[inline]
pub fn with_pattern<T>(
    source: &Str,
    mode: Mode,
    final_newline: bool,
    search: impl FnOnce(&mut Pattern) -> T,
) -> Result<T, Fault> {
    // The latest first.
    thread_local!(static CACHE: RefCell<Vec<Entry>> = const { RefCell::new(Vec::new()) });
    let wanted: &Value = source.as_ref();
    let suits = |entry: &Entry| {
        // Equal short strings are always the same.
        let is_equal =
            entry.source.is_same(wanted) || (wanted.is_counted() && entry.source == *wanted);
        is_equal
            && entry.mode == mode
            && (entry.final_newline == final_newline
                || !entry.pattern.engine.depends_on_final_newline)
    };
    CACHE.with_borrow_mut(|cache| {
        match cache.iter().position(suits) {
            Some(0) => {}
            Some(position) => cache[..=position].rotate_right(1),
            None => {
                let entry = compile(source, mode, final_newline)?;
                cache.truncate(CAPACITY - 1);
                cache.insert(0, entry);
            }
        }
        Ok(search(&mut cache[0].pattern))
    })
}

fn compile(source: &Str, mode: Mode, final_newline: bool) -> Result<Entry, Fault> {
    let engine = Engine::new(&source.to_str(), mode, final_newline)?;
    Ok(Entry {
        // A copy, since the original may be part of a much larger string.
        source: Str::from_bytes(source.as_bytes()).into(),
        mode,
        final_newline,
        pattern: Box::new(Pattern {
            names: Names::new(&engine.names),
            engine,
            slots: Vec::new(),
        }),
    })
}

impl Names {
    fn new(names: &[Option<String>]) -> Names {
        let mut by_group = Vec::new();
        let mut distinct: Vec<Value> = Vec::new();
        let mut last_groups = Vec::new();
        for name in names {
            let name = name.as_deref().map_or(Value::NULL, Value::from);
            by_group.push(name.clone());
            if let Some(known) = distinct.iter().position(|known| *known == name) {
                last_groups[known] = by_group.len();
            } else if !name.is_null() {
                distinct.push(name);
                last_groups.push(by_group.len());
            }
        }
        let shape = if distinct.is_empty() {
            None
        } else {
            Shape::new(&distinct)
        };
        Names {
            by_group,
            shape,
            last_groups,
        }
    }
}
