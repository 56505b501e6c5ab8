//! Terms: literals, calls, control structures, and the suffixes that may follow them.

use super::{Grammar, Parsed, Parser};
use crate::ast::{Arithmetic, BinaryOp, Expr, ExprKind, Name, StringPart};
use crate::error::{Error, Expected};
use crate::escape::unescape;
use crate::lexer::{Keyword, Token};
use crate::span::Span;

impl Parser<'_> {
    pub(super) fn term(&mut self) -> Parsed<Expr> {
        let start = self.span;
        let mut term = self.primary()?;
        loop {
            let kind = match self.token {
                Token::Field => {
                    let name = ExprKind::String(self.advance()[1..].to_owned());
                    self.index(
                        term,
                        Expr {
                            kind: name,
                            span: self.previous,
                        },
                    )
                }
                Token::Dot => {
                    self.advance();
                    self.dotted_suffix(term)?
                }
                Token::OpenBracket => self.bracket_suffix(term)?,
                Token::Question => {
                    self.advance();
                    ExprKind::Try {
                        body: Box::new(term),
                        handler: None,
                    }
                }
                _ => return Ok(term),
            };
            term = self.node(start, kind);
        }
    }

    fn nested_term(&mut self) -> Parsed<Box<Expr>> {
        self.nested(Self::term).map(Box::new)
    }

    fn index(&mut self, target: Expr, key: Expr) -> ExprKind {
        ExprKind::Index {
            target: Box::new(target),
            key: Box::new(key),
            optional: self.eat(Token::Question),
        }
    }

    /// What follows the dot of `target."key"`, `target.[key]` or `target.[]`. Only jaq has `target.[from:to]`.
    fn dotted_suffix(&mut self, target: Expr) -> Parsed<ExprKind> {
        let key = if self.at_string() {
            self.string()?
        } else if self.grammar == Grammar::Jaq && self.token == Token::OpenBracket {
            return self.bracket_suffix(target);
        } else {
            self.expect(Token::OpenBracket, "FORMAT or QQSTRING_START or '['")?;
            if self.eat(Token::CloseBracket) {
                return Ok(ExprKind::Each {
                    target: Box::new(target),
                    optional: self.eat(Token::Question),
                });
            }
            self.query_and_bracket()?
        };
        Ok(self.index(target, key))
    }

    fn bracket_suffix(&mut self, target: Expr) -> Parsed<ExprKind> {
        self.advance();
        if self.eat(Token::CloseBracket) {
            return Ok(ExprKind::Each {
                target: Box::new(target),
                optional: self.eat(Token::Question),
            });
        }
        let mut from = None;
        if !self.eat(Token::Colon) {
            let first = self.query()?;
            if self.eat(Token::CloseBracket) {
                return Ok(self.index(target, first));
            }
            self.expect(Token::Colon, "'|' or ',' or ':' or ']'")?;
            from = Some(Box::new(first));
        }
        let is_open_ended = from.is_some() && self.eat(Token::CloseBracket);
        let to = if is_open_ended {
            None
        } else {
            Some(Box::new(self.query_and_bracket()?))
        };
        Ok(ExprKind::Slice {
            target: Box::new(target),
            from,
            to,
            optional: self.eat(Token::Question),
        })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.span;
        let identity = || Expr {
            kind: ExprKind::Identity,
            span: Span {
                start: start.start,
                end: start.start + 1,
            },
        };
        let kind = match self.token {
            Token::Field => return Ok(identity()),
            Token::OpenString => return self.string(),
            Token::Identifier => self.call()?,
            Token::Variable => ExprKind::Variable(self.name()),
            Token::Number => ExprKind::Number(self.advance().to_owned()),
            Token::Format => match (self.name(), self.token) {
                (format, Token::OpenString) => self.string_body(Some(format))?,
                (format, _) => ExprKind::Format(format),
            },
            Token::Dot => {
                self.advance();
                if !self.at_string() {
                    return Ok(identity());
                }
                let key = self.string()?;
                self.index(identity(), key)
            }
            Token::OpenParen => {
                self.advance();
                let mut inner = self.query_and_paren()?;
                inner.span = start.to(self.previous);
                return Ok(inner);
            }
            token
                if self.at_query()
                    && !matches!(token, Token::Keyword(Keyword::Def | Keyword::Label)) =>
            {
                self.advance();
                self.introduced_by(token, start)?
            }
            _ => return Err(self.unexpected(Expected::Filter)),
        };
        Ok(self.node(start, kind))
    }

    /// The rest of a term whose first token, `token` at `start`, is consumed.
    fn introduced_by(&mut self, token: Token, start: Span) -> Parsed<ExprKind> {
        Ok(match token {
            Token::DotDot => ExprKind::Recurse,
            Token::Location => ExprKind::Location(start),
            Token::OpenBracket if self.eat(Token::CloseBracket) => ExprKind::Array(None),
            Token::OpenBracket => ExprKind::Array(Some(Box::new(self.query_and_bracket()?))),
            Token::OpenBrace => ExprKind::Object(self.nested(Self::entries)?),
            Token::Operator(BinaryOp::Arithmetic(Arithmetic::Subtract)) => {
                ExprKind::Negate(self.nested_term()?)
            }
            Token::Keyword(Keyword::If) => self.conditional()?,
            Token::Keyword(keyword @ (Keyword::Reduce | Keyword::Foreach)) => self.fold(keyword)?,
            Token::Keyword(Keyword::Try) => {
                let body = self.nested_term()?;
                let handler = if self.eat_keyword(Keyword::Catch) {
                    Some(self.nested_term()?)
                } else {
                    None
                };
                ExprKind::Try { body, handler }
            }
            Token::Keyword(Keyword::Break) => {
                let Name { text, span } = self.expect_name(Token::Variable, "BINDING")?;
                ExprKind::Break(Name {
                    text,
                    span: start.to(span),
                })
            }
            // `$$$$name` is jq's private spelling of a variable's last use.
            _ => {
                self.expect(Token::Dollar, "'$'")?;
                self.expect(Token::Dollar, "'$'")?;
                ExprKind::Variable(self.expect_name(Token::Variable, "BINDING")?)
            }
        })
    }

    fn call(&mut self) -> Parsed<ExprKind> {
        let name = self.name();
        if self.eat(Token::OpenParen) {
            let arguments = self.separated(Token::Semicolon, Self::query)?;
            self.expect(Token::CloseParen, "';' or ')'")?;
            return Ok(ExprKind::Call { name, arguments });
        }
        Ok(match name.text.as_str() {
            "null" => ExprKind::Null,
            "true" => ExprKind::Bool(true),
            "false" => ExprKind::Bool(false),
            _ => ExprKind::Call {
                name,
                arguments: Vec::new(),
            },
        })
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let branches = self.separated(Token::Keyword(Keyword::Elif), |parser| {
            Ok((
                parser.query_until(Token::Keyword(Keyword::Then), "then or '|' or ','")?,
                parser.query()?,
            ))
        })?;
        let otherwise = if self.eat_keyword(Keyword::Else) {
            Some(Box::new(self.query()?))
        } else {
            None
        };
        if !self.eat_keyword(Keyword::End) {
            return Err(self.unexpected(Expected::EndOfIf));
        }
        Ok(ExprKind::If {
            branches,
            otherwise,
        })
    }

    /// What follows `reduce` or `foreach`.
    fn fold(&mut self, keyword: Keyword) -> Parsed<ExprKind> {
        let source = self.nested(Self::expression)?;
        let binding = self.binding(source)?;
        self.expect(Token::OpenParen, "'('")?;
        let init = Box::new(self.query_and_semicolon()?);
        if keyword == Keyword::Reduce {
            return Ok(ExprKind::Reduce {
                binding,
                init,
                update: Box::new(self.query_and_paren()?),
            });
        }
        let update = Box::new(self.query()?);
        let mut extract = None;
        if !self.eat(Token::CloseParen) {
            self.expect(Token::Semicolon, "'|' or ',' or ';' or ')'")?;
            extract = Some(Box::new(self.query_and_paren()?));
        }
        Ok(ExprKind::Foreach {
            binding,
            init,
            update,
            extract,
        })
    }

    pub(super) fn at_string(&self) -> bool {
        matches!(self.token, Token::Format | Token::OpenString)
    }

    /// A string literal, which may have a format before it.
    pub(super) fn string(&mut self) -> Parsed<Expr> {
        let start = self.span;
        let format = (self.token == Token::Format).then(|| self.name());
        let kind = self.string_body(format)?;
        Ok(self.node(start, kind))
    }

    fn string_body(&mut self, format: Option<Name>) -> Parsed<ExprKind> {
        self.expect(
            Token::OpenString,
            if format.is_some() {
                "QQSTRING_START"
            } else {
                "FORMAT or QQSTRING_START"
            },
        )?;
        let mut parts = Vec::new();
        let mut text = String::new();
        loop {
            match self.token {
                Token::Text => text.push_str(self.advance()),
                Token::Escapes => {
                    unescape(self.advance(), &mut text)
                        .map_err(|message| Error::new(message, self.previous))?;
                }
                Token::OpenInterpolation => {
                    self.advance();
                    if !text.is_empty() {
                        parts.push(StringPart::Text(std::mem::take(&mut text)));
                    }
                    let filter = self.query_until(
                        Token::CloseInterpolation,
                        "QQSTRING_INTERP_END or '|' or ','",
                    )?;
                    parts.push(StringPart::Filter(filter));
                }
                _ => break,
            }
        }
        self.expect(
            Token::CloseString,
            "QQSTRING_TEXT or QQSTRING_INTERP_START or QQSTRING_END",
        )?;
        if parts.is_empty() {
            return Ok(ExprKind::String(text));
        }
        if !text.is_empty() {
            parts.push(StringPart::Text(text));
        }
        Ok(ExprKind::Interpolation { format, parts })
    }
}
