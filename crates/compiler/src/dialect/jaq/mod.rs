//! jaq's dialect: the forms that it lowers differently. Its builtins are a layer of their own in `forq-builtins`.

mod updates;
mod values;

use super::Rules;
use crate::ir::{Condition, Context, Count, Expr, Id, Op, Order, Signature};
use crate::passes::cardinality;
use crate::resolve::Resolver;
use crate::{Passes, natives};
use forq_syntax::Grammar;
use forq_syntax::ast::{self, Arithmetic, BinaryOp, Entry, ExprKind, StringPart};
use forq_value::{Object, Shape, Value, exact};
use forq_vm::{Body, Comparison, Native};

pub(super) const RULES: Rules = Rules {
    grammar: Grammar::Jaq,
    order: Order::Forward,
    lower,
    rewrite: |program, context| {
        updates::rewrite(program, context);
        cardinality::run(program, context.rules.assignment);
        program.walk_mut(&mut |expr| defer_errors(expr, context));
    },
    any_keys: true,
    assignment: Count::ANY,
    needs: Passes::ANALYSIS,
    operators: [
        values::add,
        exact::subtract,
        values::multiply,
        values::divide,
        values::remainder,
    ],
    negate: Native::new(natives::NEGATE, Body::Args0(values::negate)),
    index: values::index,
    index_for_update: values::index_for_update,
    set: values::set,
    delete: Native::new("delete", Body::Args1(values::delete)),
    step: Native::new("step_path", Body::Args1(values::step)),
    leave: Native::new("leave_path", Body::Args2(values::leave)),
};

fn lower(resolver: &mut Resolver, expr: &ast::Expr) -> Option<Expr> {
    Some(match &expr.kind {
        ExprKind::Index { .. } | ExprKind::Slice { .. } | ExprKind::Each { .. } => {
            path(resolver, expr)
        }
        ExprKind::Recurse => resolver.builtin("_everything", Vec::new())?,
        ExprKind::Format(name) => format(resolver, name),
        ExprKind::Interpolation {
            format: name,
            parts,
        } => Op::Concat(Order::Forward).of(parts.iter().map(|part| match part {
            StringPart::Text(text) => Expr::constant(text.as_str()),
            StringPart::Filter(filter) => {
                let name = name.clone().unwrap_or(ast::Name {
                    text: "text".into(),
                    span: filter.span,
                });
                Expr::pipe([resolver.expr(filter), format(resolver, &name)])
            }
        })),
        ExprKind::Object(entries) => object(resolver, entries),
        // The machine's own division gives an integer where it can.
        ExprKind::Binary {
            op: BinaryOp::Arithmetic(Arithmetic::Divide),
            left,
            right,
        } => Expr::native(values::DIVIDE, [resolver.expr(left), resolver.expr(right)]),
        ExprKind::Binary {
            op: BinaryOp::UpdateArithmetic(Arithmetic::Divide),
            left,
            right,
        } => {
            let divisor = resolver.context.new_id();
            let update = Expr::native(values::DIVIDE, [Expr::default(), Expr::variable(divisor)]);
            Op::Bind(divisor).of([
                resolver.expr(right),
                Op::Modify {
                    is_assignment: false,
                }
                .of([resolver.expr(left), update]),
            ])
        }
        // `try` lets a `break` pass.
        ExprKind::Try { body, handler } => {
            let (body, handler) = (
                resolver.expr(body),
                handler
                    .as_ref()
                    .map_or(Op::Empty.into(), |handler| resolver.expr(handler)),
            );
            Op::Try.of([
                body,
                Op::If.of([
                    Expr::native(values::IS_BREAK, [Expr::default()]),
                    raise(Expr::default()),
                    handler,
                ]),
            ])
        }
        ExprKind::Reduce {
            binding,
            init,
            update,
        } => fold(resolver, binding, init, update, None),
        ExprKind::Foreach {
            binding,
            init,
            update,
            extract,
        } => fold(resolver, binding, init, update, Some(extract.as_deref())),
        _ => return None,
    })
}

