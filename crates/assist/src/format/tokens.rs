//! A program's tokens, and the comments and empty lines between them.

use forq::unstable::syntax::ast::BinaryOp;
use forq::unstable::syntax::{Span, Token, comments, tokens};

pub struct Tokens<'a> {
    pub list: Vec<Word<'a>>,
    /// What stands before each token, and at the end.
    pub gaps: Vec<Gap<'a>>,
}

/// A token as it is written.
#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub token: Token,
    pub span: Span,
    pub text: &'a str,
    /// For an opening parenthesis, the number of the token that closes it.
    pub partner: Option<usize>,
}

#[derive(Default)]
pub struct Gap<'a> {
    pub comments: Vec<Comment<'a>>,
    /// Whether an empty line comes last.
    pub has_empty_line: bool,
}

pub struct Comment<'a> {
    pub text: &'a str,
    /// Whether it is on the line of the token before it.
    pub is_trailing: bool,
    pub follows_empty_line: bool,
}

impl<'a> Tokens<'a> {
    pub fn of(text: &'a str) -> Self {
        let mut list: Vec<Word> = Vec::new();
        let mut gaps = Vec::new();
        let mut open = Vec::new();
        let mut end = 0;
        for (token, span) in tokens(text) {
            gaps.push(Gap::of(&text[end..span.start], !list.is_empty()));
            end = span.end;
            if token == Token::OpenParen {
                open.push(list.len());
            } else if token == Token::CloseParen
                && let Some(opening) = open.pop()
            {
                list[opening].partner = Some(list.len());
            }
            list.push(Word {
                token,
                span,
                text: &text[span.start..span.end],
                partner: None,
            });
        }
        gaps.push(Gap::of(&text[end..], !list.is_empty()));
        let mut tokens = Self { list, gaps };
        tokens.move_comments_past_separators();
        tokens
    }

    /// A line is broken after a comma and before an operator, so that is where a comment beside one belongs.
    fn move_comments_past_separators(&mut self) {
        for (number, word) in self.list.iter().enumerate() {
            let ends_statement = |gap: &Gap| gap.comments.iter().all(|comment| comment.is_trailing);
            if word.token == Token::Comma
                || word.token == Token::Semicolon && ends_statement(&self.gaps[number])
            {
                let before = std::mem::take(&mut self.gaps[number]);
                self.gaps[number + 1] = before.then(std::mem::take(&mut self.gaps[number + 1]));
            }
        }
        for (number, word) in self.list.iter().enumerate().rev() {
            if word.token == Token::Pipe
                || matches!(word.token, Token::Operator(op) if starts_line(op))
            {
                let after = std::mem::take(&mut self.gaps[number + 1]);
                self.gaps[number] = std::mem::take(&mut self.gaps[number]).then(after);
            }
        }
    }

    /// Whether both have the same tokens and the same comments, in the same order.
    pub fn are_like(&self, other: &Tokens) -> bool {
        let texts = self.list.iter().map(|word| word.text);
        texts.eq(other.list.iter().map(|word| word.text)) && self.comments().eq(other.comments())
    }

    fn comments(&self) -> impl Iterator<Item = &str> {
        let comments = self.gaps.iter().flat_map(|gap| &gap.comments);
        comments.map(|comment| comment.text.trim_end())
    }
}

/// Whether a line may be broken before an operator.
pub fn starts_line(operator: BinaryOp) -> bool {
    matches!(
        operator,
        BinaryOp::Arithmetic(_) | BinaryOp::And | BinaryOp::Or | BinaryOp::Alternative
    )
}

impl<'a> Gap<'a> {
    fn of(text: &'a str, follows_token: bool) -> Self {
        let line_feeds = |blanks: &str| blanks.matches('\n').count();
        let mut gap = Self::default();
        let mut end = 0;
        for span in comments(text) {
            let line_feeds = line_feeds(&text[end..span.start]);
            gap.comments.push(Comment {
                text: trimmed(&text[span.start..span.end]),
                is_trailing: follows_token && line_feeds == 0,
                follows_empty_line: line_feeds > 1,
            });
            end = span.end;
        }
        gap.has_empty_line = line_feeds(&text[end..]) > 1;
        gap
    }

    /// One gap with the comments of two.
    fn then(mut self, mut later: Self) -> Self {
        if let Some(first) = later.comments.first_mut() {
            first.is_trailing &= self.comments.is_empty();
            first.follows_empty_line |= self.has_empty_line && !first.is_trailing;
            self.has_empty_line = false;
        }
        self.comments.append(&mut later.comments);
        self.has_empty_line |= later.has_empty_line;
        self
    }
}

/// A comment without its last blanks, unless a backslash would then end it, and carry it on to the next line.
fn trimmed(comment: &str) -> &str {
    let trimmed = comment.trim_end_matches([' ', '\t', '\r']);
    match comment.strip_suffix('\r').unwrap_or(comment) {
        _ if !trimmed.ends_with('\\') => trimmed,
        whole => whole,
    }
}
