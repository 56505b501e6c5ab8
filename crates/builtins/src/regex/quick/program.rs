//! Compiling a translated pattern into steps.

use super::behind::{fixed_length, shortened};
use super::charset::CharSet;
use regex_syntax::hir::{Hir, HirKind, Look, Repetition};
use std::collections::BTreeMap;

const MAX_STEPS: usize = 2000;

pub(super) enum Step {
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
    /// Starts a look-around or an atomic group: notes the number of choices in a slot, and the position in the next.
    /// What the match consumes next is up to the step `consumer`.
    Enter {
        slot: usize,
        consumer: usize,
    },
    /// Drops the choices made since `Enter`, and may go back to its position.
    Commit {
        slot: usize,
        rewind: bool,
    },
    /// Undoes everything since `Enter`, and fails.
    Reject {
        slot: usize,
    },
    /// Goes back this many characters.
    Back(usize),
    /// Goes to the end of the stray bytes, if it is among them.
    PassStrays,
    /// Copies the first slot to the second.
    Copy(usize, usize),
    /// Runs a group's routine, with working slots of its own.
    Call(usize),
    Return,
    Match,
}

/// What a pair of parentheses does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Capture(usize),
    Atomic,
    Ahead,
    NotAhead,
    Behind,
    NotBehind,
    Call(usize),
}

/// regex-syntax knows no look-around, atomic group or call, so they are handed to it as plain groups. Returns that
/// pattern and the role of each group. In a translated pattern, every parenthesis is syntax.
pub(super) fn with_plain_groups(pattern: &str) -> (String, Vec<Role>) {
    const OPENERS: [(&str, Role); 5] = [
        ("?>", Role::Atomic),
        ("?=", Role::Ahead),
        ("?!", Role::NotAhead),
        ("?<=", Role::Behind),
        ("?<!", Role::NotBehind),
    ];
    let (mut pieces, mut roles, mut captures): (Vec<&str>, _, _) =
        (pattern.split('(').collect(), Vec::new(), 0);
    for piece in &mut pieces[1..] {
        if let Some((opener, role)) = OPENERS.iter().find(|(opener, _)| piece.starts_with(opener)) {
            *piece = &piece[opener.len()..];
            roles.push(*role);
        } else if let Some(call) = piece.strip_prefix(r"?:\g<") {
            // The `>` stays as the body, since a repeat of an empty group would be simplified away.
            *piece = call.trim_start_matches(|c: char| c.is_ascii_digit());
            roles.extend(call[..call.len() - piece.len()].parse().map(Role::Call));
        } else if !piece.starts_with('?') {
            captures += 1;
            roles.push(Role::Capture(captures));
        }
    }
    (pieces.join("("), roles)
}

pub(super) struct Program {
    pub steps: Vec<Step>,
    /// The bounds of the match and of each group come first.
    pub slot_count: usize,
    /// The working slots start here. With calls, the first three hold the frame, the return step and the depth.
    pub first_working_slot: usize,
    /// For each group that is called, the step at which its routine starts.
    pub routines: BTreeMap<usize, usize>,
    /// The bytes that a match can start with.
    pub first_bytes: [bool; 256],
    /// Whether a match can only be at the start of the text.
    pub is_anchored: bool,
    roles: Vec<Role>,
}

impl Program {
    /// Compiles a translated pattern, unless it is too rich or too large.
    pub fn new(pattern: &str, group_count: usize) -> Option<Program> {
        let (pattern, roles) = with_plain_groups(pattern);
        let (whole, first_working_slot) =
            (regex_syntax::parse(&pattern).ok()?, 2 * (group_count + 1));
        let routines: BTreeMap<_, _> = roles
            .iter()
            .filter_map(|role| {
                if let Role::Call(group) = role {
                    Some((*group, 0))
                } else {
                    None
                }
            })
            .collect();
        let mut program = Program {
            steps: Vec::new(),
            slot_count: first_working_slot + 3 * usize::from(!routines.is_empty()),
            first_working_slot,
            routines,
            first_bytes: [false; 256],
            is_anchored: false,
            roles,
        };
        program.compile_or_call(0, &whole)?;
        program.steps.push(Step::Match);
        for group in program.routines.clone().into_keys() {
            program.routines.insert(group, program.steps.len());
            program.compile_capture(
                group,
                if group == 0 {
                    &whole
                } else {
                    program.find_group(&whole, group)?
                },
            )?;
            program.steps.push(Step::Return);
        }
        program.is_anchored = matches!(program.first_test(0), Some(Step::Look(Look::Start)));
        program.collect_first_bytes();
        Some(program)
    }

