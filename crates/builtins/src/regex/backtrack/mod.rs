//! A small backtracking matcher, for all but the rarest patterns. It tries the ways to match in
//! Oniguruma's order, so its groups are jq's.
//!
//! It is ready in about a microsecond and finds groups several times as fast as automata do, but backtracking can take
//! far more than linear time. So each search has a [`Budget`] of steps, and gives up when that is spent.
//!
//! [`tree`] parses a translated pattern, [`program`] compiles the tree, and this file runs the program.

mod behind;
mod charset;
mod first_bytes;
mod program;
mod recursion;
mod sieve;
mod tree;
mod unrolling;

pub use behind::may_look_behind;

use super::characters::is_word;
use super::subject::{Subject, UNSET};
use first_bytes::FirstBytes;
use program::{Program, Step};
use tree::{Assertion, Node};

/// The lowest byte that starts a character of several bytes in UTF-8.
const FIRST_LEAD_BYTE: usize = 0xC0;

/// What [`Budget::Linear`] allows.
const MAX_CHOICES: usize = 1 << 20;
const STEPS_PER_BYTE: isize = 12;
/// A search may take as many steps as this many more bytes would allow.
const EXTRA_BYTES: usize = 4;
/// The steps that can be saved up: about what compiling the pattern for fancy-regex would cost.
const MAX_SAVED_STEPS: isize = 300_000;

/// How much work a search may do.
#[derive(Clone, Copy)]
pub enum Budget {
    /// A few steps for each byte that it gets through, and what earlier searches have left over.
    Linear,
    /// This many steps, with any number of choices open.
    Steps(usize),
}

/// The search was given up.
pub struct OverBudget;

/// Which matches are wanted.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Preference {
    pub skips_empty: bool,
    pub wants_longest: bool,
}

/// The parts of a pattern that other matchers may treat differently.
#[derive(Clone, Copy)]
pub struct Features {
    pub has_calls: bool,
    pub has_back_reference: bool,
    /// A repeat whose body can match nothing.
    pub has_empty_repeat: bool,
    pub has_atomic_group: bool,
    pub has_word_boundary: bool,
}

/// What to do on failure.
enum Choice {
    Resume(Thread),
    /// Gives back the end of the run `start..end`, and goes on at `step`.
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

/// A step of the program, and a position in the text.
#[derive(Clone, Copy)]
struct Thread {
    step: usize,
    at: usize,
}

pub struct Backtracker {
    program: Program,
    first_bytes: FirstBytes,
    pub features: Features,
    wants_longest: bool,
    choices: Vec<Choice>,
    steps_left: isize,
    max_choices: usize,
}

impl Backtracker {
    /// A matcher for a translated pattern, unless that is too rich or too large.
    pub fn new(pattern: &str, group_count: usize, preference: Preference) -> Option<Self> {
        let tree = Node::parse(pattern)?;
        let program = Program::new(&tree, group_count, preference.skips_empty, pattern)?;
        let features = Features {
            has_calls: !program.routines.is_empty(),
            has_empty_repeat: tree.contains(
                |node| matches!(node, Node::Repeat(repeat) if repeat.body.may_be_empty()),
            ),
            has_back_reference: tree.contains(|node| matches!(node, Node::BackReference(_))),
            has_atomic_group: tree.contains(|node| matches!(node, Node::Atomic(_))),
            has_word_boundary: tree.contains(|node| {
                matches!(
                    node,
                    Node::Assertion(Assertion::WordBoundary | Assertion::NotWordBoundary)
                )
            }),
        };
        Some(Self {
            first_bytes: FirstBytes::new(program.first_bytes()),
            program,
            features,
            wants_longest: preference.wants_longest,
            choices: Vec::new(),
            steps_left: MAX_SAVED_STEPS,
            max_choices: MAX_CHOICES,
        })
    }

    pub fn recurses_without_end(&self) -> bool {
        self.features.has_calls && self.program.recurses_without_end()
    }

