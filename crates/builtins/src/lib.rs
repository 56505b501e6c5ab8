//! jq's builtins: native functions by topic, and the prelude, which is written in jq. Internal to forq.
//!
//! Natives do the work on data. The prelude has whatever takes a filter as an argument, and whatever has to behave as
//! a jq definition does inside `path(…)`. It may use three forms that the compiler provides:
//!
//! | form | is `fast` outside `path(…)` with the optimiser on, and otherwise `plain` |
//! | --- | --- |
//! | `_fast(fast; plain)` | always |
//! | `_fast_if_single(f; fast; plain)` | if `f` is known to have exactly one output |
//! | `_if_constant(f; fast; plain)` | if `f` is a constant |
//!
//! Where `fast` is chosen, nothing may tell it from `plain`, errors included.
//!
//! # Where to start
//!
//! Each topic's file opens with a table of its natives; `types.rs` is the shortest. The files in `prelude/` have the
//! definitions in jq, each starting a line with `def`, so that the compiler can find one without parsing the others.
//! [`JQ`] lists both. `exact.rs` and `jaq/` are layers that hide some of them for the other dialects.
//!
//! ```
//! use forq_vm::Body;
//!
//! let mut natives = forq_builtins::JQ.natives.iter().copied().flatten();
//! let Some(Body::Args0(explode)) = natives.find(|native| native.name == "explode").map(|native| &native.body) else {
//!     panic!("`explode` is a native without arguments");
//! };
//! assert_eq!(explode("hé".into()).unwrap().to_string(), "[104,233]");
//! ```

mod arrays;
mod changes;
mod conversions;
mod dates;
mod digests;
mod exact;
mod formats;
mod io;
mod jaq;
mod math;
mod objects;
mod paths;
mod regex;
mod shape;
mod sorting;
mod statistics;
mod strings;
mod types;

pub use changes::{Change, changes};
pub use dates::{HostOffset, HostZone, follow_process, set_host_zone};

use forq_vm::{Layer, Library};

/// The builtins of jq 1.8.2, two that jq 1.6 had, and those in `prelude/extras.jq`.
pub const JQ: Layer = Layer {
    natives: &[
        types::NATIVES,
        strings::NATIVES,
        arrays::NATIVES,
        objects::NATIVES,
        sorting::NATIVES,
        paths::NATIVES,
        formats::NATIVES,
        conversions::NATIVES,
        regex::NATIVES,
        io::NATIVES,
        dates::NATIVES,
        math::NATIVES,
        changes::NATIVES,
        digests::NATIVES,
        shape::NATIVES,
        statistics::NATIVES,
    ],
    prelude: &[
        include_str!("prelude/control.jq"),
        include_str!("prelude/collections.jq"),
        include_str!("prelude/paths.jq"),
        include_str!("prelude/text.jq"),
        include_str!("prelude/extras.jq"),
    ],
};

/// The builtins of jq's dialect.
pub fn library() -> Library {
    static LAYERS: [Layer; 1] = [JQ];
    Library(&LAYERS)
}

/// The builtins under `--exact-ints`.
pub fn exact_library() -> Library {
    static LAYERS: [Layer; 2] = [exact::LAYER, JQ];
    Library(&LAYERS)
}

/// The builtins of jaq's dialect. Those that only jq has are there too.
pub fn jaq_library() -> Library {
    static LAYERS: [Layer; 2] = [jaq::LAYER, JQ];
    Library(&LAYERS)
}

/// `docs/builtins.md`. It is this crate's README, since Cargo packs that from anywhere, and says where it is.
pub const MANUAL: &str = include_str!(concat!("../", env!("CARGO_PKG_README")));
