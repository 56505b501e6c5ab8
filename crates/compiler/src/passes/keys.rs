//! Makes a look-up of a loop that goes through an unchanging table, and keeps the rows whose key equals an outside value.
//!
//! ```text
//! $t[] | select(.id == $x) | f      becomes      $t
//!                                                | if needs_index($m) then build_index($m; [.[] | .id | hash]) end
//!                                                | [., $m, ($x | hash)] | look_up
//!                                                | .[] | select(.id == $x) | f
//! ```
//!
//! The loop and its test stay as they are. The new stages only leave out rows on which the loop would have had no output
//! and no error, so order, equality and errors are jq's. A row whose key fails is never left out, and nor is any if the
//! wanted value fails.
//!
//! A [`Probe`] finds the two sides. It follows the steps that every output must pass, gives each step's result a
//! variable, and sorts the steps into those that depend on the row and those that do not. It stops at the first that
//! mixes the two, other than a comparison. Both lists are then run out of their turn, so a step must be pure, and must end.

use super::invariance::{Scopes, level};
use crate::intrinsics::queries;
use crate::ir::{Cardinality, Context, Expr, Id, Node, Order, Renaming};
use foldhash::HashMap;
use forq_value::Value;
use forq_vm::{Comparison, Effect};

/// A probe looks at no more nodes than this.
const MAX_NODES: usize = 200;
/// To make an index costs about as much as this many scans.
const SCANS_BEFORE_INDEX: usize = 3;

