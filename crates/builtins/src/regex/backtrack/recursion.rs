//! Calls of groups, as in `\g<name>` and `(?R)`.
//!
//! There is no stack of frames. A call notes the caller's working slots among the choices, where backtracking needs
//! them anyway, and a return reads them from there.

use super::program::{Program, Step};
use super::{Choice, set_slot};
use std::collections::BTreeSet;

/// As in jq, a call fails to match when this many are under way.
const MAX_DEPTH: usize = 20;

/// The first working slots. This one has the position among the choices of the caller's working slots.
const FRAME: usize = 0;
const RETURN_STEP: usize = 1;
/// The depth less one, so that it starts unset.
const DEPTH: usize = 2;

/// Whether a way through a routine may consume text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Consuming {
    Allowed,
    Forbidden,
}

impl Program {
    pub(super) fn is_too_deep(&self, slots: &[usize]) -> bool {
        slots[self.first_working_slot + DEPTH] == MAX_DEPTH - 1
    }

    /// Enters a routine that is to return to the step `after`, and gives its first step.
    pub(super) fn call(
        &self,
        group: usize,
        after: usize,
        choices: &mut Vec<Choice>,
        slots: &mut [usize],
    ) -> usize {
        let frame = choices.len();
        for (slot, &position) in slots.iter().enumerate().skip(self.first_working_slot) {
            choices.push(Choice::Restore { slot, position });
        }
        let working = &mut slots[self.first_working_slot..];
        working[FRAME] = frame;
        working[RETURN_STEP] = after;
        working[DEPTH] = working[DEPTH].wrapping_add(1);
        self.routines[&group]
    }

    /// Brings back the caller's working slots, and gives the step to go on from.
    pub(super) fn leave(&self, choices: &mut Vec<Choice>, slots: &mut [usize]) -> usize {
        let working = &slots[self.first_working_slot..];
        let after = working[RETURN_STEP];
        for noted in working[FRAME]..working[FRAME] + working.len() {
            if let Choice::Restore { slot, position } = choices[noted] {
                set_slot(slot, position, slots, choices);
            }
        }
        after
    }

    /// Whether some routine cannot return, or can call itself before it consumes anything. jq refuses both.
    pub(super) fn recurses_without_end(&self) -> bool {
        let may_be_empty = self.returning(Consuming::Forbidden);
        // A routine is grounded if all that it can call before consuming anything are.
        let grounded = self.fixed_point(|group, grounded| {
            let steps = self.reachable(group, Consuming::Forbidden, &may_be_empty);
            steps.into_iter().all(|step| match step {
                Step::Call(callee) => grounded.contains(callee),
                _ => true,
            })
        });
        let returning = self.returning(Consuming::Allowed);
        grounded.len() < self.routines.len() || returning.len() < self.routines.len()
    }

    /// The routines that can return.
    fn returning(&self, consuming: Consuming) -> BTreeSet<usize> {
        self.fixed_point(|group, known| {
            let steps = self.reachable(group, consuming, known);
            steps.iter().any(|step| matches!(step, Step::Return))
        })
    }

    /// The routines for which `holds` comes true, given those for which it already has.
    fn fixed_point(&self, holds: impl Fn(usize, &BTreeSet<usize>) -> bool) -> BTreeSet<usize> {
        let mut known = BTreeSet::new();
        while let Some(&group) = self
            .routines
            .keys()
            .find(|group| !known.contains(*group) && holds(**group, &known))
        {
            known.insert(group);
        }
        known
    }

    /// The steps of a routine that can be reached, if only the calls of `returning` return.
    fn reachable(
        &self,
        group: usize,
        consuming: Consuming,
        returning: &BTreeSet<usize>,
    ) -> Vec<&Step> {
        let mut pending = vec![self.routines[&group]];
        let mut seen = BTreeSet::new();
        while let Some(index) = pending.pop() {
            if !seen.insert(index) {
                continue;
            }
            match &self.steps[index] {
                Step::Return => {}
                Step::Literal(_) | Step::One(_) if consuming == Consuming::Forbidden => {}
                Step::Call(callee) if !returning.contains(callee) => {}
                // The body of a negative look-around has to end too, so the fork that skips it does not count.
                Step::Enter { slot, .. }
                    if consuming == Consuming::Allowed && self.is_negative(*slot) =>
                {
                    pending.push(index + 2);
                }
                Step::Fork { first, second } => pending.extend([*first, *second]),
                Step::Branch(sieve) => pending.extend(&sieve.starts),
                Step::Jump(target) => pending.push(*target),
                _ => pending.push(index + 1),
            }
        }
        seen.into_iter().map(|index| &self.steps[index]).collect()
    }

    /// Whether the look-around that has this slot is a negative one.
    fn is_negative(&self, entered: usize) -> bool {
        let rejects = |step: &Step| matches!(step, Step::Reject { slot } if *slot == entered);
        self.steps.iter().any(rejects)
    }
}
