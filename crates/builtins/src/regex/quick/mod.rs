//! A small backtracking matcher for patterns without back-references or conditions.
//!
//! It is ready in microseconds and finds groups several times as fast as automata do, but backtracking can take far
//! more than linear time. So it works on credit, earned by the bytes that it gets through, and once that runs out it
//! leaves the pattern to fancy-regex.

mod behind;
mod charset;
mod program;
mod recursion;

use super::classes::is_word;
pub(super) use behind::may_look_behind;
use program::{Program, Step};
use regex_syntax::hir::Look;
use std::ops::Range;

/// A slot of a group that took no part in the match.
pub(super) const UNSET: usize = usize::MAX;

const MAX_CHOICES: usize = 1 << 20;
const CREDIT_PER_BYTE: isize = 12;
/// About what compiling the pattern for fancy-regex would cost.
const MAX_CREDIT: isize = 300_000;

/// The matcher has run out of credit.
pub(super) struct GaveUp;

/// What to do on failure.
enum Choice {
    Resume {
        step: usize,
        at: usize,
    },
    /// Gives back the end of the run `start..end`.
    Shorten {
        step: usize,
        start: usize,
        end: usize,
    },
    Restore {
        slot: usize,
        position: usize,
    },
}

pub(super) struct Quick {
    program: Program,
    choices: Vec<Choice>,
    credit: isize,
    max_choices: usize,
    /// The part of the text that stands for [stray bytes](super::stray). A look-behind from there sees the whole
    /// character, and leaves the match at its end.
    pub strays: Range<usize>,
}

impl Quick {
    /// A matcher for a translated pattern, unless that is too rich or too large.
    pub fn new(pattern: &str, group_count: usize) -> Option<Quick> {
        Some(Quick {
            program: Program::new(pattern, group_count)?,
            choices: Vec::new(),
            credit: MAX_CREDIT,
            max_choices: MAX_CHOICES,
            strays: 0..0,
        })
    }

    pub fn has_calls(&self) -> bool {
        !self.program.routines.is_empty()
    }

    pub fn recurses_without_end(&self) -> bool {
        self.program.recurses_without_end()
    }

    /// Lets the next search take this many steps, and keep any number of choices open.
    pub fn indulge(&mut self, steps: usize) {
        (self.credit, self.max_choices) = (steps.min(isize::MAX as usize / 2) as isize, usize::MAX);
    }

    /// Looks for the first match at or after `from`, and leaves the bounds of it and its groups in `slots`.
    pub fn search(
        &mut self,
        text: &str,
        from: usize,
        slots: &mut Vec<usize>,
    ) -> Result<bool, GaveUp> {
        slots.clear();
        slots.resize(self.program.slot_count, UNSET);
        let earnings = |bytes: usize| (bytes as isize + 4) * CREDIT_PER_BYTE;
        self.credit += earnings(text.len() - from);
        let mut start = from;
        let end = loop {
            if !self.program.is_anchored {
                let skipped = text.as_bytes()[start..]
                    .iter()
                    .position(|&byte| self.program.first_bytes[usize::from(byte)]);
                start = skipped.map_or(text.len(), |skipped| start + skipped);
            }
            let end = self.attempt(text, start, slots)?;
            if end.is_some() || self.program.is_anchored || start == text.len() {
                break end;
            }
            start += 1;
        };
        if let Some(end) = end {
            (slots[0], slots[1]) = (start, end);
            // The text after the match has earned nothing yet.
            self.credit -= earnings(text.len() - end) - earnings(0);
        }
        self.credit = self.credit.min(MAX_CREDIT);
        if self.credit < 0 {
            Err(GaveUp)
        } else {
            Ok(end.is_some())
        }
    }

    /// [`Self::search`] for the longest match, wherever it starts. It tries every way to match, and the first of
    /// several as long wins.
    pub fn search_longest(
        &mut self,
        text: &str,
        from: usize,
        slots: &mut Vec<usize>,
    ) -> Result<bool, GaveUp> {
        self.credit += (text.len() - from + 4) as isize * CREDIT_PER_BYTE;
        let mut working = vec![UNSET; self.program.slot_count];
        slots.clear();
        for start in (from..=text.len()).filter(|&start| text.is_char_boundary(start)) {
            let mut found = self.attempt(text, start, &mut working)?;
            while let Some(end) = found {
                if slots.is_empty() || end - start > slots[1] - slots[0] {
                    slots.clone_from(&working);
                    (slots[0], slots[1]) = (start, end);
                }
                if end == text.len() {
                    return Ok(true);
                }
                let resumed = backtrack(
                    &self.program,
                    &mut self.choices,
                    text.as_bytes(),
                    &mut working,
                );
                found = resumed.map_or(Ok(None), |(index, at)| {
                    self.resume(text, index, at, &mut working)
                })?;
                self.credit = Some(self.credit)
                    .filter(|&credit| credit >= 0)
                    .ok_or(GaveUp)?;
            }
        }
        Ok(!slots.is_empty())
    }

    /// The end of the match that starts at `at`. On failure, the groups in `slots` are as they were.
    #[inline]
    fn attempt(
        &mut self,
        text: &str,
        at: usize,
        slots: &mut [usize],
    ) -> Result<Option<usize>, GaveUp> {
        self.choices.clear();
        self.resume(text, 0, at, slots)
    }

