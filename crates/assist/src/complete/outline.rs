//! Makes a whole program of the start of a filter.
//!
//! The text is a stack of open constructs. Each keeps its earlier stages, which decide what the input is at the cursor,
//! and the term that it is in. The operands between those are dropped, since `and` or `//` might never get past them.
//!
//! ```text
//! .users | map(.age > 90 and any(.pets[]; .owner.
//! └ kept ┘ └──┘└─ dropped ─┘ └──┘└ kept ─┘ └term┘    →    .users | map(any(.pets[]; HOLE))
//! ```

use forq::unstable::syntax::ast::BinaryOp;
use forq::unstable::syntax::{Keyword, Span, Token};

/// A call may still lack this many arguments.
const MAX_MISSING_ARGUMENTS: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum Construct {
    Program,
    Parentheses,
    Brackets,
    ObjectKey,
    ObjectValue,
    String,
    Interpolation,
    Condition,
    Branch,
    /// Of a `reduce` or `foreach`, the part before `as`, and the part from there on.
    LoopSource,
    LoopPattern,
    Definition,
}

/// An open construct. The fields are offsets in the text.
struct Frame {
    construct: Construct,
    start: usize,
    /// What comes before this is kept.
    stage: usize,
    /// Where the current term starts, unless an operator came last.
    term: Option<usize>,
}

impl Frame {
    fn start_stage(&mut self, offset: usize) {
        self.stage = offset;
        self.term = None;
    }
}

pub struct Outline<'a> {
    text: &'a str,
    outer: Vec<Frame>,
    innermost: Frame,
}

impl<'a> Outline<'a> {
    pub fn new(text: &'a str, tokens: &[(Token, Span)]) -> Self {
        let mut outline = Self {
            text,
            outer: Vec::new(),
            innermost: Frame {
                construct: Construct::Program,
                start: 0,
                stage: 0,
                term: None,
            },
        };
        for &(token, span) in tokens {
            outline.add(token, span);
        }
        outline
    }

    fn add(&mut self, token: Token, span: Span) {
        let frame = &mut self.innermost;
        match (token, frame.construct) {
            (Token::OpenParen, _) => self.open(Construct::Parentheses, span),
            (Token::OpenBracket, _) => self.open(Construct::Brackets, span),
            (Token::OpenBrace, _) => self.open(Construct::ObjectKey, span),
            (Token::OpenString, _) => self.open(Construct::String, span),
            (Token::OpenInterpolation, _) => self.open(Construct::Interpolation, span),
            (Token::Keyword(Keyword::If), _) => self.open(Construct::Condition, span),
            (Token::Keyword(Keyword::Def), _) => self.open(Construct::Definition, span),
            (Token::Keyword(Keyword::Reduce | Keyword::Foreach), _) => {
                self.open(Construct::LoopSource, span)
            }

            (Token::CloseParen, _) => {
                self.close();
                if self.innermost.construct == Construct::LoopPattern {
                    self.close();
                }
            }
            (
                Token::CloseBracket
                | Token::CloseBrace
                | Token::CloseString
                | Token::CloseInterpolation,
                _,
            )
            | (Token::Keyword(Keyword::End), Construct::Branch) => self.close(),
            (Token::Semicolon, Construct::Definition) => {
                self.close();
                self.innermost.start_stage(span.end);
            }

            (Token::Keyword(Keyword::As), Construct::LoopSource) => {
                frame.construct = Construct::LoopPattern
            }
            (
                Token::Keyword(Keyword::Then | Keyword::Else),
                Construct::Condition | Construct::Branch,
            ) => self.continue_as(Construct::Branch, span),
            (Token::Keyword(Keyword::Elif), Construct::Branch) => {
                self.continue_as(Construct::Condition, span)
            }
            (Token::Colon, Construct::ObjectKey) => self.continue_as(Construct::ObjectValue, span),
            (Token::Comma, Construct::ObjectKey | Construct::ObjectValue) => {
                self.continue_as(Construct::ObjectKey, span)
            }

            (
                Token::Pipe | Token::Semicolon | Token::Colon | Token::Operator(BinaryOp::Update),
                _,
            ) => frame.start_stage(span.end),
            (Token::Operator(_) | Token::Comma | Token::Keyword(_), _) => frame.term = None,
            _ => frame.term = frame.term.or(Some(span.start)),
        }
    }

