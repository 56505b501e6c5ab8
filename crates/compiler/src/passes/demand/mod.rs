//! Holds only what the rest of the program can read: some fields of each element, or some places of a sorted array.
//!
//! ```text
//! group_by(.a) | map(.[0].b)      becomes      if is_bulky then map(narrow({a, b})) end | group_by(.a) | map(.[0].b)
//! [inputs] | max_by(.a).b         becomes      [inputs | narrow({a, b})] | max_by(.a).b
//! sort_by(.a) | .[-3:]            becomes      [., map(.a)] | _ends_by([0, 3]) | .[-3:]
//! ```
//!
//! The pass goes backwards through the program. Given the [`Demand`] on a filter's outputs, it finds that on its input.
//! It knows the few steps that look at a part of a value and whose errors quote no container. Every other step demands
//! the whole, so nothing can print, compare or quote an element that has been narrowed.

mod extent;

use crate::intrinsics::parallel::IS_LARGE;
use crate::intrinsics::{self, queries};
use crate::ir::{Context, Expr, Id, Node, Order};
use crate::options::Options;
use extent::{Demand, Ends, List};
use foldhash::HashMap;
use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::Value;
use forq_vm::{Comparison, Effect, Native};

/// The library's natives that this pass knows. Those with `_by` take an array of keys.
const SORT: &str = "sort";
const SORT_BY: &str = "_sort_by";
const GROUP_BY: &str = "_group_by";
const UNIQUE_BY: &str = "_unique_by";
const MIN_BY: &str = "_min_by";
const MAX_BY: &str = "_max_by";
const ENDS_BY: &str = "_ends_by";
const REVERSE: &str = "_reverse";
const KEEP: &str = "_keep";
const INPUTS: &str = "inputs";

/// Says whether it may have changed the program. It needs cardinalities.
pub fn run(program: &mut Expr, context: &mut Context, options: &Options) -> bool {
    let holds_elements = |node: &Node| match node {
        Node::Native { native, .. } | Node::Generator(native) => {
            matches!(
                &*native.name,
                SORT | SORT_BY | GROUP_BY | UNIQUE_BY | INPUTS
            )
        }
        _ => false,
    };
    if !program.contains(holds_elements) {
        return false;
    }
    let mut analysis = Analysis {
        context,
        options,
        variables: HashMap::default(),
    };
    analysis.visit(program, &Demand::Whole);
    true
}

struct Analysis<'a> {
    context: &'a mut Context,
    options: &'a Options,
    /// What the uses so far demand of each variable and cell. All are seen before what it is bound to.
    variables: HashMap<Id, Demand>,
}

