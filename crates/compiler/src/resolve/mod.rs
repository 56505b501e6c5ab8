//! From the syntax tree to the IR: names are looked up, modules and builtins brought in, and sugar removed.

mod builtins;
mod constant;
mod expr;
mod imports;
mod patterns;

pub(crate) use constant::constant;

use crate::ir::{Context, Expr, Id, Op, Signature};
use crate::{Diagnostic, Options, Site, Source, passes};
use foldhash::HashMap;
use forq_syntax::{Span, ast};
use forq_value::Value;
use std::sync::Arc;

/// Only this many unknown names get a list of the known ones.
const MOST_SUGGESTIONS: usize = 32;

/// What a name stands for.
#[derive(Clone)]
enum Meaning {
    Function(Id),
    Parameter(Id),
    /// A variable or a label.
    Variable(Id),
    Data(Value),
}

/// The kinds of name. Functions of different arities are different kinds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Function(usize),
    Variable,
    Label,
}

type Entry = (Namespace, String, Meaning);

pub(crate) struct Resolver<'a> {
    options: &'a Options,
    pub context: Context,
    /// The text being resolved, or `None` in a prelude.
    source: Option<Arc<Source>>,
    /// The names in scope, innermost last.
    scope: Vec<Entry>,
    /// The definitions of preludes, modules and the top of the program, each after those that it uses.
    definitions: Vec<(Signature, Expr)>,
    builtins: builtins::Cache,
    /// The exports of each module by its path; `None` while it is being loaded.
    modules: HashMap<String, Option<Vec<Entry>>>,
    errors: Vec<Diagnostic>,
    /// Errors that count only if their code is used.
    undefined: Vec<Diagnostic>,
}

/// Resolves a main program.
pub fn program(source: &Source, options: &Options) -> Result<(Expr, Context), Vec<Diagnostic>> {
    let context = Context::new(options.dialect.rules());
    let (scope, definitions, builtins, modules, errors, undefined) = Default::default();
    let mut resolver = Resolver {
        options,
        context,
        source: None,
        scope,
        definitions,
        builtins,
        modules,
        errors,
        undefined,
    };
    let main = resolver
        .main(Arc::new(source.clone()))
        .unwrap_or_else(|error| {
            resolver.errors.push(error);
            Expr::default()
        });
    let Resolver {
        context,
        definitions,
        mut errors,
        undefined,
        ..
    } = resolver;
    let mut program = define(definitions, main);
    passes::prune(&mut program);
    if errors.is_empty() && !undefined.is_empty() {
        let mut used = vec![false; undefined.len()];
        program.walk(&mut |expr| {
            if let Op::Undefined(index) = expr.op {
                used[index] = true;
            }
        });
        errors.extend(
            undefined
                .into_iter()
                .zip(used)
                .filter_map(|(error, used)| used.then_some(error)),
        );
    }
    // A dialect may resolve one piece of text more than once.
    let mut seen = foldhash::HashSet::default();
    errors.retain(|error| {
        error.site.as_ref().is_none_or(|site| {
            seen.insert((Arc::as_ptr(&site.source), site.span.start, site.span.end))
        })
    });
    if errors.is_empty() {
        Ok((program, context))
    } else {
        Err(errors)
    }
}

fn define(definitions: Vec<(Signature, Expr)>, rest: Expr) -> Expr {
    definitions
        .into_iter()
        .rfold(rest, |rest, (signature, body)| {
            Op::Define(signature).of([body, rest])
        })
}

