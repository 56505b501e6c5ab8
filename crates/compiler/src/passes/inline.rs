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

use crate::Site;
use crate::ir::{Context, Expr, Id, Op, Signature};
use foldhash::HashMap;
use forq_syntax::descend;

/// Bodies up to this many nodes are inlined. Those with closure parameters gain more, and may be larger.
const SMALL_BODY: usize = 80;
const SMALL_BODY_WITH_CLOSURES: usize = 600;
/// An argument that would add more nodes than this by being repeated becomes a function instead.
const SMALL_REPEATS: usize = 300;
/// Inlining stops once it has made this many nodes and sites.
const BUDGET: usize = 100_000;

struct Inliner<'a> {
    context: &'a mut Context,
    calls: HashMap<Id, usize>,
    candidates: HashMap<Id, (Signature, Expr, usize)>,
    made: usize,
}

pub fn run(program: &mut Expr, context: &mut Context) {
    let mut calls = HashMap::default();
    program.walk(&mut |expr| {
        if let Op::Call(id) = expr.op {
            *calls.entry(id).or_default() += 1;
        }
    });
    if !calls.is_empty() {
        Inliner {
            context,
            calls,
            candidates: HashMap::default(),
            made: 0,
        }
        .visit(program);
    }
}

fn size(expr: &Expr) -> usize {
    expr.tally(|_| true)
}

impl Inliner<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        for (index, arg) in expr.args.iter_mut().enumerate() {
            descend(|| self.visit(arg));
            if let (Op::Define(signature), 0) = (&expr.op, index) {
                self.consider(signature, arg);
            }
        }
        if let Op::Call(id) = expr.op
            && self.made < BUDGET
            && let Some(candidate) = self.candidates.remove(&id)
        {
            *expr = self.expand(&candidate.0, &candidate.1, expr);
            self.made += candidate.2;
            self.candidates.insert(id, candidate);
        }
    }

    fn consider(&mut self, signature: &Signature, body: &mut Expr) {
        let has_closures = signature.by_value.contains(&false);
        if body.calls(signature.id) && !(has_closures && self.split(signature, body)) {
            return;
        }
        let size = size(body);
        if size
            <= if has_closures {
                SMALL_BODY_WITH_CLOSURES
            } else {
                SMALL_BODY
            }
            || self.calls.get(&signature.id) == Some(&1)
        {
            self.candidates
                .insert(signature.id, (signature.clone(), body.clone(), size));
        }
    }

    /// Moves the recursion to an inner function without closure parameters, if every call passes them on unchanged.
    fn split(&mut self, outer: &Signature, body: &mut Expr) -> bool {
        let parameters = || outer.parameters.iter().copied().zip(&outer.by_value);
        let mut passes_on = true;
        body.walk(&mut |expr| {
            if matches!(expr.op, Op::Call(id) if id == outer.id) {
                let is_same = |(arg, (id, by_value)): (&Expr, (Id, &bool))| {
                    *by_value || matches!(arg.op, Op::CallParameter(passed) if passed == id)
                };
                passes_on &= expr.args.iter().zip(parameters()).all(is_same);
            }
        });
        if passes_on {
            let values: Vec<_> = parameters()
                .filter_map(|(id, by_value)| by_value.then_some(id))
                .collect();
            let mut renamed: HashMap<_, _> = values
                .iter()
                .chain([&outer.id])
                .map(|&id| (id, self.context.new_id()))
                .collect();
            let (id, parameters) = (
                renamed[&outer.id],
                values.iter().map(|id| renamed[id]).collect(),
            );
            let mut inner = self.context.copy(body, &mut renamed);
            inner.walk_mut(&mut |expr| {
                if matches!(expr.op, Op::Call(callee) if callee == id) {
                    let mut by_value = outer.by_value.iter();
                    expr.args.retain(|_| by_value.next() == Some(&true));
                }
            });
            let signature = Signature {
                id,
                name: outer.name.clone(),
                parameters,
                by_value: vec![true; values.len()],
            };
            *body = Op::Define(signature).of([
                inner,
                Op::Call(id).of(values.into_iter().map(Expr::variable)),
            ]);
        }
        passes_on
    }

    fn expand(&mut self, signature: &Signature, body: &Expr, call: &mut Expr) -> Expr {
        let mut renamed: HashMap<_, _> = signature
            .parameters
            .iter()
            .map(|&id| (id, self.context.new_id()))
            .collect();
        let mut body = self.context.copy(body, &mut renamed);
        let mut sites = HashMap::from_iter([(0, call.site)]);
        body.walk_mut(&mut |expr| expr.site = self.called_from(expr.site, &mut sites));
        for ((parameter, by_value), mut argument) in signature
            .parameters
            .iter()
            .zip(&signature.by_value)
            .zip(call.args.drain(..))
            .rev()
        {
            let id = renamed[parameter];
            if *by_value {
                body = Op::Bind(id).of([argument, body]);
                continue;
            }
            let is_use = |op: &Op| matches!(op, Op::CallParameter(used) if *used == id);
            let mut uses = body.tally(is_use);
            let repeats = if uses > 1 {
                (uses - 1) * size(&argument)
            } else {
                0
            };
            let outlined = (repeats > SMALL_REPEATS)
                .then(|| std::mem::replace(&mut argument, Op::Call(id).into()));
            self.made += repeats.min(SMALL_REPEATS);
            body.walk_mut(&mut |expr| {
                if is_use(&expr.op) {
                    uses -= 1;
                    *expr = if uses == 0 {
                        std::mem::take(&mut argument)
                    } else {
                        self.context.copy(&argument, &mut HashMap::default())
                    };
                }
            });
            if let Some(argument) = outlined {
                body = Op::Define(Signature {
                    id,
                    name: "argument".into(),
                    parameters: vec![],
                    by_value: vec![],
                })
                .of([argument, body]);
            }
        }
        body
    }

    /// The site of a copy: the same place, with the call (`sites[0]`) at the end of its chain of callers.
    fn called_from(&mut self, site: u32, sites: &mut HashMap<u32, u32>) -> u32 {
        if let Some(&known) = sites.get(&site) {
            return known;
        }
        let Some(original) = self.context.sites[site as usize].clone() else {
            return 0;
        };
        let caller = descend(|| self.called_from(original.caller, sites));
        self.made += 1;
        *sites
            .entry(site)
            .or_insert(self.context.new_site(Site { caller, ..original }))
    }
}
