//! Computes once what a loop does not change. The stream of inputs is the outermost loop.
//!
//! ```text
//! .[] | . + ($x | sort)      becomes      new_memo as $m
//!                                         | .[] | . + if $m | is_remembered then $m | recall else $x | sort | remember($m) end
//! ```
//!
//! The filter stays where it is. So it runs only if it is reached, and an error, which is not remembered, comes each
//! time. Only the memo moves: it is made on entry to the outermost loop that does not change the filter.
//!
//! The pass goes through the program in the order in which it runs, with a stack of the *scopes* that it is in. Each
//! value is known by the set of scopes that it varies with. What always holds: a value that varies with no scope beyond
//! the nth is the same throughout one entry of the next. To overlook a loop is therefore safe, and only hoists less.
//!
//! The same walk tells [`keys`] which tables do not change.

use super::keys::{self, Probe};
use crate::intrinsics::{self, queries};
use crate::ir::{Context, Expr, Function, Id, Node, Passing};
use crate::options::Options;
use crate::pass_set::Pass;
use foldhash::{HashMap, HashSet};
use forq_syntax::descend;
use forq_value::{Kind, Value};
use forq_vm::{Effect, Native};

/// A set of scopes, with a bit for each. The lowest is the stream of inputs.
pub type Scopes = u64;

/// The number of the first scope that is beyond all of a set.
pub fn level(scopes: Scopes) -> usize {
    (Scopes::BITS - scopes.leading_zeros()) as usize
}

/// Says whether it has changed the program. It needs cardinalities.
pub fn run(program: &mut Expr, context: &mut Context, options: &Options) -> bool {
    if !options.passes.has(Pass::Invariance) && !options.passes.has(Pass::Keys) {
        return false;
    }
    let stream = Scope {
        repeats: true,
        memos: Vec::new(),
    };
    let mut walk = Walk {
        context,
        options,
        scopes: vec![stream],
        variables: HashMap::default(),
        unchanging_cells: HashSet::default(),
        functions: HashMap::default(),
        owners: HashMap::default(),
        has_changed: false,
    };
    walk.visit(program, 1);
    walk.has_changed
}

struct Walk<'a> {
    context: &'a mut Context,
    options: &'a Options,
    scopes: Vec<Scope>,
    /// What each variable, and the first value of each cell, varies with.
    variables: HashMap<Id, Scopes>,
    unchanging_cells: HashSet<Id>,
    functions: HashMap<Id, Facts>,
    /// The cells, labels, loops, functions and closure parameters, each with a number that is higher the later it is met.
    owners: HashMap<Id, usize>,
    has_changed: bool,
}

/// A part of the program that has values of its own.
struct Scope {
    /// Whether it may run several times for one entry.
    repeats: bool,
    /// The variables for the memos that are made on entry.
    memos: Vec<Id>,
}

/// What is known of a filter.
#[derive(Clone, Copy)]
struct Facts {
    /// What its outputs vary with.
    outputs: Scopes,
    /// What else it varies with: how many outputs it has, and its errors.
    course: Scopes,
    /// The number of the first cell, label, loop or function around it that it acts on. An effect acts on [`WORLD`].
    acts_on: usize,
    is_costly: bool,
}

const WORLD: usize = 0;
const NOTHING: usize = usize::MAX;

impl Facts {
    const CONSTANT: Self = Self::giving(0);

    const fn giving(outputs: Scopes) -> Self {
        Self {
            outputs,
            course: 0,
            acts_on: NOTHING,
            is_costly: false,
        }
    }

    fn all(self) -> Scopes {
        self.outputs | self.course
    }

    /// Both run, and the outputs are those of the second.
    fn then(self, next: Self) -> Self {
        Self {
            outputs: next.outputs,
            course: self.course | next.course,
            acts_on: self.acts_on.min(next.acts_on),
            is_costly: self.is_costly || next.is_costly,
        }
    }

