//! What the command line has decided, which stays the same for the whole session.

use forq::unstable::runtime::{Environment, Settings};

/// Ends the process with a message, from any thread.
pub type Abort = fn(&str) -> !;

/// How to compile, read and show.
pub struct Setup {
    /// What filters are compiled against.
    pub environment: Environment,
    /// The settings of a plain run.
    pub settings: Settings,
    /// What the manual says of each builtin.
    pub manual: Vec<Builtin>,
    /// What to call the inputs.
    pub title: String,
    /// Whether the screen has colours.
    pub is_colored: bool,
    /// Whether the final run changes the files.
    pub edits_files: bool,
    /// How much memory a run may take, if the user has said.
    pub max_memory: Option<usize>,
    /// What to do if a pipe cannot be read.
    pub abort: Abort,
}

/// One form of a builtin, as the manual has it.
pub struct Builtin {
    /// Its name, with the `@` of a format or the `$` of a variable.
    pub name: &'static str,
    /// Its name and parameters, as in `limit($n; f)`.
    pub form: &'static str,
    /// The first paragraph of its entry.
    pub summary: String,
}
