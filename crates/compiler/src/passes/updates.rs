//! Lowers assignments. jq's rule is to find each path in the original, then read, update and write it, and delete at
//! the end those for which the update had no output. A *simple* path (keys, `.[]` and `select`) never reaches a place
//! twice, so it gives the same result to descend once and change each place where it lies:
//!
//! ```text
//! .a[].n |= f      becomes      UpdateAt("a", UpdateEach(UpdateAt("n", f)))
//! ```

use crate::ir::{Context, Expr, Id, Op, Order};
use crate::natives;
use foldhash::HashMap;
use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::{Array, Value};
use forq_vm::Comparison;

/// Longer paths take the general rule.
const MAX_STEPS: usize = 64;

pub enum Step<'a> {
    /// Computes the key of a later step, which is known by its position.
    Key(usize, &'a Expr),
    Index {
        key: usize,
        optional: bool,
        site: u32,
    },
    Each {
        optional: bool,
        site: u32,
    },
    Select(&'a Expr),
    Bind(Id, &'a Expr),
    /// Several paths, one after the other.
    Branches(Vec<Vec<Step<'a>>>),
}

/// The steps of a simple path.
pub fn simple_steps(path: &Expr) -> Option<Vec<Step<'_>>> {
    let mut steps = Vec::new();
    collect(path, &mut steps)?;
    let last = steps.iter().rposition(|step| {
        matches!(
            step,
            Step::Index { .. } | Step::Each { .. } | Step::Branches(_)
        )
    });
    let (inner, rest) = last.map_or((&[][..], &steps[..]), |last| {
        (&steps[..last], &steps[last + 1..])
    });
    let ends_in_branches = matches!(steps.get(inner.len()), Some(Step::Branches(_)));
    let ends_well = rest
        .iter()
        .all(|step| matches!(step, Step::Select(_)) && !ends_in_branches);
    let goes_on = |step: &Step| match step {
        Step::Index { key, .. } => !matches!(steps[*key], Step::Key(_, key) if gives_copy(key)),
        step => !matches!(step, Step::Branches(_)),
    };
    // Of two keys that cannot be set, jq names the outer. Setting in place would name a slice below it.
    let is_settable = |step: &Step| match step {
        Step::Key(
            _,
            Expr {
                op: Op::Constant(key),
                ..
            },
        ) => key.as_f64().is_none_or(|index| index >= 0.0),
        Step::Key(_, key) => gives_copy(key),
        _ => true,
    };
    let fails_in_order = steps
        .get(inner.len())
        .is_none_or(|last| ends_in_branches || goes_on(last))
        || inner.iter().all(is_settable);
    (ends_well && fails_in_order && inner.iter().all(goes_on)).then_some(steps)
}

/// A slice or a list of indices is a copy, so writing one back could fail where nothing in it had changed.
fn gives_copy(key: &Expr) -> bool {
    match &key.op {
        Op::Native(native, _) => native.is(&natives::SLICE_KEY),
        Op::Constant(key) => key.as_array().is_some() || key.as_object().is_some(),
        op => matches!(op, Op::Array | Op::Collect),
    }
}

/// The field names that a path starts with, if it computes nothing from the value that it starts at.
fn leading_fields<'a>(steps: &[Step<'a>]) -> Option<Vec<&'a Value>> {
    let mut fields = Vec::new();
    for step in steps {
        match step {
            Step::Key(_, key) if key.as_constant().is_some() => {}
            Step::Index { key, .. } => match steps[*key] {
                Step::Key(
                    _,
                    Expr {
                        op: Op::Constant(field),
                        ..
                    },
                ) if field.as_string().is_some() => fields.push(field),
                _ => break,
            },
            _ => break,
        }
    }
    (!fields.is_empty()).then_some(fields)
}