impl Analysis<'_> {
    /// Rewrites a filter of whose outputs `wanted` is demanded, and gives the demand on its input.
    fn visit(&mut self, expr: &mut Expr, wanted: &Demand) -> Demand {
        descend(|| self.visit_node(expr, wanted))
    }

    fn visit_node(&mut self, expr: &mut Expr, wanted: &Demand) -> Demand {
        match &mut expr.node {
            Node::Identity => wanted.clone(),
            Node::Variable(id) | Node::Take(id) => {
                let known = self.variables.entry(*id).or_default();
                *known = std::mem::take(known).and(wanted.clone());
                Demand::Nothing
            }
            Node::Pipe(stages) => self.stages(stages, wanted, None),
            Node::Comma(branches) => self.all(branches, wanted),
            Node::Each { .. } => Demand::list(wanted.clone(), None),
            Node::Index { target, key, .. } => {
                let of_target = demand_of_index(key, wanted);
                self.visit(target, &of_target)
                    .and(self.visit(key, &Demand::Whole))
            }
            Node::Compare { left, right, .. } if is_scalar(left) || is_scalar(right) => self
                .visit(left, &Demand::kind())
                .and(self.visit(right, &Demand::kind())),
            Node::Native { native, .. } if native.effect == Effect::Pure => {
                self.native(expr, wanted, false)
            }
            Node::Array(items) => self.all(items, &wanted.of_array().element),
            Node::Object { keys, values } => {
                let keys = keys.as_array().into_iter().flat_map(|keys| keys.iter());
                let mut demand = Demand::Nothing;
                for (key, value) in keys.zip(values) {
                    demand = demand.and(self.visit(value, &wanted.of_field(&key)));
                }
                demand
            }
            Node::Collect(_) => self.collect(expr, &wanted.of_array().element),
            Node::If {
                condition,
                then,
                otherwise,
            } => {
                let of_branches = self.visit(then, wanted).and(self.visit(otherwise, wanted));
                of_branches.and(self.visit(condition, &Demand::kind()))
            }
            Node::Alternative { left, right } => {
                let of_left = self.visit(left, &wanted.clone().and(Demand::kind()));
                of_left.and(self.visit(right, wanted))
            }
            // Whatever raises a value has demanded all of it.
            Node::Try { body, handler } => {
                self.visit(handler, wanted);
                self.visit(body, wanted)
            }
            Node::Bind { .. } => self.binding(expr, wanted, None),
            Node::Cell { cell, body } => {
                let demand = self.visit(body, wanted);
                demand.and(self.variables.remove(cell).unwrap_or_default())
            }
            Node::First(filter) => self.visit_first(filter, wanted, Some(1)),
            Node::Label { body, .. } | Node::LocalLabel { body, .. } => self.visit(body, wanted),
            Node::Define { functions, rest } => {
                for function in functions {
                    self.visit(&mut function.body, &Demand::Whole);
                }
                self.visit(rest, wanted)
            }
            Node::Generator(native) if is_inputs(native) => Demand::Nothing,
            _ => self.unknown(expr),
        }
    }

    /// A node that may do anything with the outputs of its children.
    fn unknown(&mut self, expr: &mut Expr) -> Demand {
        let mut demand = match expr.node.children_on_input() {
            Some(_) => Demand::Nothing,
            None => Demand::Whole,
        };
        expr.for_each_child_mut(|child| {
            demand = std::mem::take(&mut demand).and(self.visit(child, &Demand::Whole));
        });
        demand
    }

    fn all(&mut self, filters: &mut [Expr], wanted: &Demand) -> Demand {
        let demands = filters.iter_mut().map(|filter| self.visit(filter, wanted));
        demands.fold(Demand::Nothing, Demand::and)
    }

    /// [`Self::visit`], where no more than `limit` outputs are asked for.
    fn visit_first(&mut self, expr: &mut Expr, wanted: &Demand, limit: Option<usize>) -> Demand {
        match &mut expr.node {
            Node::Pipe(stages) => descend(|| self.stages(stages, wanted, limit)),
            Node::Each { .. } => {
                let ends = limit.map(|first| Ends { first, last: 0 });
                Demand::list(wanted.clone(), ends)
            }
            _ => self.visit(expr, wanted),
        }
    }

    fn stages(&mut self, stages: &mut [Expr], wanted: &Demand, mut limit: Option<usize>) -> Demand {
        let mut demand = wanted.clone();
        let mut rest = stages;
        while let [earlier @ .., stage] = rest {
            let is_single = stage.cardinality.is_single();
            let previous = earlier.last().map(|previous| &previous.node);
            demand = if let Some(Node::Constant(count)) = previous
                && let Some(count) = count.as_int().and_then(|count| usize::try_from(count).ok())
                && let Some((state, input, items)) = countdown(stage)
            {
                let of_input = self.binding(items, &demand, Some(count.max(1)));
                self.visit(input, &of_input);
                self.variables.remove(&state);
                Demand::Whole
            } else if matches!(&stage.node, Node::Native { native, .. } if native.effect == Effect::Pure)
            {
                let is_narrow = matches!(previous, Some(Node::Collect(_)));
                descend(|| self.native(stage, &demand, is_narrow))
            } else {
                self.visit_first(stage, &demand, limit)
            };
            limit = limit.filter(|_| is_single);
            rest = earlier;
        }
        demand
    }

    /// `source as $x | body`, which asks for no more than `limit` outputs of the source.
    fn binding(&mut self, expr: &mut Expr, wanted: &Demand, limit: Option<usize>) -> Demand {
        let Node::Bind {
            variable,
            source,
            body,
        } = &mut expr.node
        else {
            return self.visit(expr, wanted);
        };
        let of_body = self.visit(body, wanted);
        let of_variable = self.variables.remove(variable).unwrap_or_default();
        of_body.and(self.visit_first(source, &of_variable, limit))
    }

    /// `[items]`. Those that come from a large value or from the inputs are narrowed as they come.
    fn collect(&mut self, expr: &mut Expr, element: &Demand) -> Demand {
        let Node::Collect(items) = &mut expr.node else {
            return Demand::Whole;
        };
        let stages = items.stages();
        let iterates = stages
            .iter()
            .any(|stage| matches!(stage.node, Node::Each { .. }));
        let reads_inputs = stages
            .iter()
            .any(|stage| matches!(&stage.node, Node::Generator(native) if is_inputs(native)));
        let demand = self.visit(items, element);
        let Some(template) = element.template().filter(|_| iterates || reads_inputs) else {
            return demand;
        };
        let narrow = Expr::native(queries::NARROW, [Expr::constant(template)]);
        if reads_inputs || self.options.is_eager {
            append_stage(items, narrow);
            return demand;
        }
        let is_bulky = self.context.new_id();
        append_stage(items, Expr::only_if(Expr::variable(is_bulky), narrow));
        *expr = Expr::bind(is_bulky, Expr::native(queries::IS_BULKY, []), expr.take());
        demand
    }

    /// A pure native. If its input `is_narrow`, that has been made with no more than is demanded.
    fn native(&mut self, expr: &mut Expr, wanted: &Demand, is_narrow: bool) -> Demand {
        let Node::Native {
            native,
            input,
            arguments,
            ..
        } = &mut expr.node
        else {
            return Demand::Whole;
        };
        let List { element, ends } = wanted.of_array();
        let of_input = match (&*native.name, &arguments[..]) {
            _ if native.is(&intrinsics::LENGTH) => Demand::list(Demand::Nothing, None),
            _ if native.is(&intrinsics::TYPE) => Demand::kind(),
            (KEEP, []) => wanted.clone(),
            (REVERSE, []) => {
                let swapped = |ends: Ends| Ends {
                    first: ends.last,
                    last: ends.first,
                };
                Demand::list(element, ends.map(swapped))
            }
            (MIN_BY | MAX_BY, [_]) => Demand::list(wanted.clone(), None),
            (SORT, []) | (SORT_BY | GROUP_BY | UNIQUE_BY, [_]) if input.is_identity() => {
                return self.sorting(expr, element, ends, is_narrow);
            }
            _ => Demand::Whole,
        };
        self.visit(input, &of_input)
            .and(self.all(arguments, &Demand::Whole))
    }

    /// `sort`, `sort_by`, `group_by` or `unique_by`, of whose result so much is demanded.
    fn sorting(
        &mut self,
        expr: &mut Expr,
        element: Demand,
        ends: Option<Ends>,
        is_narrow: bool,
    ) -> Demand {
        let site = expr.site;
        let Node::Native {
            native, arguments, ..
        } = &mut expr.node
        else {
            return Demand::Whole;
        };
        let element = match &*native.name {
            SORT => Demand::Whole,
            GROUP_BY => element.of_array().element,
            _ => element,
        };
        let needs_only_keys = matches!(element, Demand::Nothing);
        let demand = Demand::list(element, None).and(self.all(arguments, &Demand::Whole));
        if let Some(ends) = ends
            && matches!(&*native.name, SORT | SORT_BY)
            && let Some(ends_by) = self.library_native(ENDS_BY)
        {
            let counts = Expr::array([ends.first, ends.last].map(Expr::constant));
            let selection = match arguments.pop() {
                Some(keys) => {
                    Expr::array([Expr::identity(), without_keep(keys)]).apply(ends_by, [counts])
                }
                // `sort` has its own words for what is no array.
                None => {
                    let selection =
                        Expr::array([Expr::identity(), Expr::identity()]).apply(ends_by, [counts]);
                    Expr::if_else(is_array(), selection, expr.take())
                }
            };
            *expr = selection.at(site);
        } else if is_narrow {
            // There is nothing more to drop.
        } else if needs_only_keys {
            // The keys come first, since that pass over the input may be the one that validates it.
            let variable = self.context.new_id();
            let keys = std::mem::replace(&mut arguments[0], Expr::variable(variable));
            let nulls = Expr::pipe([Expr::variable(variable), map(Expr::constant(Value::NULL))]);
            let arrange = Expr::pipe([
                Expr::only_if(self.is_array_that(IS_LARGE), nulls),
                expr.take(),
            ]);
            *expr = Expr::bind(variable, without_keep(keys), arrange).at(site);
        } else if let Some(template) = demand.of_array().element.template() {
            let narrow = map(Expr::native(queries::NARROW, [Expr::constant(template)]));
            let narrow = Expr::only_if(self.is_array_that(queries::IS_BULKY), narrow);
            *expr = Expr::pipe([narrow, expr.take()]).at(site);
        }
        demand
    }

    /// Whether the input is an array that passes a test, which only large values do.
    fn is_array_that(&self, test: Native) -> Expr {
        match self.options.is_eager {
            true => is_array(),
            false => Expr::if_else(Expr::native(test, []), is_array(), Expr::constant(false)),
        }
    }

    fn library_native(&self, name: &str) -> Option<Native> {
        let tables = self
            .options
            .library
            .0
            .iter()
            .flat_map(|layer| layer.natives);
        tables
            .copied()
            .flatten()
            .find(|native| native.name == name)
            .cloned()
    }
}

