//! A translated pattern as a tree.
//!
//! The translator writes a small and regular part of fancy-regex's syntax, and has already refused what is malformed,
//! so this parser reports no errors. It gives `None` for what the backtracker cannot run.
//!
//! The functions on a tree recurse, so they must be called within [`with_stack_for`](crate::regex::nesting::with_stack_for).

use super::charset::CharSet;
use std::rc::Rc;

#[derive(Clone)]
pub enum Node {
    Literal(String),
    Set(Rc<CharSet>),
    Assertion(Assertion),
    /// With no parts, it matches the empty string. It never has exactly one.
    Concat(Vec<Node>),
    Alternation(Vec<Node>),
    Repeat(Repeat),
    Capture {
        group: usize,
        body: Box<Node>,
    },
    Atomic(Box<Node>),
    LookAround {
        is_behind: bool,
        is_negated: bool,
        body: Box<Node>,
    },
    /// `\g<group>`
    Call(usize),
    /// `\k<group>`, where case counts and the group is closed.
    BackReference(usize),
}

#[derive(Clone)]
pub struct Repeat {
    pub min: usize,
    pub max: Option<usize>,
    pub is_greedy: bool,
    pub body: Box<Node>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Assertion {
    TextStart,
    TextEnd,
    LineStart,
    LineEnd,
    WordBoundary,
    NotWordBoundary,
}

impl Node {
    pub const EMPTY: Node = Node::Concat(Vec::new());

    pub fn parse(pattern: &str) -> Option<Node> {
        let mut parser = Parser {
            rest: pattern,
            groups: 0,
            closed_groups: Vec::new(),
        };
        let tree = parser.alternation(Case::Exact)?;
        parser.rest.is_empty().then_some(tree)
    }

    pub fn children(&self) -> &[Node] {
        match self {
            Node::Concat(parts) | Node::Alternation(parts) => parts,
            Node::Repeat(Repeat { body, .. })
            | Node::Capture { body, .. }
            | Node::Atomic(body)
            | Node::LookAround { body, .. } => std::slice::from_ref(body),
            Node::Literal(_)
            | Node::Set(_)
            | Node::Assertion(_)
            | Node::Call(_)
            | Node::BackReference(_) => &[],
        }
    }

    /// The first node, parents first, that passes a test.
    pub fn find(&self, test: &mut impl FnMut(&Node) -> bool) -> Option<&Node> {
        if test(self) {
            return Some(self);
        }
        self.children().iter().find_map(|child| child.find(test))
    }

    pub fn contains(&self, mut test: impl FnMut(&Node) -> bool) -> bool {
        self.find(&mut test).is_some()
    }

    pub fn is_dot(&self) -> bool {
        matches!(self, Node::Set(set) if set.is_dot())
    }

