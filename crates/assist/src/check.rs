//! Finds what compiles, and is probably a mistake: names that nothing uses, and regexes that cannot compile.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use forq::unstable::compiler::{Diagnostic, MAIN_NAME, ModuleRequest, Modules, Site, Source};
use forq::unstable::runtime::Environment;
use forq::unstable::syntax::ast::{
    Binding, Definition, Entry, Expr, ExprKind, Import, ImportKind, Module, Name, Pattern,
    PatternEntry, StringPart,
};
use forq::unstable::syntax::{Span, descend};
use forq::unstable::value::Value;
use forq::{Compiler, Dialect};

/// A likely mistake.
pub struct Warning {
    /// What it is.
    pub message: String,
    /// Where it is.
    pub site: Site,
}

/// Compiles a program or a library, and gives its warnings in the order of its text.
pub fn check(text: &str, environment: &Environment) -> Result<Vec<Warning>, Vec<Diagnostic>> {
    let dialect = environment.options.dialect;
    let Ok(module) = dialect.grammar().parse(text) else {
        return environment.compile(text).map(|_| Vec::new());
    };
    let loaded = Arc::new(Mutex::new(HashMap::new()));
    let mut environment = environment.clone();
    if let Some(modules) = environment.options.modules.take() {
        let loaded = loaded.clone();
        environment.options.modules = Some(Arc::new(Recorder { modules, loaded }));
    }
    match module.body {
        Some(_) => environment.compile(text)?,
        None => environment.compile(&format!("{text}\n\n{}", calls_of(&module.definitions)))?,
    };

    let mut checker = Checker {
        dialect,
        declarations: Vec::new(),
        scope: Vec::new(),
        visible: HashMap::new(),
        findings: Vec::new(),
    };
    checker.module(
        &module,
        &loaded.lock().unwrap_or_else(PoisonError::into_inner),
    );
    let unused = checker
        .declarations
        .into_iter()
        .filter(|declaration| !declaration.is_used);
    let mut findings = checker.findings;
    findings.extend(
        unused.map(|unused| (unused.span, format!("{} is never used", unused.description))),
    );
    findings.sort_by_key(|(span, _)| span.start);
    let source = Arc::new(Source {
        name: MAIN_NAME.to_owned(),
        text: text.to_owned(),
    });
    let warning = |(span, message)| {
        let source = source.clone();
        let site = Site {
            source,
            span,
            caller: 0,
        };
        Warning { message, site }
    };
    Ok(findings.into_iter().map(warning).collect())
}

/// A filter that uses each definition of a library, since an undefined name counts only in code that is used.
fn calls_of(definitions: &[Definition]) -> String {
    let mut calls = ".".to_owned();
    for definition in definitions {
        calls += ", ";
        calls += &definition.name.text;
        if !definition.parameters.is_empty() {
            calls += &format!("({})", vec!["."; definition.parameters.len()].join("; "));
        }
    }
    calls
}

/// Keeps the text of each module that the main program asks for, by its path there.
struct Recorder {
    modules: Arc<dyn Modules>,
    loaded: Arc<Mutex<HashMap<String, String>>>,
}

impl Modules for Recorder {
    fn load(&self, request: &ModuleRequest) -> Result<Source, String> {
        let source = self.modules.load(request)?;
        if request.importer.is_none() && !request.is_data {
            let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
            loaded.insert(request.path.to_owned(), source.text.clone());
        }
        Ok(source)
    }

    fn folders(&self, request: &ModuleRequest) -> Vec<String> {
        self.modules.folders(request)
    }
}

/// A name, and the arity of a function. A variable has none.
type Key = (String, Option<usize>);

struct Declaration {
    description: String,
    span: Span,
    is_used: bool,
    /// Whether this is a definition whose body is being read. A call from there is no use of it.
    is_open: bool,
}

struct Checker {
    dialect: Dialect,
    declarations: Vec<Declaration>,
    /// The names in scope, the innermost last.
    scope: Vec<Key>,
    /// For each of them, the numbers of its declarations.
    visible: HashMap<Key, Vec<usize>>,
    findings: Vec<(Span, String)>,
}

