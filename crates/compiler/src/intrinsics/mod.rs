//! The natives that generated code calls. They run with the program, not with the compiler.
//!
//! Those that passes look for have names in parentheses, which no program can spell.

pub mod fused;
pub mod jaq;
pub mod parallel;
pub mod queries;
pub mod tracking;

use forq_value::{Error, Object, Result, Value};
use forq_vm::{Body, Native};

pub const LENGTH: Native = Native::new("(length)", Body::Args0(|value| value.length()));
pub const TYPE: Native = Native::new("(type)", Body::Args0(|value| Ok(value.type_value())));
pub const RAISE: Native = Native::new("(error)", Body::Args0(|value| Err(Error::new(value))));
/// The name of each dialect's `-`.
pub const NEGATE: &str = "(negate)";
pub const GET_PATH: Native =
    Native::new("getpath", Body::Args1(|value, path| value.get_path(path)));
pub const SLICE: Native = Native::new(
    "slice",
    Body::Args2(|value, start, end| value.slice(start, end)),
);
pub const SLICE_KEY: Native = Native::new(
    "(slice_key)",
    Body::Args1(|start, end| Ok(Value::slice_key(start, end.clone()))),
);
pub const INSERT: Native = Native::new("insert", Body::Args2(insert));
/// `{"\(f)"}`: inserts the field of the second argument that the first names.
pub const INSERT_FIELD: Native = Native::new(
    "insert_field",
    Body::Args2(|object, key, from| insert(object, key, &from.index(key)?)),
);

pub const SET_PATH: Native = Native::new(
    "setpath",
    Body::Args2(|mut root, path, value| root.set_path(path, value.clone()).map(|()| root)),
);
/// `root | VACATE(path; old)`: lets go of `old`, which is at `path`, if that could save a copy.
pub const VACATE: Native = Native::new("vacate", Body::Args2(vacate));
/// Deletes one child of a container.
pub const DELETE: Native = Native::new("delete", Body::Args1(delete));
pub const DELETE_PATHS: Native = Native::new(
    "delpaths",
    Body::Args1(|mut root, paths| root.delete_paths(paths).map(|()| root)),
);
/// Deletes children of a container by their keys, which are known to be there, and in this order.
pub const DELETE_KEYS: Native = Native::new("delete_keys", Body::Args1(delete_keys));
/// The key of the child that a cursor has just passed.
pub const LAST_KEY: Native = Native::new("last_key", Body::Args1(last_key));

pub fn bad_key(key: &Value) -> Error {
    Error::describing("Cannot use {} as object key", &[key])
}

fn insert(object: Value, key: &Value, value: &Value) -> Result {
    let mut object = object.into_object().unwrap_or_default();
    object.insert(
        key.as_string().ok_or_else(|| bad_key(key))?.as_ref(),
        value.clone(),
    );
    Ok(object.into())
}

fn vacate(mut root: Value, path: &Value, old: &Value) -> Result {
    if old.is_counted()
        && let Some(keys) = path.as_array()
        && let Some(place) = keys.items().iter().try_fold(&mut root, Value::child_mut)
    {
        *place = Value::NULL;
    }
    Ok(root)
}

fn delete(mut container: Value, key: &Value) -> Result {
    container.delete_keys(std::slice::from_ref(key))?;
    Ok(container)
}

fn delete_keys(mut container: Value, keys: &Value) -> Result {
    const MANY_KEYS: usize = 16;
    let keys = match keys.as_array() {
        Some(keys) if !keys.is_empty() => keys.items(),
        _ => return Ok(container),
    };
    match container.as_object_mut() {
        // Keeping the few that stay is quicker than finding each of the many that go.
        Some(object) if keys.len() > object.len().max(MANY_KEYS) / 2 => {
            let mut deleted = keys.iter().peekable();
            *object = object
                .iter()
                .filter(|(key, _)| deleted.next_if(|next| next.is_same(key)).is_none())
                .collect();
        }
        Some(object) => {
            for key in keys.iter() {
                object.remove(key);
            }
        }
        None => container.delete_keys(&keys)?,
    }
    Ok(container)
}

fn last_key(mut container: Value, cursor: &Value) -> Result {
    let mut previous = cursor.as_int().unwrap_or(1) as usize - 1;
    let (key, _) = container.next_entry(&mut previous).unwrap_or_default();
    Ok(key)
}

/// The process's environment, as `$ENV` shows it.
pub fn environment() -> Object {
    // The standard library panics where there is none.
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        return Object::new();
    }
    let text =
        |text: std::ffi::OsString| forq_value::Str::from_utf8_lossy(text.as_encoded_bytes()).into();
    std::env::vars_os()
        .map(|(name, value)| (text(name), text(value)))
        .collect()
}
