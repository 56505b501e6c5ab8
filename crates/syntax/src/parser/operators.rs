//! Queries, and expressions by precedence climbing.

use super::{Grammar, Parsed, Parser};
use crate::Expected;
use crate::ast::{Arithmetic, BinaryOp, Binding, Comparison, Expr, ExprKind};
use crate::lexer::{Keyword, Token};

/// How tightly an operator binds, loosest first. Only `//` groups to the right.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Alternative,
    Assignment,
    /// `//` in jaq.
    TightAlternative,
    Or,
    And,
    Comparison,
    /// `<` and its kin in jaq.
    Ordering,
    Sum,
    Product,
    /// `%` in jaq.
    Remainder,
}

fn precedence(op: BinaryOp, grammar: Grammar) -> Precedence {
    match op {
        BinaryOp::Alternative if grammar == Grammar::Jaq => Precedence::TightAlternative,
        BinaryOp::Arithmetic(Arithmetic::Remainder) if grammar == Grammar::Jaq => {
            Precedence::Remainder
        }
        BinaryOp::Compare(Comparison::Equal | Comparison::NotEqual) => Precedence::Comparison,
        BinaryOp::Compare(_) if grammar == Grammar::Jaq => Precedence::Ordering,
        BinaryOp::Alternative => Precedence::Alternative,
        BinaryOp::Assign
        | BinaryOp::Update
        | BinaryOp::UpdateArithmetic(_)
        | BinaryOp::UpdateAlternative => Precedence::Assignment,
        BinaryOp::Or => Precedence::Or,
        BinaryOp::And => Precedence::And,
        BinaryOp::Compare(_) => Precedence::Comparison,
        BinaryOp::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) => Precedence::Sum,
        BinaryOp::Arithmetic(_) => Precedence::Product,
    }
}

fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    Expr {
        span: left.span.to(right.span),
        kind: ExprKind::Binary {
            op,
            left: Box::new(left),
            right: Box::new(right),
        },
    }
}

impl Parser<'_> {
    /// Whether the next token can start a query.
    pub(super) fn at_query(&self) -> bool {
        use Keyword::{Break, Def, Foreach, If, Label, Reduce, Try};
        matches!(
            self.token,
            Token::Identifier
                | Token::Variable
                | Token::Location
                | Token::Dollar
                | Token::Field
                | Token::Dot
                | Token::DotDot
                | Token::Format
                | Token::Number
                | Token::OpenString
                | Token::OpenParen
                | Token::OpenBracket
                | Token::OpenBrace
                | Token::Keyword(Def | Label | If | Try | Reduce | Foreach | Break)
                | Token::Operator(BinaryOp::Arithmetic(Arithmetic::Subtract))
        )
    }

    pub(super) fn query(&mut self) -> Parsed<Expr> {
        self.nested(|parser| {
            parser.chain(Token::Pipe, ExprKind::Pipe, |parser| {
                parser.chain(Token::Comma, ExprKind::Comma, Self::item)
            })
        })
    }

    /// Parses `item`, or one flat node of several with `separator` between them.
    pub(super) fn chain(
        &mut self,
        separator: Token,
        kind: fn(Vec<Expr>) -> ExprKind,
        item: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        let first = item(self)?;
        if self.token != separator {
            return Ok(first);
        }
        let start = first.span;
        let mut items = vec![first];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(self.node(start, kind(items)))
    }

    /// An operand of `,`. The scope of `def`, `label` and `as` takes in the rest of the query.
    fn item(&mut self) -> Parsed<Expr> {
        let start = self.span;
        let kind = if self.token == Token::Keyword(Keyword::Def) {
            ExprKind::Define {
                definitions: self.definitions()?,
                body: Box::new(self.query()?),
            }
        } else if self.eat_keyword(Keyword::Label) {
            ExprKind::Label {
                name: self.expect_name(Token::Variable, "BINDING")?,
                body: self.scope()?,
            }
        } else {
            let source = self.expression()?;
            if self.token != Token::Keyword(Keyword::As) {
                return Ok(source);
            }
            ExprKind::Bind {
                binding: self.binding(source)?,
                body: self.scope()?,
            }
        };
        Ok(self.node(start, kind))
    }

    fn scope(&mut self) -> Parsed<Box<Expr>> {
        self.expect(Token::Pipe, "'|'")?;
        self.query().map(Box::new)
    }

    /// Parses `as` and the patterns that follow `source`.
    pub(super) fn binding(&mut self, source: Expr) -> Parsed<Box<Binding>> {
        self.expect(Token::Keyword(Keyword::As), "as")?;
        Ok(Box::new(Binding {
            source,
            patterns: self.separated(Token::PatternAlternative, Self::pattern)?,
        }))
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        // `a // b // c` groups to the right. Folding a list keeps a long chain off the stack.
        let mut earlier = Vec::new();
        let mut last = self.operators_above(Precedence::Alternative)?;
        while self.eat(Token::Operator(BinaryOp::Alternative)) {
            earlier.push(last);
            last = self.operators_above(Precedence::Alternative)?;
        }
        Ok(earlier.into_iter().rfold(last, |right, left| {
            binary(BinaryOp::Alternative, left, right)
        }))
    }

    fn operators_above(&mut self, floor: Precedence) -> Parsed<Expr> {
        let mut left = self.term()?;
        let mut previous = None;
        while let Token::Operator(op) = self.token
            && let level = precedence(op, self.grammar)
            && level > floor
        {
            if self.grammar == Grammar::Jaq && level == Precedence::Assignment {
                self.advance();
                return Ok(binary(op, left, self.nested(Self::expression)?));
            }
            if self.grammar == Grammar::Jq
                && previous == Some(level)
                && matches!(level, Precedence::Assignment | Precedence::Comparison)
            {
                return Err(self.unexpected(Expected::Parentheses));
            }
            self.advance();
            left = binary(op, left, self.operators_above(level)?);
            previous = Some(level);
        }
        Ok(left)
    }
}
