//! From the syntax tree to the IR: names are looked up, modules and builtins brought in, and sugar removed.
//!
//! This file has definitions, calls and variables. [`expr`] has the other forms, [`patterns`] those that destructure,
//! and [`jaq`] those that jaq's dialect lowers differently.

mod builtins;
mod expr;
mod imports;
mod jaq;
mod patterns;
mod scope;
mod undefined;

use crate::diagnostic::{Diagnostic, Site, Source};
use crate::dialect::Rules;
use crate::ir::{Argument, Context, Expr, Function, Id, NO_SITE, Node, Parameter, Passing, SiteId};
use crate::options::Options;
use crate::passes::prune;
use foldhash::{HashMap, HashSet};
use forq_syntax::{Span, ast};
use scope::{Declaration, Meaning, Namespace, Scope};
use std::collections::BTreeSet;
use std::mem;
use std::rc::Rc;
use std::sync::Arc;

/// Only this many undefined names get a list of the defined ones.
const MAX_SUGGESTIONS: usize = 32;

struct Resolver<'a> {
    options: &'a Options,
    rules: &'a Rules,
    context: &'a mut Context,
    /// The text being resolved, or `None` in a prelude.
    source: Option<Arc<Source>>,
    scope: Scope,
    /// The closure parameters that the code so far runs.
    run_parameters: HashSet<Id>,
    /// The definitions of preludes, modules and the top of the program, each after those that it uses.
    top_level: Vec<Function>,
    builtins: builtins::Cache,
    /// The modules by their paths.
    modules: HashMap<String, imports::Module>,
    errors: Vec<Diagnostic>,
    /// Errors that count only if their code is used.
    undefined: Vec<Diagnostic>,
}

/// Resolves a main program.
pub fn program(
    source: &Source,
    options: &Options,
    rules: &Rules,
    context: &mut Context,
) -> Result<Expr, Vec<Diagnostic>> {
    let mut resolver = Resolver {
        options,
        rules,
        context,
        source: None,
        scope: Scope::default(),
        run_parameters: HashSet::default(),
        top_level: Vec::new(),
        builtins: builtins::Cache::default(),
        modules: HashMap::default(),
        errors: Vec::new(),
        undefined: Vec::new(),
    };
    let main = resolver.main(Arc::new(source.clone()));
    let mut errors = resolver.errors;
    let main = main.unwrap_or_else(|error| {
        errors.push(error);
        Expr::identity()
    });
    let mut program = Expr::define(resolver.top_level, main);
    prune::run(&mut program);
    if errors.is_empty() && !resolver.undefined.is_empty() {
        let reported = if rules.is_jaq() {
            undefined::all(&program)
        } else {
            undefined::reported_by_jq(&program)
        };
        for number in reported {
            errors.push(resolver.undefined[number].clone());
        }
    }
    if errors.is_empty() {
        Ok(program)
    } else {
        Err(without_repeats(errors))
    }
}

/// A dialect may resolve one piece of text more than once.
fn without_repeats(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = HashSet::default();
    errors.retain(|error| match &error.site {
        Some(site) => seen.insert((Arc::as_ptr(&site.source), site.span)),
        None => true,
    });
    errors
}

/// A call, with each filter passed as the function wants it.
fn call_function(function: Id, passing: &[Passing], filters: Vec<Expr>) -> Expr {
    let arguments: Vec<_> = filters
        .into_iter()
        .zip(passing)
        .map(|(filter, &passing)| Argument { filter, passing })
        .collect();
    Expr::call(function, arguments)
}

/// The names that one parameter declares: `$x` is a closure `x` as well as a variable.
struct DeclaredParameter {
    closure: Id,
    variable: Option<Id>,
}

