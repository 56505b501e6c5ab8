//! The interface of functions that are written in Rust.

use crate::parallel::ParallelLoops;
use forq_value::{Result, Value};
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

/// What a running program can ask of the world around it. The defaults are a world with nothing in it.
pub trait Host {
    /// The next input, for `input` and `inputs`.
    fn next_input(&mut self) -> Result<Option<Value>> {
        Ok(None)
    }

    /// What `input_filename` gives.
    fn input_filename(&mut self) -> Value {
        Value::NULL
    }

    /// What `input_line_number` gives.
    fn input_line_number(&mut self) -> Result {
        Ok(0.into())
    }

    /// Shows a value for `debug`.
    fn debug(&mut self, _value: &Value) {}

    /// Shows a value for `stderr`.
    fn stderr(&mut self, _value: &Value) {}

    /// Shows a line of the machine's trace.
    fn trace(&mut self, _line: &str) {}

    /// Called as often as a machine's [`Polling`](crate::Polling) says. An error stops the run.
    fn step(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether the inputs may be too long to hold, so that memory is worth some time.
    fn is_short_of_memory(&self) -> bool {
        false
    }

    /// How many threads [`Self::run_all`] may use.
    fn threads(&self) -> usize {
        1
    }

    /// Does some chores, in any order and on any threads, and returns when all are done.
    fn run_all(&mut self, chores: Vec<Chore>) {
        for chore in chores {
            chore();
        }
    }

    /// The host's way to share loops out among threads, if it has one.
    fn parallel_loops(&mut self) -> Option<&mut dyn ParallelLoops> {
        None
    }
}

impl Host for () {}

/// A part of a native's work that needs no values, so that any thread can do it.
pub type Chore = Box<dyn FnOnce() + Send>;

/// A function that the embedding program supplies: it gets the input and the arguments.
pub type Custom = Arc<dyn Fn(Value, &[Value]) -> Result + Send + Sync>;

/// The code of a native function.
///
/// The input comes by value, so that it can be changed in place. Arguments are values: as with jq's C functions, the
/// function is called for each combination of their outputs, and the last argument varies slowest.
#[derive(Clone)]
pub enum Body {
    /// No arguments.
    Args0(fn(Value) -> Result),
    /// One argument.
    Args1(fn(Value, &Value) -> Result),
    /// Two arguments.
    Args2(fn(Value, &Value, &Value) -> Result),
    /// Three arguments.
    Args3(fn(Value, &Value, &Value, &Value) -> Result),
    /// No arguments, and a use of the host.
    Hosted(fn(&mut dyn Host, Value) -> Result),
    /// One argument, and a use of the host.
    Hosted1(fn(&mut dyn Host, Value, &Value) -> Result),
    /// A generator without arguments. Its state starts as the input, with a cursor of zero, and it is called for each
    /// output until it gives `None` or fails. It may keep anything in the two, such as an array used as a stack.
    Steps(fn(&mut dyn Host, &mut Value, &mut usize) -> Result<Option<Value>>),
    /// A closure with this many arguments.
    Custom(usize, Custom),
}

/// What a native function needs of the run, which limits how inputs can be shared among threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// Nothing. Only such a function may be folded, remembered, or run ahead of its turn in any loop.
    Pure,
    /// It asks where the input is, which a thread knows of whole inputs only.
    Placed,
    /// Two calls may differ, as with `now` or an embedder's function. It is called on the caller's thread, as often as
    /// jq would call it and in the same order.
    Volatile,
    /// It reads inputs, writes or halts: inputs must be run one after another.
    Ordered,
}

/// A function that is written in Rust. Inside `path(…)` it behaves as jq's C functions do: its result is not a path.
#[derive(Clone)]
pub struct Native {
    /// What filters call it. Names that start with `_` or `@` are left out of `builtins`.
    pub name: Cow<'static, str>,
    /// The code.
    pub body: Body,
    /// What else it does.
    pub effect: Effect,
    /// Whether jq's version may return its very input or argument rather than an equal copy, as `tostring` does for a
    /// string. `path(…)` can tell.
    pub passes_through: bool,
}

impl fmt::Debug for Native {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl Native {
    /// A pure function that makes a new value.
    pub const fn new(name: &'static str, body: Body) -> Self {
        Self {
            name: Cow::Borrowed(name),
            body,
            effect: Effect::Pure,
            passes_through: false,
        }
    }

    /// The same function, with an effect.
    pub const fn with_effect(mut self, effect: Effect) -> Self {
        self.effect = effect;
        self
    }

    /// The same function, marked as one that [passes values through](Self::passes_through).
    pub const fn passing_through(mut self) -> Self {
        self.passes_through = true;
        self
    }

    /// Whether both have the same name and arity.
    pub fn is(&self, other: &Self) -> bool {
        self.name == other.name && self.arity() == other.arity()
    }

    /// How many arguments it takes.
    pub fn arity(&self) -> usize {
        match self.body {
            Body::Args0(_) | Body::Hosted(_) | Body::Steps(_) => 0,
            Body::Args1(_) | Body::Hosted1(_) => 1,
            Body::Args2(_) => 2,
            Body::Args3(_) => 3,
            Body::Custom(arity, _) => arity,
        }
    }
}

/// The builtins that programs can call.
///
/// The compiler looks a name up on first use: in each layer in turn, first among its natives and then in its prelude.
/// The layers put a dialect's own builtins in front of those that it shares.
#[derive(Clone, Copy)]
pub struct Library(pub &'static [Layer]);

/// One layer of a [`Library`].
#[derive(Clone, Copy)]
pub struct Layer {
    /// Tables of native functions.
    pub natives: &'static [&'static [Native]],
    /// Texts of definitions in jq, in any order. Each starts a line with `def `, and is parsed only if it is used.
    pub prelude: &'static [&'static str],
}