/// Rewrites `if a == b …`, where an operand goes through a container and one branch is `empty`, to
/// `b as $b | a as $a | if $a == $b …`. The code is the same, and the loop is now one that a probe can follow.
pub fn bind_operands(expr: &mut Expr, context: &mut Context) {
    let is_empty = |branch: &Expr| matches!(branch.node, Node::Empty);
    let is_each = |stage: &Expr| matches!(stage.node, Node::Each { .. });
    let iterates = |operand: &Expr| operand.stages().iter().any(is_each);
    let Node::If {
        condition,
        then,
        otherwise,
    } = &mut expr.node
    else {
        return;
    };
    if let Node::Compare {
        order, left, right, ..
    } = &mut condition.node
        && (is_empty(then) || is_empty(otherwise))
        && (iterates(left) || iterates(right))
    {
        let last_first = match order {
            Order::LeftFirst => [right, left],
            Order::RightFirst => [left, right],
        };
        let bindings = last_first.map(|operand| {
            let variable = context.new_id();
            let source = std::mem::replace(&mut **operand, Expr::variable(variable));
            (variable, source)
        });
        for (variable, source) in bindings {
            expr.wrap(|body| Expr::bind(variable, source, body));
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Row,
    Outside,
}

/// `filter as $variable`
struct Step {
    side: Side,
    variable: Id,
    filter: Expr,
    is_single: bool,
    /// What the variables that it takes from around the loop vary with.
    scopes: Scopes,
}

pub struct Probe<'a> {
    context: &'a mut Context,
    /// The variables from around the loop.
    known: &'a HashMap<Id, Scopes>,
    /// The number of the innermost loop that is around it. A key may vary only with scopes before that.
    innermost_loop: usize,
    row: Id,
    steps: Vec<Step>,
    /// The variables of the steps that stand for those of the program.
    renaming: Renaming,
    /// Each has a part of the key, and the outside value that it must equal.
    pairs: Vec<(Id, Id)>,
    /// How many steps come before the last of those comparisons.
    needed_steps: usize,
    nodes_left: usize,
}

/// What a probe has found.
pub struct Join {
    /// From a row to the hash of its key, or to an array of them.
    hash_of_row: Expr,
    hash_of_wanted: Expr,
    /// What the key varies with, apart from the row.
    pub scopes: Scopes,
}

impl<'a> Probe<'a> {
    pub fn new(
        context: &'a mut Context,
        known: &'a HashMap<Id, Scopes>,
        innermost_loop: usize,
    ) -> Self {
        Self {
            row: context.new_id(),
            context,
            known,
            innermost_loop,
            steps: Vec::new(),
            renaming: Renaming::default(),
            pairs: Vec::new(),
            needed_steps: 0,
            nodes_left: MAX_NODES,
        }
    }

    /// Follows the stages after the `.[]`. Gives the variable for their output, unless it had to stop.
    pub fn follow_stages(&mut self, stages: &[Expr]) -> Option<Id> {
        self.follow_all(stages, self.row)
    }

    /// Follows the rest of `$value as $variable | body`, whose input is in a variable too.
    pub fn follow_binding(
        &mut self,
        variable: Id,
        value: Id,
        body: &Expr,
        input: Id,
    ) -> Option<Id> {
        self.renaming.insert(variable, value);
        self.follow(body, input)
    }

    fn follow_all(&mut self, stages: &[Expr], input: Id) -> Option<Id> {
        let mut stages = stages.iter();
        stages.try_fold(input, |input, stage| self.follow(stage, input))
    }

    fn follow(&mut self, expr: &Expr, input: Id) -> Option<Id> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        match &expr.node {
            Node::Identity => Some(input),
            Node::Variable(id) => Some(self.renamed(*id)),
            Node::Pipe(stages) => self.follow_all(stages, input),
            Node::Bind {
                variable,
                source,
                body,
            } => {
                let value = self.follow(source, input)?;
                self.follow_binding(*variable, value, body, input)
            }
            Node::If {
                condition,
                then,
                otherwise,
            } => match (&then.node, &otherwise.node) {
                (_, Node::Empty) => {
                    self.require(condition, true, input)?;
                    self.follow(then, input)
                }
                (Node::Empty, _) => {
                    self.require(condition, false, input)?;
                    self.follow(otherwise, input)
                }
                _ => self.step(expr, input),
            },
            _ => self.step(expr, input),
        }
    }

    /// Follows a condition, of which only the outputs with this truth lead on.
    fn require(&mut self, condition: &Expr, truth: bool, input: Id) -> Option<()> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        let is_dead_end = |branch: &Expr| match &branch.node {
            Node::Constant(value) => value.is_truthy() != truth,
            node => matches!(node, Node::Empty),
        };
        // These are `any` and `all`. What follows them is not run for each of their items.
        if let Node::First(choices) = &condition.node
            && let Node::Comma(choices) = &choices.node
            && let [found, default] = &choices[..]
            && is_dead_end(default)
        {
            self.follow(found, input);
            return None;
        }
        match &condition.node {
            Node::Constant(_) => Some(()),
            Node::Pipe(stages) => {
                let (last, earlier) = stages.split_last()?;
                let input = self.follow_all(earlier, input)?;
                self.require(last, truth, input)
            }
            Node::Bind {
                variable,
                source,
                body,
            } => {
                let value = self.follow(source, input)?;
                self.renaming.insert(*variable, value);
                self.require(body, truth, input)
            }
            // These are `and`, `or` and `not`.
            Node::If {
                condition,
                then,
                otherwise,
            } if is_dead_end(then) || is_dead_end(otherwise) => {
                let goes_by_then = is_dead_end(otherwise);
                self.require(condition, goes_by_then, input)?;
                self.require(if goes_by_then { then } else { otherwise }, truth, input)
            }
            Node::Compare {
                comparison,
                order,
                left,
                right,
            } => {
                let operands = [self.follow(left, input)?, self.follow(right, input)?];
                self.compare(*comparison, *order, operands, truth)
            }
            _ => {
                let value = self.step(condition, input)?;
                self.select(value, truth)
            }
        }
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        order: Order,
        operands: [Id; 2],
        truth: bool,
    ) -> Option<()> {
        let [left, right] = operands;
        let (key, wanted) = match (self.side(left), self.side(right)) {
            (Side::Row, Side::Outside) => (left, right),
            (Side::Outside, Side::Row) => (right, left),
            _ => {
                let [left, right] = operands.map(Expr::variable);
                let test = Expr::compare(comparison, order, left, right);
                let holds = self.single_step(test)?;
                return self.select(holds, truth);
            }
        };
        if matches!(
            (comparison, truth),
            (Comparison::Equal, true) | (Comparison::NotEqual, false)
        ) {
            self.pairs.push((key, wanted));
            self.needed_steps = self.steps.len();
        } else {
            // Any row may pass. To compare it cannot fail if the other value is small enough to have a hash.
            self.single_step(Expr::variable(wanted).apply(queries::HASH, []))?;
        }
        Some(())
    }

    /// Drops the rows for which a variable has not this truth.
    fn select(&mut self, value: Id, truth: bool) -> Option<()> {
        if self.side(value) == Side::Row {
            let (then, otherwise) = match truth {
                true => (Expr::identity(), Expr::empty()),
                false => (Expr::empty(), Expr::identity()),
            };
            self.step(&Expr::if_else(Expr::identity(), then, otherwise), value)?;
        }
        Some(())
    }

    fn renamed(&self, variable: Id) -> Id {
        self.renaming.get(&variable).copied().unwrap_or(variable)
    }

    fn side(&self, variable: Id) -> Side {
        match self.steps.iter().find(|step| step.variable == variable) {
            Some(step) => step.side,
            None if variable == self.row => Side::Row,
            None => Side::Outside,
        }
    }

    /// [`Self::step`], for a filter that has one output and ignores its input.
    fn single_step(&mut self, mut filter: Expr) -> Option<Id> {
        filter.cardinality = Cardinality::ONE;
        self.step(&filter, self.row)
    }

    /// Adds a step that runs a copy of `expr` on a variable, and gives the variable for its outputs.
    fn step(&mut self, expr: &Expr, input: Id) -> Option<Id> {
        let mut variables = Vec::new();
        self.survey(expr, &mut variables)?;
        let mut filter = self.context.copy_renaming(expr, &mut self.renaming);
        if expr.reads_input() {
            variables.push(input);
            filter = Expr::pipe([Expr::variable(input), filter]);
        }
        let is_outside_step =
            |step: &Step| step.side == Side::Outside && variables.contains(&step.variable);
        let known = variables
            .iter()
            .filter_map(|variable| self.known.get(variable));
        let scopes = known.fold(0, |all, scopes| all | scopes);
        let side = if variables
            .iter()
            .any(|&variable| self.side(variable) == Side::Row)
        {
            let is_mixed =
                self.steps.iter().any(is_outside_step) || level(scopes) > self.innermost_loop;
            (!is_mixed).then_some(Side::Row)?
        } else {
            (!expr.cardinality.may_resume).then_some(Side::Outside)?
        };
        let variable = self.context.new_id();
        self.steps.push(Step {
            side,
            variable,
            filter,
            is_single: expr.cardinality.is_single(),
            scopes,
        });
        Some(variable)
    }

    /// Lists the variables in a filter. `None` if it cannot be a step.
    fn survey(&mut self, expr: &Expr, variables: &mut Vec<Id>) -> Option<()> {
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        match &expr.node {
            Node::Variable(id) => variables.push(self.renamed(*id)),
            Node::Native { native, .. } | Node::Generator(native)
                if native.effect == Effect::Pure => {}
            Node::Identity
            | Node::Empty
            | Node::Constant(_)
            | Node::Global(_)
            | Node::Pipe(_)
            | Node::Comma(_)
            | Node::Index { .. }
            | Node::Each { .. }
            | Node::Arithmetic { .. }
            | Node::Compare { .. }
            | Node::Concat { .. }
            | Node::Array(_)
            | Node::Object { .. }
            | Node::Collect(_)
            | Node::If { .. }
            | Node::Alternative { .. }
            | Node::Try { .. }
            | Node::Bind { .. }
            | Node::First(_)
            | Node::UpdateAt { .. } => {}
            _ => return None,
        }
        let mut outcome = Some(());
        expr.for_each_child(|child| outcome = outcome.and_then(|()| self.survey(child, variables)));
        outcome
    }

    /// `None` if it has found no key.
    pub fn finish(mut self) -> Option<Join> {
        let (keys, wanted): (Vec<_>, Vec<_>) = self.pairs.iter().copied().unzip();
        let mut hash_of_row = hash_of(keys)?;
        let mut hash_of_wanted = hash_of(wanted)?;
        let mut scopes = 0;
        let mut has_one_key = true;
        self.steps.truncate(self.needed_steps);
        for step in self.steps.into_iter().rev() {
            if step.side == Side::Outside {
                hash_of_wanted = Expr::bind(step.variable, step.filter, hash_of_wanted);
                continue;
            }
            hash_of_row = Expr::bind(step.variable, step.filter, hash_of_row);
            scopes |= step.scopes;
            has_one_key &= step.is_single;
        }
        hash_of_row = Expr::bind_input(self.row, hash_of_row);
        if !has_one_key {
            hash_of_row = Expr::collect(hash_of_row);
        }
        let null = || Expr::constant(Value::NULL);
        let hash_of_wanted = Expr::try_catch(hash_of_wanted, Expr::empty());
        Some(Join {
            hash_of_row: Expr::try_catch(hash_of_row, null()),
            hash_of_wanted: Expr::alternative(hash_of_wanted, null()),
            scopes,
        })
    }
}