    /// Looks for a match at or after `from`, and leaves the bounds of it and its groups in `slots`.
    #[inline]
    pub fn search(
        &mut self,
        subject: &Subject,
        from: usize,
        budget: Budget,
        slots: &mut Vec<usize>,
    ) -> Result<bool, OverBudget> {
        let len = subject.text.len();
        match budget {
            Budget::Linear => {
                self.steps_left += (len - from + EXTRA_BYTES) as isize * STEPS_PER_BYTE;
                self.max_choices = MAX_CHOICES;
            }
            Budget::Steps(steps) => {
                self.steps_left = steps.try_into().unwrap_or(isize::MAX);
                self.max_choices = usize::MAX;
            }
        }
        slots.clear();
        slots.resize(self.program.slot_count, UNSET);
        let is_found = if self.wants_longest {
            self.find_longest(subject, from, slots)?
        } else {
            self.find_first(subject, from, slots)?
        };
        if matches!(budget, Budget::Linear) {
            if is_found {
                // The text after the match has not been got through yet.
                self.steps_left -= (len - slots[1]) as isize * STEPS_PER_BYTE;
            }
            self.steps_left = self.steps_left.min(MAX_SAVED_STEPS);
        }
        if self.steps_left < 0 {
            return Err(OverBudget);
        }
        Ok(is_found)
    }

    fn find_first(
        &mut self,
        subject: &Subject,
        mut start: usize,
        slots: &mut [usize],
    ) -> Result<bool, OverBudget> {
        let bytes = subject.text.as_bytes();
        loop {
            if !self.program.is_anchored {
                let skipped = self.first_bytes.find(&bytes[start..]);
                start = skipped.map_or(bytes.len(), |skipped| start + skipped);
            }
            self.choices.clear();
            slots[0] = start;
            if let Some(end) = self.run(subject, Thread { step: 0, at: start }, slots)? {
                slots[1] = end;
                return Ok(true);
            }
            if self.program.is_anchored || start == bytes.len() {
                return Ok(false);
            }
            start = match &self.program.leading_run {
                Some(set) => set.run(subject.text, start).max(start + 1),
                None => start + 1,
            };
        }
    }

    /// The longest match, wherever it starts. Every way to match is tried, and the first of several as long wins.
    fn find_longest(
        &mut self,
        subject: &Subject,
        from: usize,
        best: &mut [usize],
    ) -> Result<bool, OverBudget> {
        let text = subject.text;
        let mut slots = best.to_vec();
        let mut is_found = false;
        for start in (from..=text.len()).filter(|&start| text.is_char_boundary(start)) {
            self.choices.clear();
            slots[0] = start;
            let mut next = Some(Thread { step: 0, at: start });
            while let Some(thread) = next
                && let Some(end) = self.run(subject, thread, &mut slots)?
            {
                if !is_found || end - start > best[1] - best[0] {
                    best.copy_from_slice(&slots);
                    best[1] = end;
                    is_found = true;
                }
                if end == text.len() {
                    return Ok(true);
                }
                if self.steps_left < 0 {
                    return Err(OverBudget);
                }
                next = backtrack(&self.program, &mut self.choices, text, &mut slots);
            }
        }
        Ok(is_found)
    }

