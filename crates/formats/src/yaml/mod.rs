//! YAML 1.2 with the core schema, and merge keys.

mod read;
mod schema;
mod write;

pub use read::read;
pub use write::write;

/// The choices of layout that a file has made.
#[derive(Debug, Default)]
pub struct Layout {
    /// Whether `---` comes before the first document too.
    marks_start: bool,
    /// Whether a list under a key is indented, if there is one.
    indents_lists: Option<bool>,
}