/// jaq quirk: an operand's error counts only if the operands after it have an output to pair it with.
fn defer_errors(expr: &mut Expr, context: &mut Context) {
    let is_product = match &expr.op {
        Op::Native(native, _) => native.is(&values::DIVIDE) || native.is(&values::INSERT),
        op => matches!(
            op,
            Op::Arithmetic(..) | Op::Compare(..) | Op::Object(_) | Op::Concat(_)
        ),
    };
    let Some(last) = expr
        .args
        .iter()
        .rposition(|operand| is_product && operand.count.fails)
    else {
        return;
    };
    if matches!(
        expr.args[..last],
        [] | [Expr {
            op: Op::Identity | Op::Constant(_) | Op::Variable(_),
            ..
        }]
    ) {
        return;
    }
    // The operands that may be empty become functions, since each is now run from several places.
    let (input, mut later, mut functions) = (context.new_id(), Vec::new(), Vec::new());
    for operand in expr.args[..=last].iter_mut().rev() {
        let (checks, error) = (later.clone(), context.new_id());
        if operand.count.fails {
            let signature = Signature {
                id: context.new_id(),
                name: "operand".into(),
                parameters: vec![],
                by_value: vec![],
            };
            let call = Op::Call(signature.id).into();
            later.push(Expr::pipe([
                Expr::variable(input),
                Op::First.of([Op::Try.of([Expr::clone(&call), Expr::default()])]),
            ]));
            functions.push((signature, std::mem::replace(operand, call)));
        }
        if !checks.is_empty() {
            let handler = Op::Bind(error).of([
                Expr::default(),
                Expr::pipe(checks.into_iter().chain([raise(Expr::variable(error))])),
            ]);
            *operand = Op::Try.of([std::mem::take(operand), handler]);
        }
    }
    let whole = functions
        .into_iter()
        .fold(std::mem::take(expr), |rest, (signature, body)| {
            Op::Define(signature).of([body, rest])
        });
    *expr = Op::Bind(input).of([Expr::default(), whole]);
}

fn raise(error: Expr) -> Expr {
    Expr::native(natives::RAISE, [error])
}

fn format(resolver: &mut Resolver, name: &ast::Name) -> Expr {
    let builtin = resolver.builtin(&format!("_at_{}", name.text), Vec::new());
    builtin.unwrap_or_else(|| resolver.undefined(format!("@{}", name.text), name.span))
}

/// `head[a][b:c]…`: the head runs first, then every key from left to right, and then the steps.
fn path(resolver: &mut Resolver, mut expr: &ast::Expr) -> Expr {
    let (input, mut keys, mut steps) = (resolver.context.new_id(), Vec::new(), Vec::new());
    let mut computed = |resolver: &mut Resolver, key: Expr| {
        if matches!(key.op, Op::Constant(_) | Op::Variable(_)) {
            return key;
        }
        let id = resolver.context.new_id();
        keys.push((id, Expr::pipe([Expr::variable(input), key])));
        Expr::variable(id)
    };
    loop {
        let (target, step) = match &expr.kind {
            // Parentheses, which only widen a span, end the chain.
            ExprKind::Each { target, .. }
            | ExprKind::Index { target, .. }
            | ExprKind::Slice { target, .. }
                if !steps.is_empty() && target.span.start != expr.span.start =>
            {
                break;
            }
            ExprKind::Each { target, optional } => (
                target,
                Op::Each {
                    optional: *optional,
                }
                .into(),
            ),
            ExprKind::Index {
                target,
                key,
                optional,
            } => {
                let key = resolver.expr(key);
                (
                    target,
                    Op::Index {
                        optional: *optional,
                    }
                    .of([Expr::default(), computed(resolver, key)]),
                )
            }
            ExprKind::Slice {
                target,
                from,
                to,
                optional,
            } => {
                let given = [("start", from), ("end", to)]
                    .into_iter()
                    .filter_map(|(name, bound)| Some((name, bound.as_ref()?)));
                let (names, bounds): (Vec<Value>, Vec<_>) = given
                    .map(|(name, bound)| (name.into(), resolver.expr(bound)))
                    .unzip();
                let key = computed(resolver, Op::Object(names.into()).of(bounds));
                let otherwise = if *optional {
                    Op::Empty.into()
                } else {
                    Expr::native(values::NOT_SLICEABLE, [Expr::default()])
                };
                let slice = Op::Index {
                    optional: *optional,
                }
                .of([Expr::default(), key]);
                (
                    target,
                    Op::If.of([
                        Expr::native(values::IS_SLICEABLE, [Expr::default()]),
                        slice,
                        otherwise,
                    ]),
                )
            }
            _ => break,
        };
        steps.push(step.at(resolver.site(expr.span)));
        expr = target;
    }
    let is_plain = keys.is_empty();
    let steps = keys
        .into_iter()
        .fold(Expr::pipe(steps.into_iter().rev()), |steps, (id, key)| {
            Op::Bind(id).of([key, steps])
        });
    let whole = Expr::pipe([resolver.expr(expr), steps]);
    if is_plain {
        whole
    } else {
        Op::Bind(input).of([Expr::default(), whole])
    }
}

