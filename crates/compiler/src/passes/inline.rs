//! Puts the bodies of small functions, and their closure arguments, where they are called.
//!
//! ```text
//! def map(f): [.[] | f]; map(. + 1)      becomes      [.[] | . + 1]
//! ```
//!
//! A recursive function that only passes its closures on is first split, so that each call gets its own copy:
//!
//! ```text
//! def r(f): ., (f | r(f)); r(.a)         becomes      def r': ., (.a | r'); r'
//! ```
//!
//! The pass works from the top down. A call is replaced by a copy of the body *as it was written*, and the calls in
//! that copy are replaced next. Each node of the result is therefore made once, and the time is linear in its size.
//! A function's own body is visited only if some call of it remains; the other functions are dropped.

use super::builtins;
use crate::diagnostic::Site;
use crate::ir::{
    Argument, Context, Expr, Function, Id, NO_SITE, Node, Parameter, Passing, Renaming, SiteId,
};
use crate::pass_set::{Pass, Passes};
use foldhash::{HashMap, HashSet};
use forq_syntax::descend;
use std::mem;

/// Bodies that expand to at most this many nodes are inlined.
const SMALL_BODY: usize = 80;
/// Those with closure parameters gain more, and may be larger.
const SMALL_BODY_WITH_CLOSURES: usize = 600;
/// An argument that would add more nodes than this by being repeated becomes a function instead.
const SMALL_REPEATS: usize = 300;
/// At most this many calls within one another are inlined. A deeper tree would slow every later pass.
const MAX_NESTING: usize = 24;
/// Inlining stops once it has copied this many nodes.
const BUDGET: usize = 200_000;

pub fn run(program: &mut Expr, context: &mut Context, passes: Passes) {
    let mut call_counts = HashMap::default();
    program.walk(&mut |expr| {
        if let Node::Call { function, .. } = expr.node {
            *call_counts.entry(function).or_default() += 1;
        }
    });
    if call_counts.is_empty() {
        return;
    }
    let mut inliner = Inliner {
        context,
        picks_fast_builtins: passes.has(Pass::Builtins),
        call_counts,
        templates: HashMap::default(),
        still_called: HashSet::default(),
        renaming: Renaming::default(),
        copied: 0,
    };
    inliner.visit(program, Tracking::Off);
}

struct Inliner<'a> {
    context: &'a mut Context,
    picks_fast_builtins: bool,
    /// How many calls of each function were written.
    call_counts: HashMap<Id, usize>,
    /// The functions in scope that are to be inlined.
    templates: HashMap<Id, Template>,
    /// The functions of which a call has been left in place.
    still_called: HashSet<Id>,
    /// Kept from one copy to the next only to save allocating it.
    renaming: Renaming,
    copied: usize,
}

/// A function to inline, taken out of its definition.
struct Template {
    parameters: Vec<Parameter>,
    body: Expr,
    /// About how many nodes the body has once its own calls are inlined.
    expanded_size: usize,
    /// The longest chain of templates that starts with this one.
    nesting: usize,
}

/// Whether code may run inside `path(…)` or on the left of an assignment.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tracking {
    Off,
    Possible,
}

