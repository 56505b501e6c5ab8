//! A small backtracking matcher for patterns without look-around or references.
//!
//! It is ready in microseconds and finds groups several times as fast as automata do, but backtracking can take far
//! more than linear time. So it works on credit, earned by the bytes that it gets through, and once that runs out it
//! leaves the pattern to fancy-regex.

use super::classes::is_word;
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

/// A slot of a group that took no part in the match.
pub(super) const UNSET: usize = usize::MAX;

const MAX_STEPS: usize = 2000;
const MAX_CHOICES: usize = 1 << 20;
const CREDIT_PER_BYTE: isize = 12;
/// About what compiling the pattern for fancy-regex would cost.
const MAX_CREDIT: isize = 300_000;

/// The matcher has run out of credit.
pub(super) struct GaveUp;

struct CharSet {
    /// Whether each ASCII byte is a member. Other bytes are `false`.
    ascii: [bool; 256],
    beyond_ascii: Vec<(char, char)>,
}

impl CharSet {
    fn new(ranges: impl Iterator<Item = (char, char)>) -> Box<CharSet> {
        let mut set = Box::new(CharSet { ascii: [false; 256], beyond_ascii: Vec::new() });
        for (first, last) in ranges {
            (first..=last.min('\x7f')).for_each(|c| set.ascii[c as usize] = true);
            set.beyond_ascii.extend((!last.is_ascii()).then_some((first, last)));
        }
        set
    }

    /// The set of an expression that matches exactly one character.
    fn of(hir: &Hir) -> Option<Box<CharSet>> {
        match hir.kind() {
            HirKind::Class(Class::Unicode(class)) => Some(Self::new(class.iter().map(|r| (r.start(), r.end())))),
            HirKind::Literal(literal) => {
                let only: char = str::from_utf8(&literal.0).ok()?.parse().ok()?;
                Some(Self::new([(only, only)].into_iter()))
            }
            _ => None,
        }
    }

    /// Where the character at `at` ends, if it is a member.
    #[inline]
    fn step(&self, text: &str, at: usize) -> Option<usize> {
        let byte = *text.as_bytes().get(at)?;
        if byte.is_ascii() { self.ascii[usize::from(byte)].then_some(at + 1) } else { self.wide_step(text, at) }
    }

    fn wide_step(&self, text: &str, at: usize) -> Option<usize> {
        let c = text[at..].chars().next()?;
        let (first, _) = self.beyond_ascii.get(self.beyond_ascii.partition_point(|&(_, last)| last < c))?;
        (*first <= c).then(|| at + c.len_utf8())
    }

    /// Where the run of members from `at` ends.
    #[inline]
    fn run(&self, text: &str, mut at: usize) -> usize {
        loop {
            at += text.as_bytes()[at..].iter().take_while(|&&byte| self.ascii[usize::from(byte)]).count();
            match self.step(text, at) {
                Some(next) => at = next,
                None => return at,
            }
        }
    }
}

enum Step {
    Literal(Box<[u8]>),
    One(Box<CharSet>),
    /// As many members as there are, and then ever fewer.
    Run(Box<CharSet>),
    Look(Look),
    /// Goes on at the first step, and failing that at the second.
    Fork(usize, usize),
    Jump(usize),
    /// Notes the position in a slot.
    Save(usize),
    /// Leaves a loop whose body has consumed nothing since the slot was saved.
    ExitIfStuck {
        slot: usize,
        exit: usize,
    },
    Match,
}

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
    steps: Vec<Step>,
    slot_count: usize,
    /// The bytes that a match can start with.
    first_bytes: [bool; 256],
    is_anchored: bool,
    choices: Vec<Choice>,
    credit: isize,
}

impl Quick {
    /// Compiles a translated pattern, unless it is too rich or too large.
    pub fn new(pattern: &str, group_count: usize) -> Option<Quick> {
        let hir = regex_syntax::parse(pattern).ok()?;
        let mut quick = Quick {
            steps: Vec::new(),
            slot_count: 2 * (group_count + 1),
            first_bytes: [false; 256],
            is_anchored: hir.properties().look_set_prefix().contains(Look::Start),
            choices: Vec::new(),
            credit: MAX_CREDIT,
        };
        quick.compile(&hir)?;
        quick.steps.push(Step::Match);
        quick.collect_first_bytes();
        Some(quick)
    }

