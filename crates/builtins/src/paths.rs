//! Changing values by path, and generators that walk through a value.

use forq_value::{Array, Object, Result, Value, ops};
use forq_vm::Body::{Args1, Args2, Steps};
use forq_vm::Native;

pub(crate) static NATIVES: &[Native] = &[
    Native::new(
        "setpath",
        Args2(|mut input, path, value| input.set_path(path, value.clone()).map(|()| input)),
    )
    .passing_through(),
    Native::new(
        "delpaths",
        Args1(|mut input, paths| input.delete_paths(paths).map(|()| input)),
    )
    .passing_through(),
    Native::new("_absorb_event", Args1(absorb_event)),
    Native::new(
        "_descendants",
        Steps(|_, state, cursor| Ok(Walk::resume(state, cursor, Walk::next_descendant))),
    ),
    Native::new(
        "_paths",
        Steps(|_, state, cursor| Ok(Walk::resume(state, cursor, Walk::next_path))),
    ),
    Native::new(
        "_placed",
        Steps(|_, state, cursor| Ok(Walk::resume(state, cursor, Walk::next_placed))),
    ),
    Native::new(
        "_events",
        Steps(|_, state, cursor| Ok(Walk::resume(state, cursor, Walk::next_event))),
    ),
];

/// Paths up to this long are far from the limit on their depth.
const SHORT_PATH: usize = 1000;

/// One step of `fromstream`, whose state is `{x: the value so far, e: whether it has ended}`.
fn absorb_event(state: Value, event: &Value) -> Result {
    let value_key = Value::from("x");
    let ended_key = Value::from("e");
    let mut state = state.into_object().unwrap_or_default();
    if let Some(ended) = state.get(&ended_key)
        && ended.is_truthy()
    {
        state.insert(&value_key, Value::NULL);
    }
    let is_leaf = event.length()? == 2.into();
    let path = event.index(&0.into())?;
    let depth = path.length()?;
    if is_leaf {
        let leaf = event.index(&1.into())?;
        let is_short = path.as_array().is_some_and(|keys| keys.len() <= SHORT_PATH);
        match state.get_mut(&value_key) {
            Some(value) if is_short => value.set_path(&path, leaf)?,
            _ => state = set_in_state(state, &value_key, &path, leaf)?,
        }
    }
    let final_depth = if is_leaf { 0 } else { 1 };
    state.insert(&ended_key, (depth == final_depth.into()).into());
    Ok(state.into())
}

/// `setpath([key] + path; leaf)`, with the errors that this has for a path that is not one.
fn set_in_state(state: Object, key: &Value, path: &Value, leaf: Value) -> Result<Object> {
    let path = ops::add(Array::from([key.clone()]).into(), path)?;
    let mut state = Value::from(state);
    state.set_path(&path, leaf)?;
    Ok(state.into_object().unwrap_or_default())
}

/// The values that a level of a [`Walk`] takes up: the container, its cursor, and the key of its latest child.
const LEVEL: usize = 3;
const CONTAINER: usize = 0;
const CURSOR: usize = 1;
const KEY: usize = 2;

/// A depth-first walk. A generator's state has to be a value, so its stack of open containers is an array. The array
/// never shrinks; `depth` says how much of it is in use.
struct Walk<'a> {
    stack: &'a mut Array,
    depth: usize,
}

impl Walk<'_> {
    /// Takes one step. The first step gets the root. `cursor` is zero before it, and then one more than the depth.
    #[inline]
    fn resume<'a>(
        state: &'a mut Value,
        cursor: &mut usize,
        step: impl FnOnce(&mut Walk<'a>, Option<Value>) -> Option<Value>,
    ) -> Option<Value> {
        let root = (*cursor == 0).then(|| std::mem::replace(state, Array::new().into()));
        let mut walk = Walk {
            stack: state.as_array_mut()?,
            depth: cursor.saturating_sub(1),
        };
        let output = step(&mut walk, root);
        *cursor = walk.depth + 1;
        output
    }

    /// Opens `value`, if it is a container.
    #[inline]
    fn enter(&mut self, value: Value) {
        if value.is_container() {
            let start = self.depth * LEVEL;
            if self.stack.len() == start {
                self.stack.resize(2 * start + 4 * LEVEL);
            }
            let level = &mut self.stack.items_mut()[start..];
            level[CONTAINER] = value;
            level[CURSOR] = 0.into();
            self.depth += 1;
        }
    }

    /// The next child of the innermost container, as `next` reads it. It is given the place for the key.
    #[inline]
    fn advance(
        &mut self,
        next: impl FnOnce(&mut Value, &mut usize, &mut Value) -> Option<Value>,
    ) -> Option<Value> {
        let [container, saved, key] =
            self.stack.items_mut()[(self.depth - 1) * LEVEL..].first_chunk_mut()?;
        let mut cursor = saved.as_int()? as usize;
        let child = next(container, &mut cursor, key);
        *saved = cursor.into();
        child
    }

    /// The next child of the innermost container. [`Walk::path`] then leads to it.
    #[inline]
    fn next_keyed_child(&mut self) -> Option<Value> {
        self.advance(|container, cursor, key| {
            let (next_key, child) = container.next_entry(cursor)?;
            *key = next_key;
            Some(child)
        })
    }

    /// The next child of the innermost container that has one left.
    #[inline]
    fn next_in_order(&mut self) -> Option<Value> {
        while self.depth > 0 {
            if let Some(child) = self.next_keyed_child() {
                return Some(child);
            }
            self.depth -= 1;
        }
        None
    }

    fn path(&self) -> Value {
        let stack = self.stack.items();
        Array::from_fn(self.depth, |level| stack[level * LEVEL + KEY].clone()).into()
    }

    /// `recurse`
    fn next_descendant(&mut self, mut next: Option<Value>) -> Option<Value> {
        while next.is_none() && self.depth > 0 {
            next = self.advance(|container, cursor, _| container.next_child(cursor));
            if next.is_none() {
                self.depth -= 1;
            }
        }
        let value = next?;
        if value.is_container() {
            self.enter(value.clone());
        }
        Some(value)
    }

    /// `paths`
    fn next_path(&mut self, root: Option<Value>) -> Option<Value> {
        self.enter(root.unwrap_or_default());
        let child = self.next_in_order()?;
        let path = self.path();
        self.enter(child);
        Some(path)
    }

    /// `[path, value]` for the root and all below it.
    fn next_placed(&mut self, root: Option<Value>) -> Option<Value> {
        let value = root.or_else(|| self.next_in_order())?;
        let path = self.path();
        if value.is_container() {
            self.enter(value.clone());
        }
        Some(Array::from([path, value]).into())
    }

    /// `tostream`
    fn next_event(&mut self, mut root: Option<Value>) -> Option<Value> {
        while root.is_some() || self.depth > 0 {
            let Some(value) = root.take().or_else(|| self.next_keyed_child()) else {
                let closing = Array::from([self.path()]);
                self.depth -= 1;
                return Some(closing.into());
            };
            if value.as_array().is_none_or(Array::is_empty)
                && value.as_object().is_none_or(|object| object.is_empty())
            {
                return Some(Array::from([self.path(), value]).into());
            }
            self.enter(value);
        }
        None
    }
}
