//! Finds the loops whose bodies other threads may run, wherever they stand.
//!
//! ```text
//! .[] | f      becomes      def body: f;
//!                           if is_worth_sharing then [., body] | start_loop end
//!                           | batches | is_output as $done | .[] | if $done then . else f end
//! ```
//!
//! The body is the longest run of stages after the source that has no effect. It is compiled twice: as a closure for
//! the workers, and in place for whatever they have not done. `[.[] | f]` and `.[] |= f` do the same a batch at a time,
//! and concatenate the batches. To make bodies long, what follows a comma, an `if` or a variable is first moved into it:
//!
//! ```text
//! (header, (.[] | row)) | @csv      becomes      (header | @csv), (.[] | row | @csv)
//! ```
//!
//! The runtime asks for this pass only once it has met a large input.

mod purity;
mod stages;

use crate::intrinsics::parallel::{
    BATCHES, CONCATENATE, IS_CONTAINER, IS_LARGE, IS_OUTPUT, IS_WORTH_SHARING, start,
};
use crate::ir::{Context, Expr, Function, Node};
use forq_syntax::descend;
use forq_value::Value;
use forq_vm::LoopKind;
use purity::Purity;
use stages::{Iteration, branches, flatten, streams};
use std::collections::VecDeque;

/// The pass copies no more nodes than this. Nested loops and chains of commas would otherwise multiply a program.
const MAX_COPIED_NODES: usize = 50_000;

pub fn run(program: &mut Expr, context: &mut Context) {
    let mut pass = Pass {
        purity: Purity::of(program),
        context,
        nodes_left: MAX_COPIED_NODES,
    };
    *program = pass.filter(program.take(), LoopKind::Print);
}

struct Pass<'a> {
    purity: Purity,
    context: &'a mut Context,
    nodes_left: usize,
}