impl Resolver<'_> {
    fn lookup(&self, namespace: Namespace, name: &str) -> Option<&Meaning> {
        self.scope
            .iter()
            .rev()
            .find(|entry| entry.0 == namespace && entry.1 == name)
            .map(|entry| &entry.2)
    }

    /// Brings a new id into scope.
    fn declare(&mut self, namespace: Namespace, name: &str, meaning: fn(Id) -> Meaning) -> Id {
        let id = self.context.new_id();
        self.scope.push((namespace, name.into(), meaning(id)));
        id
    }

    /// Runs `inside`, and then forgets the names that it declared.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let result = inside(self);
        self.scope.truncate(outer);
        result
    }

    /// Runs `inside` on another text, where none of the current names are seen.
    fn elsewhere<T>(
        &mut self,
        source: Option<Arc<Source>>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = (
            std::mem::take(&mut self.scope),
            std::mem::replace(&mut self.source, source),
        );
        let result = inside(self);
        (self.scope, self.source) = outer;
        result
    }

    pub fn site(&mut self, span: Span) -> u32 {
        self.source.clone().map_or(0, |source| {
            self.context.new_site(Site {
                source,
                span,
                caller: 0,
            })
        })
    }

    fn diagnostic(&self, message: String, span: Span) -> Diagnostic {
        match &self.source {
            Some(source) => Diagnostic::at(message, source, span),
            None => Diagnostic::new(message),
        }
    }

    pub fn undefined(&mut self, name: String, span: Span) -> Expr {
        let defined = if self.undefined.len() < MOST_SUGGESTIONS {
            self.defined(name.starts_with('$'))
        } else {
            Vec::new()
        };
        self.undefined.push(Diagnostic {
            defined,
            ..self.diagnostic(format!("{name} is not defined"), span)
        });
        Op::Undefined(self.undefined.len() - 1).into()
    }

    /// The variables or the functions that may be used here, in order.
    fn defined(&self, wants_variables: bool) -> Vec<String> {
        let globals = || {
            self.options
                .variables
                .iter()
                .map(String::as_str)
                .chain(["ENV"])
        };
        let mut names = if wants_variables {
            globals().map(|name| format!("${name}")).collect()
        } else {
            self.builtin_names()
        };
        names.extend(
            self.scope
                .iter()
                .filter_map(|(namespace, name, _)| match namespace {
                    Namespace::Variable if wants_variables => Some(format!("${name}")),
                    Namespace::Function(arity) if !wants_variables => {
                        Some(format!("{name}/{arity}"))
                    }
                    _ => None,
                }),
        );
        names.into_iter().collect()
    }

    /// Declares a function, and resolves its body.
    fn definition(&mut self, definition: &ast::Definition) -> (Signature, Expr) {
        let ast::Definition {
            name,
            parameters,
            body,
            ..
        } = definition;
        let id = self.declare(
            Namespace::Function(parameters.len()),
            &name.text,
            Meaning::Function,
        );
        self.scoped(|this| {
            let declare = |parameter: &ast::Parameter| {
                let closure = this.declare(Namespace::Function(0), &parameter.name.text, Meaning::Parameter);
                let variable = parameter
                    .is_variable
                    .then(|| this.declare(Namespace::Variable, &parameter.name.text, Meaning::Variable));
                (closure, variable)
            };
            let mut ids: Vec<_> = parameters.iter().map(declare).collect();
            let mut body = this.expr(body);
            // `$name` is a closure too. Unless the body uses one as such, callers compute the values instead.
            let is_run =
                |op: &Op| matches!(op, Op::CallParameter(id) if ids.iter().any(|ids| ids.0 == *id && ids.1.is_some()));
            if ids.iter().any(|ids| ids.1.is_some()) && body.tally(is_run) > 0 {
                for (closure, variable) in ids.iter_mut().rev() {
                    if let Some(variable) = variable.take() {
                        body = Op::Bind(variable).of([Op::CallParameter(*closure).into(), body]);
                    }
                }
            }
            let (parameters, by_value) =
                ids.into_iter().map(|(closure, variable)| (variable.unwrap_or(closure), variable.is_some())).unzip();
            (Signature { id, name: name.text.clone(), parameters, by_value }, body)
        })
    }

    fn call(&mut self, name: &str, span: Span, arguments: Vec<Expr>) -> Expr {
        let arity = arguments.len();
        match self.lookup(Namespace::Function(arity), name) {
            Some(Meaning::Function(id)) => Op::Call(*id).of(arguments),
            Some(Meaning::Parameter(id)) => Op::CallParameter(*id).into(),
            _ => self
                .builtin(name, arguments)
                .unwrap_or_else(|| self.undefined(format!("{name}/{arity}"), span)),
        }
    }

    fn variable(&mut self, name: &ast::Name) -> Expr {
        let global = || {
            self.options
                .variables
                .iter()
                .rposition(|global| *global == name.text)
        };
        match (self.lookup(Namespace::Variable, &name.text), &*name.text) {
            (Some(Meaning::Variable(id)), _) => Expr::variable(*id),
            (Some(Meaning::Data(value)), _) => Expr::constant(value.clone()),
            (_, "ENV") => self.environment(),
            _ => match global() {
                Some(index) => Op::Global(index).into(),
                None => self.undefined(format!("${}", name.text), name.span),
            },
        }
    }
}
