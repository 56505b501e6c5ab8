//! All that the compiler does differently from one dialect to another. The rest of it reads these tables.

mod jaq;

use crate::ir::{Context, Count, Expr, Order};
use crate::passes::trail;
use crate::resolve::Resolver;
use crate::{Passes, natives};
use forq_syntax::{Grammar, ast};
use forq_value::{Value, exact, ops};
use forq_vm::{Body, Native, Operator, Setter};

/// A version of the language.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// jq 1.8.2.
    #[default]
    Jq,
    /// jq 1.8.2, except that integers of any size stay exact.
    ExactInts,
    /// jaq 3.1.2.
    Jaq,
}

pub(crate) struct Rules {
    pub grammar: Grammar,
    /// Which operand of an operator or a native varies slowest.
    pub order: Order,
    /// Lowers the forms that differ from jq's.
    pub lower: fn(&mut Resolver, &ast::Expr) -> Option<Expr>,
    /// Rewrites the program once functions have been inlined, before paths and assignments are lowered.
    pub rewrite: fn(&mut Expr, &mut Context),
    /// Whether a key can be any value.
    pub any_keys: bool,
    /// How many outputs an assignment has.
    pub assignment: Count,
    /// Passes that cannot be switched off, since the lowering relies on them.
    pub needs: Passes,

    /// `+`, `-`, `*`, `/` and `%`, where the machine's own paths for small numbers do not apply.
    pub operators: [Operator; 5],
    pub negate: Native,
    /// `.[key]`: to read it, to read it for an update, to write it, and to delete it.
    pub index: Operator,
    pub index_for_update: Operator,
    pub set: Setter,
    pub delete: Native,
    /// Under path tracking: `.[key]`, and a computed value.
    pub step: Native,
    pub leave: Native,
}

const JQ: Rules = Rules {
    grammar: Grammar::Jq,
    order: Order::Backward,
    lower: |_, _| None,
    rewrite: |_, _| {},
    any_keys: false,
    assignment: Count::ONE,
    needs: Passes::NONE,
    operators: [
        ops::add,
        ops::subtract,
        ops::multiply,
        ops::divide,
        ops::remainder,
    ],
    negate: Native::new(natives::NEGATE, Body::Args0(ops::negate)),
    index: |container, key| container.index(key),
    index_for_update: |container, key| container.index(key),
    set: Value::set,
    delete: Native::new(
        "delete",
        Body::Args1(|mut container, key| {
            container
                .delete_keys(std::slice::from_ref(key))
                .map(|()| container)
        }),
    ),
    step: trail::STEP,
    leave: trail::LEAVE,
};

impl Dialect {
    pub(crate) fn rules(self) -> Rules {
        match self {
            Self::Jq => JQ,
            Self::ExactInts => Rules {
                operators: [
                    exact::add,
                    exact::subtract,
                    exact::multiply,
                    exact::divide,
                    exact::remainder,
                ],
                negate: Native::new(natives::NEGATE, Body::Args0(exact::negate)),
                ..JQ
            },
            Self::Jaq => jaq::RULES,
        }
    }
}
