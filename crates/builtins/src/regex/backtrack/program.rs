//! Compiling a pattern's tree into steps.
//!
//! A match keeps its state in *slots*, each a position in the text or a count:
//!
//! ```text
//! │ match │ group 1 │ group 2 │ … │ frame, return step, depth │ loops, look-arounds │
//!   a start and an end for each     only if there are calls
//!                                 └─ the working slots, which a call saves ─────────┘
//! ```

use super::FIRST_LEAD_BYTE;
use super::behind::{fixed_length, shortened};
use super::charset::CharSet;
use super::sieve::{MIN_BRANCHES, Sieve};
use super::tree::{Assertion, Node, Repeat};
use super::unrolling::is_unrolled;
use crate::regex::nesting::is_deep;
use std::collections::BTreeMap;
use std::rc::Rc;

/// A pattern that has this many more steps than bytes is left to fancy-regex, unless it nests too deeply for that.
const MAX_STEPS: usize = 2000;
const MAX_DEEP_STEPS: usize = 1 << 20;

/// How many working slots hold the state of calls.
pub const CALL_SLOTS: usize = 3;

pub enum Step {
    Literal(Box<[u8]>),
    One(Rc<CharSet>),
    /// As many members as there are, and then ever fewer.
    Run(Rc<CharSet>),
    /// A run that what follows cannot start within, so that nothing is gained by giving any of it back.
    WholeRun(Rc<CharSet>),
    Assert(Assertion),
    /// What a group has captured. It fails if the group took no part.
    BackReference(usize),
    /// Goes on at `first`, and failing that at `second`.
    Fork {
        first: usize,
        second: usize,
    },
    /// Goes on at each branch of a long alternation that may match, in turn.
    Branch(Box<Sieve>),
    Jump(usize),
    /// Notes the position in a slot.
    Save(usize),
    /// Leaves a loop whose body has consumed nothing since the slot was saved.
    ExitIfEmpty {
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
    /// Goes to the end of the continuation bytes, if it is among them.
    SkipContinuation,
    Copy {
        from: usize,
        to: usize,
    },
    /// Runs a group's routine, with working slots of its own.
    Call(usize),
    Return,
    /// Fails if the match so far is empty.
    RefuseEmpty,
    Match,
}

pub struct Program {
    pub steps: Vec<Step>,
    pub slot_count: usize,
    pub first_working_slot: usize,
    /// For each group that is called, the step at which its routine starts.
    pub routines: BTreeMap<usize, usize>,
    /// Whether a match can only be at the start of the text.
    pub is_anchored: bool,
    /// The `x` of a pattern that starts with `x+`. If no match starts at the first of several, none starts at the others.
    pub leading_run: Option<Rc<CharSet>>,
    /// Whether the pattern nests too deeply for fancy-regex.
    is_deep: bool,
    pattern_len: usize,
}

impl Program {
    /// Compiles a pattern, unless it is too large or has a look-behind of no fixed length.
    pub fn new(
        tree: &Node,
        group_count: usize,
        skips_empty: bool,
        pattern: &str,
    ) -> Option<Program> {
        let first_working_slot = 2 * (group_count + 1);
        let mut program = Program {
            steps: Vec::new(),
            slot_count: first_working_slot,
            first_working_slot,
            routines: BTreeMap::new(),
            is_anchored: false,
            leading_run: None,
            is_deep: is_deep(pattern),
            pattern_len: pattern.len(),
        };
        program.note_calls(tree);
        let called: Vec<_> = program.routines.keys().copied().collect();
        if !called.is_empty() {
            program.new_slots(CALL_SLOTS);
        }
        program.group_or_call(0, tree)?;
        if skips_empty {
            program.steps.push(Step::RefuseEmpty);
        }
        program.steps.push(Step::Match);
        for group in called {
            program.routines.insert(group, program.steps.len());
            program.group(group, body_of_group(tree, group)?)?;
            program.steps.push(Step::Return);
        }
        program.is_anchored = matches!(
            program.first_test(0),
            Some(Step::Assert(Assertion::TextStart))
        );
        program.find_whole_runs();
        if !tree.contains(|node| matches!(node, Node::BackReference(_))) {
            program.leading_run = program.find_leading_run();
        }
        Some(program)
    }

    /// The first step from `index` on that does more than note a position.
    #[inline]
    pub fn first_test(&self, index: usize) -> Option<&Step> {
        self.steps[index..]
            .iter()
            .find(|step| !matches!(step, Step::Save(_)))
    }

    fn note_calls(&mut self, node: &Node) {
        if let Node::Call(group) = node {
            self.routines.insert(*group, 0);
        }
        for child in node.children() {
            self.note_calls(child);
        }
    }

    /// The first of `count` new working slots.
    fn new_slots(&mut self, count: usize) -> usize {
        self.slot_count += count;
        self.slot_count - count
    }

    /// Keeps a place for a step whose target is not known yet.
    fn reserve_step(&mut self) -> usize {
        self.steps.push(Step::Match);
        self.steps.len() - 1
    }

