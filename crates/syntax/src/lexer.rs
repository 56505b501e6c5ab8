//! Text to tokens. There are two modes, code and string, and a stack of open brackets that chooses between them.

use crate::Span;
use crate::ast::Arithmetic::*;
use crate::ast::BinaryOp::{self, *};
use crate::ast::Comparison::*;
use logos::Logos;

/// The kinds of token.
#[allow(missing_docs)]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(subpattern word = "[a-zA-Z_][a-zA-Z_0-9]*")]
pub enum Token {
    #[regex(r"[ \t\r\n]+")]
    #[token("#", finish_comment)]
    Blank,
    #[regex("(?&word)", finish_qualified_name)]
    Identifier,
    #[regex(r"\$(?&word)", finish_qualified_name)]
    Variable,
    #[regex(r"\.(?&word)")]
    Field,
    #[regex("@[a-zA-Z_0-9]+")]
    Format,
    #[regex(r"([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[token("+", |_| Arithmetic(Add))]
    #[token("-", |_| Arithmetic(Subtract))]
    #[token("*", |_| Arithmetic(Multiply))]
    #[token("/", |_| Arithmetic(Divide))]
    #[token("%", |_| Arithmetic(Remainder))]
    #[token("==", |_| Compare(Equal))]
    #[token("!=", |_| Compare(NotEqual))]
    #[token("<", |_| Compare(Less))]
    #[token("<=", |_| Compare(LessOrEqual))]
    #[token(">", |_| Compare(Greater))]
    #[token(">=", |_| Compare(GreaterOrEqual))]
    #[token("//", |_| Alternative)]
    #[token("=", |_| Assign)]
    #[token("|=", |_| Update)]
    #[token("+=", |_| UpdateArithmetic(Add))]
    #[token("-=", |_| UpdateArithmetic(Subtract))]
    #[token("*=", |_| UpdateArithmetic(Multiply))]
    #[token("/=", |_| UpdateArithmetic(Divide))]
    #[token("%=", |_| UpdateArithmetic(Remainder))]
    #[token("//=", |_| UpdateAlternative)]
    Operator(BinaryOp),
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("?")]
    Question,
    /// One token wherever it stands, so jq refuses `.a?//1`.
    #[token("?//")]
    PatternAlternative,
    #[token("|")]
    Pipe,
    #[token(",")]
    Comma,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
    #[token("$")]
    Dollar,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("\"")]
    OpenString,
    Keyword(Keyword),
    Location,
    Text,
    Escapes,
    OpenInterpolation,
    CloseInterpolation,
    CloseString,
    /// A character that starts no token, or a bracket that closes nothing.
    Invalid,
    End,
}

#[derive(Logos)]
enum StringToken {
    #[regex(r#"[^\\"]+"#)]
    Text,
    #[regex(r"(\\[^u(]|\\u[a-zA-Z0-9]{0,4})+")]
    Escapes,
    #[token(r"\(")]
    OpenInterpolation,
    #[token("\"")]
    Close,
}

/// The reserved words other than the operators `and` and `or`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Keyword {
    As,
    Break,
    Catch,
    Def,
    Elif,
    Else,
    End,
    Foreach,
    If,
    Import,
    Include,
    Label,
    Module,
    Reduce,
    Then,
    Try,
}

/// The words that are no identifiers, and their tokens.
pub const RESERVED_WORDS: [(&str, Token); 18] = [
    ("and", Token::Operator(And)),
    ("as", Token::Keyword(Keyword::As)),
    ("break", Token::Keyword(Keyword::Break)),
    ("catch", Token::Keyword(Keyword::Catch)),
    ("def", Token::Keyword(Keyword::Def)),
    ("elif", Token::Keyword(Keyword::Elif)),
    ("else", Token::Keyword(Keyword::Else)),
    ("end", Token::Keyword(Keyword::End)),
    ("foreach", Token::Keyword(Keyword::Foreach)),
    ("if", Token::Keyword(Keyword::If)),
    ("import", Token::Keyword(Keyword::Import)),
    ("include", Token::Keyword(Keyword::Include)),
    ("label", Token::Keyword(Keyword::Label)),
    ("module", Token::Keyword(Keyword::Module)),
    ("or", Token::Operator(Or)),
    ("reduce", Token::Keyword(Keyword::Reduce)),
    ("then", Token::Keyword(Keyword::Then)),
    ("try", Token::Keyword(Keyword::Try)),
];

fn classify_word(word: &str) -> Token {
    let reserved = RESERVED_WORDS.iter().find(|(name, _)| *name == word);
    reserved.map_or(Token::Identifier, |&(_, token)| token)
}