impl Checker {
    /// Declares something that goes by these names. One that starts with `_` is meant to be unused.
    fn declare(
        &mut self,
        description: String,
        span: Span,
        keys: impl IntoIterator<Item = Key>,
    ) -> usize {
        let number = self.declarations.len();
        self.declarations.push(Declaration {
            is_used: description.trim_start_matches('$').starts_with('_'),
            description,
            span,
            is_open: false,
        });
        for key in keys {
            self.visible.entry(key.clone()).or_default().push(number);
            self.scope.push(key);
        }
        number
    }

    /// Says whether the program itself declares the name.
    fn note_use(&mut self, name: &str, arity: Option<usize>) -> bool {
        let numbers = self.visible.get(&(name.to_owned(), arity));
        let Some(&number) = numbers.and_then(|numbers| numbers.last()) else {
            return false;
        };
        let declaration = &mut self.declarations[number];
        declaration.is_used |= !declaration.is_open;
        true
    }

    /// Runs `inside`, and then forgets the names that it has declared.
    fn scoped(&mut self, inside: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        inside(self);
        for key in self.scope.drain(outer..) {
            self.visible.get_mut(&key).and_then(Vec::pop);
        }
    }

    fn module(&mut self, module: &Module, loaded: &HashMap<String, String>) {
        for import in &module.imports {
            self.import(import, loaded);
        }
        for definition in &module.definitions {
            let number = self.definition(definition);
            // A library offers its definitions.
            self.declarations[number].is_used |= module.body.is_none();
        }
        self.all(&module.body);
    }

    fn import(&mut self, import: &Import, loaded: &HashMap<String, String>) {
        let prefix = match &import.kind {
            ImportKind::Data(Name { text, span }) => {
                let keys = [text.clone(), format!("{text}::{text}")].map(|name| (name, None));
                self.declare(format!("the import ${text}"), *span, keys);
                return;
            }
            ImportKind::Module(alias) => format!("{}::", alias.text),
            ImportKind::Include => String::new(),
        };
        let grammar = self.dialect.grammar();
        // An optional module may be missing.
        if let Some(Ok(library)) = loaded.get(&import.path).map(|text| grammar.parse(text)) {
            let key = |each: &Definition| {
                (
                    format!("{prefix}{}", each.name.text),
                    Some(each.parameters.len()),
                )
            };
            let description = match prefix.strip_suffix("::") {
                Some(alias) => format!("the import of {:?} as {alias}", import.path),
                None => format!("the import of {:?}", import.path),
            };
            self.declare(
                description,
                import.span,
                library.definitions.iter().map(key),
            );
        }
    }

    fn definition(&mut self, definition: &Definition) -> usize {
        let Name { text, span } = &definition.name;
        let arity = definition.parameters.len();
        let number = self.declare(
            format!("{text}/{arity}"),
            *span,
            [(text.clone(), Some(arity))],
        );
        self.declarations[number].is_open = true;
        self.scoped(|this| {
            for parameter in &definition.parameters {
                let Name { text, span } = &parameter.name;
                let as_filter = (text.clone(), Some(0));
                match parameter.is_variable {
                    true => {
                        this.declare(format!("${text}"), *span, [as_filter, (text.clone(), None)])
                    }
                    false => this.declare(text.clone(), *span, [as_filter]),
                };
            }
            this.expr(&definition.body);
        });
        self.declarations[number].is_open = false;
        number
    }