/// The steps of each of several paths, if they part at fields and so never meet.
fn disjoint_branches(paths: &[Expr]) -> Option<Vec<Vec<Step<'_>>>> {
    let branches: Vec<_> = paths.iter().map(simple_steps).collect::<Option<_>>()?;
    let fields: Vec<_> = branches
        .iter()
        .map(|steps| leading_fields(steps))
        .collect::<Option<_>>()?;
    let part = |a: &[&Value], b: &[&Value]| a.iter().zip(b).any(|(a, b)| a != b);
    (1..fields.len())
        .all(|index| {
            fields[..index]
                .iter()
                .all(|other| part(other, &fields[index]))
        })
        .then_some(branches)
}

fn collect<'a>(path: &'a Expr, steps: &mut Vec<Step<'a>>) -> Option<()> {
    let is_single = |expr: &Expr| {
        expr.count.is_single() || matches!(expr.op, Op::Constant(_) | Op::Variable(_))
    };
    descend(|| {
        match (&path.op, &path.args[..]) {
            _ if steps.len() > MAX_STEPS => return None,
            (Op::Identity, _) => {}
            (Op::Pipe, stages) => stages.iter().try_for_each(|stage| collect(stage, steps))?,
            (Op::Fast(_), [_, _, plain]) => collect(plain, steps)?,
            (Op::Comma, paths) if path.tally(|_| true) <= MAX_STEPS * 4 => {
                steps.push(Step::Branches(disjoint_branches(paths)?))
            }
            (&Op::Each { optional }, _) => steps.push(Step::Each {
                optional,
                site: path.site,
            }),
            (&Op::Index { optional }, [target, key]) if is_single(key) => {
                let position = steps.len();
                steps.push(Step::Key(position, key));
                collect(target, steps)?;
                steps.push(Step::Index {
                    key: position,
                    optional,
                    site: path.site,
                });
            }
            (
                Op::If | Op::Bind(_),
                [
                    Expr {
                        op: Op::Tracked, ..
                    },
                    ..,
                ],
            ) => return None,
            (Op::If, [condition, then, Expr { op: Op::Empty, .. }]) if is_single(condition) => {
                steps.push(Step::Select(condition));
                collect(then, steps)?;
            }
            (&Op::Bind(id), [source, body]) if is_single(source) => {
                steps.push(Step::Bind(id, source));
                collect(body, steps)?;
            }
            _ => return None,
        }
        Some(())
    })
}

pub fn in_place(mut steps: Vec<Step>, mut update: Expr, context: &mut Context) -> Expr {
    let keys: HashMap<_, _> = (0..steps.len())
        .map(|position| (position, context.new_id()))
        .collect();
    let only_if = |condition, update| Op::If.of([condition, update, Expr::default()]);
    let mut idle_tests: HashMap<_, _> = (0..steps.len())
        .filter_map(|at| {
            Some((
                at,
                context.copy(&idle_copy(&steps, at, &keys)?, &mut HashMap::default()),
            ))
        })
        .collect();
    // The conditions after the last step decide whether its place is written at all.
    let mut condition: Option<Expr> = None;
    while let Some(Step::Select(test)) = steps.pop_if(|step| matches!(step, Step::Select(_))) {
        condition = Some(condition.into_iter().fold(test.clone(), |test, later| {
            Op::If.of([test, later, Expr::constant(false)])
        }));
    }
    if steps.is_empty() {
        // Deleting the whole input leaves `null`.
        let update = Op::First.of([Op::Comma.of([update, Expr::constant(Value::NULL)])]);
        return condition
            .into_iter()
            .fold(update, |update, condition| only_if(condition, update));
    }
    let mut inner = false;
    while let Some(step) = steps.pop() {
        let idle = idle_tests.remove(&steps.len());
        update = match step {
            Step::Key(position, key) => Op::Bind(keys[&position]).of([key.clone(), update]),
            Step::Bind(id, source) => Op::Bind(id).of([source.clone(), update]),
            Step::Select(test) => only_if(test.clone(), update),
            Step::Branches(branches) => {
                let branch = |steps| {
                    in_place(
                        steps,
                        context.copy(&update, &mut HashMap::default()),
                        context,
                    )
                };
                Expr::pipe(branches.into_iter().map(branch))
            }
            Step::Each { optional, site } => {
                let update = condition
                    .take()
                    .into_iter()
                    .fold(update, |update, condition| only_if(condition, update));
                Op::UpdateEach { optional }.of([update]).at(site)
            }
            Step::Index {
                key,
                optional,
                site,
            } => {
                let key = || Expr::variable(keys[&key]);
                let update = Op::UpdateAt { inner }.of([key(), update]);
                match condition.take().or(optional.then(|| Expr::constant(true))) {
                    Some(condition) => {
                        let test = Expr::pipe([
                            Op::Index { optional }.of([Expr::default(), key()]),
                            condition,
                        ]);
                        only_if(Op::Alternative.of([test, Expr::constant(false)]), update).at(site)
                    }
                    None => update.at(site),
                }
            }
        };
        update = idle.into_iter().fold(update, |update, idle| {
            Op::If.of([idle, Expr::default(), update])
        });
        inner = true;
    }
    update
}

