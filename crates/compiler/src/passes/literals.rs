//! Makes one constant of each array or object that jq computes while it parses.
//!
//! ```text
//! def c: {a: [1 + 1]}; c | c.a = 0      becomes      def c: <the object {"a": [2]}>; c | c.a = 0
//! ```
//!
//! jq quirk: a literal is the very same value each time that it runs, and `path(…)` can tell. This pass comes before
//! any code is copied, so that all the copies of a literal share one value. Other literals may have no address to know
//! them by, so the pass lists those that a path can meet again.

use super::fold;
use crate::diagnostic::Site;
use crate::dialect::Rules;
use crate::ir::{Context, Expr, Id, Node, SiteId};
use foldhash::HashMap;
use std::sync::Arc;

/// The literals that are the whole body of a function which is called in several places.
#[derive(Default)]
pub struct Repeated(Vec<Site>);

impl Repeated {
    /// Whether the code at a site is one of them, or a copy of one.
    pub fn includes(&self, site: SiteId, context: &Context) -> bool {
        context.sites[site as usize].as_ref().is_some_and(|site| {
            let is_it =
                |other: &Site| other.span == site.span && Arc::ptr_eq(&other.source, &site.source);
            self.0.iter().any(is_it)
        })
    }
}

pub fn run(program: &mut Expr, context: &Context, rules: &Rules) -> Repeated {
    let mut call_counts: HashMap<Id, usize> = HashMap::default();
    let mut literal_bodies = Vec::new();
    program.walk_mut(&mut |expr| match &expr.node {
        Node::Call { function, .. } => *call_counts.entry(*function).or_default() += 1,
        Node::Define { functions, .. } => {
            let literal = functions
                .iter()
                .filter(|function| function.body.as_constant().is_some());
            literal_bodies.extend(literal.map(|function| (function.id, function.body.site)));
        }
        _ => {
            if let Some(value) = fold::of_constants(expr, rules) {
                *expr = Expr::constant(value).at(expr.site);
            }
        }
    });
    literal_bodies
        .retain(|(function, _)| call_counts.get(function).is_some_and(|&count| count > 1));
    let sites = literal_bodies
        .into_iter()
        .filter_map(|(_, site)| context.sites[site as usize].clone());
    Repeated(sites.collect())
}
