//! The run-time side of path tracking. Inside `path(…)`, filters pass *tracked values*: a value together with the
//! way that led to it, as a linked list of small arrays.
//!
//! | tracked value | meaning |
//! | --- | --- |
//! | `[value]` | the root: the value that the path starts from |
//! | `[value, key, parent]` | a child: `value` is at `key` below the tracked value `parent` |
//! | `[value, may_be_same, reached, null]` | `value` was computed; the path got as far as the tracked value `reached` |
//!
//! They are ordinary values, so backtracking restores them for free.

use forq_value::{Array, Error, Object, Result, Value, View};
use forq_vm::{Body, Host, Native};

/// Where each form of tracked value keeps its value.
pub const VALUE: usize = 0;

/// `tracked | COMPUTED(value; may_be_same)`: tracks a computed value.
pub const COMPUTED: Native = Native::new(
    "leave_path",
    Body::Args2(|tracked, value, may_be_same| {
        Ok(computed(&tracked, value, may_be_same.is_truthy()))
    }),
);
/// `tracked | RESUME(held)`: tracks the value in a cell, which holds a tracked value or `null`.
pub const RESUME: Native = Native::new("resume_path", Body::Args1(resume));
/// `tracked | CHECK(key)`: the tracked value that a step to `key` would start from, or jq's error.
pub const CHECK: Native = Native::new(
    "check_path",
    Body::Args1(|tracked, key| check(&tracked, key)),
);
/// `tracked | INDEX(key)`: `.[key]`
pub const INDEX: Native = Native::new(
    "step_path",
    Body::Args1(|tracked, key| index(check(&tracked, key)?, key)),
);
/// `tracked | EXTEND(key; child)`: a step whose checks have been made.
pub const EXTEND: Native = Native::new(
    "extend_path",
    Body::Args2(|tracked, key, child| Ok(extend(tracked, key, child.clone()))),
);
/// `tracked | GET_PATH(keys)`: `getpath`
pub const GET_PATH: Native = Native::new("follow_path", Body::Args1(get_path));
/// `tracked | DELETE_PATHS(paths)`: `delpaths`
pub const DELETE_PATHS: Native = Native::new("delete_on_path", Body::Args1(delete_paths));
/// See [`distinct`].
pub const DISTINCT: Native = Native::new("distinct", Body::Args0(|value| Ok(distinct(value))));
/// `.[]`
pub const EACH: Native = Native::new("each_path", Body::Steps(each::<false>));
/// `.[]?`
pub const EACH_OPTIONAL: Native = Native::new("each_path?", Body::Steps(each::<true>));
/// The keys that lead to a tracked value, as `path(…)` outputs them.
pub const END: Native = Native::new("end_path", Body::Args0(end));

fn parts(tracked: &Value) -> &[Value] {
    let parts = tracked.as_array().expect("a tracked value is an array");
    parts.built_items()
}

pub fn value_of(tracked: &Value) -> &Value {
    &parts(tracked)[VALUE]
}

pub fn child_of(parent: Value, key: &Value, child: Value) -> Value {
    Array::from([child, key.clone(), parent]).into()
}

/// The root or child that the path has got to.
fn reached(tracked: &Value) -> &Value {
    match parts(tracked) {
        [_, _, reached, _] => reached,
        _ => tracked,
    }
}

fn computed(tracked: &Value, value: &Value, may_be_same: bool) -> Value {
    let value = if may_be_same {
        value.clone()
    } else {
        distinct(value.clone())
    };
    let reached = reached(tracked).clone();
    Array::from([value, may_be_same.into(), reached, Value::NULL]).into()
}

/// Gives an empty container an allocation of its own, so that it is not taken for another empty one.
fn distinct(value: Value) -> Value {
    match value.view() {
        View::Array(array) if array.is_empty() => Array::with_capacity(1).into(),
        View::Object(object) if object.is_empty() => {
            let mut emptied = Object::from_iter([("".into(), Value::NULL)]);
            emptied.remove(&"".into());
            emptied.into()
        }
        _ => value,
    }
}

/// jq copies the value, even if nothing goes, unless every path ends below a `null`.
fn delete_paths(tracked: Value, paths: &Value) -> Result {
    let before = value_of(&tracked);
    let mut after = before.clone();
    after.delete_paths(paths)?;
    let ends_below_null = |path: Value| match path.as_array().map(Array::items).as_deref() {
        Some([first, _, ..]) => before.index(first).is_ok_and(|child| child.is_null()),
        _ => false,
    };
    let is_untouched = paths
        .as_array()
        .is_some_and(|paths| paths.iter().all(ends_below_null));
    if is_untouched {
        Ok(tracked)
    } else {
        Ok(computed(&tracked, &after, false))
    }
}