    fn open(&mut self, construct: Construct, span: Span) {
        self.innermost.term.get_or_insert(span.start);
        let frame = Frame {
            construct,
            start: span.start,
            stage: span.end,
            term: None,
        };
        self.outer
            .push(std::mem::replace(&mut self.innermost, frame));
    }

    fn continue_as(&mut self, construct: Construct, span: Span) {
        self.innermost.construct = construct;
        self.innermost.start_stage(span.end);
    }

    fn close(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.innermost = outer;
        }
    }

    pub fn expects_object_key(&self) -> bool {
        self.innermost.construct == Construct::ObjectKey && self.innermost.term.is_none()
    }

    pub fn is_in_string(&self) -> bool {
        self.innermost.construct == Construct::String
    }

    /// The term at the end of the text, such as `.a[0]`.
    pub fn term(&self) -> Option<&'a str> {
        Some(&self.text[self.innermost.term?..])
    }

    /// Programs with `hole` in the place of [`Self::term`]. They differ in the arguments that they add to a call.
    pub fn programs(&self, hole: &str) -> impl Iterator<Item = String> {
        let opening = format!("{} ({hole})", self.kept_text());
        let calls = (0..=self.outer.len()).rev();
        let additions =
            calls.flat_map(|frame| (1..=MAX_MISSING_ARGUMENTS).map(move |count| (frame, count)));
        [(0, 0)]
            .into_iter()
            .chain(additions)
            .map(move |(call, count)| {
                let mut program = opening.clone();
                let frames: Vec<_> = self.frames().collect();
                for (index, frame) in frames.into_iter().enumerate().rev() {
                    program += &self.closing(frame, if index == call { count } else { 0 });
                }
                program
            })
    }

    fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.outer.iter().chain([&self.innermost])
    }

    fn kept_text(&self) -> String {
        let mut kept = String::new();
        for (frame, inner) in self.frames().zip(self.frames().skip(1)) {
            if matches!(frame.construct, Construct::String | Construct::LoopPattern) {
                kept += &self.text[frame.start..inner.start];
            } else {
                kept += &self.text[frame.start..frame.stage];
                kept += " ";
                kept += &self.text[frame.term.unwrap_or(inner.start)..inner.start];
            }
        }
        kept + &self.text[self.innermost.start..self.innermost.stage]
    }

    fn closing(&self, frame: &Frame, added_arguments: usize) -> String {
        let closing = match frame.construct {
            Construct::Program | Construct::LoopPattern => "",
            Construct::Parentheses => return format!("{})", "; .".repeat(added_arguments)),
            Construct::Brackets => "]",
            Construct::ObjectKey => ": 0}",
            Construct::ObjectValue => "}",
            Construct::String => "\"",
            Construct::Interpolation => ")",
            Construct::Condition => " then . else . end",
            Construct::Branch => " end",
            Construct::LoopSource => " as $item (.; .)",
            Construct::Definition => return self.call_of(frame, added_arguments),
        };
        closing.to_owned()
    }

    /// The end of a definition, and a call of it.
    fn call_of(&self, definition: &Frame, arguments: usize) -> String {
        let after_def = &self.text[definition.start + "def".len()..];
        let name = after_def.split([':', '(']).next().unwrap_or_default();
        match arguments {
            0 => format!("; {name}"),
            _ => format!("; {name}({})", vec!["."; arguments].join("; ")),
        }
    }
}