    fn compile(&mut self, node: &Node) -> Option<()> {
        match node {
            Node::Literal(text) => self.steps.push(Step::Literal(text.as_bytes().into())),
            Node::Set(set) => self.steps.push(Step::One(set.clone())),
            Node::Assertion(assertion) => self.steps.push(Step::Assert(*assertion)),
            Node::Concat(parts) => parts.iter().try_for_each(|part| self.compile(part))?,
            Node::Alternation(branches) => self.alternation(branches)?,
            Node::Repeat(repeat) => self.repeat(repeat)?,
            Node::Capture { group, body } => self.group_or_call(*group, body)?,
            Node::Call(group) => self.steps.push(Step::Call(*group)),
            Node::BackReference(group) => self.steps.push(Step::BackReference(*group)),
            Node::Atomic(body) => {
                let slot = self.new_slots(2);
                let consumer = self.steps.len() + 1;
                self.steps.push(Step::Enter { slot, consumer });
                self.compile(body)?;
                let rewind = false;
                self.steps.push(Step::Commit { slot, rewind });
            }
            Node::LookAround {
                is_behind: false,
                is_negated,
                body,
            } => self.look_around(body, 0, *is_negated)?,
            Node::LookAround {
                is_negated, body, ..
            } => {
                let body = shortened(body);
                self.look_around(&body, fixed_length(&body)?, *is_negated)?;
            }
        }
        (self.steps.len() <= self.max_steps()).then_some(())
    }

    fn max_steps(&self) -> usize {
        if self.is_deep {
            MAX_DEEP_STEPS
        } else {
            MAX_STEPS + self.pattern_len
        }
    }

    fn alternation(&mut self, branches: &[Node]) -> Option<()> {
        if branches.len() >= MIN_BRANCHES {
            return self.long_alternation(branches);
        }
        let (last, others) = branches.split_last()?;
        let mut exits = Vec::new();
        for branch in others {
            let fork = self.reserve_step();
            self.compile(branch)?;
            exits.push(self.reserve_step());
            self.fork_to_here(fork, true);
        }
        self.compile(last)?;
        for exit in exits {
            self.steps[exit] = Step::Jump(self.steps.len());
        }
        Some(())
    }

    fn long_alternation(&mut self, branches: &[Node]) -> Option<()> {
        let choice = self.reserve_step();
        let mut starts = Vec::new();
        let mut exits = Vec::new();
        for branch in branches {
            starts.push(self.steps.len());
            self.compile(branch)?;
            exits.push(self.reserve_step());
        }
        for exit in exits {
            self.steps[exit] = Step::Jump(self.steps.len());
        }
        self.steps[choice] = Step::Branch(Box::new(Sieve::new(branches, starts)));
        Some(())
    }

    /// Makes the step at `fork` choose between what follows it and the next step to be compiled.
    fn fork_to_here(&mut self, fork: usize, prefers_what_follows: bool) {
        let mut first = fork + 1;
        let mut second = self.steps.len();
        if !prefers_what_follows {
            std::mem::swap(&mut first, &mut second);
        }
        self.steps[fork] = Step::Fork { first, second };
    }

    /// A group that is called runs as a call in its own place too, since that counts towards the depth.
    fn group_or_call(&mut self, group: usize, body: &Node) -> Option<()> {
        if !self.routines.contains_key(&group) {
            return self.group(group, body);
        }
        self.steps.push(Step::Call(group));
        Some(())
    }

    fn group(&mut self, group: usize, body: &Node) -> Option<()> {
        if group == 0 {
            return self.compile(body);
        }
        let start = 2 * group;
        if self.routines.is_empty() {
            self.steps.push(Step::Save(start));
            self.compile(body)?;
        } else {
            // A call may enter the group again before it ends, so its start waits in a working slot.
            let from = self.new_slots(1);
            self.steps.push(Step::Save(from));
            self.compile(body)?;
            self.steps.push(Step::Copy { from, to: start });
        }
        self.steps.push(Step::Save(start + 1));
        Some(())
    }

    /// Tests `body` from `distance` characters back.
    fn look_around(&mut self, body: &Node, distance: usize, is_negated: bool) -> Option<()> {
        let slot = self.new_slots(2);
        let enter = self.reserve_step();
        let fork = is_negated.then(|| self.reserve_step());
        if distance > 0 {
            self.steps.push(Step::Back(distance));
        }
        self.compile(body)?;
        match fork {
            Some(fork) => {
                self.steps.push(Step::Reject { slot });
                self.fork_to_here(fork, true);
            }
            None => self.steps.push(Step::Commit { slot, rewind: true }),
        }
        let consumer = self.steps.len();
        self.steps[enter] = Step::Enter { slot, consumer };
        if distance > 0 && !is_negated {
            self.steps.push(Step::SkipContinuation);
        }
        Some(())
    }