/// If the step `at` has a computed key and the later ones may reach no place: a test of whether that key
/// [gives a copy](gives_copy) in which they reach none, so that it must not be written back.
fn idle_copy(steps: &[Step], at: usize, keys: &HashMap<usize, Id>) -> Option<Expr> {
    let Step::Index { key, .. } = steps[at] else {
        return None;
    };
    let is_computed = matches!(steps[key], Step::Key(_, key) if key.as_constant().is_none());
    let goes_on = steps[at + 1..]
        .iter()
        .any(|step| matches!(step, Step::Index { .. } | Step::Each { .. }));
    let may_stop = |step: &Step| {
        matches!(
            step,
            Step::Each { .. } | Step::Select(_) | Step::Index { optional: true, .. }
        )
    };
    (is_computed && goes_on && steps[at + 1..].iter().any(may_stop)).then(|| {
        let places = steps[at..]
            .iter()
            .rfold(Expr::constant(false), |rest, step| match *step {
                Step::Key(position, key) => Op::Bind(keys[&position]).of([key.clone(), rest]),
                Step::Bind(id, source) => Op::Bind(id).of([source.clone(), rest]),
                Step::Select(test) => Op::If.of([test.clone(), rest, Op::Empty.into()]),
                Step::Each { optional, .. } => Expr::pipe([Op::Each { optional }.into(), rest]),
                Step::Index { key, optional, .. } => Expr::pipe([
                    Op::Index { optional }.of([Expr::default(), Expr::variable(keys[&key])]),
                    rest,
                ]),
                Step::Branches(_) => rest,
            });
        let is_scalar = Op::Compare(Comparison::Less, Order::Forward)
            .of([Expr::variable(keys[&key]), Expr::constant(Array::new())]);
        Op::If.of([
            is_scalar,
            Expr::constant(false),
            Op::First.of([Op::Comma.of([places, Expr::constant(true)])]),
        ])
    })
}

