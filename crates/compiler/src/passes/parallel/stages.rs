//! Reads a filter as a row of stages, so that a loop and what follows it stand side by side.

use crate::ir::{Expr, Node};
use forq_syntax::descend;
use std::collections::VecDeque;

/// A generator whose outputs may be many.
#[derive(Clone, Copy, PartialEq)]
pub enum Iteration {
    /// `.[]`
    Children,
    /// `..`
    Descendants,
    /// `inputs`
    Inputs,
}

impl Iteration {
    pub fn of(expr: &Expr) -> Option<Self> {
        match &expr.node {
            Node::Each { .. } => Some(Self::Children),
            Node::Generator(native) if native.name == "_descendants" => Some(Self::Descendants),
            Node::Generator(native) if native.name == "inputs" => Some(Self::Inputs),
            _ => None,
        }
    }
}

/// Whether some of a filter's outputs come, one for one, out of a source.
pub fn streams(expr: &Expr) -> bool {
    descend(|| match &expr.node {
        Node::Pipe(list) | Node::Comma(list) => list.iter().any(streams),
        Node::Index { target, .. } => streams(target),
        Node::Bind { source, body, .. } => streams(source) || streams(body),
        Node::If {
            then, otherwise, ..
        } => streams(then) || streams(otherwise),
        Node::Define { rest, .. } => streams(rest),
        _ => Iteration::of(expr).is_some(),
    })
}

/// Appends the stages of a filter. `.[].a` has two, as `.[] | .a` has.
pub fn flatten(mut expr: Expr, stages: &mut VecDeque<Expr>) {
    let site = expr.site;
    descend(|| match &mut expr.node {
        Node::Identity => {}
        Node::Pipe(list) => {
            for stage in list.drain(..) {
                flatten(stage.at(site), stages);
            }
        }
        Node::Index { target, key, .. } if key.is_atom() && streams(target) => {
            flatten(target.take().at(site), stages);
            stages.push_back(expr);
        }
        _ => stages.push_back(expr),
    })
}

/// The children of a node whose outputs are the node's own, and to which a following stage can be appended.
pub fn branches(expr: &mut Expr) -> Vec<&mut Expr> {
    match &mut expr.node {
        Node::Comma(list) => list.iter_mut().collect(),
        Node::If {
            then, otherwise, ..
        } => vec![then, otherwise],
        Node::Bind { body, .. } | Node::Define { rest: body, .. } => vec![body],
        _ => Vec::new(),
    }
}