fn resume(tracked: Value, held: &Value) -> Result {
    Ok(match held.as_array().map(Array::items).as_deref() {
        Some([value, may_be_same, _, _]) => computed(&tracked, value, may_be_same.is_truthy()),
        // jq makes a new value for every slice of a string.
        Some([value, key, _]) if key.as_object().is_some() && value.as_string().is_some() => {
            computed(&tracked, value, reached(&tracked).is_same(held))
        }
        Some([value, ..]) => computed(&tracked, value, true),
        _ => computed(&tracked, &Value::NULL, true),
    })
}

/// The root or child that has this one's value, if the path leads to it. jq asks whether the value is the very one
/// that the path has reached, which for `null`, booleans and computed numbers means an equal one.
#[inline]
fn on_path(tracked: &Value) -> Option<Value> {
    let [value, may_be_same, reached, _] = parts(tracked) else {
        return Some(tracked.clone());
    };
    let expected = value_of(reached);
    let is_same = match (value.view(), expected.view()) {
        (View::Null | View::Bool(_), _) => value.kind() == expected.kind(),
        (View::Number(a), View::Number(b)) if !a.is_literal() && !b.is_literal() => {
            a.to_f64().to_bits() == b.to_f64().to_bits()
        }
        (View::String(_), _) => may_be_same.is_truthy() && value == expected,
        _ => may_be_same.is_truthy() && value.is_same(expected),
    };
    is_same.then(|| reached.clone())
}

fn check(tracked: &Value, key: &Value) -> Result {
    on_path(tracked).ok_or_else(|| {
        Error::describing(
            "Invalid path expression near attempt to access element {:q} of {:q}",
            &[key, value_of(tracked)],
        )
    })
}

fn index(parent: Value, key: &Value) -> Result {
    let child = value_of(&parent).index(key)?;
    Ok(extend(parent, key, child))
}

fn extend(parent: Value, key: &Value, child: Value) -> Value {
    match key.view() {
        // An empty slice or list of indices is a new array in jq.
        View::Object(_) | View::Array(_) => child_of(parent, key, distinct(child)),
        _ => child_of(parent, key, child),
    }
}

fn get_path(tracked: Value, path: &Value) -> Result {
    let value = value_of(&tracked).get_path(path)?;
    match (on_path(&tracked), path.as_array()) {
        (Some(start), Some(keys)) => keys
            .iter()
            .try_fold(start, |parent, key| index(parent, &key)),
        _ => Ok(computed(&tracked, &value, true)),
    }
}

/// The state is the tracked value at first, and then `[container, parent]`.
fn each<const OPTIONAL: bool>(
    _: &mut dyn Host,
    state: &mut Value,
    cursor: &mut usize,
) -> Result<Option<Value>> {
    if *cursor == 0 {
        let parent = on_path(state).ok_or_else(|| {
            Error::describing(
                "Invalid path expression near attempt to iterate through {:q}",
                &[value_of(state)],
            )
        })?;
        let container = value_of(&parent).clone();
        if !container.is_container() {
            return if OPTIONAL {
                Ok(None)
            } else {
                Err(Error::not_iterable(&container))
            };
        }
        *state = Array::from([container, parent]).into();
    }
    let Some([container, parent]) = state.as_array_mut().map(Array::items_mut) else {
        return Ok(None);
    };
    let entry = container.next_entry(cursor);
    Ok(entry.map(|(key, child)| Array::from([child, key, parent.clone()]).into()))
}

fn end(tracked: Value) -> Result {
    let last = on_path(&tracked).ok_or_else(|| {
        Error::describing(
            "Invalid path expression with result {:q}",
            &[value_of(&tracked)],
        )
    })?;
    let mut depth = 0;
    let mut link = &last;
    while let [_, _, parent] = parts(link) {
        depth += 1;
        link = parent;
    }
    let mut path = Array::from_fn(depth, |_| Value::NULL);
    let keys = path.items_mut();
    link = &last;
    while let [_, key, parent] = parts(link) {
        depth -= 1;
        keys[depth] = key.clone();
        link = parent;
    }
    Ok(path.into())
}
