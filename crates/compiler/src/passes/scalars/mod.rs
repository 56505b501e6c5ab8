//! Scalar replacement: keeps the fields of a short-lived array or object in variables, and builds it only where it is
//! needed whole.
//!
//! ```text
//! {a: f, b: g} | select(.a) | .b           becomes      f as $a | g as $b | if $a then $b else empty end
//! [0, 1] | until(.[0] > 9; [.[1], f])      becomes      a loop with two variables, and one array at its end
//! ```
//!
//! A [`Record`] is pushed down into the stages that follow it. It is built at most once on any way through them, so
//! `path(…)`, which can tell a value from an equal one, sees no difference.

mod record;

use crate::ir::{Cardinality, Context, Expr, Id, LoopVariable, Node};
use foldhash::HashSet;
use forq_syntax::descend;
use forq_value::Value;
use record::{Layout, Record, fields_of};
use std::mem;

/// A record is pushed past no more stages than this, which keeps the pass linear.
const MAX_PUSHES: usize = 100;

/// Needs cardinalities.
pub fn run(program: &mut Expr, context: &mut Context) {
    let mut pass = Replacer {
        context,
        pushes_left: 0,
        current_loop: None,
        tried_loops: HashSet::default(),
    };
    pass.visit(program);
}

struct Replacer<'a> {
    context: &'a mut Context,
    pushes_left: usize,
    /// The loop whose input is being replaced.
    current_loop: Option<LoopAttempt>,
    tried_loops: HashSet<Id>,
}

struct LoopAttempt {
    label: Id,
    layout: Layout,
    /// How many variables it had. A `Continue` with more values has been given a record already.
    variables: usize,
    /// How many of its `Continue`s have been given a record.
    converted: usize,
}