/// One hash of some variables.
fn hash_of(variables: Vec<Id>) -> Option<Expr> {
    let mut parts: Vec<_> = variables.into_iter().map(Expr::variable).collect();
    let key = match parts.len() {
        0 | 1 => parts.pop()?,
        _ => Expr::array(parts),
    };
    Some(key.apply(queries::HASH, []))
}

impl Join {
    /// The stage that goes before the `.[]`.
    pub fn into_stage(self, memo: Expr, is_eager: bool) -> Expr {
        let scans = if is_eager { 0 } else { SCANS_BEFORE_INDEX };
        let hashes = Expr::collect(Expr::pipe([Expr::each(false), self.hash_of_row]));
        let state = [
            Expr::identity(),
            memo.clone(),
            self.hash_of_wanted,
            Expr::constant(0),
        ];
        let look_up = Expr::pipe([
            Expr::only_if(
                Expr::native(queries::NEEDS_INDEX, [memo.clone(), Expr::constant(scans)]),
                Expr::native(queries::BUILD_INDEX, [memo, hashes]),
            ),
            Expr::array(state),
            Expr::generator(queries::LOOK_UP),
        ]);
        match is_eager {
            true => look_up,
            false => Expr::only_if(Expr::native(queries::IS_LONG, []), look_up),
        }
    }
}
