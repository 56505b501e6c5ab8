//! The syntax tree. It keeps every distinction that a program can observe, and desugars only names used as keys.
//!
//! Chains such as `1 + 1 + …` make trees of any depth: recurse over them through [`descend`].

use crate::{Span, descend};

/// A program or a library.
#[derive(Debug)]
pub struct Module {
    /// The operand of `module …;`.
    pub metadata: Option<Expr>,
    /// The `import` and `include` directives, in order.
    pub imports: Vec<Import>,
    /// The definitions that come before the body.
    pub definitions: Vec<Definition>,
    /// The main filter. A library has none.
    pub body: Option<Expr>,
}

/// An `import` or `include` directive.
#[derive(Debug)]
pub struct Import {
    /// The relative path, without an extension.
    pub path: String,
    /// What the file is imported as.
    pub kind: ImportKind,
    /// The filter between the directive and its semicolon.
    pub metadata: Option<Expr>,
    /// The whole directive.
    pub span: Span,
}

/// The three ways to bring in a file.
#[derive(Debug)]
pub enum ImportKind {
    /// `include "path"`
    Include,
    /// `import "path" as name`
    Module(Name),
    /// `import "path" as $name`
    Data(Name),
}

/// The name of a function, variable, label or format.
#[derive(Clone, Debug)]
pub struct Name {
    /// The name without its `$` or `@`, and with any `module::` prefix.
    pub text: String,
    /// The token, with its `$` or `@`.
    pub span: Span,
}

/// `def name(parameters): body;`
#[derive(Debug)]
pub struct Definition {
    /// The function's name.
    pub name: Name,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// Its body.
    pub body: Expr,
    /// From `def` to the semicolon.
    pub span: Span,
}

/// A parameter of a definition.
#[derive(Debug)]
pub struct Parameter {
    /// The parameter's name.
    pub name: Name,
    /// Whether it is written `$name`, which binds a variable as well as a filter.
    pub is_variable: bool,
}

/// A filter.
#[derive(Debug)]
pub struct Expr {
    /// What it does.
    pub kind: ExprKind,
    /// Its text, with any parentheses around it.
    pub span: Span,
}

impl Drop for Expr {
    fn drop(&mut self) {
        descend(|| self.kind = ExprKind::Identity);
    }
}

/// The forms of a filter.
#[derive(Debug)]
pub enum ExprKind {
    /// `.`, also as the implied target of `.name` and `."name"`.
    Identity,
    /// `..`
    Recurse,
    /// `null`. Like `true` and `false`, no definition can shadow it.
    Null,
    /// `true` or `false`
    Bool(bool),
    /// A number as written, such as `1.50`, `1.` or `.5e3`. It never has a sign.
    Number(String),
    /// A string without interpolation. A format before it has no effect, and is not even looked up.
    String(String),
    /// `"a\(f)b"` or `@format "a\(f)b"`, with at least one filter.
    Interpolation {
        /// The format that is applied to each filter's output.
        format: Option<Name>,
        /// The pieces, in order.
        parts: Vec<StringPart>,
    },
    /// `@format` on its own.
    Format(Name),
    /// `[]` or `[f]`
    Array(Option<Box<Expr>>),
    /// `{…}`
    Object(Vec<Entry>),
    /// `$name`, including `$ENV` and `$ARGS`.
    Variable(Name),
    /// `$__loc__`, with the span of the token itself.
    Location(Span),
    /// `name` or `name(a; b)`
    Call {
        /// The function.
        name: Name,
        /// Its arguments.
        arguments: Vec<Expr>,
    },
    /// `target[key]`, `target.name` or `target."name"`
    Index {
        /// What is indexed.
        target: Box<Expr>,
        /// The key, which sees the same input as the target.
        key: Box<Expr>,
        /// Whether a `?` follows. It covers only the indexing, not the target or the key.
        optional: bool,
    },
    /// `target[from:to]`, with at least one bound.
    Slice {
        /// What is sliced.
        target: Box<Expr>,
        /// The lower bound.
        from: Option<Box<Expr>>,
        /// The upper bound.
        to: Option<Box<Expr>>,
        /// Whether a `?` follows. It covers only the slicing.
        optional: bool,
    },
    /// `target[]`
    Each {
        /// What is iterated over.
        target: Box<Expr>,
        /// Whether a `?` follows. It covers only the iteration.
        optional: bool,
    },
    /// `-f`
    Negate(Box<Expr>),
    /// `left op right`
    Binary {
        /// The operator.
        op: BinaryOp,
        /// The left operand.
        left: Box<Expr>,
        /// The right operand.
        right: Box<Expr>,
    },
    /// `a | b | …`, with at least two filters.
    Pipe(Vec<Expr>),
    /// `a, b, …`, with at least two filters.
    Comma(Vec<Expr>),
    /// `if a then b elif c then d else e end`
    If {
        /// Each condition with its consequence.
        branches: Vec<(Expr, Expr)>,
        /// The `else` filter.
        otherwise: Option<Box<Expr>>,
    },
    /// `try body catch handler`, `try body` or `body?`
    Try {
        /// The guarded filter.
        body: Box<Expr>,
        /// What receives the error.
        handler: Option<Box<Expr>>,
    },
    /// `source as patterns | body`
    Bind {
        /// The values and their patterns.
        binding: Box<Binding>,
        /// The scope of the variables.
        body: Box<Expr>,
    },
    /// `reduce source as patterns (init; update)`
    Reduce {
        /// The values and their patterns.
        binding: Box<Binding>,
        /// The first state.
        init: Box<Expr>,
        /// The next state.
        update: Box<Expr>,
    },
    /// `foreach source as patterns (init; update; extract)`
    Foreach {
        /// The values and their patterns.
        binding: Box<Binding>,
        /// The first state.
        init: Box<Expr>,
        /// The next state.
        update: Box<Expr>,
        /// What to output for each state.
        extract: Option<Box<Expr>>,
    },
    /// `def …; def …; body`
    Define {
        /// The definitions. Each sees itself and those before it.
        definitions: Vec<Definition>,
        /// Their scope.
        body: Box<Expr>,
    },
    /// `label $name | body`
    Label {
        /// The label.
        name: Name,
        /// Its scope.
        body: Box<Expr>,
    },
    /// `break $name`. The name's span starts at `break`, since that is what jq underlines.
    Break(Name),
}