    #[inline(always)]
    fn resume(
        &mut self,
        text: &str,
        mut index: usize,
        mut at: usize,
        slots: &mut [usize],
    ) -> Result<Option<usize>, GaveUp> {
        let Quick {
            program,
            choices,
            credit,
            max_choices,
            strays,
        } = self;
        let bytes = text.as_bytes();
        loop {
            *credit -= 1;
            index += 1;
            let next = match &program.steps[index - 1] {
                Step::Literal(literal) => {
                    let found = bytes
                        .get(at..at + literal.len())
                        .is_some_and(|found| found.iter().eq(literal));
                    found.then_some(at + literal.len())
                }
                Step::One(set) => set.step(text, at),
                Step::Run(set) => {
                    let end = set.run(text, at);
                    *credit -= (end - at) as isize;
                    if end > at {
                        choices.push(Choice::Shorten {
                            step: index,
                            start: at,
                            end,
                        });
                    }
                    Some(end)
                }
                Step::Look(look) => holds(*look, text, before_strays(at, strays), at).then_some(at),
                Step::Fork(..) if choices.len() > *max_choices => return Err(GaveUp),
                Step::Fork(first, second) => {
                    choices.push(Choice::Resume { step: *second, at });
                    index = *first;
                    continue;
                }
                Step::Jump(target) => {
                    index = *target;
                    continue;
                }
                Step::Save(slot) => {
                    choices.push(Choice::Restore {
                        slot: *slot,
                        position: std::mem::replace(&mut slots[*slot], at),
                    });
                    continue;
                }
                Step::ExitIfStuck { slot, exit } => {
                    index = if slots[*slot] == at { *exit } else { index };
                    continue;
                }
                Step::Enter { slot, .. } => {
                    (slots[*slot], slots[slot + 1]) = (choices.len(), at);
                    continue;
                }
                Step::Commit { slot, rewind } => {
                    let mark = slots[*slot];
                    choices
                        .extract_if(mark.., |choice| !matches!(choice, Choice::Restore { .. }))
                        .for_each(drop);
                    Some(if *rewind { slots[slot + 1] } else { at })
                }
                Step::Reject { slot } => {
                    for choice in choices.drain(slots[*slot]..).rev() {
                        if let Choice::Restore { slot, position } = choice {
                            slots[slot] = position;
                        }
                    }
                    None
                }
                Step::Back(count) => (0..*count).try_fold(at, |at, _| {
                    bytes[..before_strays(at, strays)]
                        .iter()
                        .rposition(starts_character)
                }),
                Step::PassStrays => Some(if strays.contains(&at) { strays.end } else { at }),
                Step::Copy(from, slot) => {
                    choices.push(Choice::Restore {
                        slot: *slot,
                        position: slots[*slot],
                    });
                    slots[*slot] = slots[*from];
                    continue;
                }
                Step::Call(_) if *credit < 0 => return Err(GaveUp),
                Step::Call(_) if program.is_too_deep(slots) => None,
                Step::Call(group) => {
                    *credit -= (slots.len() - program.first_working_slot) as isize;
                    index = program.call(*group, index, choices, slots);
                    continue;
                }
                Step::Return => {
                    *credit -= (slots.len() - program.first_working_slot) as isize;
                    index = program.leave(choices, slots);
                    continue;
                }
                Step::Match => return Ok(Some(at)),
            };
            (index, at) = match next {
                Some(next) => (index, next),
                None if *credit < 0 => return Err(GaveUp),
                None => match backtrack(program, choices, bytes, slots) {
                    Some(resumed) => resumed,
                    None => return Ok(None),
                },
            };
        }
    }
}

/// Takes the latest choice, and returns the step and the position to go on from.
#[inline]
fn backtrack(
    program: &Program,
    choices: &mut Vec<Choice>,
    bytes: &[u8],
    slots: &mut [usize],
) -> Option<(usize, usize)> {
    loop {
        match choices.pop()? {
            Choice::Resume { step, at } => return Some((step, at)),
            Choice::Restore { slot, position } => slots[slot] = position,
            Choice::Shorten { step, start, end } => {
                let run = &bytes[start..end];
                let kept = match program.first_test(step) {
                    Some(Step::Literal(next)) => run.iter().rposition(|&byte| byte == next[0]),
                    _ => run.iter().rposition(starts_character),
                };
                if let Some(kept) = kept {
                    choices.push(Choice::Shorten {
                        step,
                        start,
                        end: start + kept,
                    });
                    return Some((step, start + kept));
                }
            }
        }
    }
}

fn starts_character(byte: &u8) -> bool {
    byte & 0xC0 != 0x80
}

/// Where the character before `at` ends. Seen from behind, stray bytes are part of their own.
fn before_strays(at: usize, strays: &Range<usize>) -> usize {
    if strays.start < at && at <= strays.end {
        strays.start
    } else {
        at
    }
}

/// Whether one of the assertions that the translator writes holds at `at`, given where the character before it ends.
fn holds(look: Look, text: &str, before: usize, at: usize) -> bool {
    match look {
        Look::Start => at == 0,
        Look::End => at == text.len(),
        Look::StartLF => at == 0 || text.as_bytes()[at - 1] == b'\n',
        Look::EndLF => text.as_bytes().get(at).is_none_or(|&byte| byte == b'\n'),
        _ => {
            let (before, after) = (&text[..before], &text[at..]);
            let is_boundary = before.ends_with(is_word) != after.starts_with(is_word);
            is_boundary == (look == Look::WordUnicode)
        }
    }
}
