//! Values, ordering, operators, paths, and JSON reading and writing. Internal to forq.
//!
//! A [`Value`] is two words, counted without atomics, and changed in place when nothing else refers to it. Arrays and
//! objects that come from [`json::Scanner`] stay in their input bytes until something changes them; nothing outside
//! this crate can tell.
//!
//! Each row imports only from the rows above it. Start at the top.
//!
//! | read | for |
//! | --- | --- |
//! | `allowance.rs`, `repr/` | the bits of a value and the memory behind it |
//! | `kind.rs`, `error.rs`, `shape.rs`, `string.rs`, `tokens/`, `number/` | scalars, and their JSON text |
//! | `document/` | scanned text and its tape |
//! | `lazy/`, `boxed.rs` | containers that are still text |
//! | `array.rs`, `object.rs`, `children.rs` | containers, lazy or not |
//! | `json/` | text to values and back |
//! | `value.rs`, `ops.rs`, `order.rs`, `index.rs`, `path.rs`, `messages.rs` | what jq's operators and paths do |
//! | `portable.rs`, `shared.rs` | values that cross to another thread |
//! | `hash_index.rs`, `search.rs`, `memo.rs` | indexes of tables, and what a loop remembers |
//!
//! The `forq` crate exports `Value` and its types. So each has two kinds of `impl` block: the first is the library's
//! interface, which must stay as it is, and those marked `#[doc(hidden)]` are for the engine, and may change.
//!
//! ```
//! use forq_value::{Array, Value, ops};
//!
//! let list = Value::from(Array::from_iter([Value::from(1), Value::from("two")]));
//! let longer = ops::add(list.clone(), &list).unwrap();
//! assert_eq!(longer.to_string(), r#"[1,"two",1,"two"]"#);
//! ```

pub mod allowance;
mod array;
mod boxed;
mod characters;
mod children;
mod distinct;
mod document;
mod error;
mod hash_index;
mod index;
pub mod json;
mod kind;
mod lazy;
mod memo;
mod messages;
mod number;
mod object;
pub mod ops;
mod order;
mod path;
mod portable;
mod repr;
mod search;
mod shape;
mod shared;
mod string;
mod tokens;
mod value;

pub use array::Items;
pub use boxed::Opaque;
pub use error::{Error, ErrorKind, Result};
pub use hash_index::HashIndex;
pub use kind::{Kind, View};
pub use lazy::large;
pub use memo::{Link, Memo};
pub use number::exact;
pub use object::{Entries, ObjectBuilder};
pub use portable::Portable;
pub use repr::{Array, Number, Object, Str, Value};
pub use shape::Shape;
pub use shared::Shared;
pub use tokens::cursor::Cursor;
pub use tokens::simd::specials_in_table;

/// How deep jq follows nested values before it gives up with an error.
pub const MAX_DEPTH: usize = 10_000;

/// Runs one level of a recursion over nested values, moving to a fresh stack when this one runs low.
#[inline(always)]
pub fn nested<T>(depth: usize, level: impl FnOnce() -> T) -> T {
    #[cold]
    fn on_ample_stack<T>(level: impl FnOnce() -> T) -> T {
        stacker::maybe_grow(256 << 10, 2 << 20, level)
    }
    if depth % 32 == 31 {
        on_ample_stack(level)
    } else {
        level()
    }
}
