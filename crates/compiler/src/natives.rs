//! The native functions that syntax is lowered to. Those that passes look for have names that no program can spell.

use forq_value::{Array, Error, Object, Result, Value};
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
    if let Some(path) = path.as_array().filter(|_| old.is_counted()) {
        path.items()
            .iter()
            .try_fold(&mut root, Value::child_mut)
            .map(Value::take);
    }
    Ok(root)
}

fn delete_keys(mut container: Value, keys: &Value) -> Result {
    const MANY_KEYS: usize = 16;
    if let Some(keys) = keys
        .as_array()
        .filter(|keys| !keys.is_empty())
        .map(Array::items)
    {
        match container.as_object_mut() {
            // Keeping the few that stay is quicker than finding each of the many that go.
            Some(object) if keys.len() > object.len().max(MANY_KEYS) / 2 => {
                let mut doomed = keys.iter().peekable();
                *object = object
                    .iter()
                    .filter(|(key, _)| doomed.next_if(|next| next.is_same(key)).is_none())
                    .collect();
            }
            Some(object) => keys.iter().for_each(|key| _ = object.remove(key)),
            None => container.delete_keys(&keys)?,
        }
    }
    Ok(container)
}

fn last_key(mut container: Value, cursor: &Value) -> Result {
    Ok(container
        .next_entry(&mut (cursor.as_int().unwrap_or(1) as usize - 1))
        .unwrap_or_default()
        .0)
}

/// The process's environment, as `$ENV` shows it.
pub fn environment() -> Object {
    let text =
        |text: std::ffi::OsString| forq_value::Str::from_utf8_lossy(text.as_encoded_bytes()).into();
    std::env::vars_os()
        .map(|(name, value)| (text(name), text(value)))
        .collect()
}
