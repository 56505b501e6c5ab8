//! Tidying the jumps of one function.

use super::{Code, Draft};
use forq_vm::{Access, Address, Instruction, Line};

impl Draft {
    /// Visits every address in the instruction and its notes.
    fn addresses(&mut self, mut visit: impl FnMut(&mut Address)) {
        self.line.instruction.visit(|access| {
            if let Access::Branch(to) | Access::Resume(to) = access {
                visit(to);
            }
        });
        self.line
            .handler
            .iter_mut()
            .chain(&mut self.resumes_at)
            .for_each(visit);
    }
}

pub(super) fn retarget(code: &mut Code, new: impl Fn(Address) -> Address) {
    code.iter_mut()
        .flatten()
        .for_each(|draft| draft.addresses(|to| *to = new(*to)));
}

/// Closes the gaps. A jump to a gap goes to what follows it.
pub(super) fn compact(mut code: Code) -> Vec<Draft> {
    let kept_before = |count: &mut Address, draft: &Option<Draft>| {
        Some(std::mem::replace(
            count,
            *count + draft.is_some() as Address,
        ))
    };
    let addresses: Vec<_> = code.iter().chain([&None]).scan(0, kept_before).collect();
    retarget(&mut code, |to| addresses[to as usize]);
    code.into_iter().flatten().collect()
}

/// For each instruction, whether anything but the one before it leads there.
pub(super) fn targets(code: &mut Code) -> Vec<bool> {
    let mut is_target = vec![false; code.len() + 1];
    code.iter_mut()
        .flatten()
        .for_each(|draft| draft.addresses(|to| is_target[*to as usize] = true));
    is_target
}

pub(super) fn spread(code: Vec<Draft>) -> Code {
    code.into_iter().map(Some).collect()
}

fn jump_target(draft: &Option<Draft>) -> Option<Address> {
    if let Instruction::Jump { to } = draft.as_ref()?.line.instruction {
        Some(to)
    } else {
        None
    }
}

/// Sends jumps straight to where they end up, and drops what is never reached or does nothing.
pub(super) fn tidy(code: Code) -> Vec<Draft> {
    let mut code = spread(compact(code));
    let mut ends: Vec<_> = (0..=code.len() as Address).collect();
    // Most jumps go forwards, so from the back one round settles them; a second catches those that close a loop.
    for at in (0..code.len()).rev().chain((0..code.len()).rev()) {
        ends[at] = jump_target(&code[at]).map_or(ends[at], |to| ends[to as usize]);
    }
    retarget(&mut code, |to| ends[to as usize]);

    let (mut reached, mut pending) = (vec![false; code.len()], vec![0]);
    while let Some(at) = pending.pop() {
        if let Some(Some(draft)) = code.get_mut(at)
            && !std::mem::replace(&mut reached[at], true)
        {
            draft.addresses(|to| pending.push(*to as usize));
            pending.extend(draft.line.instruction.falls_through().then_some(at + 1));
        }
    }
    code.iter_mut()
        .zip(reached)
        .filter(|(_, reached)| !reached)
        .for_each(|(draft, _)| *draft = None);

    let mut code = spread(compact(code));
    let is_target = targets(&mut code);
    for at in 1..code.len() {
        let Some(far) = jump_target(&code[at]) else {
            continue;
        };
        let over = at as Address + 1;
        match code[at - 1]
            .as_mut()
            .filter(|_| !is_target[at])
            .map(|draft| &mut draft.line.instruction)
        {
            _ if far == over => {}
            Some(Instruction::JumpIf { when, to, .. }) if *to == over => {
                (*when, *to) = (!*when, far)
            }
            Some(Instruction::JumpCompare { comparison, to, .. }) if *to == over => {
                (*comparison, *to) = (comparison.negated(), far)
            }
            _ => continue,
        }
        code[at] = None;
    }
    compact(code)
}

/// The finished lines of a function that starts at `entry`.
pub(super) fn finish(code: Vec<Draft>, entry: Address) -> impl Iterator<Item = Line> {
    let mut code = spread(code);
    for at in 0..code.len() {
        let target = jump_target(&code[at])
            .and_then(|to| code[to as usize].as_ref())
            .map(|draft| draft.line.clone());
        if let Some(
            line @ Line {
                instruction: Instruction::Backtrack | Instruction::Return(_),
                ..
            },
        ) = target
        {
            code[at] = Some(Draft {
                line,
                resumes_at: Vec::new(),
            });
        }
    }
    // What the notes alone referred to can go now.
    code.iter_mut()
        .flatten()
        .for_each(|draft| draft.resumes_at.clear());
    let mut code = spread(tidy(code));
    retarget(&mut code, |to| to + entry);
    code.into_iter().flatten().map(|draft| draft.line)
}