impl Inliner<'_> {
    fn visit(&mut self, expr: &mut Expr, tracking: Tracking) {
        while let Some(replacement) = self.replacement(expr, tracking) {
            *expr = replacement;
        }
        match &mut expr.node {
            Node::Define { functions, rest } => {
                descend(|| self.visit_definitions(functions, rest, tracking));
                if functions.is_empty() {
                    *expr = rest.take();
                }
            }
            Node::Call { function, .. } => {
                self.still_called.insert(*function);
                expr.for_each_child_mut(|argument| self.visit(argument, Tracking::Possible));
            }
            Node::Path(path) => descend(|| self.visit(path, Tracking::Possible)),
            Node::Modify { path, update, .. } => descend(|| {
                self.visit(path, Tracking::Possible);
                self.visit(update, tracking);
            }),
            _ => expr.for_each_child_mut(|child| self.visit(child, tracking)),
        }
    }

    /// What to put in the place of `expr`, made from its parts.
    fn replacement(&mut self, expr: &mut Expr, tracking: Tracking) -> Option<Expr> {
        match &mut expr.node {
            Node::Call {
                function,
                arguments,
            } if self.copied < BUDGET && self.templates.contains_key(function) => {
                Some(self.expand(*function, mem::take(arguments), expr.site))
            }
            // Where the choice is already clear, making it now saves expanding the other definition.
            Node::Variants(variants)
                if self.picks_fast_builtins
                    && tracking == Tracking::Off
                    && variants.guard.as_ref().is_none_or(builtins::holds) =>
            {
                Some(variants.fast.take())
            }
            _ => None,
        }
    }

    fn visit_definitions(
        &mut self,
        functions: &mut Vec<Function>,
        rest: &mut Expr,
        tracking: Tracking,
    ) {
        let mut not_yet_seen: HashSet<_> = functions.iter().map(|function| function.id).collect();
        for function in functions.iter_mut() {
            self.consider(function, &mut not_yet_seen);
        }
        self.visit(rest, tracking);

        // Calls go to earlier functions, so one round from the back finds all that are needed, with rare exceptions.
        let mut visited = HashSet::default();
        loop {
            let visited_before = visited.len();
            for function in functions.iter_mut().rev() {
                if self.still_called.contains(&function.id) && visited.insert(function.id) {
                    if let Some(template) = self.templates.remove(&function.id) {
                        function.body = template.body;
                    }
                    self.visit(&mut function.body, Tracking::Possible);
                }
            }
            if visited.len() == visited_before {
                break;
            }
        }
        functions.retain(|function| {
            self.templates.remove(&function.id);
            visited.contains(&function.id)
        });
    }

    /// Makes a template of a function if it should be inlined. `not_yet_seen` has it and those defined after it.
    fn consider(&mut self, function: &mut Function, not_yet_seen: &mut HashSet<Id>) {
        if function.has_deep_definitions() {
            not_yet_seen.remove(&function.id);
            return;
        }
        let may_recurse = |body: &Expr| {
            body.contains(|node| match node {
                Node::Call { function, .. } => not_yet_seen.contains(function),
                _ => false,
            })
        };
        let mut is_recursive = may_recurse(&function.body);
        if is_recursive && function.takes_closures() && passes_closures_on(function) {
            self.split(function);
            is_recursive = may_recurse(&function.body);
        }
        not_yet_seen.remove(&function.id);
        if is_recursive {
            return;
        }
        let expanded_size = self.expanded_size(&function.body);
        let limit = if function.takes_closures() {
            SMALL_BODY_WITH_CLOSURES
        } else {
            SMALL_BODY
        };
        let is_called_once = self.call_counts.get(&function.id) == Some(&1);
        let nesting = 1 + self.nesting(&function.body);
        if nesting <= MAX_NESTING && (expanded_size <= limit || is_called_once) {
            let template = Template {
                parameters: function.parameters.clone(),
                body: function.body.take(),
                expanded_size,
                nesting,
            };
            self.templates.insert(function.id, template);
        }
    }

    fn expanded_size(&self, expr: &Expr) -> usize {
        let mut size: usize = 0;
        expr.walk(&mut |expr| {
            let template = match &expr.node {
                Node::Call { function, .. } => self.templates.get(function),
                _ => None,
            };
            size = size.saturating_add(template.map_or(1, |template| template.expanded_size));
        });
        size
    }

    /// How deeply inlined calls would nest in `expr`, with those that an earlier run of this pass has inlined.
    fn nesting(&self, expr: &Expr) -> usize {
        let mut deepest = 0;
        expr.walk(&mut |expr| {
            if let Node::Call { function, .. } = &expr.node {
                let template = self.templates.get(function);
                let below = template.map_or(0, |template| template.nesting);
                deepest = deepest.max(self.context.caller_count(expr.site) + below);
            }
        });
        deepest
    }

    /// Moves the recursion of `outer` to an inner function that has only its value parameters.
    fn split(&mut self, outer: &mut Function) {
        let mut renaming = Renaming::default();
        let id = self.context.rename(outer.id, &mut renaming);
        let mut parameters = Vec::new();
        let mut arguments = Vec::new();
        for parameter in &outer.parameters {
            if parameter.passing == Passing::Value {
                let renamed = self.context.rename(parameter.id, &mut renaming);
                parameters.push(Parameter::value(renamed));
                arguments.push(Argument::value(Expr::variable(parameter.id)));
            }
        }
        let mut body = self.context.copy_renaming(&outer.body, &mut renaming);
        body.walk_mut(&mut |expr| {
            if let Node::Call {
                function,
                arguments,
            } = &mut expr.node
                && *function == id
            {
                arguments.retain(|argument| argument.passing == Passing::Value);
            }
        });
        let inner = Function {
            id,
            name: outer.name.clone(),
            parameters,
            body,
        };
        outer.body = Expr::define([inner], Expr::call(id, arguments));
    }

    /// A copy of a template, with the arguments of one call filled in.
    fn expand(&mut self, function: Id, arguments: Vec<Argument>, call_site: SiteId) -> Expr {
        let template = &self.templates[&function];
        self.renaming.clear();
        let parameters: Vec<_> = template
            .parameters
            .iter()
            .map(|parameter| self.context.rename(parameter.id, &mut self.renaming))
            .collect();
        let mut body = self
            .context
            .copy_renaming(&template.body, &mut self.renaming);
        // The copies of inner functions are called as often as their originals.
        for (old, new) in &self.renaming {
            if let Some(&count) = self.call_counts.get(old) {
                self.call_counts.insert(*new, count);
            }
        }
        let mut sites = HashMap::default();
        body.walk_mut(&mut |expr| {
            self.copied += 1;
            expr.site = self.site_in_call(expr.site, call_site, &mut sites);
        });
        for (parameter, argument) in parameters.into_iter().zip(arguments).rev() {
            body = match argument.passing {
                Passing::Value => Expr::bind(parameter, argument.filter, body),
                Passing::Closure => self.substitute(parameter, argument.filter, body),
            };
        }
        body
    }

    /// Puts `argument` wherever `body` runs a closure parameter.
    fn substitute(&mut self, parameter: Id, mut argument: Expr, mut body: Expr) -> Expr {
        let is_use = |node: &Node| matches!(node, Node::CallParameter(id) if *id == parameter);
        let mut uses = body.count_nodes(is_use);
        let mut outlined = Vec::new();
        if uses > 1 {
            let repeats = (uses - 1).saturating_mul(self.expanded_size(&argument));
            self.copied += repeats.min(SMALL_REPEATS);
            if repeats > SMALL_REPEATS {
                let filter = mem::replace(&mut argument, Expr::call(parameter, []));
                outlined.push(Function::without_parameters(parameter, "argument", filter));
            }
        }
        body.walk_mut(&mut |expr| {
            if is_use(&expr.node) {
                uses -= 1;
                *expr = match uses {
                    0 => argument.take(),
                    _ => self.context.copy(&argument),
                };
            }
        });
        Expr::define(outlined, body)
    }

    /// The site of a copy: the same place, with the call at the end of its chain of callers.
    fn site_in_call(
        &mut self,
        site: SiteId,
        call_site: SiteId,
        known: &mut HashMap<SiteId, SiteId>,
    ) -> SiteId {
        if site == NO_SITE {
            return call_site;
        }
        if let Some(&copy) = known.get(&site) {
            return copy;
        }
        let original = self.context.sites[site as usize].clone();
        let original = original.expect("only `NO_SITE` has no place");
        let caller = descend(|| self.site_in_call(original.caller, call_site, known));
        let copy = self.context.new_site(Site { caller, ..original });
        self.copied += 1;
        known.insert(site, copy);
        copy
    }
}

/// Whether each call that a function makes of itself passes its closure parameters on unchanged.
fn passes_closures_on(outer: &Function) -> bool {
    let is_changed = |(argument, parameter): (&Argument, &Parameter)| {
        parameter.passing == Passing::Closure
            && !matches!(argument.filter.node, Node::CallParameter(id) if id == parameter.id)
    };
    !outer.body.contains(|node| match node {
        Node::Call {
            function,
            arguments,
        } if *function == outer.id => arguments.iter().zip(&outer.parameters).any(is_changed),
        _ => false,
    })
}
