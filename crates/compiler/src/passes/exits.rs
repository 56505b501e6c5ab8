//! Turns `break` into a jump where no call and no `try` stands between it and its label, and finds `first`.
//!
//! ```text
//! label $out | .[] | ., break $out      becomes      First(.[])
//! ```

use crate::ir::{Expr, Id, Op};
use foldhash::{HashMap, HashSet};
use forq_syntax::descend;

pub fn run(program: &mut Expr) {
    // `?//` catches a `break` from anywhere downstream of it.
    if program.tally(|op| matches!(op, Op::Fallback)) > 0 {
        return;
    }
    let mut labels = Labels::default();
    labels.survey(program, 0);
    program.walk_mut(&mut |expr| match expr.op {
        Op::Break(id) if !labels.dynamic.contains(&id) => expr.op = Op::Exit(id),
        Op::Label(id) if !labels.dynamic.contains(&id) => {
            let is_first =
                labels.breaks.get(&id) == Some(&1) && drop_final_exit(&mut expr.args[0], id);
            expr.op = if is_first { Op::First } else { Op::Block(id) };
        }
        _ => {}
    });
}

#[derive(Default)]
struct Labels {
    /// How many calls and `try`s enclose each label.
    barriers: HashMap<Id, usize>,
    breaks: HashMap<Id, usize>,
    dynamic: HashSet<Id>,
}

impl Labels {
    fn survey(&mut self, expr: &Expr, barriers: usize) {
        match expr.op {
            Op::Label(id) => _ = self.barriers.insert(id, barriers),
            Op::Variable(id) if self.barriers.contains_key(&id) => _ = self.dynamic.insert(id),
            Op::Break(id) => {
                *self.breaks.entry(id).or_default() += 1;
                if self.barriers.get(&id) != Some(&barriers) {
                    self.dynamic.insert(id);
                }
            }
            _ => {}
        }
        for (index, arg) in expr.args.iter().enumerate() {
            let is_barrier = matches!(
                (&expr.op, index),
                (Op::Try | Op::Define(_), 0) | (Op::Call(_), _)
            );
            descend(|| self.survey(arg, barriers + is_barrier as usize));
        }
    }
}

/// Rewrites `… | x, exit` to `… | x`, where `x` plainly has one output.
fn drop_final_exit(expr: &mut Expr, label: Id) -> bool {
    match (&expr.op, &mut expr.args[..]) {
        (Op::Pipe | Op::Bind(_), [.., last]) => descend(|| drop_final_exit(last, label)),
        (
            Op::Comma,
            [
                output,
                Expr {
                    op: Op::Exit(id), ..
                },
            ],
        ) if *id == label
            && matches!(output.op, Op::Identity | Op::Constant(_) | Op::Variable(_)) =>
        {
            *expr = std::mem::take(output);
            true
        }
        _ => false,
    }
}
