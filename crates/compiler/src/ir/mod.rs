//! The intermediate representation (IR): a tree of filters in which every name is a number.
//!
//! An [`Expr`] is a [`Node`] with what is known about it. [`build`] has a constructor for each common node, and
//! [`visit`] walks over trees without naming every kind of node.
//!
//! An *operand* is a child that runs on its parent's input, outside path tracking. The parent runs once for each
//! combination of its operands' outputs.

mod build;
mod cardinality;
mod context;
mod input;
mod list_recursion;
mod nesting;
mod visit;

pub use cardinality::Cardinality;
pub use context::{Context, Renaming};
pub use list_recursion::ListRecursion;

use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::Value;
use forq_vm::{Comparison, Native};
use std::rc::Rc;

/// A variable, cell, label, parameter, function or loop. No two binders in a program have the same one.
pub type Id = u32;

/// An index into [`Context::sites`].
pub type SiteId = u32;

/// The site of code that the user did not write. It takes the site of the node above it.
pub const NO_SITE: SiteId = 0;

/// A filter.
#[derive(Debug)]
pub struct Expr {
    pub node: Node,
    /// How many outputs it may have. This is [`Cardinality::ANY`] until the cardinality pass has run.
    pub cardinality: Cardinality,
    pub site: SiteId,
}

/// What a filter does.
#[derive(Clone, Debug, Default)]
pub enum Node {
    /// `.`
    #[default]
    Identity,
    /// `empty`
    Empty,
    Constant(Value),
    Variable(Id),
    /// A variable that the caller of the program supplies.
    Global(usize),
    /// `a | b | …`
    Pipe(Vec<Expr>),
    /// `a, b, …`
    Comma(Vec<Expr>),

    /// `target[key]`. The key is an operand, and runs first.
    Index {
        target: Box<Expr>,
        key: Box<Expr>,
        optional: bool,
    },
    /// `.[]`
    Each {
        optional: bool,
    },
    /// Runs `body` for each child of the input, with variables for its key and its value.
    EachEntry {
        key: Id,
        value: Id,
        body: Box<Expr>,
    },
    /// `left + right` and the like. Both are operands.
    Arithmetic {
        operator: Arithmetic,
        order: Order,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `left < right` and the like. Both are operands.
    Compare {
        comparison: Comparison,
        order: Order,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `input | native(arguments…)`. The input and the arguments are operands.
    Native {
        native: Rc<Native>,
        order: Order,
        input: Box<Expr>,
        arguments: Vec<Expr>,
    },
    /// A native that has any number of outputs.
    Generator(Rc<Native>),
    /// `range(from; upto)`. Both are operands.
    Range {
        from: Box<Expr>,
        upto: Box<Expr>,
    },
    /// String interpolation. The parts are operands.
    Concat {
        order: Order,
        parts: Vec<Expr>,
    },
    /// An array with one element for each operand.
    Array(Vec<Expr>),
    /// An object with one operand for each of `keys`, which is an array of distinct keys.
    Object {
        keys: Value,
        values: Vec<Expr>,
    },
    /// `[f]`
    Collect(Box<Expr>),

    /// The condition is an operand.
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `left // right`
    Alternative {
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `try body catch handler`
    Try {
        body: Box<Expr>,
        handler: Box<Expr>,
    },
    /// `?//`: runs `second` after any error in `first` or downstream of it.
    Fallback {
        first: Box<Expr>,
        second: Box<Expr>,
    },
    /// `source as $variable | body`. The source is an operand.
    Bind {
        variable: Id,
        source: Box<Expr>,
        body: Box<Expr>,
    },
    /// Marks the operand of an `If` or a `Bind` as one whose steps jq does track inside `path(…)`.
    TrackedOperand(Box<Expr>),

    /// A mutable variable that starts as the input. `reduce` and `foreach` keep their state in one.
    Cell {
        cell: Id,
        body: Box<Expr>,
    },
    /// The value of a cell, which is left `null`.
    Take(Id),
    /// Copies the input to a cell, and passes it on.
    Store(Id),
    /// Stores each output of `source` in a cell, and has none itself.
    StoreEach {
        cell: Id,
        source: Box<Expr>,
    },

    /// `label`. Its `break` is an error, which passes through calls and which `try` can catch.
    Label {
        label: Id,
        body: Box<Expr>,
    },
    Break(Id),
    /// A label whose breaks are all in its own function and outside any `try`, and so are plain jumps.
    LocalLabel {
        label: Id,
        body: Box<Expr>,
    },
    LocalBreak(Id),
    /// Only the first output of a filter.
    First(Box<Expr>),

    /// Functions, which `rest` and they themselves may call. Most call only those before them.
    Define {
        functions: Vec<Function>,
        rest: Box<Expr>,
    },
    Call {
        function: Id,
        arguments: Vec<Argument>,
    },
    /// Runs a closure parameter.
    CallParameter(Id),
    /// A function as a value. Only the `lift` pass makes these.
    Closure(Id),
    /// Binds each variable to an operand, and lets `body` start again.
    Loop {
        label: Id,
        variables: Vec<LoopVariable>,
        body: Box<Expr>,
    },
    /// Starts a loop again, on the current input and with these operands for its variables.
    Continue {
        label: Id,
        values: Vec<Expr>,
    },

    /// `path(f)`
    Path(Box<Expr>),
    /// `getpath(path)`. The path is an operand.
    GetPath(Box<Expr>),
    /// `path |= update`
    Modify {
        path: Box<Expr>,
        update: Box<Expr>,
        /// Whether this is `=`, whose update is a variable and which does not read the old values.
        is_assignment: bool,
    },
    /// Replaces one child of the input with the first output of `update`, or deletes it if there is none.
    UpdateAt {
        key: Box<Expr>,
        update: Box<Expr>,
        /// Whether `update` descends further, so that a `null` from it means that nothing changed.
        is_inner: bool,
    },
    /// Does the same for each child of the input.
    UpdateEach {
        update: Box<Expr>,
        optional: bool,
    },

    /// A builtin that has more than one definition.
    Variants(Box<Variants>),
    /// A name that is not defined, as an index into the resolver's errors. It matters only if the code is used.
    Undefined(usize),
}

/// Which operand runs first, and so varies slowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    LeftFirst,
    RightFirst,
}

/// A definition.
#[derive(Clone, Debug)]
pub struct Function {
    pub id: Id,
    pub name: Rc<str>,
    pub parameters: Vec<Parameter>,
    pub body: Expr,
}

/// How an argument reaches a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// The caller runs it as an operand, and the parameter is a variable.
    Value,
    /// The function runs it, with `CallParameter`.
    Closure,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub id: Id,
    pub passing: Passing,
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub filter: Expr,
    pub passing: Passing,
}

#[derive(Clone, Debug)]
pub struct LoopVariable {
    pub id: Id,
    pub initial: Expr,
}

/// The definitions of one builtin. Where `fast` is used, nothing can tell it from `plain`.
#[derive(Clone, Debug)]
pub struct Variants {
    /// What must hold for `fast` to be right.
    pub guard: Option<Guard>,
    /// For use outside path tracking.
    pub fast: Expr,
    /// jq's own definition.
    pub plain: Expr,
    /// In jaq's dialect, the definition for the left side of an assignment, if it is not `plain`.
    pub assigned: Option<Expr>,
}

/// A question about a filter, which the compiler answers. The filter is never run.
#[derive(Clone, Debug)]
pub struct Guard {
    pub subject: Expr,
    pub property: Property,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    OneOutput,
    AtMostOneOutput,
    Constant,
}

impl Expr {
    /// The node, without what is known about it.
    pub fn into_node(mut self) -> Node {
        std::mem::take(&mut self.node)
    }