    /// Anything may come of both.
    fn and(self, other: Self) -> Self {
        let all = self.all() | other.all();
        Self {
            outputs: all,
            course: all,
            ..self.then(other)
        }
    }
}

/// The rest of a `source as $variable | body`, as its source sees it.
struct Binding<'a> {
    variable: Id,
    body: &'a Expr,
    /// The variable that a look-up has asked for, to hold the body's input.
    input: Option<Id>,
    input_scopes: Scopes,
}

impl Walk<'_> {
    /// The innermost scope. Whatever is not understood varies with it.
    fn innermost(&self) -> Scopes {
        1 << (self.scopes.len() - 1)
    }

    /// Runs `visit` in a new scope, which it is given. Returns the memos that must be made before that is entered.
    fn within(
        &mut self,
        repeats: bool,
        visit: impl FnOnce(&mut Self, Scopes) -> Facts,
    ) -> (Facts, Vec<Id>) {
        let depth = self.open(repeats);
        let mut facts = descend(|| visit(self, self.innermost()));
        let memos = self.close(depth, &mut facts);
        (facts, memos)
    }

    /// Gives the number of scopes that there were.
    fn open(&mut self, repeats: bool) -> usize {
        let depth = self.scopes.len();
        if depth < Scopes::BITS as usize {
            let memos = Vec::new();
            self.scopes.push(Scope { repeats, memos });
        }
        depth
    }

    /// Leaves all but so many scopes, and gives their memos.
    fn close(&mut self, depth: usize, facts: &mut Facts) -> Vec<Id> {
        let closed = self.scopes.drain(depth..);
        let memos = closed.flat_map(|scope| scope.memos).collect();
        let outer = Scopes::MAX >> (Scopes::BITS as usize - depth);
        facts.outputs &= outer;
        facts.course &= outer;
        memos
    }

    /// The outermost loop that changes nothing of a set.
    fn loop_beyond(&self, scopes: Scopes) -> Option<usize> {
        (level(scopes)..self.scopes.len()).find(|&number| self.scopes[number].repeats)
    }

    /// A filter for a new memo, which lasts for one entry of a loop.
    fn new_memo(&mut self, scope: usize) -> Expr {
        self.has_changed = true;
        if scope == 0 {
            self.context.memos += 1;
            return Node::Global(self.options.variables.len() + self.context.memos - 1).into();
        }
        let memo = self.context.new_id();
        self.scopes[scope].memos.push(memo);
        Expr::variable(memo)
    }

    /// The loop that a filter could be hoisted from, if it has no more than one output.
    fn hoisting(&self, facts: Facts) -> Option<usize> {
        let is_wanted = facts.is_costly && self.options.passes.has(Pass::Invariance);
        if !is_wanted || facts.acts_on != NOTHING {
            return None;
        }
        self.loop_beyond(facts.all())
    }

    fn hoisting_of(&self, expr: &Expr, facts: Facts) -> Option<usize> {
        self.hoisting(facts).filter(|_| has_one_value(expr))
    }

    fn hoist(&mut self, expr: &mut Expr, scope: usize) {
        let memo = self.new_memo(scope);
        // Most programs get one input, and would only hold on to the value.
        let is_in_no_loop = !self.scopes[1..].iter().any(|scope| scope.repeats);
        let patience = usize::from(is_in_no_loop && !self.options.is_eager);
        let arguments = [memo.clone(), Expr::constant(patience)];
        expr.wrap(|filter| {
            Expr::if_else(
                memo.clone().apply(queries::IS_REMEMBERED, []),
                memo.apply(queries::RECALL, []),
                filter.apply(queries::REMEMBER, arguments),
            )
        });
    }

    /// Visits a filter, and hoists it if that can be done.
    fn visit_whole(&mut self, expr: &mut Expr, input: Scopes) -> Facts {
        let facts = self.visit(expr, input);
        if let Some(scope) = self.hoisting_of(expr, facts) {
            self.hoist(expr, scope);
        }
        facts
    }

    /// Hoists the parts of a filter that it could not be hoisted with. The filter itself is left to the caller.
    fn visit(&mut self, expr: &mut Expr, input: Scopes) -> Facts {
        keys::bind_operands(expr, self.context);
        let (mut facts, memos) = match &mut expr.node {
            Node::Identity => return Facts::giving(input),
            Node::Empty | Node::Constant(_) | Node::Global(_) => return Facts::CONSTANT,
            Node::Variable(id) => return Facts::giving(self.scopes_of(*id)),
            Node::Take(cell) => {
                let mut outputs = self.scopes_of(*cell);
                if !self.unchanging_cells.contains(cell) {
                    outputs |= self.innermost();
                }
                return self.acting_on(*cell, outputs);
            }
            Node::Pipe(_) => self.pipe(expr, input, None),
            Node::Bind { source, .. } if source.cardinality.may_resume => self.each_as(expr, input),
            Node::Define { functions, rest } => {
                let (_, memos) = self.within(true, |walk, own| walk.define(functions, own));
                (descend(|| self.visit_whole(rest, input)), memos)
            }
            Node::Cell { .. }
            | Node::Label { .. }
            | Node::LocalLabel { .. }
            | Node::Loop { .. }
            | Node::EachEntry { .. }
            | Node::UpdateAt { .. }
            | Node::UpdateEach { .. }
            | Node::Try { .. }
            | Node::Call { .. } => self.scoped(expr, input),
            _ => (self.operands(expr, input), Vec::new()),
        };
        if facts.acts_on != NOTHING {
            facts.outputs |= self.innermost();
            facts.course |= self.innermost();
        }
        make_memos_before(expr, memos);
        facts
    }

    fn scopes_of(&self, variable: Id) -> Scopes {
        let known = self.variables.get(&variable).copied();
        known.unwrap_or(self.innermost())
    }

    /// Gives the number of a cell, label, loop or function.
    fn own(&mut self, id: Id) -> usize {
        let number = self.owners.len() + 1;
        self.owners.insert(id, number);
        number
    }

    fn acting_on(&self, id: Id, outputs: Scopes) -> Facts {
        Facts {
            acts_on: self.owners.get(&id).copied().unwrap_or(WORLD),
            ..Facts::giving(outputs)
        }
    }

    /// What a node does by itself, apart from its children.
    fn of_node(&self, node: &Node, input: Scopes) -> Facts {
        let reads_input = node.children_on_input().is_none();
        let plain = Facts::giving(if reads_input { input } else { 0 });
        let costly = Facts {
            is_costly: true,
            ..plain
        };
        let effect = Facts {
            acts_on: WORLD,
            ..plain
        };
        match node {
            Node::Native { native, .. } | Node::Generator(native) => match native.effect {
                Effect::Pure if is_trivial(native) => plain,
                Effect::Pure => costly,
                _ => effect,
            },
            Node::Fallback { .. } => effect,
            Node::Arithmetic { left, right, .. }
                if is_long_operand(left) || is_long_operand(right) =>
            {
                costly
            }
            Node::Each { .. }
            | Node::EachEntry { .. }
            | Node::UpdateEach { .. }
            | Node::Range { .. }
            | Node::Loop { .. }
            | Node::Concat { .. } => costly,
            Node::Call { function, .. } if self.functions.contains_key(function) => {
                costly.and(self.functions[function])
            }
            Node::Call { function: id, .. }
            | Node::CallParameter(id)
            | Node::Store(id)
            | Node::StoreEach { cell: id, .. }
            | Node::Break(id)
            | Node::LocalBreak(id)
            | Node::Continue { label: id, .. } => self.acting_on(*id, plain.outputs),
            _ => plain,
        }
    }

    /// A node whose children run on its input, and have no values of their own but a variable that has one.
    fn operands(&mut self, expr: &mut Expr, input: Scopes) -> Facts {
        let mut facts = self.of_node(&expr.node, input).and(Facts::CONSTANT);
        let mut variable = match expr.node {
            Node::Bind { variable, .. } => Some(variable),
            _ => None,
        };
        let is_binding = variable.is_some();
        let is_one_value = has_one_value(expr);
        let mut hoistable = Vec::new();
        expr.for_each_child_mut(|child| {
            let of_child = self.visit(child, input);
            if let Some(variable) = variable.take() {
                self.variables.insert(variable, of_child.outputs);
            }
            facts = match is_binding {
                true => facts.then(of_child),
                false => facts.and(of_child),
            };
            if let Some(scope) = self.hoisting_of(child, of_child) {
                hoistable.push((child, scope));
            }
        });
        let own_scope = self.hoisting(facts).filter(|_| is_one_value);
        for (child, scope) in hoistable {
            if Some(scope) != own_scope {
                self.hoist(child, scope);
            }
        }
        facts
    }

    /// A node that has a cell or a label, or that gives some child an input or variables of its own making.
    fn scoped(&mut self, expr: &mut Expr, input: Scopes) -> (Facts, Vec<Id>) {
        let of_node = self.of_node(&expr.node, input);
        self.unchanging_cells.extend(input_cell_of_reduce(expr));
        let mut owned = NOTHING;
        // Whether the scope repeats, and whether each child has an input of its own.
        let (repeats, has_own_input): (bool, Vec<bool>) = match &expr.node {
            Node::Cell { .. } | Node::Label { .. } | Node::LocalLabel { .. } => (false, Vec::new()),
            Node::Try { .. } | Node::UpdateAt { .. } => (false, vec![false, true]),
            Node::Call { arguments, .. } => {
                let is_closure = arguments
                    .iter()
                    .map(|each| each.passing == Passing::Closure);
                let is_closure: Vec<_> = is_closure.collect();
                (is_closure.contains(&true), is_closure)
            }
            Node::Loop { variables, .. } => {
                let initials = variables.iter().map(|_| false);
                (true, initials.chain([true]).collect())
            }
            Node::UpdateEach { .. } => (true, vec![true]),
            _ => (true, Vec::new()),
        };
        let is_cell = matches!(expr.node, Node::Cell { .. });
        let (facts, memos) = self.within(repeats, |walk, own| {
            expr.for_each_binder_mut(|id| {
                walk.variables
                    .insert(*id, if is_cell { input } else { own });
                owned = owned.min(walk.own(*id));
            });
            let mut facts = Facts::CONSTANT;
            let mut has_own_input = has_own_input.into_iter();
            expr.for_each_child_mut(|child| {
                let input = match has_own_input.next() {
                    Some(true) => own,
                    _ => input,
                };
                facts = facts.and(walk.visit_whole(child, input));
            });
            facts
        });
        // A cell reads its input only where it is taken.
        let mut facts = if is_cell { facts } else { facts.and(of_node) };
        if facts.acts_on >= owned {
            facts.acts_on = NOTHING;
        }
        (facts, memos)
    }

    /// Functions may be called any number of times, and with anything.
    fn define(&mut self, functions: &mut [Function], own: Scopes) -> Facts {
        for function in functions {
            let number = self.own(function.id);
            for parameter in &function.parameters {
                self.variables.insert(parameter.id, own);
                self.own(parameter.id);
            }
            let mut facts = self.visit_whole(&mut function.body, own);
            if self.scopes.len() < Scopes::BITS as usize {
                facts.outputs &= !own;
                facts.course &= !own;
            }
            if facts.acts_on >= number {
                facts.acts_on = NOTHING;
            }
            self.functions.insert(function.id, facts);
        }
        Facts::CONSTANT
    }

    /// `source as $variable | body`, where the source has several outputs.
    fn each_as(&mut self, expr: &mut Expr, input: Scopes) -> (Facts, Vec<Id>) {
        let Node::Bind {
            variable,
            source,
            body,
        } = &mut expr.node
        else {
            unreachable!("a binding")
        };
        let mut binding = Binding {
            variable: *variable,
            body,
            input: None,
            input_scopes: input,
        };
        let (of_source, memos) = descend(|| self.pipe(source, input, Some(&mut binding)));
        let input_variable = binding.input;
        make_memos_before(source, memos);
        let (of_body, memos) = self.within(true, |walk, own| {
            walk.variables.insert(*variable, own);
            walk.visit_whole(body, input)
        });
        if let Some(variable) = input_variable {
            expr.wrap(|binding| Expr::bind_input(variable, binding));
        }
        (of_source.and(of_body), memos)
    }

    /// Each stage with several outputs starts a loop. Each longest run of stages that can be hoisted together is.
    fn pipe(
        &mut self,
        pipe: &mut Expr,
        input: Scopes,
        mut binding: Option<&mut Binding>,
    ) -> (Facts, Vec<Id>) {
        let mut whole = pipe.take();
        let (site, cardinality) = (whole.site, whole.cardinality);
        let is_one_value = has_one_value(&whole);
        let mut stages = match &mut whole.node {
            Node::Pipe(stages) => std::mem::take(stages).into_iter(),
            _ => vec![whole].into_iter(),
        };
        let mut done: Vec<Expr> = Vec::with_capacity(stages.len());
        // For each loop, where the stage that starts it is in `done`, and how many scopes are around it.
        let mut loops = Vec::new();
        let mut facts = Facts::giving(input);
        let mut run = Run::at(0);
        let mut is_one_run = true;
        while let Some(mut stage) = stages.next() {
            let input = facts.outputs;
            let is_each = matches!(stage.node, Node::Each { .. });
            let of_stage = descend(|| self.visit(&mut stage, input));
            facts = facts.then(of_stage);
            let is_plain = has_one_value(&stage) && of_stage.acts_on == NOTHING;
            let scope = self.loop_beyond(of_stage.all());
            if !is_plain || (done.len() > run.start && scope != self.loop_beyond(run.facts.all())) {
                // A sum that is gone through is one of arrays.
                let is_sum = |last: &Expr| matches!(last.node, Node::Arithmetic { .. });
                run.facts.is_costly |= is_each && done.last().is_some_and(is_sum);
                self.end_run(&mut done, run);
                run = Run::at(done.len());
                is_one_run = false;
            }
            if is_each {
                let following = stages.as_slice();
                let look_up = self.look_up(input, following, binding.as_deref_mut());
                done.extend(look_up.map(|look_up| look_up.at(stage.site)));
            }
            if stage.cardinality.may_resume {
                loops.push((done.len(), self.open(true)));
                facts.course |= of_stage.all();
                facts.outputs = self.innermost();
            }
            done.push(stage);
            match is_plain {
                true => run.facts = run.facts.and(of_stage),
                false => run = Run::at(done.len()),
            }
        }
        if !(is_one_run && is_one_value) {
            self.end_run(&mut done, run);
        }
        let mut memos = Vec::new();
        while let Some((start, depth)) = loops.pop() {
            memos = self.close(depth, &mut facts);
            facts.outputs |= facts.course;
            // The memos of the first loop are made before the whole pipe.
            if !loops.is_empty() && !memos.is_empty() {
                let mut rest = Expr::pipe(done.split_off(start));
                make_memos_before(&mut rest, std::mem::take(&mut memos));
                done.push(rest);
            }
        }
        *pipe = match done.len() {
            1 => done.remove(0).at(site),
            _ => Expr {
                node: Node::Pipe(done),
                cardinality,
                site,
            },
        };
        (facts, memos)
    }

    fn end_run(&mut self, done: &mut Vec<Expr>, run: Run) {
        if let Some(scope) = self.hoisting(run.facts)
            && run.start < done.len()
        {
            let mut stages = Expr::pipe(done.split_off(run.start));
            self.hoist(&mut stages, scope);
            done.push(stages);
        }
    }

    /// A stage to put before a `.[]` whose input varies with `table`, if what follows it only looks for a key.
    fn look_up(
        &mut self,
        table: Scopes,
        following: &[Expr],
        binding: Option<&mut Binding>,
    ) -> Option<Expr> {
        if !self.options.passes.has(Pass::Keys) {
            return None;
        }
        self.loop_beyond(table)?;
        let innermost_loop = self.scopes.iter().rposition(|scope| scope.repeats)?;
        let outer_input = self.context.new_id();
        if let Some(binding) = &binding {
            let input = binding.input.unwrap_or(outer_input);
            self.variables.insert(input, binding.input_scopes);
        }
        let mut probe = Probe::new(self.context, &self.variables, innermost_loop);
        let output = probe.follow_stages(following);
        if let (Some(output), Some(binding)) = (output, &binding) {
            let input = binding.input.unwrap_or(outer_input);
            probe.follow_binding(binding.variable, output, binding.body, input);
        }
        let join = probe.finish()?;
        if let Some(binding) = binding {
            binding.input.get_or_insert(outer_input);
        }
        let scope = self.loop_beyond(table | join.scopes)?;
        let memo = self.new_memo(scope);
        Some(join.into_stage(memo, self.options.is_eager))
    }
}