impl Pass<'_> {
    /// Rewrites a filter. `kind` is `Print` if its outputs are the program's results, and otherwise `Stream`.
    fn filter(&mut self, expr: Expr, kind: LoopKind) -> Expr {
        let mut stages = VecDeque::new();
        flatten(expr, &mut stages);
        let mut done = Vec::new();
        while let Some(mut stage) = stages.pop_front() {
            let source = Iteration::of(&stage);
            let mut following = Expr::identity();
            if streams(&stage) {
                following = self.take_shareable(&mut stages);
            }
            let kind = if stages.is_empty() {
                kind
            } else {
                LoopKind::Stream
            };
            done.push(descend(|| match source {
                Some(Iteration::Children) => self.children_loop(stage, following, kind),
                Some(Iteration::Descendants) => self.descendants_loop(stage, following),
                Some(Iteration::Inputs) => self.inputs_loop(stage, following, kind),
                None if self.move_into(&mut stage, &mut following) => self.stage(stage, kind),
                None => {
                    let stage = self.stage(stage, LoopKind::Stream);
                    Expr::pipe([stage, self.filter(following, kind)])
                }
            }));
        }
        Expr::pipe(done)
    }

    /// Takes as many stages from the front as other threads may run.
    fn take_shareable(&self, stages: &mut VecDeque<Expr>) -> Expr {
        let shareable = stages
            .iter()
            .take_while(|stage| self.purity.is_shareable(stage));
        let count = shareable.count();
        Expr::pipe(stages.drain(..count))
    }

    /// A copy of a filter, if there is room for one.
    fn copy(&mut self, expr: &Expr) -> Option<Expr> {
        self.nodes_left = self.nodes_left.checked_sub(expr.size())?;
        Some(self.context.copy(expr))
    }

    /// Appends `following` to each branch of a stage. False if that cannot be done.
    fn move_into(&mut self, stage: &mut Expr, following: &mut Expr) -> bool {
        if following.is_identity() {
            return true;
        }
        let branches = branches(stage);
        let copies: Option<Vec<_>> = branches.iter().map(|_| self.copy(following)).collect();
        let Some(copies) = copies.filter(|copies| !copies.is_empty()) else {
            return false;
        };
        for (branch, copy) in branches.into_iter().zip(copies) {
            *branch = Expr::pipe([branch.take(), copy]);
        }
        true
    }

    /// Rewrites a stage that is not a source.
    fn stage(&mut self, mut stage: Expr, kind: LoopKind) -> Expr {
        match &mut stage.node {
            Node::Collect(items) => return self.collect(items.take()),
            Node::UpdateEach { .. } => return self.update(stage),
            Node::Bind { source, body, .. }
                if streams(source) && self.purity.is_shareable(body) =>
            {
                return self.binding_loop(stage, kind);
            }
            _ => {}
        }
        let tails: Vec<_> = tails_of(&mut stage).into_iter().map(Expr::take).collect();
        stage.for_each_child_mut(|child| *child = self.filter(child.take(), LoopKind::Stream));
        for (place, tail) in tails_of(&mut stage).into_iter().zip(tails) {
            *place = self.filter(tail, kind);
        }
        stage
    }

    /// `source as $x | body` becomes `. as $input | source | . as $x | $input | body`.
    fn binding_loop(&mut self, mut binding: Expr, kind: LoopKind) -> Expr {
        let Node::Bind { source, body, .. } = &mut binding.node else {
            return binding;
        };
        let source = source.take();
        if !body.reads_input() {
            return self.filter(Expr::pipe([source, binding]), kind);
        }
        let input = self.context.new_id();
        **body = Expr::pipe([Expr::variable(input), body.take()]);
        Expr::bind_input(input, self.filter(Expr::pipe([source, binding]), kind))
    }

    /// `[container, closure] | start_loop`, where the closure is a copy of `body`.
    fn start_loop(&mut self, container: Expr, body: &Expr, kind: LoopKind) -> Expr {
        let only_passes_on = body.is_identity() && kind == LoopKind::Stream;
        let copy = if only_passes_on {
            None
        } else {
            self.copy(body)
        };
        let closure = match copy {
            Some(copy) => {
                let id = self.context.new_id();
                let function = Function::without_parameters(id, "loop body", copy);
                Expr::define([function], Node::Closure(id).into())
            }
            None => Expr::constant(Value::NULL),
        };
        Expr::array([container, closure]).apply(start(kind), [])
    }

    /// The batches of the input's children, for a loop with this body.
    fn batches(&mut self, body: &Expr, kind: LoopKind) -> Expr {
        let start = self.start_loop(Expr::identity(), body, kind);
        let start = Expr::only_if(Expr::native(IS_WORTH_SHARING, []), start);
        Expr::pipe([start, Expr::generator(BATCHES)])
    }

    fn children_loop(&mut self, each: Expr, body: Expr, kind: LoopKind) -> Expr {
        let batches = self.batches(&body, kind);
        let is_output = self.context.new_id();
        let body = self.filter(body, kind);
        let item = Expr::if_else(Expr::variable(is_output), Expr::identity(), body);
        let batch = Expr::bind(is_output, is_output_now(), Expr::pipe([each, item]));
        Expr::pipe([batches, batch])
    }

    fn inputs_loop(&mut self, inputs: Expr, body: Expr, kind: LoopKind) -> Expr {
        if body.is_identity() && kind != LoopKind::Print {
            return inputs;
        }
        let start = self.start_loop(Expr::constant(Value::NULL), &body, kind);
        let body = match kind {
            LoopKind::Print => self.filter(body, kind),
            _ => self.filter(body, LoopKind::Stream),
        };
        let item = Expr::if_else(is_output_now(), Expr::identity(), body);
        Expr::pipe([start, Expr::generator(BATCHES).at(inputs.site), item])
    }

    /// `.. | body` becomes `def descend: if is_large then body, (.[] | descend) else .. | body end; descend`.
    fn descendants_loop(&mut self, descendants: Expr, body: Expr) -> Expr {
        let copy = if body.is_identity() {
            None
        } else {
            self.copy(&body)
        };
        let Some(copy) = copy else {
            return Expr::pipe([descendants, self.filter(body, LoopKind::Stream)]);
        };
        let id = self.context.new_id();
        let mut child = Expr::call(id, []);
        // A call would cost a scalar more than most bodies do.
        if let Some(copy) = self.copy(&body) {
            child = Expr::if_else(Expr::native(IS_CONTAINER, []), child, copy);
        }
        let below = self.children_loop(Expr::each(false), child, LoopKind::Stream);
        let large = Expr::comma([self.filter(body, LoopKind::Stream), below]);
        let small = Expr::pipe([descendants, copy]);
        let descend = Expr::if_else(Expr::native(IS_LARGE, []), large, small);
        let function = Function::without_parameters(id, "descend", descend);
        Expr::define([function], Expr::call(id, []))
    }

    /// `[items]`
    fn collect(&mut self, items: Expr) -> Expr {
        let mut stages = VecDeque::new();
        flatten(items, &mut stages);
        let is_single = |stage: &&Expr| stage.cardinality.is_single();
        let position = stages.iter().take_while(is_single).count();
        let source = stages.get(position).and_then(Iteration::of);
        let is_loop = matches!(source, Some(Iteration::Children | Iteration::Inputs))
            && stages
                .range(position + 1..)
                .all(|stage| self.purity.is_shareable(stage));
        if !is_loop {
            return Expr::collect(self.filter(Expr::pipe(stages), LoopKind::Stream));
        }
        let container = self.filter(Expr::pipe(stages.drain(..position)), LoopKind::Stream);
        let each = stages.pop_front().unwrap_or_default();
        let body = Expr::pipe(stages);
        if source == Some(Iteration::Inputs) {
            let outputs = self.inputs_loop(each, body, LoopKind::Collect);
            return Expr::collect(Expr::pipe([container, outputs]));
        }
        let batches = self.batches(&body, LoopKind::Collect);
        let batch = Expr::collect(Expr::pipe([each, self.filter(body, LoopKind::Stream)]));
        Expr::pipe([container, concatenated(batches, batch)])
    }

    /// `.[] |= update`
    fn update(&mut self, mut stage: Expr) -> Expr {
        let Node::UpdateEach { update, .. } = &mut stage.node else {
            return stage;
        };
        let is_shareable = self.purity.is_shareable(update);
        let batches = is_shareable.then(|| self.batches(update, LoopKind::Update));
        **update = self.filter(update.take(), LoopKind::Stream);
        match batches {
            Some(batches) => concatenated(batches, stage),
            None => stage,
        }
    }
}

/// The children of a node whose outputs are the node's own.
fn tails_of(expr: &mut Expr) -> Vec<&mut Expr> {
    if !matches!(expr.node, Node::Try { .. }) {
        return branches(expr);
    }
    // No error is raised on a worker's behalf, so a `try` sees all that it should.
    let mut children = Vec::new();
    expr.for_each_child_mut(|child| children.push(child));
    children
}

fn is_output_now() -> Expr {
    Expr::constant(Value::NULL).apply(IS_OUTPUT, [])
}

/// `[batches | if is_output then . else whole_batch end] | concatenate`
fn concatenated(batches: Expr, whole_batch: Expr) -> Expr {
    let piece = Expr::if_else(is_output_now(), Expr::identity(), whole_batch);
    Expr::collect(Expr::pipe([batches, piece])).apply(CONCATENATE, [])
}