/// jq's rule, for any path.
pub fn general(path: Expr, update: Expr, is_assignment: bool, context: &mut Context) -> Expr {
    if matches!(update.op, Op::Empty) {
        return Expr::native(
            natives::DELETE_PATHS,
            [Expr::default(), Op::Collect.of([Op::Path.of([path])])],
        );
    }
    let [input, result, doomed, at, new] = std::array::from_fn(|_| context.new_id());
    let take = |cell| Expr::from(Op::Take(cell));
    let write = |value| {
        Op::Drain(result).of([Expr::native(
            natives::SET_PATH,
            [take(result), Expr::variable(at), value],
        )])
    };
    let each_path = |step| {
        Expr::pipe([
            Expr::variable(input),
            Op::Bind(at).of([Op::Path.of([path]), step]),
        ])
    };
    let body = if is_assignment {
        Op::Comma.of([each_path(write(update)), take(result)])
    } else {
        let read = Expr::pipe([
            take(result),
            Op::Store(result).into(),
            Op::GetPath.of([Expr::variable(at)]),
        ]);
        // Unless it may be needed again, the old value is taken out, so that the update can change it in place.
        let vacate = Op::Drain(result).of([Expr::native(
            natives::VACATE,
            [take(result), Expr::variable(at), Expr::default()],
        )]);
        let read = if update.count.fails {
            read
        } else {
            Expr::pipe([read, Op::Comma.of([vacate, Expr::default()])])
        };
        let written = Op::Bind(new).of([
            update,
            Op::Comma.of([write(Expr::variable(new)), Expr::constant(true)]),
        ]);
        let remember = Op::Arithmetic(Arithmetic::Add, Order::Forward)
            .of([take(doomed), Op::Array.of([Expr::variable(at)])]);
        let step = Op::Alternative.of([
            Op::First.of([Expr::pipe([read, written])]),
            Op::Drain(doomed).of([remember]),
        ]);
        let step = Expr::pipe([step, Op::Empty.into()]);
        let finish = Expr::native(natives::DELETE_PATHS, [take(result), take(doomed)]);
        Expr::pipe([
            Expr::constant(Array::new()),
            Op::Cell(doomed).of([Op::Comma.of([each_path(step), finish])]),
        ])
    };
    Op::Bind(input).of([Expr::default(), Op::Cell(result).of([body])])
}

/// `|=` with the very steps that jq takes, on a state `[result, paths to delete]`. Two things can see them: an enclosing
/// `path(…)`, and a `?//`, which catches the `break` after the update's first output and then finds the state gone.
pub fn step_by_step(path: Expr, update: Expr, context: &mut Context) -> Expr {
    let [input, state, at, before, held, done, old, new, last] =
        std::array::from_fn(|_| context.new_id());
    let (take, variable, constant) = (
        |cell| Expr::from(Op::Take(cell)),
        Expr::variable,
        |index: usize| Expr::constant(index),
    );
    let part = |of: Expr, index| of.index(constant(index));
    let write = |place, value| {
        Expr::pipe([
            take(held),
            Expr::native(natives::SET_PATH, [Expr::default(), place, value]),
        ])
    };
    let in_result = Op::Arithmetic(Arithmetic::Add, Order::Forward)
        .of([Op::Array.of([constant(0)]), variable(at)]);
    let in_doomed = Op::Array.of([
        constant(1),
        Expr::native(natives::LENGTH, [part(Expr::default(), 1)]),
    ]);
    let replace = Op::Bind(new).of([
        Op::Comma.of([Expr::default(), Op::Break(done).into()]),
        write(in_result, variable(new)),
    ]);
    let change = Op::Comma.of([
        Expr::pipe([variable(old), update, replace]),
        write(in_doomed, variable(at)),
    ]);
    let read = Expr::pipe([part(variable(before), 0), Op::GetPath.of([variable(at)])]);
    let step = Op::Cell(held).of([Op::Label(done).of([Op::Bind(old).of([read, change])])]);
    let step = Expr::pipe([take(state), Op::Bind(before).of([Expr::default(), step])]);
    let steps = Op::Drain(state).of([Expr::pipe([
        variable(input),
        Op::Bind(at).of([Op::Path.of([path]), step]),
    ])]);
    let finish = Expr::native(
        natives::DELETE_PATHS,
        [Expr::default(), part(variable(last), 1)],
    );
    Op::Bind(input).of([
        Expr::default(),
        Expr::pipe([
            Op::Array.of([Expr::default(), Expr::constant(Array::new())]),
            Op::Cell(state).of([Op::Comma.of([steps, take(state)])]),
            Op::Bind(last).of([
                Expr::default(),
                Expr::pipe([part(Expr::default(), 0), finish]),
            ]),
        ]),
    ])
}