    fn repeat(&mut self, repeat: &Repeat) -> Option<()> {
        // A body without steps would never reach the limit.
        if repeat.min > self.max_steps() {
            return None;
        }
        let may_be_empty = repeat.body.may_be_empty();
        let mut exits = Vec::new();
        let mut forks = Vec::new();
        // Written out as `xx*`, each `x+` would double the steps of those inside it.
        let loops_back = self.is_deep && repeat.min == 1 && repeat.max.is_none();
        let counted_rounds_may_exit = may_be_empty && (loops_back || !is_unrolled(repeat));
        let start = self.steps.len();
        for round in 0..repeat.max.unwrap_or(repeat.min) {
            if round >= repeat.min {
                forks.push(self.reserve_step());
            }
            self.round(&repeat.body, counted_rounds_may_exit, &mut exits)?;
        }
        if loops_back {
            forks.push(self.reserve_step());
            self.steps.push(Step::Jump(start));
        } else if repeat.max.is_none() {
            match single_character(&repeat.body) {
                Some(set) if repeat.is_greedy => self.steps.push(Step::Run(set)),
                _ => {
                    let fork = self.reserve_step();
                    forks.push(fork);
                    self.round(&repeat.body, may_be_empty, &mut exits)?;
                    self.steps.push(Step::Jump(fork));
                }
            }
        }
        for fork in forks {
            self.fork_to_here(fork, repeat.is_greedy);
        }
        let end = self.steps.len();
        for position in exits {
            if let Step::ExitIfEmpty { exit, .. } = &mut self.steps[position] {
                *exit = end;
            }
        }
        Some(())
    }

    /// One round of a repeat. If it `may_exit` by matching nothing, the step that does so is added to `exits`.
    fn round(&mut self, body: &Node, may_exit: bool, exits: &mut Vec<usize>) -> Option<()> {
        if !may_exit {
            return self.compile(body);
        }
        let slot = self.new_slots(1);
        self.steps.push(Step::Save(slot));
        self.compile(body)?;
        exits.push(self.steps.len());
        self.steps.push(Step::ExitIfEmpty { slot, exit: 0 });
        Some(())
    }

    fn find_whole_runs(&mut self) {
        for index in 0..self.steps.len() {
            if let Step::Run(set) = &self.steps[index]
                && let Some(Step::Literal(next)) = self.first_test(index + 1)
                && set.lacks_ascii(next[0])
            {
                self.steps[index] = Step::WholeRun(set.clone());
            }
        }
    }

    fn find_leading_run(&self) -> Option<Rc<CharSet>> {
        let start = self
            .steps
            .iter()
            .position(|step| !matches!(step, Step::Save(_)))?;
        match &self.steps[start..] {
            [Step::One(first), Step::Run(rest) | Step::WholeRun(rest), ..]
                if Rc::ptr_eq(first, rest) =>
            {
                Some(first.clone())
            }
            _ => None,
        }
    }

    /// Whether a match can start with each byte.
    pub fn first_bytes(&self) -> [bool; 256] {
        let mut first_bytes = [false; 256];
        let mut pending = vec![0];
        let mut seen = vec![false; self.steps.len()];
        while let Some(index) = pending.pop() {
            if std::mem::replace(&mut seen[index], true) {
                continue;
            }
            match &self.steps[index] {
                Step::Literal(bytes) => first_bytes[usize::from(bytes[0])] = true,
                Step::One(set) => set.add_first_bytes(&mut first_bytes),
                Step::Run(set) | Step::WholeRun(set) => {
                    set.add_first_bytes(&mut first_bytes);
                    pending.push(index + 1);
                }
                Step::Assert(_)
                | Step::Save(_)
                | Step::Copy { .. }
                | Step::Commit { .. }
                | Step::Reject { .. }
                | Step::SkipContinuation
                | Step::RefuseEmpty
                | Step::Back(_) => pending.push(index + 1),
                Step::Call(group) => pending.push(self.routines[group]),
                Step::Fork { first, second } => pending.extend([*first, *second]),
                Step::Branch(sieve) => pending.extend(&sieve.starts),
                Step::Jump(target) => pending.push(*target),
                Step::Enter { consumer, .. } => pending.push(*consumer),
                Step::ExitIfEmpty { exit, .. } => pending.extend([index + 1, *exit]),
                // A match that consumes nothing, or what is not known yet, can start at any character.
                Step::BackReference(_) | Step::Match | Step::Return => {
                    first_bytes[..=0x7F].fill(true);
                    first_bytes[FIRST_LEAD_BYTE..].fill(true);
                }
            }
        }
        first_bytes
    }
}

fn body_of_group(tree: &Node, number: usize) -> Option<&Node> {
    if number == 0 {
        return Some(tree);
    }
    let is_wanted =
        &mut |node: &Node| matches!(node, Node::Capture { group, .. } if *group == number);
    tree.find(is_wanted)?.children().first()
}

/// The set of a node that matches exactly one character.
fn single_character(node: &Node) -> Option<Rc<CharSet>> {
    match node {
        Node::Set(set) => Some(set.clone()),
        Node::Literal(text) => text.parse().ok().map(CharSet::only),
        _ => None,
    }
}