fn is_inputs(native: &Native) -> bool {
    native.name == INPUTS
}

fn is_scalar(expr: &Expr) -> bool {
    expr.as_constant()
        .is_some_and(|value| !value.is_container())
}

fn is_array() -> Expr {
    let kind = Expr::native(intrinsics::TYPE, []);
    Expr::compare(
        Comparison::Equal,
        Order::LeftFirst,
        kind,
        Expr::constant("array"),
    )
}

fn map(filter: Expr) -> Expr {
    Expr::collect(Expr::pipe([Expr::each(false), filter]))
}

fn append_stage(pipe: &mut Expr, stage: Expr) {
    let mut stages = Vec::new();
    pipe.take().append_stages_to(&mut stages);
    stages.push(stage);
    *pipe = Expr::pipe(stages);
}

/// The filter that gives a sort's keys, without its request to hold the elements.
fn without_keep(mut keys: Expr) -> Expr {
    if let Node::Pipe(stages) = &mut keys.node
        && stages[0].is_bare_native(KEEP)
    {
        stages[0] = Expr::identity();
    }
    keys
}

/// What `.[key]` demands of its container.
fn demand_of_index(key: &Expr, wanted: &Demand) -> Demand {
    let first = |count: i64| Ends {
        first: count.try_into().unwrap_or(usize::MAX),
        last: 0,
    };
    let last = |count: i64| Ends {
        first: 0,
        last: count.try_into().unwrap_or(usize::MAX),
    };
    match &key.node {
        Node::Constant(key) if key.as_string().is_some() => Demand::field(key, wanted.clone()),
        Node::Constant(key) => match key.as_int() {
            Some(index @ 0..) => Demand::list(wanted.clone(), Some(first(index + 1))),
            Some(index) => Demand::list(wanted.clone(), Some(last(-index))),
            None => Demand::Whole,
        },
        Node::Native {
            input, arguments, ..
        } if key.is_native(&intrinsics::SLICE_KEY) => {
            let bound = |bound: &Expr, if_null: i64| match bound.as_constant()? {
                constant if constant.is_null() => Some(if_null),
                constant => constant.as_int(),
            };
            let ends = match (bound(input, 0), bound(&arguments[0], -1)) {
                (Some(0..), Some(end @ 0..)) => Some(first(end)),
                (Some(start @ ..0), Some(..0)) => Some(last(-start)),
                _ => None,
            };
            Demand::list(wanted.of_array().element, ends)
        }
        _ => Demand::Whole,
    }
}