/// The latest stages of a pipe, which have one value and could all be hoisted from the same loop.
#[derive(Clone, Copy)]
struct Run {
    start: usize,
    facts: Facts,
}

impl Run {
    fn at(start: usize) -> Self {
        let facts = Facts::CONSTANT;
        Self { start, facts }
    }
}

fn has_one_value(expr: &Expr) -> bool {
    expr.cardinality.may_yield && !expr.cardinality.may_resume
}

/// Whether a native is no slower than to recall its result.
fn is_trivial(native: &Native) -> bool {
    let others = [intrinsics::SLICE, intrinsics::GET_PATH];
    native.name.starts_with('(') || others.iter().any(|other| other.is(native))
}

/// Whether arithmetic with this operand is not on numbers.
fn is_long_operand(operand: &Expr) -> bool {
    let is_long = |constant: &Value| constant.kind() > Kind::Number;
    operand.as_constant().is_some_and(is_long)
}

/// The cell in which a `reduce` with one initial state keeps its input, if it is that. Such a cell is taken only once.
fn input_cell_of_reduce(expr: &Expr) -> Option<Id> {
    if let Node::Cell { cell, body } = &expr.node
        && let [init @ .., last] = body.stages()
        && !init.iter().any(|stage| stage.cardinality.may_resume)
        && let Node::Cell { body: result, .. } = &last.node
        && let Node::Comma(branches) = &result.node
        && let Node::StoreEach { source, .. } = &branches.first()?.node
        && matches!(source.stages().first()?.node, Node::Take(taken) if taken == *cell)
    {
        return Some(*cell);
    }
    None
}

/// Binds each of `memos` around a filter. Those of the loop in a `[…]` move out of it, since the `parallel` pass looks
/// for `[.[] | f]`.
fn make_memos_before(expr: &mut Expr, mut memos: Vec<Id>) {
    if let Node::Collect(items) = &mut expr.node {
        while let Node::Bind {
            variable,
            source,
            body,
        } = &mut items.node
            && source.is_native(&queries::NEW_MEMO)
        {
            memos.push(*variable);
            **items = body.take();
        }
    }
    for memo in memos {
        let new = Expr::constant(Value::NULL).apply(queries::NEW_MEMO, []);
        expr.wrap(|body| Expr::bind(memo, new, body));
    }
}