    fn compile(&mut self, hir: &Hir) -> Option<()> {
        match hir.kind() {
            HirKind::Empty => {}
            HirKind::Literal(literal) => self.steps.push(Step::Literal(literal.0.clone())),
            HirKind::Class(_) => self.steps.push(Step::One(CharSet::of(hir)?)),
            HirKind::Look(look) => self.steps.push(Step::Look(*look)),
            HirKind::Concat(parts) => parts.iter().try_for_each(|part| self.compile(part))?,
            HirKind::Repetition(repetition) => self.compile_repetition(repetition)?,
            HirKind::Capture(group) => {
                self.steps.push(Step::Save(2 * group.index as usize));
                self.compile(&group.sub)?;
                self.steps.push(Step::Save(2 * group.index as usize + 1));
            }
            HirKind::Alternation(branches) => {
                let (last, others) = branches.split_last()?;
                let mut exits = Vec::new();
                for branch in others {
                    let fork = self.reserve_step();
                    self.compile(branch)?;
                    exits.push(self.reserve_step());
                    self.steps[fork] = Step::Fork(fork + 1, self.steps.len());
                }
                self.compile(last)?;
                let end = self.steps.len();
                exits.into_iter().for_each(|exit| self.steps[exit] = Step::Jump(end));
            }
        }
        (self.steps.len() <= MAX_STEPS).then_some(())
    }

    fn reserve_step(&mut self) -> usize {
        self.steps.push(Step::Match);
        self.steps.len() - 1
    }

    fn compile_repetition(&mut self, Repetition { min, max, greedy, sub }: &Repetition) -> Option<()> {
        (0..*min).try_for_each(|_| self.compile(sub))?;
        let mut forks = Vec::new();
        if let Some(max) = max {
            for _ in *min..*max {
                forks.push(self.reserve_step());
                self.compile(sub)?;
            }
        } else if let Some(set) = CharSet::of(sub).filter(|_| *greedy) {
            self.steps.push(Step::Run(set));
        } else {
            let (fork, slot) = (self.reserve_step(), self.slot_count);
            forks.push(fork);
            self.slot_count += 1;
            self.steps.push(Step::Save(slot));
            self.compile(sub)?;
            self.steps.extend([Step::ExitIfStuck { slot, exit: self.steps.len() + 2 }, Step::Jump(fork)]);
        }
        let end = self.steps.len();
        for fork in forks {
            self.steps[fork] = if *greedy { Step::Fork(fork + 1, end) } else { Step::Fork(end, fork + 1) };
        }
        Some(())
    }

    fn collect_first_bytes(&mut self) {
        let (mut pending, mut seen) = (vec![0], vec![false; self.steps.len()]);
        while let Some(index) = pending.pop() {
            if std::mem::replace(&mut seen[index], true) {
                continue;
            }
            match &self.steps[index] {
                Step::Literal(bytes) => self.first_bytes[usize::from(bytes[0])] = true,
                step @ (Step::One(set) | Step::Run(set)) => {
                    for (byte, is_first) in self.first_bytes.iter_mut().enumerate() {
                        *is_first |= set.ascii[byte] || (byte >= 0xC0 && !set.beyond_ascii.is_empty());
                    }
                    pending.extend(matches!(step, Step::Run(_)).then_some(index + 1));
                }
                Step::Look(_) | Step::Save(_) => pending.push(index + 1),
                Step::Fork(first, second) => pending.extend([*first, *second]),
                Step::Jump(target) => pending.push(*target),
                Step::ExitIfStuck { exit, .. } => pending.extend([index + 1, *exit]),
                Step::Match => {
                    self.first_bytes[..0x80].fill(true);
                    self.first_bytes[0xC0..].fill(true);
                }
            }
        }
    }