impl Resolver<'_> {
    /// Runs `inside`, and then forgets the names that it declared.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let result = inside(self);
        self.scope.truncate(outer);
        result
    }

    /// Runs `inside` on another text, where none of the current names are seen.
    fn in_source<T>(
        &mut self,
        source: Option<Arc<Source>>,
        inside: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer_scope = mem::take(&mut self.scope);
        let outer_source = mem::replace(&mut self.source, source);
        let result = inside(self);
        self.scope = outer_scope;
        self.source = outer_source;
        result
    }

    fn site(&mut self, span: Span) -> SiteId {
        match &self.source {
            Some(source) => self.context.new_site(Site {
                source: source.clone(),
                span,
                caller: NO_SITE,
            }),
            None => NO_SITE,
        }
    }

    fn diagnostic(&self, message: String, span: Span) -> Diagnostic {
        match &self.source {
            Some(source) => Diagnostic::at(message, source, span),
            None => Diagnostic::new(message),
        }
    }

    fn undefined(&mut self, name: String, span: Span) -> Expr {
        let mut error = self.diagnostic(format!("{name} is not defined"), span);
        if self.undefined.len() < MAX_SUGGESTIONS {
            let defined = if name.starts_with('$') {
                self.variable_names()
            } else {
                self.function_names()
            };
            error.defined = defined.into_iter().collect();
        }
        self.undefined.push(error);
        Node::Undefined(self.undefined.len() - 1).into()
    }

    /// The variables that may be used here, each as `$name`.
    fn variable_names(&self) -> BTreeSet<String> {
        let declarations = self.scope.declarations().iter();
        let locals = declarations
            .filter(|declaration| declaration.namespace == Namespace::Variable)
            .map(|declaration| &*declaration.name);
        let globals = self.options.variables.iter().map(String::as_str);
        let names = locals.chain(globals).chain(["ENV"]);
        names.map(|name| format!("${name}")).collect()
    }

    /// The functions that may be called here, each as `name/arity`.
    fn function_names(&self) -> BTreeSet<String> {
        let mut names = self.builtin_names();
        for declaration in self.scope.declarations() {
            if let Namespace::Function { arity } = declaration.namespace {
                names.insert(format!("{}/{arity}", declaration.name));
            }
        }
        names
    }

    /// Declares a function, and resolves its body.
    fn definition(&mut self, definition: &ast::Definition) -> Function {
        let id = self.context.new_id();
        let name: Rc<str> = definition.name.text.as_str().into();
        let passing = |parameter: &ast::Parameter| {
            if parameter.is_variable {
                Passing::Value
            } else {
                Passing::Closure
            }
        };
        let arity = definition.parameters.len();
        let declaration = |passing: Rc<[Passing]>| Declaration {
            namespace: Namespace::Function { arity },
            name: name.clone(),
            meaning: Meaning::Function(id, passing),
        };
        let as_written = definition.parameters.iter().map(passing).collect();
        self.scope.push(declaration(as_written));

        let outer = self.scope.len();
        let declared: Vec<_> = definition
            .parameters
            .iter()
            .map(|parameter| self.declare_parameter(parameter))
            .collect();
        let mut body = self.expr(&definition.body);
        self.scope.truncate(outer);

        let parameters = if runs_variable_as_closure(&declared, &self.run_parameters) {
            self.scope.truncate(outer - 1);
            self.scope
                .push(declaration(vec![Passing::Closure; arity].into()));
            body = bind_closures(id, &declared, body);
            let closure = |parameter: &DeclaredParameter| Parameter::closure(parameter.closure);
            declared.iter().map(closure).collect()
        } else {
            let as_written = |parameter: &DeclaredParameter| match parameter.variable {
                Some(variable) => Parameter::value(variable),
                None => Parameter::closure(parameter.closure),
            };
            declared.iter().map(as_written).collect()
        };
        Function {
            id,
            name,
            parameters,
            body,
        }
    }

    fn declare_parameter(&mut self, parameter: &ast::Parameter) -> DeclaredParameter {
        let name = &parameter.name.text;
        let closure = self.context.new_id();
        let namespace = Namespace::Function { arity: 0 };
        self.scope
            .declare(namespace, name, Meaning::Parameter(closure));
        let variable = parameter.is_variable.then(|| self.context.new_id());
        if let Some(variable) = variable {
            self.scope
                .declare(Namespace::Variable, name, Meaning::Variable(variable));
        }
        DeclaredParameter { closure, variable }
    }

    fn call(&mut self, name: &str, span: Span, arguments: Vec<Expr>) -> Expr {
        let arity = arguments.len();
        match self.scope.lookup(Namespace::Function { arity }, name) {
            Some(Meaning::Function(id, passing)) => call_function(*id, passing, arguments),
            Some(Meaning::Parameter(id)) => {
                self.run_parameters.insert(*id);
                Node::CallParameter(*id).into()
            }
            _ => match self.builtin(name, arguments) {
                Some(call) => call,
                None => self.undefined(format!("{name}/{arity}"), span),
            },
        }
    }

    fn variable(&mut self, name: &ast::Name) -> Expr {
        match self.scope.lookup(Namespace::Variable, &name.text) {
            Some(Meaning::Variable(id)) => return Expr::variable(*id),
            Some(Meaning::Data(value)) => return Expr::constant(value.clone()),
            _ => {}
        }
        if name.text == "ENV" {
            return self.environment();
        }
        let globals = &self.options.variables;
        match globals.iter().rposition(|global| *global == name.text) {
            Some(index) => Node::Global(index).into(),
            None => self.undefined(format!("${}", name.text), name.span),
        }
    }
}

/// Whether a body runs a parameter `$x` as the closure `x`. If not, callers can compute the value for it.
fn runs_variable_as_closure(parameters: &[DeclaredParameter], run: &HashSet<Id>) -> bool {
    let is_both = |parameter: &DeclaredParameter| {
        parameter.variable.is_some() && run.contains(&parameter.closure)
    };
    parameters.iter().any(is_both)
}

/// Rewrites the body of `def f($x): …` as that of `def f(x): x as $x | …`.
fn bind_closures(id: Id, parameters: &[DeclaredParameter], mut body: Expr) -> Expr {
    body.walk_mut(&mut |expr| {
        if let Node::Call {
            function,
            arguments,
        } = &mut expr.node
            && *function == id
        {
            for argument in arguments {
                argument.passing = Passing::Closure;
            }
        }
    });
    for parameter in parameters.iter().rev() {
        if let Some(variable) = parameter.variable {
            let source = Node::CallParameter(parameter.closure).into();
            body = Expr::bind(variable, source, body);
        }
    }
    body
}