    /// Whether it may match without consuming anything.
    pub fn may_be_empty(&self) -> bool {
        match self {
            Node::Literal(_) | Node::Set(_) => false,
            Node::Assertion(_)
            | Node::LookAround { .. }
            | Node::Call(_)
            | Node::BackReference(_) => true,
            Node::Concat(parts) => parts.iter().all(Node::may_be_empty),
            Node::Alternation(branches) => branches.iter().any(Node::may_be_empty),
            Node::Repeat(repeat) => repeat.min == 0 || repeat.body.may_be_empty(),
            Node::Capture { body, .. } | Node::Atomic(body) => body.may_be_empty(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Case {
    Exact,
    Ignored,
}

struct Parser<'a> {
    rest: &'a str,
    /// How many capturing groups have been opened.
    groups: usize,
    closed_groups: Vec<usize>,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(prefix) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn take(&mut self, len: usize) -> Option<&'a str> {
        let (taken, rest) = self.rest.split_at_checked(len)?;
        self.rest = rest;
        Some(taken)
    }

    /// Consumes up to and including `end`, and returns what came before it.
    fn until(&mut self, end: char) -> Option<&'a str> {
        let (before, after) = self.rest.split_once(end)?;
        self.rest = after;
        Some(before)
    }

    fn alternation(&mut self, case: Case) -> Option<Node> {
        let first = self.concat(case)?;
        if !self.rest.starts_with('|') {
            return Some(first);
        }
        let mut branches = vec![first];
        while self.eat("|") {
            branches.push(self.concat(case)?);
        }
        Some(Node::Alternation(branches))
    }

    fn concat(&mut self, case: Case) -> Option<Node> {
        let mut parts = Vec::new();
        while !self.rest.is_empty() && !self.rest.starts_with(['|', ')']) {
            let atom = match self.character() {
                Some(c) if case == Case::Ignored => Node::Set(CharSet::ignoring_case(c)?),
                Some(c) => {
                    if let Some(Node::Literal(text)) = parts.last_mut()
                        && !self.rest.starts_with(['*', '+', '?', '{'])
                    {
                        text.push(c);
                        continue;
                    }
                    Node::Literal(c.into())
                }
                None => self.atom(case)?,
            };
            match self.repeated(atom)? {
                Node::Concat(inner) => parts.extend(inner),
                part => parts.push(part),
            }
        }
        if parts.len() == 1 {
            return parts.pop();
        }
        Some(Node::Concat(parts))
    }

    /// Reads a literal character, if one comes next.
    fn character(&mut self) -> Option<char> {
        let first = *self.rest.as_bytes().first()?;
        if first.is_ascii_alphanumeric() {
            self.take(1);
            return Some(first.into());
        }
        let (digits, rest) = self.rest.strip_prefix(r"\x{")?.split_once('}')?;
        self.rest = rest;
        char::from_u32(u32::from_str_radix(digits, 16).ok()?)
    }

    fn atom(&mut self, case: Case) -> Option<Node> {
        if self.eat("(") {
            return self.group(case);
        }
        let class_len = match self.rest.as_bytes() {
            [b'.', ..] => 1,
            [b'[', ..] => bracket_len(self.rest)?,
            [b'\\', b'p', ..] => self.rest.find('}')? + 1,
            [b'\\', b'd' | b'D' | b's' | b'S', ..] => 2,
            _ => return self.escape(case),
        };
        let class = self.take(class_len)?;
        Some(Node::Set(CharSet::of_class(class, case == Case::Ignored)?))
    }

    fn escape(&mut self, case: Case) -> Option<Node> {
        Some(match self.take(2)? {
            r"\A" => Node::Assertion(Assertion::TextStart),
            r"\z" => Node::Assertion(Assertion::TextEnd),
            r"\b" => Node::Assertion(Assertion::WordBoundary),
            r"\B" => Node::Assertion(Assertion::NotWordBoundary),
            r"\n" => Node::Literal("\n".into()),
            r"\r" => Node::Literal("\r".into()),
            r"\g" if self.eat("<") => Node::Call(self.until('>')?.parse().ok()?),
            r"\k" if case == Case::Exact && self.eat("<") => {
                let group = self.until('>')?.parse().ok()?;
                if !self.closed_groups.contains(&group) {
                    return None;
                }
                Node::BackReference(group)
            }
            _ => return None,
        })
    }

    /// Reads what follows `(`.
    fn group(&mut self, case: Case) -> Option<Node> {
        if !self.eat("?") {
            self.groups += 1;
            let group = self.groups;
            let body = Box::new(self.group_body(case)?);
            self.closed_groups.push(group);
            return Some(Node::Capture { group, body });
        }
        if self.eat(":") {
            return self.group_body(case);
        }
        if self.eat("i:") {
            return self.group_body(Case::Ignored);
        }
        if self.eat(">") {
            return Some(Node::Atomic(Box::new(self.group_body(case)?)));
        }
        if self.eat("s:.)") {
            return Some(Node::Set(CharSet::of_class("(?s:.)", false)?));
        }
        if self.eat("m:^)") {
            return Some(Node::Assertion(Assertion::LineStart));
        }
        if self.eat("m:$)") {
            return Some(Node::Assertion(Assertion::LineEnd));
        }
        let is_behind = self.eat("<");
        let is_negated = match self.take(1)? {
            "=" => false,
            "!" => true,
            _ => return None,
        };
        Some(Node::LookAround {
            is_behind,
            is_negated,
            body: Box::new(self.group_body(case)?),
        })
    }

    fn group_body(&mut self, case: Case) -> Option<Node> {
        let body = self.alternation(case)?;
        self.eat(")").then_some(body)
    }

    /// Reads the quantifier after `body`, if it has one.
    fn repeated(&mut self, body: Node) -> Option<Node> {
        let (min, max) = if self.eat("*") {
            (0, None)
        } else if self.eat("+") {
            (1, None)
        } else if self.eat("?") {
            (0, Some(1))
        } else if self.eat("{") {
            let counts = self.until('}')?;
            let (min, max) = counts.split_once(',').unwrap_or((counts, counts));
            (min.parse().ok()?, max.parse().ok())
        } else {
            return Some(body);
        };
        let is_greedy = !self.eat("?");
        Some(match (min, max) {
            (1, Some(1)) => body,
            // A group that is never matched in its own place may still be called.
            (_, Some(0)) if !body.contains(|node| matches!(node, Node::Capture { .. })) => {
                Node::EMPTY
            }
            _ => Node::Repeat(Repeat {
                min,
                max,
                is_greedy,
                body: Box::new(body),
            }),
        })
    }
}

/// The length of the bracketed class that `pattern` starts with. Any bracket in a translated pattern is syntax.
fn bracket_len(pattern: &str) -> Option<usize> {
    let mut depth = 0;
    for (at, byte) in pattern.bytes().enumerate() {
        match byte {
            b'[' => depth += 1,
            b']' if depth == 1 => return Some(at + 1),
            b']' => depth -= 1,
            _ => {}
        }
    }
    None
}
