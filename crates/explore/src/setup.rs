//! What the command line has decided, which stays the same for the whole session.

use forq::unstable::runtime::{Environment, Settings};
use forq_assist::manual::Builtin;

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