impl Replacer<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        expr.walk_mut(&mut |expr| {
            let Node::Pipe(stages) = &mut expr.node else {
                return;
            };
            // From the back, since a record takes the stages after it as its scope.
            for position in (1..stages.len()).rev() {
                if let Some(layout) = Layout::of(&stages[position - 1])
                    && self.takes_apart(&stages[position], &layout)
                    && (stages[position - 1].as_constant().is_none() || is_loop(&stages[position]))
                {
                    let rest = stages.split_off(position);
                    let maker = stages[position - 1].take();
                    stages[position - 1] = self.replace(maker, layout, rest);
                }
            }
        });
    }

    /// Whether [`Self::push_into`] would get anywhere with `stage`.
    fn takes_apart(&self, stage: &Expr, layout: &Layout) -> bool {
        match &stage.node {
            Node::If {
                condition: operand, ..
            }
            | Node::Bind {
                source: operand, ..
            } if !operand.cardinality.may_resume => layout.suffices_for(operand),
            Node::UpdateAt {
                key,
                update,
                is_inner: false,
            } => layout.position(key).is_some() && update.cardinality.is_single(),
            Node::Loop {
                label, variables, ..
            } => {
                !self.tried_loops.contains(label)
                    && variables
                        .iter()
                        .all(|each| layout.suffices_for(&each.initial))
            }
            Node::Continue { label, values } => {
                let fits = |attempt: &LoopAttempt| {
                    attempt.label == *label
                        && attempt.layout == *layout
                        && attempt.variables == values.len()
                };
                self.current_loop.as_ref().is_some_and(fits)
                    && values.iter().all(|value| layout.suffices_for(value))
            }
            _ => layout.suffices_for(stage),
        }
    }

    /// `maker | stages…`, with a variable for each field of what `maker` makes.
    fn replace(&mut self, maker: Expr, layout: Layout, stages: Vec<Expr>) -> Expr {
        let site = maker.site;
        let sources = fields_of(maker);
        let record = self.new_record(layout);
        let outer = mem::replace(&mut self.pushes_left, MAX_PUSHES);
        let mut whole = self.push_into(&record, stages);
        self.pushes_left = outer;
        for (&field, source) in record.fields.iter().zip(sources).rev() {
            whole = bind(field, source, whole);
        }
        whole.site = site;
        whole
    }

    fn new_record(&mut self, layout: Layout) -> Record {
        let fields = (0..layout.len()).map(|_| self.context.new_id()).collect();
        Record { layout, fields }
    }

    /// `record | stages…`, as a filter that ignores its input.
    fn push_into(&mut self, record: &Record, stages: Vec<Expr>) -> Expr {
        let mut rest = Vec::with_capacity(stages.len());
        for stage in stages {
            stage.append_stages_to(&mut rest);
        }
        let takes_apart = |first: &Expr| self.takes_apart(first, &record.layout);
        if self.pushes_left == 0 || !rest.first().is_some_and(takes_apart) {
            return Expr::pipe([record.build()].into_iter().chain(rest));
        }
        self.pushes_left -= 1;
        let mut first = rest.remove(0);
        descend(|| {
            match &mut first.node {
                Node::If {
                    condition,
                    then,
                    otherwise,
                } if !condition.cardinality.may_resume => {
                    record.substitute_in(condition);
                    let mut then_stages = vec![then.take()];
                    // After a `select`, the record goes on through the later stages.
                    if matches!(otherwise.node, Node::Empty) {
                        then_stages.append(&mut rest);
                    }
                    **then = self.push_into(record, then_stages);
                    if !matches!(otherwise.node, Node::Empty) {
                        **otherwise = self.push_into(record, vec![otherwise.take()]);
                    }
                }
                Node::Bind { source, body, .. } if !source.cardinality.may_resume => {
                    record.substitute_in(source);
                    rest.insert(0, body.take());
                    **body = self.push_into(record, mem::take(&mut rest));
                }
                Node::UpdateAt { key, update, .. } => {
                    let position = record.layout.position(key).expect("it is taken apart");
                    let old = Expr::variable(record.fields[position]);
                    let mut updated = record.clone();
                    updated.fields[position] = self.context.new_id();
                    let new = Expr::pipe([old, update.take()]);
                    let body = self.push_into(&updated, mem::take(&mut rest));
                    first.node = Expr::bind(updated.fields[position], new, body).into_node();
                }
                Node::Loop { .. } => first = self.push_into_loop(record, first.take()),
                Node::Continue { values, .. } => {
                    for value in values.iter_mut() {
                        record.substitute_in(value);
                    }
                    values.extend(record.fields.iter().copied().map(Expr::variable));
                    if let Some(attempt) = &mut self.current_loop {
                        attempt.converted += 1;
                    }
                }
                _ => record.substitute_in(&mut first),
            }
            // Stages may have moved into it.
            first.cardinality = Cardinality::ANY;
        });
        Expr::pipe([first].into_iter().chain(rest))
    }

    /// Gives a loop a variable for each field, if every round ends with a record of the same layout.
    fn push_into_loop(&mut self, record: &Record, mut whole: Expr) -> Expr {
        let Node::Loop {
            label,
            variables,
            body,
        } = &mut whole.node
        else {
            unreachable!("a loop")
        };
        let label = *label;
        self.tried_loops.insert(label);
        let state = self.new_record(record.layout.clone());
        let outer = self.current_loop.replace(LoopAttempt {
            label,
            layout: record.layout.clone(),
            variables: variables.len(),
            converted: 0,
        });
        let mut new_body = self.push_into(&state, vec![Expr::clone(body)]);
        self.visit(&mut new_body);
        let attempt = mem::replace(&mut self.current_loop, outer);

        let is_round =
            |node: &Node| matches!(node, Node::Continue { label: id, .. } if *id == label);
        if attempt.is_none_or(|attempt| attempt.converted != body.count_nodes(is_round)) {
            return Expr::pipe([record.build(), whole]);
        }
        **body = new_body;
        for variable in variables.iter_mut() {
            record.substitute_in(&mut variable.initial);
        }
        for (&id, &field) in state.fields.iter().zip(&record.fields) {
            let initial = Expr::variable(field);
            variables.push(LoopVariable { id, initial });
        }
        // The loop keeps its input, which it no longer reads, so it gets one that holds nothing.
        Expr::pipe([Expr::constant(Value::NULL), whole])
    }
}

/// Whether `stage` starts a loop or starts one again. A constant costs nothing to build, so only there is it worth
/// taking apart.
fn is_loop(stage: &Expr) -> bool {
    matches!(stage.node, Node::Loop { .. } | Node::Continue { .. })
}

/// [`Expr::bind`], with its cardinality.
fn bind(variable: Id, source: Expr, body: Expr) -> Expr {
    let cardinality = source.cardinality.pipe(body.cardinality);
    let mut binding = Expr::bind(variable, source, body);
    binding.cardinality = cardinality;
    binding
}
