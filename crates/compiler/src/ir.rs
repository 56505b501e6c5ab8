//! The intermediate representation: a tree in which every name is a number, and every node is an [`Op`] with children.

use crate::Site;
use crate::dialect::Rules;
use foldhash::HashMap;
use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::Value;
use forq_vm::{Comparison, Native};

/// A variable, cell, label, parameter, function or loop. No two binders in a program have the same one.
pub type Id = u32;

/// A filter.
pub struct Expr {
    pub op: Op,
    pub args: Vec<Expr>,
    /// Filled in by the cardinality pass.
    pub count: Count,
    /// An index into [`Context::sites`].
    pub site: u32,
}

/// What a filter does. Its children are listed in brackets.
///
/// An *operand* is a child that runs on the node's input, outside path tracking; the node runs once for each
/// combination of its operands' outputs.
#[derive(Clone)]
pub enum Op {
    Identity,
    Empty,
    Constant(Value),
    Variable(Id),
    /// A variable that the caller of the program supplies.
    Global(usize),
    /// `[stages…]`
    Pipe,
    /// `[branches…]`
    Comma,

    /// `[target, key]`. The key is an operand, and runs first.
    Index {
        optional: bool,
    },
    /// `.[]`
    Each {
        optional: bool,
    },
    /// `[left, right]`, operands.
    Arithmetic(Arithmetic, Order),
    /// `[left, right]`, operands.
    Compare(Comparison, Order),
    /// `[input, arguments…]`, operands.
    Native(Native, Order),
    /// A native generator.
    Steps(Native),
    /// `[from, upto]`, operands.
    Range,
    /// `[parts…]`, operands: string interpolation.
    Concat(Order),
    /// `[items…]`, operands.
    Array,
    /// `[values…]`, operands, for this array of distinct keys.
    Object(Value),
    /// `[f]`
    Collect,

    /// `[condition, then, else]`. The condition is an operand.
    If,
    /// `[left, right]`: `//`
    Alternative,
    /// `[body, handler]`
    Try,
    /// `[first, second]`: `?//`. Runs `second` after any error in `first` or downstream of it.
    Fallback,
    /// `[source, body]`. The source is an operand.
    Bind(Id),
    /// `[f]`, around an operand of `If` or `Bind` whose steps jq does track.
    Tracked,

    /// `[body]`: a mutable variable that starts as the input. `reduce` and `foreach` keep their state in one.
    Cell(Id),
    /// The value of a cell, which is left `null`.
    Take(Id),
    /// Copies the input to a cell, and passes it on.
    Store(Id),
    /// `[f]`: stores each output of `f` in a cell, and has none itself.
    Drain(Id),

    /// `[body]`: `label`, whose `break` is an error that passes through calls and that `try` can catch.
    Label(Id),
    Break(Id),
    /// `[body]`: a label whose exits are plain jumps.
    Block(Id),
    Exit(Id),
    /// `[f]`: only its first output.
    First,

    /// `[body, rest]`
    Define(Signature),
    /// `[arguments…]`. Those for value parameters are operands.
    Call(Id),
    /// Runs a closure parameter.
    CallParameter(Id),
    /// A function as a value; only after lifting.
    Closure(Id),
    /// `[arguments…, body]`: binds operands to these variables, and lets the body start again.
    Loop(Id, Vec<Id>),
    /// `[arguments…]`: starts a loop again, with the current input.
    Continue(Id),

    /// `[f]`: `path(f)`
    Path,
    /// `[path]`, an operand: `getpath(path)`
    GetPath,
    /// `[path, update]`: `|=`. For `=`, the update is a variable and the old values are not read.
    Modify {
        is_assignment: bool,
    },
    /// `[probe, fast, plain]`: a builtin with two definitions. In jaq's dialect, a third may follow for updates.
    Fast(Condition),
    /// `[key, update]`: replaces one child with the update's first output. With no output from the update, it is deleted. If the update is
    /// `inner`, a `null` from it means that nothing changed.
    UpdateAt {
        inner: bool,
    },
    /// `[update]`: changes each child in place, or deletes it.
    UpdateEach {
        optional: bool,
    },

    /// A name that is not defined: an index into the resolver's errors. It matters only if the code is used.
    Undefined(usize),
}

/// Which operand runs first, and so varies slowest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    Forward,
    Backward,
}

/// What must be true of a probe for the fast definition to be used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    /// It has exactly one output.
    Single,
    /// It has at most one output.
    Settled,
    Constant,
}

#[derive(Clone)]
pub struct Signature {
    pub id: Id,
    pub name: String,
    pub parameters: Vec<Id>,
    /// For each parameter, whether it is a variable that the caller computes, rather than a closure.
    pub by_value: Vec<bool>,
}

/// What a filter may do when it is run. An error counts as none of these.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Count {
    /// It may give an output.
    pub yields: bool,
    /// It may end without any output.
    pub fails: bool,
    /// After an output, it may have more to do.
    pub resumes: bool,
}

impl Count {
    pub const ONE: Self = Self {
        yields: true,
        fails: false,
        resumes: false,
    };
    pub const ANY: Self = Self {
        yields: true,
        fails: true,
        resumes: true,
    };

    /// Exactly one output, or an error.
    pub fn is_single(self) -> bool {
        !self.fails && !self.resumes
    }
}

/// What all stages of the compiler share.
pub(crate) struct Context {
    ids: Id,
    pub sites: Vec<Option<Site>>,
    pub rules: Rules,
}

