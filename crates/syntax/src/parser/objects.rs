//! Object constructions and destructuring patterns, which share their keys.

use super::{Parsed, Parser};
use crate::ast::{BinaryOp, Entry, Expr, ExprKind, Pattern, PatternEntry};
use crate::lexer::Token;
use crate::{Error, Expected, Span};

impl Parser<'_> {
    /// What follows the `{` of an object construction.
    pub(super) fn entries(&mut self) -> Parsed<Vec<Entry>> {
        let mut entries = Vec::new();
        while !self.eat(Token::CloseBrace) {
            entries.push(self.entry()?);
            if !self.eat(Token::Comma) {
                self.expect(Token::CloseBrace, "'}'")?;
                break;
            }
        }
        Ok(entries)
    }

    fn entry(&mut self) -> Parsed<Entry> {
        let first = self.token;
        let start = self.span;
        let key = match first {
            Token::Variable => Expr {
                kind: ExprKind::Variable(self.name()),
                span: start,
            },
            Token::Location => {
                self.advance();
                Expr {
                    kind: ExprKind::Location(start),
                    span: start,
                }
            }
            _ => self.key()?,
        };
        if first != Token::Location && self.eat(Token::Colon) {
            return Ok(Entry::Pair(
                key,
                self.chain(Token::Pipe, ExprKind::Pipe, Self::expression)?,
            ));
        }
        if first == Token::OpenParen {
            return Err(self.bad_key(start, Expected::Tokens("':'")));
        }
        if !matches!(self.token, Token::Comma | Token::CloseBrace) {
            return Err(self.bad_key(start, Expected::Tokens("'}'")));
        }
        Ok(match first {
            Token::Variable | Token::Location => {
                let name = self.text[start.start + 1..start.end].to_owned();
                Entry::Pair(
                    Expr {
                        kind: ExprKind::String(name),
                        span: start,
                    },
                    key,
                )
            }
            _ => Entry::Shorthand(key),
        })
    }

    /// A word, a string, or a query in parentheses.
    fn key(&mut self) -> Parsed<Expr> {
        match self.token {
            Token::Identifier
            | Token::Keyword(_)
            | Token::Operator(BinaryOp::And | BinaryOp::Or) => Ok(Expr {
                kind: ExprKind::String(self.advance().to_owned()),
                span: self.previous,
            }),
            Token::Format | Token::OpenString => self.string(),
            Token::OpenParen => {
                self.advance();
                self.query_and_paren()
            }
            _ => Err(self.bad_key(self.span, Expected::Key)),
        }
    }

    /// The error for an entry, begun at `start`, whose key ends badly. If a colon follows, as in `{.a: 1}`, all that
    /// comes before it was probably meant as the key.
    fn bad_key(&mut self, start: Span, expected: Expected) -> Error {
        let error = self.unexpected(expected);
        while !matches!(
            self.token,
            Token::Colon | Token::Comma | Token::CloseBrace | Token::End
        ) {
            self.advance();
        }
        if self.token != Token::Colon || self.span == start {
            return error;
        }
        Error::new(
            "May need parentheses around object key expression",
            start.to(self.previous),
        )
    }

    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        if self.eat(Token::OpenBracket) {
            let items = self.nested(|parser| parser.separated(Token::Comma, Self::pattern))?;
            self.expect(Token::CloseBracket, "',' or ']'")?;
            Ok(Pattern::Array(items))
        } else if self.eat(Token::OpenBrace) {
            let entries =
                self.nested(|parser| parser.separated(Token::Comma, Self::pattern_entry))?;
            self.expect(Token::CloseBrace, "',' or '}'")?;
            Ok(Pattern::Object(entries))
        } else {
            self.expect_name(Token::Variable, "BINDING or '[' or '{'")
                .map(Pattern::Variable)
        }
    }

    fn pattern_entry(&mut self) -> Parsed<PatternEntry> {
        if self.token == Token::Variable {
            let name = self.name();
            let pattern = if self.eat(Token::Colon) {
                Some(self.pattern()?)
            } else {
                None
            };
            return Ok(PatternEntry::Variable(name, pattern));
        }
        let start = self.span;
        let key = self.key()?;
        if !self.eat(Token::Colon) {
            return Err(self.bad_key(start, Expected::Tokens("':'")));
        }
        Ok(PatternEntry::Key(key, self.pattern()?))
    }
}
