//! The run-time side of path tracking. Inside `path(…)`, filters pass *trails* instead of values:
//!
//! | trail | meaning |
//! | --- | --- |
//! | `[value]` | the value that the path starts from |
//! | `[value, key, parent]` | `value` is at `key` below the trail `parent` |
//! | `[value, may_be_same, last, null]` | `value` was computed; the path got as far as the trail `last` |
//!
//! Trails are ordinary values, so backtracking restores them for free.

use forq_value::{Array, Error, Object, Result, Value, View};
use forq_vm::{Body, Host, Native};

/// `trail | LEAVE(value; may_be_same)`: the trail of a computed value.
pub const LEAVE: Native = Native::new(
    "leave_path",
    Body::Args2(|trail, value, may_be_same| Ok(leave(trail, value, may_be_same))),
);
/// `trail | RESUME(held)`: the trail of the value in a cell, which holds a trail or `null`.
pub const RESUME: Native = Native::new(
    "resume_path",
    Body::Args1(|trail, held| Ok(resume(trail, held))),
);
/// `trail | CHECK(key)`: the trail that a step to `key` would extend, or jq's error.
pub const CHECK: Native = Native::new("check_path", Body::Args1(|trail, key| check(&trail, key)));
/// `trail | STEP(key)`
pub const STEP: Native = Native::new(
    "step_path",
    Body::Args1(|trail, key| step(check(&trail, key)?, key)),
);
/// `trail | EXTEND(key; child)`: a step whose checks have been made.
pub const EXTEND: Native = Native::new(
    "extend_path",
    Body::Args2(|trail, key, child| Ok(reach(child.clone(), key, trail))),
);
/// `trail | STEPS(keys)`: `getpath`
pub const STEPS: Native = Native::new("follow_path", Body::Args1(follow));
/// `trail | DELETE(paths)`: `delpaths`
pub const DELETE: Native = Native::new("delete_on_path", Body::Args1(delete));
pub const DISTINCT: Native = Native::new("distinct", Body::Args0(|value| Ok(distinct(value))));
pub const EACH: Native = Native::new("each_path", Body::Steps(each::<false>));
pub const EACH_OPTIONAL: Native = Native::new("each_path?", Body::Steps(each::<true>));
/// The keys of a trail, as `path(…)` outputs them.
pub const END: Native = Native::new("end_path", Body::Args0(end));

fn parts(trail: &Value) -> &[Value] {
    trail.as_array().expect("a trail is an array").built_items()
}

fn last_step(trail: &Value) -> &Value {
    match parts(trail) {
        [_, _, last, _] => last,
        _ => trail,
    }
}

fn leave(trail: Value, value: &Value, may_be_same: &Value) -> Value {
    let value = if may_be_same.is_truthy() {
        value.clone()
    } else {
        distinct(value.clone())
    };
    Array::from([
        value,
        may_be_same.clone(),
        last_step(&trail).clone(),
        Value::NULL,
    ])
    .into()
}

/// Gives an empty container a block of its own, so that it is not taken for another empty one.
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
fn delete(trail: Value, paths: &Value) -> Result {
    let (before, mut after) = (&parts(&trail)[0], parts(&trail)[0].clone());
    after.delete_paths(paths)?;
    let is_void = |path: Value| {
        let first = path
            .as_array()
            .filter(|keys| keys.len() > 1)
            .and_then(|keys| keys.get(0));
        first.is_some_and(|key| before.index(&key).is_ok_and(|child| child.is_null()))
    };
    let is_untouched = paths
        .as_array()
        .is_some_and(|paths| paths.iter().all(is_void));
    Ok(if is_untouched {
        trail
    } else {
        leave(trail, &after, &false.into())
    })
}

