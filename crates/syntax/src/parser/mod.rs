//! Tokens to a syntax tree. This file has the token cursor, modules and definitions.
//!
//! The grammar has three layers: a *query* (`|`, `,`, `as`, `def`, `label`), made of *expressions* (the other infix
//! operators), made of *terms* (everything else, with its suffixes).

mod objects;
mod operators;
mod terms;

use crate::ast::{Definition, Expr, ExprKind, Import, ImportKind, Module, Name, Parameter};
use crate::lexer::{Keyword, Lexer, Token};
use crate::{Error, Expected, Span, descend};

/// How deeply brackets, bindings and other constructs may nest. Chains of operators and suffixes do not count.
pub const MAX_NESTING: usize = 10_000;

type Parsed<T> = Result<T, Error>;

/// Whose precedences to parse with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grammar {
    /// jq's.
    Jq,
    /// jaq's: `%` binds tighter than `*`, `//` tighter than assignments, and comparisons and assignments chain.
    Jaq,
}

impl Grammar {
    /// Parses a program or a library, and stops at the first error.
    pub fn parse(self, text: &str) -> Result<Module, Error> {
        Parser {
            grammar: self,
            ..Parser::new(text, 0)
        }
        .module()
    }
}

/// Parses a program or a library with jq's grammar.
pub fn parse(text: &str) -> Result<Module, Error> {
    Grammar::Jq.parse(text)
}

/// Parses the one definition that starts at byte `offset` of `text`. Spans count from the start of `text`.
pub fn parse_definition(text: &str, offset: usize) -> Result<Definition, Error> {
    Parser::new(text, offset).definition()
}

struct Parser<'a> {
    text: &'a str,
    lexer: Lexer<'a>,
    /// The next token, not yet consumed.
    token: Token,
    span: Span,
    /// The span of the token consumed last.
    previous: Span,
    nesting: usize,
    grammar: Grammar,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, offset: usize) -> Self {
        let mut lexer = Lexer::new(text, offset);
        let (token, span) = lexer.next();
        Parser {
            text,
            lexer,
            token,
            span,
            previous: span,
            nesting: 0,
            grammar: Grammar::Jq,
        }
    }

    fn token_text(&self) -> &'a str {
        self.text
            .get(self.span.start..self.span.end)
            .unwrap_or_default()
    }

    /// Consumes the next token, and returns its text.
    fn advance(&mut self) -> &'a str {
        let text = self.token_text();
        self.previous = self.span;
        (self.token, self.span) = self.lexer.next();
        text
    }

    fn eat(&mut self, token: Token) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn eat_keyword(&mut self, keyword: Keyword) -> bool {
        self.eat(Token::Keyword(keyword))
    }

    /// Consumes `token`. `valid` names all that could stand here, for the error.
    fn expect(&mut self, token: Token, valid: &'static str) -> Parsed<()> {
        if self.eat(token) {
            Ok(())
        } else {
            Err(self.unexpected(Expected::Tokens(valid)))
        }
    }

    fn unexpected(&self, expected: Expected) -> Error {
        Error::unexpected(&self.token.describe(self.token_text()), self.span, expected)
    }

    /// Consumes the next token as a name.
    fn name(&mut self) -> Name {
        let text = self.advance().trim_start_matches(['$', '@']).to_owned();
        Name {
            text,
            span: self.previous,
        }
    }

    fn expect_name(&mut self, token: Token, valid: &'static str) -> Parsed<Name> {
        if self.token == token {
            Ok(self.name())
        } else {
            Err(self.unexpected(Expected::Tokens(valid)))
        }
    }

    /// Makes a node that runs from `start` to the token consumed last.
    fn node(&self, start: Span, kind: ExprKind) -> Expr {
        Expr {
            kind,
            span: start.to(self.previous),
        }
    }

    /// Parses something that may contain itself.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting > MAX_NESTING {
            return Err(Error::new(
                format!("The program is nested more than {MAX_NESTING} levels deep"),
                self.span,
            ));
        }
        self.nesting += 1;
        let result = descend(|| parse(self));
        self.nesting -= 1;
        result
    }

    /// Parses one item or more, with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: Token,
        item: fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn module(&mut self) -> Parsed<Module> {
        let metadata = if self.eat_keyword(Keyword::Module) {
            Some(self.query_and_semicolon()?)
        } else {
            None
        };
        let mut imports = Vec::new();
        while let Token::Keyword(Keyword::Import | Keyword::Include) = self.token {
            imports.push(self.import()?);
        }
        let definitions = self.definitions()?;
        let body = if self.at_query() {
            Some(self.query()?)
        } else {
            None
        };
        self.expect(Token::End, "end of file")?;
        Ok(Module {
            metadata,
            imports,
            definitions,
            body,
        })
    }

    fn import(&mut self) -> Parsed<Import> {
        let start = self.span;
        let is_include = self.advance() == "include";
        let literal = self.string()?;
        let ExprKind::String(path) = &literal.kind else {
            return Err(Error::new("Import path must be constant", literal.span));
        };
        let kind = if is_include {
            ImportKind::Include
        } else {
            self.expect(Token::Keyword(Keyword::As), "as")?;
            let Parameter { name, is_variable } = self.parameter()?;
            if is_variable {
                ImportKind::Data(name)
            } else {
                ImportKind::Module(name)
            }
        };
        let metadata = if self.eat(Token::Semicolon) {
            None
        } else {
            Some(self.query_and_semicolon()?)
        };
        Ok(Import {
            path: path.clone(),
            kind,
            metadata,
            span: start.to(self.previous),
        })
    }

    fn definitions(&mut self) -> Parsed<Vec<Definition>> {
        let mut definitions = Vec::new();
        while self.token == Token::Keyword(Keyword::Def) {
            definitions.push(self.definition()?);
        }
        Ok(definitions)
    }

    fn definition(&mut self) -> Parsed<Definition> {
        let start = self.span;
        self.expect(Token::Keyword(Keyword::Def), "def")?;
        let name = self.expect_name(Token::Identifier, "IDENT")?;
        let mut parameters = Vec::new();
        if self.eat(Token::OpenParen) {
            parameters = self.separated(Token::Semicolon, Self::parameter)?;
            self.expect(Token::CloseParen, "';' or ')'")?;
        }
        self.expect(
            Token::Colon,
            if parameters.is_empty() {
                "':' or '('"
            } else {
                "':'"
            },
        )?;
        let body = self.query_and_semicolon()?;
        Ok(Definition {
            name,
            parameters,
            body,
            span: start.to(self.previous),
        })
    }

    fn parameter(&mut self) -> Parsed<Parameter> {
        let is_variable = self.token == Token::Variable;
        let name = if is_variable {
            self.name()
        } else {
            self.expect_name(Token::Identifier, "IDENT or BINDING")?
        };
        Ok(Parameter { name, is_variable })
    }

    fn query_and_semicolon(&mut self) -> Parsed<Expr> {
        self.query_until(Token::Semicolon, "'|' or ',' or ';'")
    }

    fn query_and_paren(&mut self) -> Parsed<Expr> {
        self.query_until(Token::CloseParen, "'|' or ',' or ')'")
    }

    fn query_and_bracket(&mut self) -> Parsed<Expr> {
        self.query_until(Token::CloseBracket, "'|' or ',' or ']'")
    }

    fn query_until(&mut self, closer: Token, valid: &'static str) -> Parsed<Expr> {
        let query = self.query()?;
        self.expect(closer, valid)?;
        Ok(query)
    }
}
