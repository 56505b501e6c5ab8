//! The dialects, and the table of what the compiler does differently for each.
//!
//! jaq's dialect also has forms that it lowers in its own way (`resolve/jaq.rs`), two passes (`passes/jaq`), its own
//! operators (`intrinsics/jaq.rs`), and a layer of builtins in `forq-builtins`.

use crate::intrinsics::{self, jaq, tracking};
use crate::ir::{Cardinality, Order};
use crate::pass_set::{Pass, Passes};
use forq_syntax::Grammar;
use forq_syntax::ast::Arithmetic;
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
    /// Whether a key can be any value.
    pub allows_any_key: bool,
    /// How many outputs an assignment has.
    pub assignment: Cardinality,
    /// Passes that cannot be switched off, since the dialect's lowering relies on them.
    pub required_passes: Passes,

    /// The arithmetic operators, where the machine's own code for small numbers does not apply.
    pub operators: Operators,
    pub negate: Native,
    /// Reads `.[key]`.
    pub index: Operator,
    /// Reads `.[key]` in order to update it.
    pub index_for_update: Operator,
    /// Writes `.[key]`.
    pub set: Setter,
    /// Deletes `.[key]`.
    pub delete: Native,
    /// `.[key]` under path tracking.
    pub tracked_index: Native,
    /// What becomes of a computed value under path tracking.
    pub tracked_computed: Native,
}

pub(crate) struct Operators {
    add: Operator,
    subtract: Operator,
    multiply: Operator,
    divide: Operator,
    remainder: Operator,
}

impl Operators {
    pub const JQ: Self = Self {
        add: ops::add,
        subtract: ops::subtract,
        multiply: ops::multiply,
        divide: ops::divide,
        remainder: ops::remainder,
    };

    pub fn get(&self, operator: Arithmetic) -> Operator {
        match operator {
            Arithmetic::Add => self.add,
            Arithmetic::Subtract => self.subtract,
            Arithmetic::Multiply => self.multiply,
            Arithmetic::Divide => self.divide,
            Arithmetic::Remainder => self.remainder,
        }
    }
}

impl Rules {
    /// Whether jaq's own lowering and passes apply.
    pub fn is_jaq(&self) -> bool {
        self.grammar == Grammar::Jaq
    }
}

const JQ: Rules = Rules {
    grammar: Grammar::Jq,
    order: Order::RightFirst,
    allows_any_key: false,
    assignment: Cardinality::ONE,
    required_passes: Passes::NONE,
    operators: Operators::JQ,
    negate: Native::new(intrinsics::NEGATE, Body::Args0(ops::negate)),
    index: |container, key| container.index(key),
    index_for_update: |container, key| container.index(key),
    set: Value::set,
    delete: intrinsics::DELETE,
    tracked_index: tracking::INDEX,
    tracked_computed: tracking::COMPUTED,
};

const JAQ: Rules = Rules {
    grammar: Grammar::Jaq,
    order: Order::LeftFirst,
    allows_any_key: true,
    assignment: Cardinality::ANY,
    required_passes: Passes::of(&[Pass::Cardinality, Pass::Inline, Pass::Builtins]),
    operators: Operators {
        add: jaq::add,
        subtract: exact::subtract,
        multiply: jaq::multiply,
        divide: jaq::divide,
        remainder: jaq::remainder,
    },
    negate: Native::new(intrinsics::NEGATE, Body::Args0(jaq::negate)),
    index: jaq::index,
    index_for_update: jaq::index_for_update,
    set: jaq::set,
    delete: Native::new("delete", Body::Args1(jaq::delete)),
    tracked_index: Native::new("step_path", Body::Args1(jaq::tracked_index)),
    tracked_computed: Native::new("leave_path", Body::Args2(jaq::tracked_computed)),
};

impl Dialect {
    /// Whose precedences it has.
    #[doc(hidden)]
    pub fn grammar(self) -> Grammar {
        self.rules().grammar
    }

    pub(crate) fn rules(self) -> Rules {
        match self {
            Self::Jq => JQ,
            Self::ExactInts => Rules {
                operators: Operators {
                    add: exact::add,
                    subtract: exact::subtract,
                    multiply: exact::multiply,
                    divide: exact::divide,
                    remainder: exact::remainder,
                },
                negate: Native::new(intrinsics::NEGATE, Body::Args0(exact::negate)),
                ..JQ
            },
            Self::Jaq => JAQ,
        }
    }
}
