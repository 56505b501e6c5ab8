//! Sets of characters, with a table for ASCII.

use crate::regex::characters::push_literal;
use foldhash::HashMap;
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, HirKind};
use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// How many sets each thread keeps, of those that heed case and again of those that ignore it.
const MAX_CACHED_SETS: usize = 256;

pub struct CharSet {
    /// Whether each ASCII byte is a member. Other bytes are `false`.
    ascii: [bool; 256],
    /// The ranges that end beyond ASCII, in order.
    beyond_ascii: Vec<RangeInclusive<char>>,
}

impl CharSet {
    fn new(ranges: impl IntoIterator<Item = RangeInclusive<char>>) -> Rc<CharSet> {
        let mut set = CharSet {
            ascii: [false; 256],
            beyond_ascii: Vec::new(),
        };
        for range in ranges {
            for c in range.clone().take_while(char::is_ascii) {
                set.ascii[c as usize] = true;
            }
            if !range.end().is_ascii() {
                set.beyond_ascii.push(range);
            }
        }
        Rc::new(set)
    }

    pub fn only(c: char) -> Rc<CharSet> {
        Self::new([c..=c])
    }

    /// A character in any case.
    pub fn ignoring_case(c: char) -> Option<Rc<CharSet>> {
        if c.is_ascii_alphanumeric() {
            return Self::of_class(c.encode_utf8(&mut [0; 4]), true);
        }
        let mut escaped = String::new();
        push_literal(&mut escaped, c);
        Self::of_class(&escaped, true)
    }

    /// The set of a pattern that matches exactly one character. Unicode's tables are slow to expand, and the same few
    /// classes come up in pattern after pattern, so sets are cached.
    pub fn of_class(class: &str, ignores_case: bool) -> Option<Rc<CharSet>> {
        type Cache = HashMap<String, Rc<CharSet>>;
        thread_local!(static CACHES: RefCell<[Cache; 2]> = RefCell::default());
        CACHES.with_borrow_mut(|caches| {
            let cache = &mut caches[usize::from(ignores_case)];
            if let Some(set) = cache.get(class) {
                return Some(set.clone());
            }
            let set = Self::parse(class, ignores_case)?;
            if cache.len() == MAX_CACHED_SETS {
                cache.clear();
            }
            cache.insert(class.to_owned(), set.clone());
            Some(set)
        })
    }

    fn parse(class: &str, ignores_case: bool) -> Option<Rc<CharSet>> {
        let mut parser = ParserBuilder::new().case_insensitive(ignores_case).build();
        match parser.parse(class).ok()?.kind() {
            HirKind::Class(Class::Unicode(class)) => {
                let ranges = class.iter().map(|range| range.start()..=range.end());
                Some(Self::new(ranges))
            }
            HirKind::Class(class) if class.is_empty() => Some(Self::new([])),
            HirKind::Literal(literal) => {
                Some(Self::only(str::from_utf8(&literal.0).ok()?.parse().ok()?))
            }
            _ => None,
        }
    }

    /// Whether it has every character, or all but the line feed.
    pub fn is_dot(&self) -> bool {
        let has_ascii = (0..=0x7F).all(|byte: u8| byte == b'\n' || self.ascii[usize::from(byte)]);
        has_ascii && matches!(&self.beyond_ascii[..], [range] if *range.end() == char::MAX)
    }

    /// Whether `byte` is an ASCII character that is no member.
    pub fn lacks_ascii(&self, byte: u8) -> bool {
        byte.is_ascii() && !self.ascii[usize::from(byte)]
    }

    /// Marks each byte that a member may start with.
    pub fn add_first_bytes(&self, first_bytes: &mut [bool; 256]) {
        for (is_first, is_member) in first_bytes.iter_mut().zip(self.ascii) {
            *is_first |= is_member;
        }
        if !self.beyond_ascii.is_empty() {
            first_bytes[super::FIRST_LEAD_BYTE..].fill(true);
        }
    }

    /// Where the character at `at` ends, if it is a member.
    #[inline]
    pub fn step(&self, text: &str, at: usize) -> Option<usize> {
        let byte = *text.as_bytes().get(at)?;
        if byte.is_ascii() {
            self.ascii[usize::from(byte)].then_some(at + 1)
        } else {
            self.step_beyond_ascii(text, at)
        }
    }

    fn step_beyond_ascii(&self, text: &str, at: usize) -> Option<usize> {
        let c = text[at..].chars().next()?;
        let nearest = self.beyond_ascii.partition_point(|range| *range.end() < c);
        let is_member = self.beyond_ascii.get(nearest)?.contains(&c);
        is_member.then(|| at + c.len_utf8())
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
