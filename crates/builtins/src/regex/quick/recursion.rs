//! Calls of groups, as in `\g<name>` and `(?R)`.
//!
//! There is no stack of frames. A call notes the caller's working slots among the choices, where backtracking needs
//! them anyway, and a return reads them from there.

use super::Choice;
use super::program::{Program, Step};
use std::collections::BTreeSet;
use std::mem::replace;

/// As in jq, a call fails to match when this many are under way.
const MAX_DEPTH: usize = 20;

impl Program {
    pub(super) fn is_too_deep(&self, slots: &[usize]) -> bool {
        // The slot holds the depth less one, so that it starts unset.
        slots[self.first_working_slot + 2] == MAX_DEPTH - 1
    }

    /// Enters a routine that is to return to the step `after`, and gives its first step.
    pub(super) fn call(
        &self,
        group: usize,
        after: usize,
        choices: &mut Vec<Choice>,
        slots: &mut [usize],
    ) -> usize {
        let (first, frame) = (self.first_working_slot, choices.len());
        choices.extend((first..slots.len()).map(|slot| Choice::Restore {
            slot,
            position: slots[slot],
        }));
        (slots[first], slots[first + 1], slots[first + 2]) =
            (frame, after, slots[first + 2].wrapping_add(1));
        self.routines[&group]
    }

    /// Brings back the caller's working slots, and gives the step to go on from.
    pub(super) fn leave(&self, choices: &mut Vec<Choice>, slots: &mut [usize]) -> usize {
        let first = self.first_working_slot;
        let (frame, after) = (slots[first], slots[first + 1]);
        for noted in frame..frame + slots.len() - first {
            if let Choice::Restore { slot, position } = choices[noted] {
                choices.push(Choice::Restore {
                    slot,
                    position: replace(&mut slots[slot], position),
                });
            }
        }
        after
    }

    /// Whether some routine cannot return, or can call itself before it consumes anything. jq refuses both.
    pub(super) fn recurses_without_end(&self) -> bool {
        let may_be_empty = self.returning(false);
        let calls_first = |group: usize| {
            let steps = self.reachable(group, false, &may_be_empty).into_iter();
            steps.filter_map(|step| {
                if let Step::Call(callee) = step {
                    Some(*callee)
                } else {
                    None
                }
            })
        };
        let is_grounded = |group, grounded: &BTreeSet<usize>| {
            calls_first(group).all(|callee| grounded.contains(&callee))
        };
        self.returning(true)
            .len()
            .min(self.closure(is_grounded).len())
            < self.routines.len()
    }

    /// The routines that can return, with or without consuming text.
    fn returning(&self, consumes: bool) -> BTreeSet<usize> {
        self.closure(|group, known| {
            self.reachable(group, consumes, known)
                .iter()
                .any(|step| matches!(step, Step::Return))
        })
    }

    /// The routines for which `holds` comes true, given those for which it already has.
    fn closure(&self, holds: impl Fn(usize, &BTreeSet<usize>) -> bool) -> BTreeSet<usize> {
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
    fn reachable(&self, group: usize, consumes: bool, returning: &BTreeSet<usize>) -> Vec<&Step> {
        let (mut pending, mut seen) = (vec![self.routines[&group]], BTreeSet::new());
        while let Some(index) = pending.pop() {
            match &self.steps[index] {
                _ if !seen.insert(index) => {}
                Step::Return => {}
                Step::Literal(_) | Step::One(_) if !consumes => {}
                Step::Call(callee) if !returning.contains(callee) => {}
                // The body of a negative look-around has to end too.
                Step::Enter { slot, .. }
                    if consumes && self.steps.iter().any(|step| rejects(step, *slot)) =>
                {
                    pending.push(index + 2)
                }
                Step::Fork(first, second) => pending.extend([*first, *second]),
                Step::Jump(target) => pending.push(*target),
                _ => pending.push(index + 1),
            }
        }
        seen.into_iter().map(|index| &self.steps[index]).collect()
    }
}

fn rejects(step: &Step, entered: usize) -> bool {
    matches!(step, Step::Reject { slot } if *slot == entered)
}
