//! Works out, for each filter, whether it can have no output or several. One that has exactly one needs no fork.
//!
//! ```text
//! def f: if . < 2 then 1 else . - 1 | f end; [f, .a]
//! ```
//!
//! Before, the call of `f` needs a fork to come back to `.a`, and the array is grown an element at a time. After, both
//! are known to be single: two plain steps, and one `Array` instruction.

use crate::ir::{Count, Expr, Id, Op};
use crate::natives;
use foldhash::HashMap;

const NONE: Count = Count {
    yields: false,
    fails: true,
    resumes: false,
};
const NEVER: Count = Count {
    yields: false,
    fails: false,
    resumes: false,
};
const AT_MOST_ONE: Count = Count {
    fails: true,
    ..Count::ONE
};

/// `assignment` is how many outputs an assignment has, which depends on the dialect.
pub fn run(program: &mut Expr, assignment: Count) {
    let mut by_value = HashMap::default();
    program.walk(&mut |expr| {
        if let Op::Define(signature) = &expr.op {
            by_value.insert(signature.id, signature.by_value.clone());
        }
    });
    // Recursive functions start as if they never returned, and grow until nothing changes.
    let mut analysis = Analysis {
        assignment,
        by_value,
        functions: HashMap::default(),
        assumed: HashMap::default(),
    };
    loop {
        analysis.assumed.clear();
        analysis.count(program);
        if analysis
            .assumed
            .iter()
            .all(|(id, assumed)| analysis.functions.get(id).unwrap_or(&NEVER) == assumed)
        {
            return;
        }
    }
}

struct Analysis {
    assignment: Count,
    by_value: HashMap<Id, Vec<bool>>,
    functions: HashMap<Id, Count>,
    /// What the first call of each function was told in this round.
    assumed: HashMap<Id, Count>,
}

/// `second` runs on each output of `first`.
fn then(first: Count, second: Count) -> Count {
    let yields = first.yields && second.yields;
    Count {
        yields,
        fails: first.fails || first.yields && second.fails,
        resumes: yields && (first.resumes || second.resumes),
    }
}

/// One or the other runs.
fn either(first: Count, second: Count) -> Count {
    Count {
        yields: first.yields || second.yields,
        fails: first.fails || second.fails,
        resumes: first.resumes || second.resumes,
    }
}

/// `second` runs when `first` is used up.
fn after(first: Count, second: Count) -> Count {
    Count {
        yields: first.yields || second.yields,
        fails: first.fails && second.fails,
        resumes: first.yields || second.resumes,
    }
}

impl Analysis {
    fn count(&mut self, expr: &mut Expr) {
        for (index, arg) in expr.args.iter_mut().enumerate() {
            forq_syntax::descend(|| self.count(arg));
            if let (Op::Define(signature), 0) = (&expr.op, index) {
                let known = self.functions.entry(signature.id).or_default();
                *known = either(*known, arg.count);
                arg.count = *known;
            }
        }
        let arg = |index: usize| expr.args[index].count;
        let args = expr.args.iter().map(|arg| arg.count);
        // Operands may run in either order, so one that never returns hides nothing of the others.
        let operands = |args: &mut dyn Iterator<Item = Count>| args.fold(Count::ONE, either);
        expr.count = match &expr.op {
            Op::Empty | Op::Drain(_) => NONE,
            Op::Break(_) | Op::Exit(_) => NEVER,
            Op::Native(native, _) if native.is(&natives::RAISE) => NEVER,
            Op::Continue(_) => then(operands(&mut { args }), NEVER),
            Op::Each { .. }
            | Op::Steps(_)
            | Op::Range
            | Op::CallParameter(_)
            | Op::Undefined(_)
            | Op::Fallback => Count::ANY,
            Op::Index { optional: true } => then(operands(&mut { args }), AT_MOST_ONE),
            Op::Modify { .. } => self.assignment,
            Op::Collect | Op::UpdateAt { .. } | Op::UpdateEach { .. } => Count::ONE,
            Op::Pipe | Op::Bind(_) | Op::Cell(_) | Op::Tracked | Op::Path => {
                args.fold(Count::ONE, then)
            }
            Op::Loop(_, variables) => then(
                operands(&mut args.take(variables.len())),
                arg(variables.len()),
            ),
            Op::Comma => args.reduce(after).unwrap_or(NONE),
            Op::If => then(arg(0), either(arg(1), arg(2))),
            Op::Alternative => either(
                Count {
                    fails: false,
                    ..arg(0)
                },
                arg(1),
            ),
            Op::Try => either(arg(0), arg(1)),
            Op::Label(_) | Op::Block(_) => Count {
                fails: true,
                ..arg(0)
            },
            Op::First => Count {
                resumes: false,
                ..arg(0)
            },
            Op::Define(_) => arg(1),
            // Both definitions have the same outputs, so either one can vouch for them.
            Op::Fast(_) if arg(0).is_single() && arg(1).is_single() => Count::ONE,
            Op::Fast(_) => either(arg(1), arg(2)),
            Op::Call(id) => {
                let body = self.functions.get(id).copied().unwrap_or(NEVER);
                self.assumed.entry(*id).or_insert(body);
                then(
                    operands(
                        &mut args
                            .zip(&self.by_value[id])
                            .filter_map(|(arg, by_value)| by_value.then_some(arg)),
                    ),
                    body,
                )
            }
            _ => operands(&mut { args }),
        };
    }
}