    /// Looks for the first match at or after `from`, and leaves the bounds of it and its groups in `slots`.
    pub fn search(&mut self, text: &str, from: usize, slots: &mut Vec<usize>) -> Result<bool, GaveUp> {
        slots.clear();
        slots.resize(self.slot_count, UNSET);
        let earnings = |bytes: usize| (bytes as isize + 4) * CREDIT_PER_BYTE;
        self.credit += earnings(text.len() - from);
        let mut start = from;
        let end = loop {
            if !self.is_anchored {
                let skipped = text.as_bytes()[start..].iter().position(|&byte| self.first_bytes[usize::from(byte)]);
                start = skipped.map_or(text.len(), |skipped| start + skipped);
            }
            let end = self.attempt(text, start, slots)?;
            if end.is_some() || self.is_anchored || start == text.len() {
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
        if self.credit < 0 { Err(GaveUp) } else { Ok(end.is_some()) }
    }

    /// The end of the match that starts at `at`. On failure, `slots` is as it was.
    #[inline]
    fn attempt(&mut self, text: &str, mut at: usize, slots: &mut [usize]) -> Result<Option<usize>, GaveUp> {
        let Quick { steps, choices, credit, .. } = self;
        let bytes = text.as_bytes();
        let mut index = 0;
        choices.clear();
        loop {
            *credit -= 1;
            index += 1;
            let next = match &steps[index - 1] {
                Step::Literal(literal) => {
                    let found = bytes.get(at..at + literal.len()).is_some_and(|found| found.iter().eq(literal));
                    found.then_some(at + literal.len())
                }
                Step::One(set) => set.step(text, at),
                Step::Run(set) => {
                    let end = set.run(text, at);
                    *credit -= (end - at) as isize;
                    if end > at {
                        choices.push(Choice::Shorten { step: index, start: at, end });
                    }
                    Some(end)
                }
                Step::Look(look) => holds(*look, text, at).then_some(at),
                Step::Fork(..) if choices.len() > MAX_CHOICES => return Err(GaveUp),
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
                    choices.push(Choice::Restore { slot: *slot, position: std::mem::replace(&mut slots[*slot], at) });
                    continue;
                }
                Step::ExitIfStuck { slot, exit } => {
                    index = if slots[*slot] == at { *exit } else { index };
                    continue;
                }
                Step::Match => return Ok(Some(at)),
            };
            (index, at) = match next {
                Some(next) => (index, next),
                None if *credit < 0 => return Err(GaveUp),
                None => match backtrack(steps, choices, bytes, slots) {
                    Some(resumed) => resumed,
                    None => return Ok(None),
                },
            };
        }
    }
}

/// Takes the latest choice, and returns the step and the position to go on from.
#[inline]
fn backtrack(steps: &[Step], choices: &mut Vec<Choice>, bytes: &[u8], slots: &mut [usize]) -> Option<(usize, usize)> {
    loop {
        match choices.pop()? {
            Choice::Resume { step, at } => return Some((step, at)),
            Choice::Restore { slot, position } => slots[slot] = position,
            Choice::Shorten { step, start, end } => {
                let run = &bytes[start..end];
                let kept = match steps[step..].iter().find(|step| !matches!(step, Step::Save(_))) {
                    Some(Step::Literal(next)) => run.iter().rposition(|&byte| byte == next[0]),
                    _ => run.iter().rposition(|&byte| byte & 0xC0 != 0x80),
                };
                if let Some(kept) = kept {
                    choices.push(Choice::Shorten { step, start, end: start + kept });
                    return Some((step, start + kept));
                }
            }
        }
    }
}

/// Whether one of the assertions that the translator writes holds at `at`.
fn holds(look: Look, text: &str, at: usize) -> bool {
    match look {
        Look::Start => at == 0,
        Look::End => at == text.len(),
        Look::StartLF => at == 0 || text.as_bytes()[at - 1] == b'\n',
        Look::EndLF => text.as_bytes().get(at).is_none_or(|&byte| byte == b'\n'),
        _ => {
            let (before, after) = text.split_at(at);
            let is_boundary = before.ends_with(is_word) != after.starts_with(is_word);
            is_boundary == (look == Look::WordUnicode)
        }
    }
}