    /// Moves the filter out, and leaves `.` in its place.
    pub fn take(&mut self) -> Expr {
        std::mem::take(self)
    }

    pub fn is_identity(&self) -> bool {
        matches!(self.node, Node::Identity)
    }

    pub fn as_constant(&self) -> Option<&Value> {
        match &self.node {
            Node::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// Whether it is a constant or a variable of the program's own.
    pub fn is_atom(&self) -> bool {
        matches!(self.node, Node::Constant(_) | Node::Variable(_))
    }

    /// Whether it is a call of this native.
    pub fn is_native(&self, wanted: &Native) -> bool {
        matches!(&self.node, Node::Native { native, .. } if native.is(wanted))
    }

    /// Whether it runs the native of this name on its own input.
    pub fn is_bare_native(&self, name: &str) -> bool {
        match &self.node {
            Node::Native { native, input, .. } => native.name == name && input.is_identity(),
            _ => false,
        }
    }

    /// The stages of a pipe. Any other filter is one stage.
    pub fn stages(&self) -> &[Expr] {
        match &self.node {
            Node::Pipe(stages) => stages,
            _ => std::slice::from_ref(self),
        }
    }

    /// Replaces it with what `wrap` makes of it, which has the same outputs.
    pub fn wrap(&mut self, wrap: impl FnOnce(Expr) -> Expr) {
        let site = self.site;
        let cardinality = self.cardinality;
        *self = wrap(self.take());
        self.site = site;
        self.cardinality = cardinality;
    }

    /// Adds this filter to the stages of a pipe. A pipe adds its own stages, and `.` adds none.
    pub fn append_stages_to(mut self, stages: &mut Vec<Expr>) {
        let site = self.site;
        match &mut self.node {
            Node::Identity => {}
            Node::Pipe(inner) => descend(|| {
                for stage in inner.drain(..) {
                    stage.at(site).append_stages_to(stages);
                }
            }),
            _ => stages.push(self),
        }
    }

    /// Gives `site` to each node from the top down, and stops at any node that has a site already.
    pub fn at(mut self, site: SiteId) -> Self {
        self.fill_in_site(site);
        self
    }

    fn fill_in_site(&mut self, site: SiteId) {
        if self.site == NO_SITE && site != NO_SITE {
            self.site = site;
            self.for_each_child_mut(|child| child.fill_in_site(site));
        }
    }
}

impl From<Node> for Expr {
    fn from(node: Node) -> Self {
        Self {
            node,
            cardinality: Cardinality::ANY,
            site: NO_SITE,
        }
    }
}

impl Default for Expr {
    fn default() -> Self {
        Node::Identity.into()
    }
}

// A tree may be of any depth, so cloning and dropping grow the stack as they need.
impl Clone for Expr {
    fn clone(&self) -> Self {
        Self {
            node: descend(|| self.node.clone()),
            cardinality: self.cardinality,
            site: self.site,
        }
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        if !self.is_identity() {
            descend(|| self.node = Node::Identity);
        }
    }
}