/// A comment runs to the first line feed that does not follow an odd number of backslashes.
fn finish_comment(lexer: &mut logos::Lexer<Token>) {
    let mut rest = lexer.remainder().as_bytes();
    loop {
        rest = match rest {
            [] | [b'\n', ..] => break,
            [b'\\', b'\\' | b'\n', tail @ ..]
            | [b'\\', b'\r', b'\n', tail @ ..]
            | [_, tail @ ..] => tail,
        };
    }
    lexer.bump(lexer.remainder().len() - rest.len());
}

/// Extends a name over each `::name` that follows.
fn finish_qualified_name(lexer: &mut logos::Lexer<Token>) {
    while let [b':', b':', b'a'..=b'z' | b'A'..=b'Z' | b'_', tail @ ..] =
        lexer.remainder().as_bytes()
    {
        let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
        let after_name = tail.len() - tail.iter().take_while(is_word).count();
        lexer.bump(lexer.remainder().len() - after_name);
    }
}

impl Token {
    /// What jq calls this token in an error, given its text.
    pub(crate) fn describe(self, text: &str) -> String {
        match self {
            Token::Identifier => "IDENT",
            Token::Variable => "BINDING",
            Token::Field => "FIELD",
            Token::Format => "FORMAT",
            Token::Number => "LITERAL",
            Token::OpenString => "QQSTRING_START",
            Token::CloseInterpolation => "QQSTRING_INTERP_END",
            Token::Invalid => "INVALID_CHARACTER",
            Token::End => "end of file",
            _ if text.len() == 1 => return format!("'{text}'"),
            _ => text,
        }
        .to_owned()
    }
}

/// The tokens of a text that need not be a whole program, without blanks and comments.
pub fn tokens(text: &str) -> impl Iterator<Item = (Token, Span)> {
    let mut lexer = Lexer::new(text, 0);
    std::iter::repeat_with(move || lexer.next()).take_while(|(token, _)| *token != Token::End)
}

/// The comments in what stands between two tokens.
pub fn comments(blanks: &str) -> impl Iterator<Item = Span> {
    let spans = Token::lexer(blanks).spanned().map(|(_, range)| Span {
        start: range.start,
        end: range.end,
    });
    spans.filter(|span| blanks[span.start..].starts_with('#'))
}

pub(crate) struct Lexer<'a> {
    text: &'a str,
    /// The latest token, blank or not.
    latest: Span,
    /// The tokens that have opened something and are not yet closed.
    open: Vec<Token>,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(text: &'a str, offset: usize) -> Self {
        Lexer {
            text,
            latest: Span {
                start: offset,
                end: offset,
            },
            open: Vec::new(),
        }
    }

    /// The next token that is not blank. As in jq, the end of the text has the span of whatever came last.
    pub(crate) fn next(&mut self) -> (Token, Span) {
        loop {
            let start = self.latest.end;
            let rest = self.text.get(start..).unwrap_or_default();
            let in_string = self.open.last() == Some(&Token::OpenString);
            let found = if in_string {
                string_token(rest)
            } else {
                code_token(rest)
            };
            let Some((token, length)) = found else {
                return (Token::End, self.latest);
            };
            self.latest = Span {
                start,
                end: start + length,
            };
            if token != Token::Blank {
                return (self.match_brackets(token), self.latest);
            }
        }
    }

    fn match_brackets(&mut self, token: Token) -> Token {
        use Token::*;
        match (self.open.last(), token) {
            (_, OpenParen | OpenBracket | OpenBrace | OpenString | OpenInterpolation) => {
                self.open.push(token)
            }
            (Some(OpenParen), CloseParen)
            | (Some(OpenBracket), CloseBracket)
            | (Some(OpenBrace), CloseBrace)
            | (_, CloseString) => drop(self.open.pop()),
            (Some(OpenInterpolation), CloseParen) => {
                self.open.pop();
                return CloseInterpolation;
            }
            (_, CloseParen | CloseBracket | CloseBrace) => return Invalid,
            _ => {}
        }
        token
    }
}

/// The first token of `rest`, and its length.
fn code_token(rest: &str) -> Option<(Token, usize)> {
    let mut lexer = Token::lexer(rest);
    let token = match lexer.next()? {
        Ok(Token::Identifier) => classify_word(lexer.slice()),
        Ok(Token::Variable) if lexer.slice() == "$__loc__" => Token::Location,
        Ok(token) => token,
        Err(()) => Token::Invalid,
    };
    Some((token, lexer.span().end))
}

/// The first token of `rest`, which is inside a string literal, and its length.
fn string_token(rest: &str) -> Option<(Token, usize)> {
    let mut lexer = StringToken::lexer(rest);
    let token = match lexer.next()? {
        Ok(StringToken::Text) => Token::Text,
        Ok(StringToken::Escapes) => Token::Escapes,
        Ok(StringToken::OpenInterpolation) => Token::OpenInterpolation,
        Ok(StringToken::Close) => Token::CloseString,
        Err(()) => Token::Invalid,
    };
    Some((token, lexer.span().end))
}