/// A piece of an interpolated string.
#[derive(Debug)]
pub enum StringPart {
    /// Text, with its escapes resolved.
    Text(String),
    /// `\(f)`
    Filter(Expr),
}

/// An entry of an object construction.
#[derive(Debug)]
pub enum Entry {
    /// `key: value`. A bare name is a string key, `{$x}` is `{"x": $x}`, and `{$x: f}` has the variable as its key.
    /// The span of a key in parentheses leaves them out.
    Pair(Expr, Expr),
    /// `{name}` or `{"string"}`: the key is evaluated once, and the value is the input at that key.
    Shorthand(Expr),
}

/// `source as pattern ?// pattern …`
#[derive(Debug)]
pub struct Binding {
    /// The values to bind.
    pub source: Expr,
    /// The alternatives, at least one.
    pub patterns: Vec<Pattern>,
}

/// What a value is destructured into.
#[derive(Debug)]
pub enum Pattern {
    /// `$name`
    Variable(Name),
    /// `[p, …]`, never empty.
    Array(Vec<Pattern>),
    /// `{…}`, never empty.
    Object(Vec<PatternEntry>),
}

impl Drop for Pattern {
    fn drop(&mut self) {
        descend(|| match self {
            Pattern::Variable(_) => {}
            Pattern::Array(items) => items.clear(),
            Pattern::Object(entries) => entries.clear(),
        });
    }
}

/// An entry of an object pattern.
#[derive(Debug)]
pub enum PatternEntry {
    /// `$name` or `$name: pattern`: binds the field `name`, and may destructure it too.
    Variable(Name, Option<Pattern>),
    /// `name: pattern`, `"string": pattern` or `(f): pattern`
    Key(Expr, Pattern),
}

/// The infix operators other than `|` and `,`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    /// `+`, `-`, `*`, `/`, `%`
    Arithmetic(Arithmetic),
    /// `==`, `!=`, `<`, `<=`, `>`, `>=`
    Compare(Comparison),
    /// `and`
    And,
    /// `or`
    Or,
    /// `//`
    Alternative,
    /// `=`
    Assign,
    /// `|=`
    Update,
    /// `+=`, `-=`, `*=`, `/=`, `%=`
    UpdateArithmetic(Arithmetic),
    /// `//=`
    UpdateAlternative,
}

/// An arithmetic operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
}

/// A comparison operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `==`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}