fn object(resolver: &mut Resolver, entries: &[Entry]) -> Expr {
    let entry = |entry: &Entry| match entry {
        Entry::Pair(key, value) => (resolver.expr(key), resolver.expr(value)),
        Entry::Shorthand(key) => (
            resolver.expr(key),
            Expr::default().index(resolver.expr(key)),
        ),
    };
    let entries: Vec<_> = entries.iter().map(entry).collect();
    let keys: Option<Vec<_>> = entries
        .iter()
        .map(|(key, _)| key.as_constant().cloned())
        .collect();
    match keys.filter(|keys| !keys.is_empty() && Shape::new(keys).is_some()) {
        Some(keys) => Op::Object(keys.into()).of(entries.into_iter().map(|(_, value)| value)),
        None => entries
            .into_iter()
            .fold(Expr::constant(Object::new()), |object, (key, value)| {
                Expr::native(values::INSERT, [object, key, value])
            }),
    }
}

/// `reduce`, or with `extract`, `foreach`. Every output of the update goes on to the remaining items.
fn fold(
    resolver: &mut Resolver,
    binding: &ast::Binding,
    init: &ast::Expr,
    update: &ast::Expr,
    extract: Option<Option<&ast::Expr>>,
) -> Expr {
    let [input, state, stop, item] = std::array::from_fn(|_| resolver.context.new_id());
    let extracted = |resolver: &mut Resolver| {
        extract.map(|extract| extract.map_or(Expr::default(), |extract| resolver.expr(extract)))
    };
    let source = |resolver: &mut Resolver| {
        Expr::pipe([Expr::variable(input), resolver.expr(&binding.source)])
    };
    let probe = resolver.bind(Expr::default(), &binding.patterns, |resolver| {
        resolver.expr(update)
    });

    // An update with at most one output needs only a cell for the state.
    let items = source(resolver);
    let steps = resolver.bind(items, &binding.patterns, |resolver| {
        let update = Op::First.of([Op::Comma.of([resolver.expr(update), Op::Break(stop).into()])]);
        let emit =
            extracted(resolver).map(|extract| Expr::pipe([Op::Store(state).into(), extract]));
        Expr::pipe([Op::Take(state).into(), update, emit.unwrap_or_default()])
    });
    let steps = if extract.is_some() {
        steps
    } else {
        Op::Comma.of([Op::Drain(state).of([steps]), Op::Take(state).into()])
    };
    let linear = Op::Label(stop).of([Op::Cell(state).of([steps])]);

    let (items, branching) = (source(resolver), Branching::new(&mut resolver.context));
    let step = resolver.bind(Expr::variable(item), &binding.patterns, |resolver| {
        let (update, rest) = (resolver.expr(update), branching.rest());
        Expr::pipe([
            update,
            extracted(resolver)
                .into_iter()
                .fold(rest, |rest, extract| Op::Comma.of([extract, rest])),
        ])
    });
    let branching = branching.over(
        items,
        item,
        step,
        if extract.is_some() {
            Op::Empty.into()
        } else {
            Expr::default()
        },
    );
    let run = Op::Fast(Condition::Settled).of([probe, linear, branching]);
    Op::Bind(input).of([Expr::default(), Expr::pipe([resolver.expr(init), run])])
}

/// A recursion over a list of items, in which each step decides how often the remaining ones are run.
struct Branching {
    function: Id,
    list: Id,
    position: Id,
}

impl Branching {
    fn new(context: &mut Context) -> Self {
        Self {
            function: context.new_id(),
            list: context.new_id(),
            position: context.new_id(),
        }
    }

    /// Runs the remaining steps on the input.
    fn rest(&self) -> Expr {
        Op::Call(self.function).of([Op::Arithmetic(Arithmetic::Add, Order::Forward)
            .of([Expr::variable(self.position), Expr::constant(1)])])
    }

    /// Runs `step` with `item` bound to the first output of `items`, and `end` when none is left. An error among the
    /// items is raised when its turn comes.
    fn over(&self, items: Expr, item: Id, step: Expr, end: Expr) -> Expr {
        let marked = |is_error: bool| Op::Array.of([Expr::default(), Expr::constant(is_error)]);
        let list = Op::Collect.of([Op::Try.of([Expr::pipe([items, marked(false)]), marked(true)])]);
        let part = |index: i32| Expr::default().index(Expr::constant(index));
        let current = Expr::pipe([
            Expr::variable(self.list).index(Expr::variable(self.position)),
            Op::If.of([part(1), raise(part(0)), part(0)]),
        ]);
        let bounds = [
            Expr::variable(self.position),
            Expr::native(natives::LENGTH, [Expr::variable(self.list)]),
        ];
        let body = Op::If.of([
            Op::Compare(Comparison::Less, Order::Forward).of(bounds),
            Op::Bind(item).of([current, step]),
            end,
        ]);
        let signature = Signature {
            id: self.function,
            name: "fold".into(),
            parameters: vec![self.position],
            by_value: vec![true],
        };
        Op::Bind(self.list).of([
            list,
            Op::Define(signature).of([body, Op::Call(self.function).of([Expr::constant(0)])]),
        ])
    }
}
