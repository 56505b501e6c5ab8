//! Sets of characters, with a table for ASCII.

use super::FIRST_LEAD_BYTE;
use super::sieve::{ROWS, row_bit};
use crate::regex::characters::push_literal;
use foldhash::HashMap;
use regex_syntax::ParserBuilder;
use regex_syntax::hir::{Class, HirKind};
use std::cell::{OnceCell, RefCell};
use std::ops::RangeInclusive;
use std::rc::Rc;

/// How many sets each thread keeps, of those that heed case and again of those that ignore it.
const MAX_CACHED_SETS: usize = 256;
/// A set with more ranges than this, such as `\w`, is worth a table.
const MAX_SEARCHED_RANGES: usize = 32;
const BASIC_PLANE: usize = 0x10000;

pub struct CharSet {
    /// Whether each ASCII byte is a member. Other bytes are `false`.
    ascii: [bool; 256],
    /// The ranges that end beyond ASCII, in order.
    beyond_ascii: Vec<RangeInclusive<char>>,
    /// A bit for each byte, from [`FIRST_LEAD_BYTE`] up, that a member starts with.
    lead_bytes: u64,
    /// Whether each character up to U+FFFF is a member. Only a set of many ranges gets this, once it is needed.
    basic_plane: OnceCell<Vec<bool>>,
    rows: OnceCell<u128>,
}

impl CharSet {
    fn new(ranges: impl IntoIterator<Item = RangeInclusive<char>>) -> Rc<CharSet> {
        let mut set = CharSet {
            ascii: [false; 256],
            beyond_ascii: Vec::new(),
            lead_bytes: 0,
            basic_plane: OnceCell::new(),
            rows: OnceCell::new(),
        };
        for range in ranges {
            for c in range.clone().take_while(char::is_ascii) {
                set.ascii[c as usize] = true;
            }
            if !range.end().is_ascii() {
                let first = lead_byte((*range.start()).max('\u{80}'));
                for byte in first..=lead_byte(*range.end()) {
                    set.lead_bytes |= 1 << (byte - FIRST_LEAD_BYTE);
                }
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
        let mut lead_bytes = self.lead_bytes;
        while lead_bytes != 0 {
            first_bytes[FIRST_LEAD_BYTE + lead_bytes.trailing_zeros() as usize] = true;
            lead_bytes &= lead_bytes - 1;
        }
    }

    /// The rows of a [`Sieve`](super::sieve::Sieve) that its members are in.
    pub fn rows(&self) -> u128 {
        *self.rows.get_or_init(|| {
            let ascii = ('\0'..='\x7F').filter(|&c| self.ascii[c as usize]);
            let others = self
                .beyond_ascii
                .iter()
                .flat_map(|range| range.clone().take(ROWS));
            ascii.chain(others).fold(0, |rows, c| rows | row_bit(c))
        })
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
        let is_member = if self.beyond_ascii.len() > MAX_SEARCHED_RANGES
            && let Some(&is_member) = self.basic_plane().get(c as usize)
        {
            is_member
        } else {
            let nearest = self.beyond_ascii.partition_point(|range| *range.end() < c);
            self.beyond_ascii.get(nearest)?.contains(&c)
        };
        is_member.then(|| at + c.len_utf8())
    }

    fn basic_plane(&self) -> &[bool] {
        self.basic_plane.get_or_init(|| {
            let mut table = vec![false; BASIC_PLANE];
            for range in &self.beyond_ascii {
                let start = BASIC_PLANE.min(*range.start() as usize);
                let end = BASIC_PLANE.min(*range.end() as usize + 1);
                table[start..end].fill(true);
            }
            table
        })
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

fn lead_byte(c: char) -> usize {
    c.encode_utf8(&mut [0; 4]).as_bytes()[0].into()
}

#[test]
fn tables_agree_with_the_ranges() {
    for class in [r"\w", r"\s", "[^a]", r"[\x{7FF}-\x{800}\x{FFFF}-\x{10000}]"] {
        let set = CharSet::of_class(class, false).unwrap();
        let mut first_bytes = [false; 256];
        set.add_first_bytes(&mut first_bytes);
        let members = set.beyond_ascii.iter().cloned().flatten();
        let mut members = members.filter(|c| !c.is_ascii()).peekable();
        for c in '\u{80}'..=char::MAX {
            let is_member = members.next_if_eq(&c).is_some();
            let end = set.step(c.encode_utf8(&mut [0; 4]), 0);
            assert_eq!(end.is_some(), is_member, "{c:?} in {class}");
            assert!(!is_member || first_bytes[lead_byte(c)], "{c:?} in {class}");
        }
    }
}