fn resume(trail: Value, held: &Value) -> Value {
    match held.as_array().map(Array::items).as_deref() {
        Some([value, may_be_same, _, _]) => leave(trail, value, may_be_same),
        // jq makes a new value for every slice of a string.
        Some([value, key, _]) if key.as_object().is_some() && value.as_string().is_some() => {
            let is_reached = last_step(&trail).is_same(held);
            leave(trail, value, &is_reached.into())
        }
        held => leave(
            trail,
            &held.map(|held| held[0].clone()).unwrap_or_default(),
            &true.into(),
        ),
    }
}

/// The trail that leads to this one's value, or the value if none does. jq asks whether the value is the very one that
/// the path has reached, which for `null`, booleans and computed numbers means an equal one.
#[inline]
fn intact(trail: &Value) -> std::result::Result<Value, Value> {
    let [value, may_be_same, last, _] = parts(trail) else {
        return Ok(trail.clone());
    };
    let reached = &parts(last)[0];
    let is_same = match (value.view(), reached.view()) {
        (View::Null | View::Bool(_), _) => value.is_same(reached),
        (View::Number(a), View::Number(b)) if !a.is_literal() && !b.is_literal() => {
            a.to_f64().to_bits() == b.to_f64().to_bits()
        }
        (View::String(_), _) => may_be_same.is_truthy() && value == reached,
        _ => may_be_same.is_truthy() && value.is_same(reached),
    };
    if is_same {
        Ok(last.clone())
    } else {
        Err(value.clone())
    }
}

fn check(trail: &Value, key: &Value) -> Result {
    intact(trail).map_err(|value| {
        Error::describing(
            "Invalid path expression near attempt to access element {:q} of {:q}",
            &[key, &value],
        )
    })
}

fn step(trail: Value, key: &Value) -> Result {
    Ok(reach(parts(&trail)[0].index(key)?, key, trail))
}

fn reach(child: Value, key: &Value, trail: Value) -> Value {
    // An empty slice or list of indices is a new array in jq.
    let is_new = matches!(key.view(), View::Object(_) | View::Array(_));
    extend(if is_new { distinct(child) } else { child }, key, trail)
}

pub fn extend(child: Value, key: &Value, parent: Value) -> Value {
    Array::from([child, key.clone(), parent]).into()
}

fn follow(trail: Value, path: &Value) -> Result {
    let value = parts(&trail)[0].get_path(path)?;
    match (intact(&trail), path.as_array()) {
        (Ok(trail), Some(keys)) => keys.iter().try_fold(trail, |trail, key| step(trail, &key)),
        _ => Ok(leave(trail, &value, &true.into())),
    }
}

/// The state is the trail at first, and then `[container, trail]`.
fn each<const OPTIONAL: bool>(
    _: &mut dyn Host,
    state: &mut Value,
    cursor: &mut usize,
) -> Result<Option<Value>> {
    if *cursor == 0 {
        let fault = |value| {
            Error::describing(
                "Invalid path expression near attempt to iterate through {:q}",
                &[&value],
            )
        };
        let trail = intact(state).map_err(fault)?;
        let mut container = parts(&trail)[0].clone();
        if !container.start_children() {
            return if OPTIONAL {
                Ok(None)
            } else {
                Err(Error::not_iterable(&container))
            };
        }
        *state = Array::from([container, trail]).into();
    }
    let Some([container, trail]) = state.as_array_mut().map(Array::items_mut) else {
        return Ok(None);
    };
    Ok(container
        .next_entry(cursor)
        .map(|(key, child)| Array::from([child, key, trail.clone()]).into()))
}

fn end(trail: Value) -> Result {
    let trail = intact(&trail).map_err(|value| {
        Error::describing("Invalid path expression with result {:q}", &[&value])
    })?;
    let steps = || std::iter::successors(Some(parts(&trail)), |trail| trail.get(2).map(parts));
    let mut keys = steps().filter_map(|trail| trail.get(1).cloned());
    let mut path = Array::from_fn(steps().count() - 1, |_| keys.next().unwrap_or_default());
    path.items_mut().reverse();
    Ok(path.into())
}