    fn all<'a>(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        for expr in exprs {
            self.expr(expr);
        }
    }

    fn expr(&mut self, expr: &Expr) {
        descend(|| match &expr.kind {
            ExprKind::Identity
            | ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Number(_)
            | ExprKind::String(_)
            | ExprKind::Location(_)
            | ExprKind::Break(_) => {}
            // jq quirk: these call whatever `recurse` and `format` are in scope.
            ExprKind::Recurse => drop(self.note_use("recurse", Some(0))),
            ExprKind::Format(_) => drop(self.note_use("format", Some(1))),
            ExprKind::Interpolation { parts, .. } => {
                self.note_use("format", Some(1));
                for part in parts {
                    if let StringPart::Filter(filter) = part {
                        self.expr(filter);
                    }
                }
            }
            ExprKind::Variable(name) => drop(self.note_use(&name.text, None)),
            ExprKind::Call { name, arguments } => {
                if !self.note_use(&name.text, Some(arguments.len())) {
                    self.check_regex(&name.text, arguments);
                }
                self.all(arguments);
            }
            ExprKind::Array(items) => self.all(items.as_deref()),
            ExprKind::Object(entries) => {
                for entry in entries {
                    match entry {
                        Entry::Pair(key, value) => self.all([key, value]),
                        Entry::Shorthand(key) => self.expr(key),
                    }
                }
            }
            ExprKind::Each { target: only, .. }
            | ExprKind::Negate(only)
            | ExprKind::Label { body: only, .. } => self.expr(only),
            ExprKind::Index {
                target: left,
                key: right,
                ..
            }
            | ExprKind::Binary { left, right, .. } => self.all([&**left, right]),
            ExprKind::Slice {
                target, from, to, ..
            } => {
                self.expr(target);
                self.all(from.as_deref().into_iter().chain(to.as_deref()));
            }
            ExprKind::Pipe(list) | ExprKind::Comma(list) => self.all(list),
            ExprKind::If {
                branches,
                otherwise,
            } => {
                self.all(
                    branches
                        .iter()
                        .flat_map(|(condition, then)| [condition, then]),
                );
                self.all(otherwise.as_deref());
            }
            ExprKind::Try { body, handler } => {
                self.expr(body);
                self.all(handler.as_deref());
            }
            ExprKind::Bind { binding, body } => self.binding(binding, [&**body]),
            ExprKind::Reduce {
                binding,
                init,
                update,
            } => {
                self.expr(init);
                self.binding(binding, [&**update]);
            }
            ExprKind::Foreach {
                binding,
                init,
                update,
                extract,
            } => {
                self.expr(init);
                self.binding(binding, [&**update].into_iter().chain(extract.as_deref()));
            }
            ExprKind::Define { definitions, body } => self.scoped(|this| {
                for definition in definitions {
                    this.definition(definition);
                }
                this.expr(body);
            }),
        });
    }

    fn binding<'a>(&mut self, binding: &Binding, scope: impl IntoIterator<Item = &'a Expr>) {
        self.expr(&binding.source);
        let mut names = Vec::new();
        for pattern in &binding.patterns {
            self.pattern(pattern, &mut names);
        }
        // The alternatives of `?//` have their variables in common.
        names.sort_by_key(|name| (&name.text, name.span.start));
        names.dedup_by_key(|name| &name.text);
        self.scoped(|this| {
            for Name { text, span } in names {
                this.declare(format!("${text}"), *span, [(text.clone(), None)]);
            }
            this.all(scope);
        });
    }

    fn pattern<'a>(&mut self, pattern: &'a Pattern, names: &mut Vec<&'a Name>) {
        descend(|| match pattern {
            Pattern::Variable(name) => names.push(name),
            Pattern::Array(items) => items.iter().for_each(|item| self.pattern(item, names)),
            Pattern::Object(entries) => {
                for entry in entries {
                    match entry {
                        PatternEntry::Variable(name, inner) => {
                            names.push(name);
                            inner.iter().for_each(|inner| self.pattern(inner, names));
                        }
                        PatternEntry::Key(key, inner) => {
                            self.expr(key);
                            self.pattern(inner, names);
                        }
                    }
                }
            }
        });
    }

    /// Tries the pattern of a builtin, if that and its flags are constant.
    fn check_regex(&mut self, name: &str, arguments: &[Expr]) {
        let (pattern, flags) = match (name, arguments) {
            ("test" | "match" | "capture" | "scan" | "splits", [pattern])
            | ("sub" | "gsub", [pattern, _]) => (pattern, None),
            ("test" | "match" | "capture" | "scan" | "splits" | "split", [pattern, flags])
            | ("sub" | "gsub", [pattern, _, flags]) => (pattern, Some(flags)),
            _ => return,
        };
        let flags = match flags.map(|flags| &flags.kind) {
            None | Some(ExprKind::Null) => "",
            Some(ExprKind::String(flags)) => flags,
            Some(_) => return,
        };
        if let ExprKind::String(text) = &pattern.kind
            && let Ok(trial) = Compiler::new()
                .dialect(self.dialect)
                .compile(r#". as [$pattern, $flags] | "" | test($pattern; $flags)"#)
            && let Some(Err(error)) = trial
                .run(vec![Value::from(&**text), flags.into()].into())
                .next()
        {
            let error = error.to_string();
            let why = error.trim_start_matches("Regex failure: ");
            self.findings
                .push((pattern.span, format!("this regex cannot compile: {why}")));
        }
    }
}
