//! The syntax tree as S-expressions, for tests and debugging.

use crate::ast::*;
use crate::descend;
use std::fmt::{Display, Formatter, Result};

/// Writes each item after a space. An `Option` is a list too.
struct Spaced<I>(I);

impl<I: IntoIterator<Item: Display> + Copy> Display for Spaced<I> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        self.0.into_iter().try_for_each(|item| write!(f, " {item}"))
    }
}

impl Display for Module {
    fn fmt(&self, f: &mut Formatter) -> Result {
        self.metadata
            .iter()
            .try_for_each(|metadata| write!(f, "(module {metadata}) "))?;
        self.imports
            .iter()
            .try_for_each(|import| write!(f, "{import} "))?;
        self.definitions
            .iter()
            .try_for_each(|definition| write!(f, "{definition} "))?;
        self.body.iter().try_for_each(|body| body.fmt(f))
    }
}

impl Display for Import {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let path = &self.path;
        let metadata = Spaced(&self.metadata);
        match &self.kind {
            ImportKind::Include => write!(f, "(include {path:?}{metadata})"),
            ImportKind::Module(name) => write!(f, "(import {path:?} {name}{metadata})"),
            ImportKind::Data(name) => write!(f, "(import {path:?} ${name}{metadata})"),
        }
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(&self.text)
    }
}

impl Display for Definition {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(
            f,
            "(def ({}{}) {})",
            self.name,
            Spaced(&self.parameters),
            self.body
        )
    }
}

impl Display for Parameter {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(
            f,
            "{}{}",
            if self.is_variable { "$" } else { "" },
            self.name
        )
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        descend(|| self.kind.fmt(f))
    }
}

impl Display for ExprKind {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let mark = |optional: &bool| if *optional { "?" } else { "" };
        match self {
            Self::Identity => f.write_str("."),
            Self::Recurse => f.write_str(".."),
            Self::Null => f.write_str("null"),
            Self::Bool(value) => value.fmt(f),
            Self::Number(text) => f.write_str(text),
            Self::String(text) => write!(f, "{text:?}"),
            Self::Interpolation {
                format: Some(name),
                parts,
            } => write!(f, "(@{name}{})", Spaced(parts)),
            Self::Interpolation {
                format: None,
                parts,
            } => write!(f, "(string{})", Spaced(parts)),
            Self::Format(name) => write!(f, "@{name}"),
            Self::Array(items) => write!(f, "(array{})", Spaced(items)),
            Self::Object(entries) => write!(f, "(object{})", Spaced(entries)),
            Self::Variable(name) => write!(f, "${name}"),
            Self::Location(_) => f.write_str("$__loc__"),
            Self::Call { name, arguments } if arguments.is_empty() => name.fmt(f),
            Self::Call { name, arguments } => write!(f, "({name}{})", Spaced(arguments)),
            Self::Index {
                target,
                key,
                optional,
            } => write!(f, "(index{} {target} {key})", mark(optional)),
            Self::Slice {
                target,
                from,
                to,
                optional,
            } => {
                write!(
                    f,
                    "(slice{} {target}{} :{})",
                    mark(optional),
                    Spaced(from),
                    Spaced(to)
                )
            }
            Self::Each { target, optional } => write!(f, "(each{} {target})", mark(optional)),
            Self::Negate(operand) => write!(f, "(- {operand})"),
            Self::Binary { op, left, right } => write!(f, "({op} {left} {right})"),
            Self::Pipe(stages) => write!(f, "(|{})", Spaced(stages)),
            Self::Comma(items) => write!(f, "(,{})", Spaced(items)),
            Self::If {
                branches,
                otherwise,
            } => {
                f.write_str("(if")?;
                branches
                    .iter()
                    .try_for_each(|(condition, then)| write!(f, " {condition} {then}"))?;
                write!(f, "{})", Spaced(otherwise))
            }
            Self::Try { body, handler } => write!(f, "(try {body}{})", Spaced(handler)),
            Self::Bind { binding, body } => write!(f, "(bind {binding} {body})"),
            Self::Reduce {
                binding,
                init,
                update,
            } => write!(f, "(reduce {binding} {init} {update})"),
            Self::Foreach {
                binding,
                init,
                update,
                extract,
            } => {
                write!(f, "(foreach {binding} {init} {update}{})", Spaced(extract))
            }
            Self::Define { definitions, body } => write!(f, "(let{} {body})", Spaced(definitions)),
            Self::Label { name, body } => write!(f, "(label ${name} {body})"),
            Self::Break(name) => write!(f, "(break ${name})"),
        }
    }
}

impl Display for StringPart {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Filter(filter) => write!(f, "\\{filter}"),
        }
    }
}

impl Display for Entry {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Pair(key, value) => write!(f, "{key}:{value}"),
            Self::Shorthand(key) => key.fmt(f),
        }
    }
}

impl Display for Binding {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "(as {}{})", self.source, Spaced(&self.patterns))
    }
}

impl Display for Pattern {
    fn fmt(&self, f: &mut Formatter) -> Result {
        descend(|| match self {
            Self::Variable(name) => write!(f, "${name}"),
            Self::Array(items) => write!(f, "(array{})", Spaced(items)),
            Self::Object(entries) => write!(f, "(object{})", Spaced(entries)),
        })
    }
}

impl Display for PatternEntry {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Variable(name, None) => write!(f, "${name}"),
            Self::Variable(name, Some(pattern)) => write!(f, "${name}:{pattern}"),
            Self::Key(key, pattern) => write!(f, "{key}:{pattern}"),
        }
    }
}

impl Display for BinaryOp {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Arithmetic(op) => op.fmt(f),
            Self::Compare(op) => op.fmt(f),
            Self::And => f.write_str("and"),
            Self::Or => f.write_str("or"),
            Self::Alternative => f.write_str("//"),
            Self::Assign => f.write_str("="),
            Self::Update => f.write_str("|="),
            Self::UpdateArithmetic(op) => write!(f, "{op}="),
            Self::UpdateAlternative => f.write_str("//="),
        }
    }
}

impl Display for Arithmetic {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
        })
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        })
    }
}
