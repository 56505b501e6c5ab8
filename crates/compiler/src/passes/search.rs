//! Finds the loops that only look for children equal to a value, and makes them one search, which an array that is
//! searched often answers from a hash index. This is what `IN($list[])` and `any($list[]; . == $x)` come down to.
//!
//! ```text
//! .[] | if . == $x then f else empty end         becomes      [., $x] | equal_children | f
//! if $list[] == . then f else empty end          becomes      if [$list, .] | equal_children | true then f else empty end
//! ```

use crate::intrinsics::fused::{EQUAL_CHILDREN, HAS_CHILDREN};
use crate::ir::{Context, Expr, Node, Order, SiteId};
use forq_vm::Comparison;

/// Longer chains of keys are not looked at.
const MAX_CHAIN: usize = 16;

pub fn run(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| {
        if let Node::Pipe(stages) = &mut expr.node {
            for position in 1..stages.len() {
                if let [.., each, test] = &mut stages[..=position] {
                    search_before_test(each, test);
                }
            }
        } else {
            search_in_condition(expr, context);
        }
    });
}

/// An `If` that has outputs only where two operands are equal.
struct EqualityTest<'a> {
    /// The operand that runs first.
    outer: &'a mut Expr,
    /// The operand that runs for each output of the other.
    inner: &'a mut Expr,
    if_equal: &'a mut Expr,
}

fn equality_test(expr: &mut Expr) -> Option<EqualityTest<'_>> {
    let Node::If {
        condition,
        then,
        otherwise,
    } = &mut expr.node
    else {
        return None;
    };
    let Node::Compare {
        comparison,
        order,
        left,
        right,
    } = &mut condition.node
    else {
        return None;
    };
    let if_equal = match (comparison, &then.node, &otherwise.node) {
        (Comparison::Equal, _, Node::Empty) => then,
        (Comparison::NotEqual, Node::Empty, _) => otherwise,
        _ => return None,
    };
    let (outer, inner) = match order {
        Order::LeftFirst => (left, right),
        Order::RightFirst => (right, left),
    };
    Some(EqualityTest {
        outer,
        inner,
        if_equal,
    })
}

/// `.[] | if . == wanted then f else empty end`
fn search_before_test(each: &mut Expr, test: &mut Expr) {
    if !is_each(each) {
        return;
    }
    let Some(EqualityTest {
        outer,
        inner,
        if_equal,
    }) = equality_test(test)
    else {
        return;
    };
    let wanted = match (outer.is_identity(), inner.is_identity()) {
        (true, false) => inner,
        (false, true) => outer,
        _ => return,
    };
    if matches!(
        root_of_chain(wanted),
        Some(Node::Variable(_) | Node::Global(_))
    ) {
        *each = search(wanted.take(), each.site);
        *test = if_equal.take();
    }
}

/// `if list[] == wanted then f else empty end`, with the operands either way round.
fn search_in_condition(expr: &mut Expr, context: &mut Context) {
    let Some(EqualityTest {
        outer,
        inner,
        if_equal,
    }) = equality_test(expr)
    else {
        return;
    };
    let variable = context.new_id();
    let matches = if let Some(each) = final_each(inner) {
        *each = search(Expr::variable(variable), each.site);
        Expr::bind(variable, outer.take(), inner.take())
    } else if root_of_chain(inner).is_some()
        && let Some(each) = final_each(outer)
    {
        let wanted = Expr::pipe([Expr::variable(variable), inner.take()]);
        *each = search(wanted, each.site);
        Expr::bind_input(variable, outer.take())
    } else {
        return;
    };
    let condition = Expr::pipe([matches, Expr::constant(true)]);
    *expr = Expr::if_else(condition, if_equal.take(), Expr::empty()).at(expr.site);
}

/// The children of the input that equal `wanted`, which has one output and no effect.
fn search(wanted: Expr, site: SiteId) -> Expr {
    let may_fail = !matches!(wanted.node, Node::Variable(_) | Node::Global(_));
    let operands = Expr::array([Expr::identity(), wanted]);
    let mut search = Expr::pipe([operands, Expr::generator(EQUAL_CHILDREN)]);
    if may_fail {
        // The loop would not have computed it for an empty container.
        search = Expr::if_else(Expr::native(HAS_CHILDREN, []), search, Expr::empty());
    }
    search.at(site)
}

fn is_each(expr: &Expr) -> bool {
    matches!(expr.node, Node::Each { optional: false })
}

/// The `.[]` that `expr` is or ends with.
fn final_each(expr: &mut Expr) -> Option<&mut Expr> {
    if is_each(expr) {
        return Some(expr);
    }
    match &mut expr.node {
        Node::Pipe(stages) => stages.last_mut().filter(|last| is_each(last)),
        _ => None,
    }
}

/// What a filter such as `$x.a[0]` starts with, if it is only a chain of plain keys on the input or a variable.
fn root_of_chain(mut expr: &Expr) -> Option<&Node> {
    for _ in 0..MAX_CHAIN {
        match &expr.node {
            Node::Identity | Node::Variable(_) | Node::Global(_) => return Some(&expr.node),
            Node::Index {
                target,
                key,
                optional: false,
            } if key.is_atom() => expr = target,
            _ => break,
        }
    }
    None
}
