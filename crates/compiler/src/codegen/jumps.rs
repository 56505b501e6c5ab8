//! Tidying the jumps of one function.

use super::code::Code;
use forq_vm::{Address, Instruction};

/// Sends jumps straight to where they end up, and drops what is never reached or does nothing.
pub fn tidy(code: &mut Code) {
    code.compact();
    skip_chains(code);
    drop_unreachable(code);
    drop_needless_jumps(code);
}

/// The last tidying, once nothing needs the notes of where backtracking resumes.
pub fn finish(code: &mut Code) {
    for at in 0..code.drafts.len() {
        // What the notes alone referred to can go now.
        code.drafts[at].resumes_at.clear();
        // A jump to the end may as well be that end.
        if let Some(to) = code.drafts[at].jump_target() {
            let target = &code.drafts[to as usize].line;
            if matches!(
                target.instruction,
                Instruction::Backtrack | Instruction::Return(_)
            ) {
                code.drafts[at].line = target.clone();
            }
        }
    }
    tidy(code);
    forward_outputs(code);
}

/// Marks the calls whose outputs are returned as they are.
fn forward_outputs(code: &mut Code) {
    for at in 2..code.drafts.len() {
        if let [call, receive, next] = &mut code.drafts[at - 2..=at]
            && let Instruction::Call { mode, .. } | Instruction::CallClosure { mode, .. } =
                &mut call.line.instruction
            && let Instruction::Receive { out } = receive.line.instruction
            && let Instruction::Return(value) = next.line.instruction
        {
            mode.forwards_outputs = value.slot() == Some(out);
        }
    }
}

/// Makes whatever leads to a jump lead to where that goes.
fn skip_chains(code: &mut Code) {
    let mut ends: Vec<_> = (0..=code.drafts.len() as Address).collect();
    // Most jumps go forwards, so from the back one round settles them; a second catches those that close a loop.
    for _ in 0..2 {
        for (at, draft) in code.drafts.iter().enumerate().rev() {
            if let Some(to) = draft.jump_target() {
                ends[at] = ends[to as usize];
            }
        }
    }
    code.retarget(|to| ends[to as usize]);
}

fn drop_unreachable(code: &mut Code) {
    for draft in &mut code.drafts {
        draft.is_removed = true;
    }
    let mut pending = vec![0];
    while let Some(at) = pending.pop() {
        if let Some(draft) = code.drafts.get_mut(at)
            && draft.is_removed
        {
            draft.is_removed = false;
            draft.for_each_address(|to| pending.push(*to as usize));
            if draft.line.instruction.falls_through() {
                pending.push(at + 1);
            }
        }
    }
    code.compact();
}

/// Drops each jump to the next instruction, and each that the opposite of the test before it can make.
fn drop_needless_jumps(code: &mut Code) {
    for (at, is_target) in code.jump_targets().into_iter().enumerate().skip(1) {
        let Some(target) = code.drafts[at].jump_target() else {
            continue;
        };
        let next = at as Address + 1;
        let before = &mut code.drafts[at - 1].line.instruction;
        code.drafts[at].is_removed =
            target == next || (!is_target && invert_test(before, next, target));
    }
    code.compact();
}

/// If `test` jumps to `old`, makes it jump to `new` in the opposite case. Returns whether it did.
fn invert_test(test: &mut Instruction, old: Address, new: Address) -> bool {
    match test {
        Instruction::JumpIf { when, to, .. } if *to == old => {
            *when = !*when;
            *to = new;
            true
        }
        Instruction::JumpCompare { comparison, to, .. } if *to == old => {
            *comparison = comparison.negated();
            *to = new;
            true
        }
        _ => false,
    }
}