impl Context {
    pub fn new(rules: Rules) -> Self {
        Self {
            ids: 0,
            sites: vec![None],
            rules,
        }
    }

    pub fn new_id(&mut self) -> Id {
        self.ids += 1;
        self.ids
    }

    pub fn new_site(&mut self, site: Site) -> u32 {
        self.sites.push(Some(site));
        self.sites.len() as u32 - 1
    }

    /// A copy of `expr` in which everything that it binds has a new id. Ids in `renamed` are replaced as well.
    pub fn copy(&mut self, expr: &Expr, renamed: &mut HashMap<Id, Id>) -> Expr {
        // Binders come first, since a function may be called from outside the node that defines it.
        expr.walk(&mut |expr| expr.op.binds(|id| _ = renamed.insert(id, self.new_id())));
        let mut copy = expr.clone();
        copy.walk_mut(&mut |expr| {
            expr.op
                .rename(|id| *id = renamed.get(id).copied().unwrap_or(*id))
        });
        copy
    }
}

impl Op {
    /// Visits the ids that this node introduces.
    pub fn binds(&self, mut visit: impl FnMut(Id)) {
        match self {
            Op::Bind(id) | Op::Cell(id) | Op::Label(id) | Op::Block(id) => visit(*id),
            Op::Define(Signature { id, parameters, .. }) | Op::Loop(id, parameters) => {
                [id].into_iter().chain(parameters).copied().for_each(visit);
            }
            _ => {}
        }
    }

    fn rename(&mut self, mut visit: impl FnMut(&mut Id)) {
        use Op::*;
        match self {
            Bind(id) | Cell(id) | Label(id) | Block(id) | Variable(id) | Take(id) | Store(id)
            | Drain(id) | Break(id) | Exit(id) | Call(id) | CallParameter(id) | Closure(id)
            | Continue(id) => visit(id),
            Define(Signature { id, parameters, .. }) | Loop(id, parameters) => {
                [id].into_iter().chain(parameters).for_each(visit)
            }
            _ => {}
        }
    }

    /// A node with these children.
    pub fn of(self, args: impl IntoIterator<Item = Expr>) -> Expr {
        Expr {
            op: self,
            args: args.into_iter().collect(),
            count: Count::ANY,
            site: 0,
        }
    }
}

impl From<Op> for Expr {
    fn from(op: Op) -> Self {
        op.of([])
    }
}

impl Default for Expr {
    fn default() -> Self {
        Op::Identity.into()
    }
}

impl Clone for Expr {
    fn clone(&self) -> Self {
        descend(|| Self {
            op: self.op.clone(),
            args: self.args.clone(),
            ..*self
        })
    }
}

impl Drop for Expr {
    fn drop(&mut self) {
        if !self.args.is_empty() {
            descend(|| self.args.clear());
        }
    }
}

impl Expr {
    pub fn constant(value: impl Into<Value>) -> Self {
        Op::Constant(value.into()).into()
    }

    pub fn variable(id: Id) -> Self {
        Op::Variable(id).into()
    }

    /// `a | b | …`, without the stages that do nothing.
    pub fn pipe(stages: impl IntoIterator<Item = Expr>) -> Self {
        let mut stages: Vec<_> = stages
            .into_iter()
            .filter(|stage| !stage.is_identity())
            .collect();
        if stages.len() < 2 {
            stages.pop().unwrap_or_default()
        } else {
            Op::Pipe.of(stages)
        }
    }

    /// `self[key]`
    pub fn index(self, key: Expr) -> Self {
        Op::Index { optional: false }.of([self, key])
    }

    /// A call of one of the compiler's own natives, whose operands run from left to right.
    pub fn native(native: Native, operands: impl IntoIterator<Item = Expr>) -> Self {
        Op::Native(native, Order::Forward).of(operands)
    }

    pub fn is_identity(&self) -> bool {
        matches!(self.op, Op::Identity)
    }

    pub fn as_constant(&self) -> Option<&Value> {
        if let Op::Constant(value) = &self.op {
            Some(value)
        } else {
            None
        }
    }

    /// This filter, with `site` for the nodes at its top that have none.
    pub fn at(mut self, site: u32) -> Self {
        self.claim(site);
        self
    }

    fn claim(&mut self, site: u32) {
        if self.site == 0 && site != 0 {
            self.site = site;
            descend(|| self.args.iter_mut().for_each(|arg| arg.claim(site)));
        }
    }

    /// Moves the children out, when there are known to be `N`.
    pub fn take_args<const N: usize>(&mut self) -> [Expr; N] {
        std::array::from_fn(|index| std::mem::take(&mut self.args[index]))
    }

    /// Visits each node, parents first.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        if !self.args.is_empty() {
            descend(|| self.args.iter().for_each(|arg| arg.walk(visit)));
        }
    }

    /// Visits each node, children first.
    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        if !self.args.is_empty() {
            descend(|| self.args.iter_mut().for_each(|arg| arg.walk_mut(visit)));
        }
        visit(self);
    }

    /// How many nodes pass a test.
    pub fn tally(&self, test: impl Fn(&Op) -> bool) -> usize {
        let mut total = 0;
        self.walk(&mut |expr| total += test(&expr.op) as usize);
        total
    }

    /// Whether any node calls this function.
    pub fn calls(&self, function: Id) -> bool {
        self.tally(|op| matches!(op, Op::Call(id) if *id == function)) > 0
    }
}