    /// The first step from `index` on that does more than note a position.
    #[inline]
    pub fn first_test(&self, index: usize) -> Option<&Step> {
        self.steps[index..]
            .iter()
            .find(|step| !matches!(step, Step::Save(_)))
    }

    /// The body of a capturing group.
    fn find_group<'a>(&self, hir: &'a Hir, number: usize) -> Option<&'a Hir> {
        match hir.kind() {
            HirKind::Capture(group)
                if self.roles[group.index as usize - 1] == Role::Capture(number) =>
            {
                Some(&group.sub)
            }
            kind => kind
                .subs()
                .iter()
                .find_map(|part| self.find_group(part, number)),
        }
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
                self.compile_group(self.roles[group.index as usize - 1], &group.sub)?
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
                exits
                    .into_iter()
                    .for_each(|exit| self.steps[exit] = Step::Jump(end));
            }
        }
        (self.steps.len() <= MAX_STEPS).then_some(())
    }

    /// A group that is called runs as a call in its own place too, since that counts towards the depth.
    fn compile_or_call(&mut self, group: usize, body: &Hir) -> Option<()> {
        if !self.routines.contains_key(&group) {
            return self.compile_capture(group, body);
        }
        self.steps.push(Step::Call(group));
        Some(())
    }

    fn compile_capture(&mut self, group: usize, body: &Hir) -> Option<()> {
        if group == 0 {
            return self.compile(body);
        }
        // A call may enter the group again before it ends, so its start waits in a working slot.
        let working = (!self.routines.is_empty()).then_some(self.slot_count);
        self.slot_count += usize::from(working.is_some());
        self.steps.push(Step::Save(working.unwrap_or(2 * group)));
        self.compile(body)?;
        self.steps
            .extend(working.map(|slot| Step::Copy(slot, 2 * group)));
        self.steps.push(Step::Save(2 * group + 1));
        Some(())
    }

    fn compile_group(&mut self, role: Role, body: &Hir) -> Option<()> {
        if let Role::Capture(group) | Role::Call(group) = role {
            return self.compile_or_call(group, body);
        }
        let (enter, slot) = (self.reserve_step(), self.slot_count);
        self.slot_count += 2;
        let fork = matches!(role, Role::NotAhead | Role::NotBehind).then(|| self.reserve_step());
        let behind =
            matches!(role, Role::Behind | Role::NotBehind).then(|| shortened(body, &self.roles));
        let back = behind
            .as_ref()
            .map_or(Some(0), |body| fixed_length(body, &self.roles))?;
        self.steps.extend((back > 0).then_some(Step::Back(back)));
        self.compile(behind.as_ref().unwrap_or(body))?;
        let (end, consumes) = (self.steps.len() + 1, role == Role::Atomic);
        self.steps.push(if fork.is_some() {
            Step::Reject { slot }
        } else {
            Step::Commit {
                slot,
                rewind: !consumes,
            }
        });
        self.steps[enter] = Step::Enter {
            slot,
            consumer: if consumes { enter + 1 } else { end },
        };
        if let Some(fork) = fork {
            self.steps[fork] = Step::Fork(fork + 1, end);
        }
        self.steps
            .extend((role == Role::Behind && back > 0).then_some(Step::PassStrays));
        Some(())
    }

    fn reserve_step(&mut self) -> usize {
        self.steps.push(Step::Match);
        self.steps.len() - 1
    }

    fn compile_repetition(
        &mut self,
        Repetition {
            min,
            max,
            greedy,
            sub,
        }: &Repetition,
    ) -> Option<()> {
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
            self.steps.extend([
                Step::ExitIfStuck {
                    slot,
                    exit: self.steps.len() + 2,
                },
                Step::Jump(fork),
            ]);
        }
        let end = self.steps.len();
        for fork in forks {
            self.steps[fork] = if *greedy {
                Step::Fork(fork + 1, end)
            } else {
                Step::Fork(end, fork + 1)
            };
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
                        *is_first |= set.may_start_with(byte);
                    }
                    pending.extend(matches!(step, Step::Run(_)).then_some(index + 1));
                }
                Step::Look(_)
                | Step::Save(_)
                | Step::Copy(..)
                | Step::Commit { .. }
                | Step::Reject { .. }
                | Step::PassStrays
                | Step::Back(_) => pending.push(index + 1),
                Step::Call(group) => pending.push(self.routines[group]),
                Step::Fork(first, second) => pending.extend([*first, *second]),
                Step::Jump(target)
                | Step::Enter {
                    consumer: target, ..
                } => pending.push(*target),
                Step::ExitIfStuck { exit, .. } => pending.extend([index + 1, *exit]),
                Step::Match | Step::Return => {
                    self.first_bytes[..0x80].fill(true);
                    self.first_bytes[0xC0..].fill(true);
                }
            }
        }
    }
}