/// The cell, `$input` and `f as $item | …` of what `limit` is made of, which breaks once it has counted its input down:
///
/// ```text
/// Cell($input | f as $item | Take | . - 1 | Store | if . > 0 then $item else $item, break $enough end)
/// ```
fn countdown(stage: &mut Expr) -> Option<(Id, &mut Expr, &mut Expr)> {
    let is = |expr: &Expr, number: i64| expr.as_constant().and_then(Value::as_int) == Some(number);
    if let Node::Cell { cell, body } = &mut stage.node
        && let Node::Pipe(stages) = &mut body.node
        && let [input, items] = &mut stages[..]
        && matches!(input.node, Node::Variable(_))
        && let Node::Bind { body: step, .. } = &items.node
        && let [take, decrement, store, test] = step.stages()
        && matches!((&take.node, &store.node), (Node::Take(a), Node::Store(b)) if a == cell && b == cell)
        && matches!(&decrement.node, Node::Arithmetic { operator: Arithmetic::Subtract, left, right, .. }
            if left.is_identity() && is(right, 1))
        && let Node::If {
            condition,
            otherwise,
            ..
        } = &test.node
        && matches!(&condition.node, Node::Compare { comparison: Comparison::Greater, left, right, .. }
            if left.is_identity() && is(right, 0))
        && let Node::Comma(last_round) = &otherwise.node
        && matches!(last_round.last()?.node, Node::LocalBreak(_))
    {
        return Some((*cell, input, items));
    }
    None
}
