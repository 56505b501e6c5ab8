//! Does not build an array that would be taken apart at once.
//!
//! ```text
//! to_entries | map(f)                          becomes      [EachEntry($k, $v) | {key: $k, value: $v} | f]
//! [… | {key: k, value: v}] | from_entries      becomes      [… | k, v] | from_pairs
//! [.[] | f] | length                           becomes      reduce (.[] | f) as $_ (0; . + 1)
//! a + [b]                                      becomes      a | push(b)
//! ```
//!
//! The `scalars` pass runs between the two halves of this one. It takes apart the entries that the first half makes,
//! and builds them again only where they are output, which is where the second half looks for them.
//!
//! `map(f) | map(g)` and `[f] | add` are left alone: run an element at a time, an error of the second step could come
//! before one of the first, and jq reports the first step's.

use crate::intrinsics::{self, fused};
use crate::ir::{Context, Expr, Node};
use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::{Array, Value};
use std::mem;

/// The library's natives that this pass knows.
const TO_ENTRIES: &str = "_to_entries";
const FROM_ENTRIES: &str = "_from_entries";

/// The first half: iterates over entries without making a list of them.
pub fn producers(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| {
        let Node::Pipe(stages) = &mut expr.node else {
            return;
        };
        // From the back, since a loop takes the stages after it as its body.
        for position in (1..stages.len()).rev() {
            if stages[position - 1].is_bare_native(TO_ENTRIES) {
                fuse_entries(stages, position, context);
            }
        }
    });
}

/// The second half. It needs cardinalities.
pub fn consumers(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| match &mut expr.node {
        Node::Pipe(stages) => {
            for position in 1..stages.len() {
                if let [.., producer, consumer] = &mut stages[..=position] {
                    fuse_collection(producer, consumer, context);
                }
            }
        }
        Node::Arithmetic {
            operator: Arithmetic::Add,
            order,
            left,
            right,
        } => {
            if let Some(item) = only_element(right) {
                expr.node = Node::Native {
                    native: fused::PUSH.into(),
                    order: *order,
                    input: mem::take(left),
                    arguments: vec![item.take()],
                };
            }
        }
        _ => {}
    });
}

fn entry_keys() -> Value {
    Array::from(["key".into(), "value".into()]).into()
}

/// Fuses the `to_entries` before `stages[position]` with the `.[]` that this stage starts with, if it does.
fn fuse_entries(stages: &mut Vec<Expr>, position: usize, context: &mut Context) {
    let is_each = |stage: &Expr| matches!(stage.node, Node::Each { .. });
    match &mut stages[position].node {
        Node::Each { .. } => {
            let body = stages.split_off(position + 1);
            stages[position] = each_entry(body, context);
        }
        Node::Collect(items) => match &mut items.node {
            Node::Pipe(inner) if inner.first().is_some_and(is_each) => {
                **items = each_entry(inner.split_off(1), context);
            }
            _ => return,
        },
        _ => return,
    }
    let site = stages[position - 1].site;
    stages[position - 1] = Expr::native(fused::CHECK_KEYS, []).at(site);
}

/// Runs `stages` on each entry of the input.
fn each_entry(stages: Vec<Expr>, context: &mut Context) -> Expr {
    let key = context.new_id();
    let value = context.new_id();
    let entry = Node::Object {
        keys: entry_keys(),
        values: vec![Expr::variable(key), Expr::variable(value)],
    };
    let body = Box::new(Expr::pipe([entry.into()].into_iter().chain(stages)));
    Node::EachEntry { key, value, body }.into()
}

fn fuse_collection(producer: &mut Expr, consumer: &mut Expr, context: &mut Context) {
    let Node::Collect(items) = &mut producer.node else {
        return;
    };
    if consumer.is_bare_native(&intrinsics::LENGTH.name) && is_bounded_by_data(items) {
        *producer = count(items.take(), context).at(producer.site);
        *consumer = Expr::identity();
    } else if consumer.is_bare_native(FROM_ENTRIES) {
        let mut outputs = Vec::new();
        collect_outputs(items, &mut outputs);
        if outputs.iter().all(|output| is_entry(output)) {
            for output in outputs {
                split_entry(output, context);
            }
            *consumer = Expr::native(fused::FROM_PAIRS, []).at(consumer.site);
        }
    }
}

/// Whether a filter only goes over values that exist. Collecting the outputs of any other may be meant to end at a limit
/// on memory, where counting them would go on for ever.
fn is_bounded_by_data(filter: &Expr) -> bool {
    !filter.contains(|node| {
        matches!(
            node,
            Node::Range { .. } | Node::Loop { .. } | Node::Call { .. } | Node::CallParameter(_)
        )
    })
}

/// How many outputs `items` has.
fn count(items: Expr, context: &mut Context) -> Expr {
    let input = context.new_id();
    let total = context.new_id();
    let steps = Expr::pipe([
        Expr::variable(input),
        items,
        // So that an output is dropped where it is made, even on another thread.
        Expr::constant(Value::NULL),
        Expr::sum(Expr::take_cell(total), Expr::constant(1)),
    ]);
    let result = Expr::comma([Expr::store_each(total, steps), Expr::take_cell(total)]);
    let from_zero = Expr::pipe([Expr::constant(0), Expr::cell(total, result)]);
    Expr::bind_input(input, from_zero)
}

/// Adds the nodes that make the outputs of `expr`.
fn collect_outputs<'a>(expr: &'a mut Expr, outputs: &mut Vec<&'a mut Expr>) {
    let passes_outputs_on = matches!(
        expr.node,
        Node::Empty
            | Node::Pipe(_)
            | Node::Comma(_)
            | Node::If { .. }
            | Node::Bind { .. }
            | Node::EachEntry { .. }
    );
    if !passes_outputs_on {
        return outputs.push(expr);
    }
    descend(|| match &mut expr.node {
        Node::Pipe(stages) => {
            if let Some(last) = stages.last_mut() {
                collect_outputs(last, outputs);
            }
        }
        Node::Comma(branches) => {
            for branch in branches {
                collect_outputs(branch, outputs);
            }
        }
        Node::If {
            then, otherwise, ..
        } => {
            collect_outputs(then, outputs);
            collect_outputs(otherwise, outputs);
        }
        Node::Bind { body, .. } | Node::EachEntry { body, .. } => collect_outputs(body, outputs),
        _ => {}
    });
}

fn is_entry(expr: &Expr) -> bool {
    matches!(&expr.node, Node::Object { keys, .. } if *keys == entry_keys())
}

/// Rewrites `{key: k, value: v}` to `k as $k | v as $v | $k, $v`.
fn split_entry(entry: &mut Expr, context: &mut Context) {
    if let Node::Object { values, .. } = &mut entry.node
        && let [key, value] = &mut values[..]
    {
        let key_variable = context.new_id();
        let value_variable = context.new_id();
        let pair = Expr::comma([key_variable, value_variable].map(Expr::variable));
        let pair = Expr::bind(value_variable, value.take(), pair);
        *entry = Expr::bind(key_variable, key.take(), pair).at(entry.site);
    }
}

/// The `f` of `[f]`, if it has exactly one output.
fn only_element(array: &mut Expr) -> Option<&mut Expr> {
    match &mut array.node {
        Node::Collect(item) if item.cardinality.is_single() => Some(item),
        Node::Array(items) if items.len() == 1 => items.first_mut(),
        _ => None,
    }
}
