//! Sets of characters, with a table for ASCII.

use regex_syntax::hir::{Class, Hir, HirKind};

pub(super) struct CharSet {
    /// Whether each ASCII byte is a member. Other bytes are `false`.
    ascii: [bool; 256],
    beyond_ascii: Vec<(char, char)>,
}

impl CharSet {
    fn new(ranges: impl Iterator<Item = (char, char)>) -> Box<CharSet> {
        let mut set = Box::new(CharSet {
            ascii: [false; 256],
            beyond_ascii: Vec::new(),
        });
        for (first, last) in ranges {
            (first..=last.min('\x7f')).for_each(|c| set.ascii[c as usize] = true);
            set.beyond_ascii
                .extend((!last.is_ascii()).then_some((first, last)));
        }
        set
    }

    /// The set of an expression that matches exactly one character.
    pub fn of(hir: &Hir) -> Option<Box<CharSet>> {
        match hir.kind() {
            HirKind::Class(Class::Unicode(class)) => {
                Some(Self::new(class.iter().map(|r| (r.start(), r.end()))))
            }
            HirKind::Literal(literal) => {
                let only: char = str::from_utf8(&literal.0).ok()?.parse().ok()?;
                Some(Self::new([(only, only)].into_iter()))
            }
            _ => None,
        }
    }

    /// Whether a member may start with `byte`.
    pub fn may_start_with(&self, byte: usize) -> bool {
        self.ascii[byte] || (byte >= 0xC0 && !self.beyond_ascii.is_empty())
    }

    /// Where the character at `at` ends, if it is a member.
    #[inline]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        let byte = *text.as_bytes().get(at)?;
        if byte.is_ascii() {
            self.ascii[usize::from(byte)].then_some(at + 1)
        } else {
            self.wide_step(text, at)
        }
    }

    fn wide_step(&self, text: &str, at: usize) -> Option<usize> {
        let c = text[at..].chars().next()?;
        let (first, _) = self
            .beyond_ascii
            .get(self.beyond_ascii.partition_point(|&(_, last)| last < c))?;
        (*first <= c).then(|| at + c.len_utf8())
    }

    /// Where the run of members from `at` ends.
    #[inline]
    pub fn run(&self, text: &str, mut at: usize) -> usize {
        loop {
            at += text.as_bytes()[at..]
                .iter()
                .take_while(|&&byte| self.ascii[usize::from(byte)])
                .count();
            match self.step(text, at) {
                Some(next) => at = next,
                None => return at,
            }
        }
    }
}
