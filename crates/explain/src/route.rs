//! Rewrites a filter into one that retraces its way to a failure, and knows where each value came from.
//!
//! The new filter works on the *traces* that `route.jq` describes. It takes the same steps as the old one, so the
//! first trace on which the failing part fails again is the right one, however many equal values the input has.

use forq_syntax::Span;
use forq_syntax::ast::{
    BinaryOp, Binding, Definition, Entry, Expr, ExprKind, Module, Pattern, StringPart,
};
use forq_value::Value;

/// The longest filter that is written, and the deepest that is followed.
const MAX_BYTES: usize = 1 << 20;
const MAX_DEPTH: usize = 100;

/// Builtins that give their input or parts of it.
#[rustfmt::skip]
const PICKERS: &[&str] = &[
    "arrays", "booleans", "empty", "first", "getpath", "iterables", "last", "nth", "nulls", "numbers", "objects", "recurse",
    "scalars", "select", "strings", "values",
];
/// Builtins that run their last argument on each element.
const MAPPERS: &[&str] = &[
    "all",
    "any",
    "group_by",
    "map",
    "map_values",
    "max_by",
    "min_by",
    "sort_by",
    "unique_by",
];

/// A filter that gives the traces of what the last of `sites` works on, for each time that it fails with `$__message`.
/// `sites` are the calls that lead there, outermost first.
pub fn to_failure(text: &str, module: &Module, sites: &[Span]) -> Option<String> {
    let definitions = module.definitions.iter().collect();
    let mut router = Router {
        text,
        definitions,
        traced: Vec::new(),
        depth: 0,
        size: 0,
    };
    let body = module.body.as_ref()?;
    let route = router.reach(body, sites)?;
    let imports: String = module
        .imports
        .iter()
        .map(|import| router.text(import.span))
        .collect();
    let definitions: String = module
        .definitions
        .iter()
        .map(|definition| router.text(definition.span))
        .collect();
    Some(format!(
        "{imports} {} {definitions} {{value: ., path: []}} | {route}",
        include_str!("route.jq")
    ))
}

pub fn contains(outer: Span, inner: Span) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

/// The smallest part of a module that holds `span`, other than a literal.
pub fn part_at(module: &Module, span: Span) -> Option<&Expr> {
    let bodies = module
        .definitions
        .iter()
        .map(|definition| &definition.body)
        .chain(&module.body);
    let outermost = bodies.into_iter().find(|body| contains(body.span, span));
    std::iter::successors(outermost, |expr| child_at(expr, span)).last()
}

fn child_at(expr: &Expr, span: Span) -> Option<&Expr> {
    let children: Vec<&Expr> = match &expr.kind {
        ExprKind::Interpolation { parts, .. } => parts
            .iter()
            .filter_map(|part| {
                if let StringPart::Filter(filter) = part {
                    Some(filter)
                } else {
                    None
                }
            })
            .collect(),
        ExprKind::Object(entries) => (entries.iter())
            .flat_map(|entry| {
                if let Entry::Pair(key, value) = entry {
                    vec![key, value]
                } else {
                    Vec::new()
                }
            })
            .collect(),
        ExprKind::Array(Some(inner)) | ExprKind::Negate(inner) => vec![inner],
        ExprKind::Each { target: inner, .. } | ExprKind::Label { body: inner, .. } => vec![inner],
        ExprKind::Call {
            arguments: list, ..
        }
        | ExprKind::Pipe(list)
        | ExprKind::Comma(list) => list.iter().collect(),
        ExprKind::Index {
            target: left,
            key: right,
            ..
        }
        | ExprKind::Binary { left, right, .. } => vec![left, right],
        ExprKind::Slice {
            target, from, to, ..
        } => [&**target]
            .into_iter()
            .chain(from.as_deref())
            .chain(to.as_deref())
            .collect(),
        ExprKind::If {
            branches,
            otherwise,
        } => branches
            .iter()
            .flat_map(|(condition, then)| [condition, then])
            .chain(otherwise.as_deref())
            .collect(),
        ExprKind::Try { body, handler } => {
            [&**body].into_iter().chain(handler.as_deref()).collect()
        }
        ExprKind::Bind { binding, body } => vec![&binding.source, body],
        ExprKind::Reduce {
            binding,
            init,
            update,
        } => vec![&binding.source, init, update],
        ExprKind::Foreach {
            binding,
            init,
            update,
            extract,
        } => [&binding.source, init, update]
            .into_iter()
            .chain(extract.as_deref())
            .collect(),
        ExprKind::Define { definitions, body } => definitions
            .iter()
            .map(|definition| &definition.body)
            .chain([&**body])
            .collect(),
        _ => Vec::new(),
    };
    let is_leaf = |child: &Expr| matches!(child.kind, ExprKind::String(_) | ExprKind::Identity);
    children
        .into_iter()
        .find(|child| contains(child.span, span) && !is_leaf(child))
}

