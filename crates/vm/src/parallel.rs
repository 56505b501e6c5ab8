//! The interface through which a program shares its loops out among threads.
//!
//! The machine has no instruction for this. The compiler's `parallel` pass calls natives, which call the host.

use forq_value::{Array, Result, Value};

/// What becomes of the outputs of a loop's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoopKind {
    /// They go on to the rest of the program.
    Stream,
    /// They are the program's results, so the host may print them and give the machine nothing.
    Print,
    /// `[.[] | body]` or `[inputs | body]`
    Collect,
    /// `.[] |= body`: each child's first output takes its place.
    Update,
}

/// A host that can run the body of a loop on other threads.
pub trait ParallelLoops {
    /// Starts a loop over the children of a large container or, without one, over the inputs. `closure` is the body,
    /// which has no effects, or `null` for a loop that only passes its children on. Gives the loop's state. Dropping
    /// that cancels the loop.
    fn start(&mut self, container: Option<Value>, closure: Value, kind: LoopKind) -> Value;

    /// What comes next: outputs of the body, or inputs on which the machine must run the body itself. For a
    /// container, either come several at a time, in an array or an object.
    fn next(&mut self, state: &Value) -> Result<Option<Value>>;

    /// Whether [`Self::next`] has just given outputs. It says so only once.
    fn take_is_output(&mut self) -> bool;

    /// One container with the children of several.
    fn concatenate(&mut self, pieces: Array) -> Value;
}