    /// Runs to the end of a match, backtracking as needed. On failure, the groups in `slots` are as they were.
    #[inline(always)]
    fn run(
        &mut self,
        subject: &Subject,
        Thread { mut step, mut at }: Thread,
        slots: &mut [usize],
    ) -> Result<Option<usize>, OverBudget> {
        let Self {
            program,
            choices,
            steps_left,
            max_choices,
            ..
        } = self;
        let text = subject.text;
        loop {
            *steps_left -= 1;
            step += 1;
            // The position to go on from, or `None` to backtrack.
            let next = match program.steps[step - 1] {
                Step::Literal(ref literal) => {
                    let end = at + literal.len();
                    let found = text.as_bytes().get(at..end);
                    let is_there = found.is_some_and(|found| found.iter().eq(literal));
                    is_there.then_some(end)
                }
                Step::One(ref set) => set.step(text, at),
                Step::Run(ref set) => {
                    let end = set.run(text, at);
                    *steps_left -= (end - at) as isize;
                    if end > at {
                        let start = at;
                        choices.push(Choice::Shorten { step, start, end });
                    }
                    Some(end)
                }
                Step::WholeRun(ref set) => {
                    let end = set.run(text, at);
                    *steps_left -= (end - at) as isize;
                    Some(end)
                }
                Step::BackReference(group) => {
                    let captured = text.get(slots[2 * group]..slots[2 * group + 1]);
                    let found = captured.filter(|captured| text[at..].starts_with(captured));
                    *steps_left -= found.map_or(0, str::len) as isize;
                    found.map(|captured| at + captured.len())
                }
                Step::Assert(assertion) => holds(assertion, subject, at).then_some(at),
                Step::Fork { .. } | Step::Branch(_) if choices.len() > *max_choices => {
                    return Err(OverBudget);
                }
                Step::Branch(ref sieve) => {
                    sieve.for_each_start(&text[at..], |step| {
                        choices.push(Choice::Resume(Thread { step, at }))
                    });
                    None
                }
                Step::Fork { first, second } => {
                    choices.push(Choice::Resume(Thread { step: second, at }));
                    step = first;
                    continue;
                }
                Step::Jump(target) => {
                    step = target;
                    continue;
                }
                Step::Save(slot) => {
                    set_slot(slot, at, slots, choices);
                    continue;
                }
                Step::Copy { from, to } => {
                    set_slot(to, slots[from], slots, choices);
                    continue;
                }
                Step::ExitIfEmpty { slot, exit } => {
                    if slots[slot] == at {
                        step = exit;
                    }
                    continue;
                }
                Step::Enter { slot, .. } => {
                    slots[slot] = choices.len();
                    slots[slot + 1] = at;
                    continue;
                }
                Step::Commit { slot, rewind } => {
                    let is_way_back =
                        |choice: &mut Choice| !matches!(choice, Choice::Restore { .. });
                    choices
                        .extract_if(slots[slot].., is_way_back)
                        .for_each(drop);
                    Some(if rewind { slots[slot + 1] } else { at })
                }
                Step::Reject { slot } => {
                    for choice in choices.drain(slots[slot]..).rev() {
                        if let Choice::Restore { slot, position } = choice {
                            slots[slot] = position;
                        }
                    }
                    None
                }
                Step::Back(count) => (0..count).try_fold(at, |at, _| {
                    let before = subject.before(at).as_bytes();
                    before.iter().rposition(starts_character)
                }),
                Step::SkipContinuation if subject.continuation.contains(&at) => {
                    Some(subject.continuation.end)
                }
                Step::SkipContinuation => continue,
                Step::Call(_) if *steps_left < 0 => return Err(OverBudget),
                Step::Call(_) if program.is_too_deep(slots) => None,
                Step::Call(group) => {
                    *steps_left -= (slots.len() - program.first_working_slot) as isize;
                    step = program.call(group, step, choices, slots);
                    continue;
                }
                Step::Return => {
                    *steps_left -= (slots.len() - program.first_working_slot) as isize;
                    step = program.leave(choices, slots);
                    continue;
                }
                Step::RefuseEmpty => (at != slots[0]).then_some(at),
                Step::Match => return Ok(Some(at)),
            };
            match next {
                Some(next) => at = next,
                None if *steps_left < 0 => return Err(OverBudget),
                None => match backtrack(program, choices, text, slots) {
                    Some(resumed) => Thread { step, at } = resumed,
                    None => return Ok(None),
                },
            }
        }
    }
}

/// Changes a slot in a way that backtracking undoes.
#[inline]
fn set_slot(slot: usize, value: usize, slots: &mut [usize], choices: &mut Vec<Choice>) {
    let position = std::mem::replace(&mut slots[slot], value);
    choices.push(Choice::Restore { slot, position });
}

/// Takes the latest choice.
#[inline]
fn backtrack(
    program: &Program,
    choices: &mut Vec<Choice>,
    text: &str,
    slots: &mut [usize],
) -> Option<Thread> {
    loop {
        match choices.pop()? {
            Choice::Resume(thread) => return Some(thread),
            Choice::Restore { slot, position } => slots[slot] = position,
            Choice::Shorten { step, start, end } => {
                let run = &text.as_bytes()[start..end];
                let kept = match program.first_test(step) {
                    Some(Step::Literal(next)) => run.iter().rposition(|&byte| byte == next[0]),
                    _ => run.iter().rposition(starts_character),
                };
                if let Some(kept) = kept {
                    let end = start + kept;
                    choices.push(Choice::Shorten { step, start, end });
                    return Some(Thread { step, at: end });
                }
            }
        }
    }
}

fn starts_character(byte: &u8) -> bool {
    byte.is_ascii() || usize::from(*byte) >= FIRST_LEAD_BYTE
}

fn holds(assertion: Assertion, subject: &Subject, at: usize) -> bool {
    let text = subject.text;
    let is_boundary = || subject.before(at).ends_with(is_word) != text[at..].starts_with(is_word);
    match assertion {
        Assertion::TextStart => at == 0,
        Assertion::TextEnd => at == text.len(),
        Assertion::LineStart => at == 0 || text.as_bytes()[at - 1] == b'\n',
        Assertion::LineEnd => at == text.len() || text.as_bytes()[at] == b'\n',
        Assertion::WordBoundary => is_boundary(),
        Assertion::NotWordBoundary => !is_boundary(),
    }
}