struct Router<'a> {
    text: &'a str,
    definitions: Vec<&'a Definition>,
    /// The variables `$x` that have their trace in `$__x`.
    traced: Vec<&'a str>,
    depth: usize,
    size: usize,
}

impl<'a> Router<'a> {
    fn text(&self, span: Span) -> &'a str {
        self.text.get(span.start..span.end).unwrap_or_default()
    }

    /// The text of a filter that computes `expr` on a trace's value.
    fn value(&self, expr: &Expr) -> String {
        match &expr.kind {
            // Its own text may be `.name`.
            ExprKind::String(text) => Value::from(&**text).to_string(),
            _ => format!("(.value | {})", self.text(expr.span)),
        }
    }

    fn definition(&self, name: &str, arity: usize) -> Option<&'a Definition> {
        self.definitions
            .iter()
            .rfind(|known| known.name.text == name && known.parameters.len() == arity)
            .copied()
    }

    /// Runs one level of the rewriting, within the limits, and then forgets the names that it bound.
    fn scoped(&mut self, level: impl FnOnce(&mut Self) -> Option<String>) -> Option<String> {
        let outer = (self.definitions.len(), self.traced.clone());
        self.depth += 1;
        let text = (self.depth < MAX_DEPTH && self.size < MAX_BYTES).then(|| level(self))??;
        self.definitions.truncate(outer.0);
        self.traced = outer.1;
        self.depth -= 1;
        self.size += text.len();
        Some(format!("({text})"))
    }

    fn follow_all(&mut self, exprs: &'a [Expr], separator: &str) -> Option<String> {
        Some(
            exprs
                .iter()
                .map(|expr| self.follow(expr))
                .collect::<Option<Vec<_>>>()?
                .join(separator),
        )
    }

    /// `expr`, from a trace to traces.
    fn follow(&mut self, expr: &'a Expr) -> Option<String> {
        let suffix = |optional: &bool| if *optional { "?" } else { "" };
        self.scoped(|this| {
            Some(match &expr.kind {
                ExprKind::Identity => ".".to_owned(),
                ExprKind::Recurse => "__picked(..)".to_owned(),
                ExprKind::Variable(name) if this.traced.contains(&&*name.text) => {
                    format!("$__{}", name.text)
                }
                ExprKind::Index {
                    target,
                    key,
                    optional,
                } => {
                    format!(
                        "{} as $__ | {} | __child($__){}",
                        this.value(key),
                        this.follow(target)?,
                        suffix(optional)
                    )
                }
                ExprKind::Slice {
                    target, optional, ..
                } => {
                    format!(
                        "{} as $__ | {} | __slice($__){}",
                        this.bounds(expr)?,
                        this.follow(target)?,
                        suffix(optional)
                    )
                }
                ExprKind::Each { target, optional } => {
                    format!("{} | __each{}", this.follow(target)?, suffix(optional))
                }
                ExprKind::Pipe(stages) => this.follow_all(stages, " | ")?,
                ExprKind::Comma(branches) => this.follow_all(branches, ", ")?,
                ExprKind::Array(Some(items)) => format!("[{}] | __built", this.follow(items)?),
                ExprKind::Object(entries) => {
                    let entries = entries.iter().map(|entry| match entry {
                        Entry::Pair(key, value) => {
                            Some(format!("({}): {}", this.value(key), this.follow(value)?))
                        }
                        Entry::Shorthand(key) => {
                            Some(format!("({0}): __child({0})", this.value(key)))
                        }
                    });
                    format!(
                        "{{{}}} | __built",
                        entries.collect::<Option<Vec<_>>>()?.join(", ")
                    )
                }
                ExprKind::Try {
                    body,
                    handler: None,
                } => format!("{}?", this.follow(body)?),
                ExprKind::Binary {
                    op: BinaryOp::Alternative,
                    left,
                    right,
                } => {
                    format!(
                        "({} | select(.value)) // {}",
                        this.follow(left)?,
                        this.follow(right)?
                    )
                }
                ExprKind::If {
                    branches,
                    otherwise,
                } => {
                    let otherwise = otherwise
                        .as_ref()
                        .map_or(Some(".".to_owned()), |branch| this.follow(branch))?;
                    branches
                        .iter()
                        .try_rfold(otherwise, |otherwise, (condition, then)| {
                            Some(format!(
                                "if {} then {} else {otherwise} end",
                                this.value(condition),
                                this.follow(then)?
                            ))
                        })?
                }
                ExprKind::Bind { binding, body } => {
                    format!("{} | {}", this.bind(binding, body)?, this.follow(body)?)
                }
                ExprKind::Call { name, arguments } => {
                    this.follow_call(&name.text, arguments, expr)?
                }
                _ => this.untraced(expr),
            })
        })
    }

    fn follow_call(&mut self, name: &str, arguments: &'a [Expr], call: &'a Expr) -> Option<String> {
        if let Some(definition) = self.definition(name, arguments.len()) {
            let is_recursive = self.text(definition.body.span).contains(name);
            if arguments.is_empty() && !is_recursive {
                return self.follow(&definition.body);
            }
            return Some(self.untraced(call));
        }
        match (name, arguments) {
            ("map", [each]) => self
                .follow(each)
                .map(|each| format!("[__each | {each}] | __built")),
            ("first" | "last", [inner]) => {
                self.follow(inner).map(|inner| format!("{name}({inner})"))
            }
            ("limit", [count, inner]) => self
                .follow(inner)
                .map(|inner| format!("limit({}; {inner})", self.value(count))),
            ("sort" | "unique", []) => Some(format!("[__each] | {name}_by(.value) | __built")),
            ("reverse", []) => Some("[__each] | reverse | __built".to_owned()),
            ("sort_by" | "unique_by", [key]) => {
                Some(format!("[__each] | {name}({}) | __built", self.value(key)))
            }
            ("group_by", [key]) => Some(format!(
                "[__each] | group_by({}) | map(__built) | __built",
                self.value(key)
            )),
            ("min_by" | "max_by", [key]) => {
                Some(format!("[__each] | {name}({}) // {{}}", self.value(key)))
            }
            ("to_entries", []) => Some("[__entries] | __built".to_owned()),
            ("nth", [_, _]) => Some(self.untraced(call)),
            _ if PICKERS.contains(&name) => Some(format!("__picked({})", self.text(call.span))),
            _ => Some(self.untraced(call)),
        }
    }

    /// An expression whose values cannot be traced to the input.
    fn untraced(&self, expr: &'a Expr) -> String {
        format!("{{value: {}}}", self.value(expr))
    }

    fn bounds(&self, slice: &Expr) -> Option<String> {
        let ExprKind::Slice { from, to, .. } = &slice.kind else {
            return None;
        };
        let [from, to] = [from, to].map(|bound| {
            bound
                .as_ref()
                .map_or("null".to_owned(), |bound| self.value(bound))
        });
        Some(format!("{{start: {from}, end: {to}}}"))
    }

    /// `source as patterns`, where `next` is what follows the patterns.
    fn bind(&mut self, binding: &'a Binding, next: &Expr) -> Option<String> {
        if let [Pattern::Variable(name)] = &binding.patterns[..] {
            let source = self.follow(&binding.source)?;
            let name = &*name.text;
            self.traced.push(name);
            return Some(format!(
                "{source} as $__{name} | $__{name}.value as ${name}"
            ));
        }
        self.traced.clear();
        let patterns = self
            .text(Span {
                start: binding.source.span.end,
                end: next.span.start,
            })
            .trim_end();
        Some(format!(
            "{} {}",
            self.value(&binding.source),
            patterns.strip_suffix('|')?
        ))
    }

    /// From a trace that enters `expr` to what the failing part works on.
    fn reach(&mut self, expr: &'a Expr, sites: &[Span]) -> Option<String> {
        let (&site, deeper) = sites
            .split_first()
            .filter(|(site, _)| contains(expr.span, **site))?;
        // Where a part may be skipped or cut short, only an input on which the whole fails may go on.
        let guard = format!("__fails({})", self.text(expr.span));
        self.scoped(|this| {
            let is_at = |child: &Expr, other: &Expr| std::ptr::eq(child, other);
            let Some(child) = child_at(expr, site) else { return this.arrive(expr, deeper, guard) };
            let way = match &expr.kind {
                ExprKind::Pipe(stages) => match stages.iter().position(|stage| is_at(child, stage))? {
                    0 => ".".to_owned(),
                    count => this.follow_all(&stages[..count], " | ")?,
                },
                ExprKind::Bind { binding, body } if is_at(child, body) => this.bind(binding, body)?,
                ExprKind::Define { definitions, body } if is_at(child, body) => {
                    this.definitions.extend(definitions);
                    definitions.iter().map(|definition| this.text(definition.span)).chain(["."]).collect()
                }
                ExprKind::Reduce { binding, init, update } | ExprKind::Foreach { binding, init, update, .. }
                    if is_at(child, update) =>
                {
                    let [Pattern::Variable(name)] = &binding.patterns[..] else { return None };
                    let source = this.follow(&binding.source)?;
                    let name = &*name.text;
                    let step = this.text(update.span);
                    this.traced.push(name);
                    let init = this.value(init);
                    let bound = format!("$__{name}.value as ${name}");
                    let inner = this.reach(update, sites)?;
                    let step = format!("last(.next | {step})? // null");
                    return Some(format!(
                        "foreach {source} as $__{name} ({{next: {init}}}; {bound} | {{value: .next, next: ({step})}}; {bound} | {inner})"
                    ));
                }
                ExprKind::Foreach { extract: Some(hidden), .. } | ExprKind::Try { handler: Some(hidden), .. }
                    if is_at(child, hidden) => return None,
                ExprKind::Define { .. } | ExprKind::Label { .. } => return None,
                ExprKind::Binary { op: BinaryOp::Update, left, right } if is_at(child, right) => this.follow(left)?,
                ExprKind::Call { name, arguments } => match (&*name.text, arguments.len()) {
                    (name, arity) if this.definition(name, arity).is_some() => return None,
                    (name, 1) if MAPPERS.contains(&name) => format!("{guard} | __each"),
                    ("with_entries", 1) => format!("{guard} | __entries"),
                    ("any" | "all", 2) if is_at(child, &arguments[1]) => format!("{guard} | {}", this.follow(&arguments[0])?),
                    ("any" | "all" | "limit", 2) => guard,
                    ("walk" | "recurse" | "repeat" | "paths" | "tostream" | "INDEX", _) | (_, 2..) => return None,
                    _ => guard,
                },
                ExprKind::If { .. } | ExprKind::Binary { .. } => guard,
                _ => ".".to_owned(),
            };
            Some(format!("{way} | {}", this.reach(child, sites)?))
        })
    }

    /// Enters the call that `expr` is if `deeper` leads into it, and otherwise gives what `expr` works on.
    fn arrive(&mut self, expr: &'a Expr, deeper: &[Span], guard: String) -> Option<String> {
        let operand = |this: &mut Self, key: String, target, step: &str| {
            Some(format!(
                "{key} as $__ | {} | __fails({step}) | [.]",
                this.follow(target)?
            ))
        };
        match &expr.kind {
            ExprKind::Call { name, arguments } if !deeper.is_empty() => {
                let definition = self.definition(&name.text, arguments.len())?;
                let mut way = guard;
                for (parameter, argument) in definition.parameters.iter().zip(arguments) {
                    let name = &*parameter.name.text;
                    let text = self.text(argument.span);
                    way += &format!(" | def {name}: {text}; .");
                    if parameter.is_variable {
                        way += &format!(
                            " | {} as $__{name} | $__{name}.value as ${name}",
                            self.follow(argument)?
                        );
                        self.traced.push(name);
                    }
                }
                Some(format!("{way} | {}", self.reach(&definition.body, deeper)?))
            }
            _ if !deeper.is_empty() => None,
            ExprKind::Index { target, key, .. } => operand(self, self.value(key), target, ".[$__]"),
            ExprKind::Slice { target, .. } => operand(self, self.bounds(expr)?, target, ".[$__]"),
            ExprKind::Each { target, .. } => operand(self, "null".to_owned(), target, ".[]"),
            ExprKind::Binary {
                op: BinaryOp::Arithmetic(_),
                left,
                right,
            } => Some(format!(
                "{guard} | [__only({}), __only({})]",
                self.follow(left)?,
                self.follow(right)?
            )),
            ExprKind::Binary {
                op: BinaryOp::UpdateArithmetic(_),
                left,
                right,
            } => {
                let operator = self.text(Span {
                    start: left.span.end,
                    end: right.span.start,
                });
                operand(self, self.value(right), left, &format!(". {operator} $__"))
            }
            ExprKind::Call { .. } | ExprKind::Format(_) | ExprKind::Object(_) => {
                Some(format!("{guard} | [.]"))
            }
            _ => None,
        }
    }
}
