//! Finds the word that is being typed.

use std::ops::Range;

use forq::unstable::syntax::ast::BinaryOp;
use forq::unstable::syntax::{Span, Token, tokens};

use super::outline::Outline;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// `.na`, `."first n` or `.["first n`, or nothing yet.
    Field,
    /// As in `{na`.
    ObjectKey,
    Function,
    Variable,
    Format,
}

pub struct Word<'a> {
    pub kind: Kind,
    /// Its bytes in the filter, on both sides of the cursor.
    pub range: Range<usize>,
    /// The name so far, without the dot or the quote of a key.
    pub typed: &'a str,
    /// Of all that comes before it.
    pub outline: Outline<'a>,
}

impl<'a> Word<'a> {
    /// `None` inside a comment, or a string that is not a key.
    pub fn at(filter: &'a str, cursor: usize) -> Option<Self> {
        let text = &filter[..cursor];
        let tokens: Vec<_> = tokens(text).collect();
        let end = tokens.last().map_or(0, |(_, span)| span.end);
        if text[end..].rsplit('\n').next()?.contains('#') {
            return None;
        }
        let touching = if end == cursor { &tokens[..] } else { &[] };
        let quoted = quoted_key(touching);
        let (mut kind, length, name_start) = match quoted {
            Some(found) => found,
            None => unquoted(touching, text),
        };
        let (before, own) = tokens.split_at(tokens.len() - length);
        let start = own.first().map_or(cursor, |(_, span)| span.start);
        let outline = Outline::new(&text[..start], before);
        if outline.expects_object_key() && (kind == Kind::Function || length == 0) {
            kind = Kind::ObjectKey;
        }
        if outline.is_in_string() || kind == Kind::ObjectKey && !outline.expects_object_key() {
            return None;
        }

        let after = &filter[cursor..];
        let rest = match own {
            [] => after,
            _ if quoted.is_none() => {
                after.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_')
            }
            _ if own.iter().any(|(token, _)| *token == Token::OpenBracket) => {
                after.strip_prefix("\"]").unwrap_or(after)
            }
            _ => after.strip_prefix('"').unwrap_or(after),
        };
        Some(Self {
            kind,
            range: start..filter.len() - rest.len(),
            typed: &text[name_start..],
            outline,
        })
    }
}

/// If the tokens end in an open string: what it would be, how many tokens it takes, and where its name starts.
fn quoted_key(tokens: &[(Token, Span)]) -> Option<(Kind, usize, usize)> {
    use Token::*;
    let quote = tokens
        .iter()
        .rposition(|(token, _)| !matches!(token, Text | Escapes))?;
    let (OpenString, span) = tokens[quote] else {
        return None;
    };
    let (kind, opening_tokens) = match tokens[..quote] {
        [.., (Dot, _), (OpenBracket, _)] => (Kind::Field, 2),
        [
            ..,
            (Field | CloseBracket | CloseString | Variable, _),
            (OpenBracket, _),
        ]
        | [.., (Dot, _)] => (Kind::Field, 1),
        _ => (Kind::ObjectKey, 0),
    };
    Some((kind, tokens.len() - quote + opening_tokens, span.end))
}

/// Like [`quoted_key`], for any other word. It may be empty.
fn unquoted(tokens: &[(Token, Span)], text: &str) -> (Kind, usize, usize) {
    use Token::*;
    match *tokens {
        [.., (Dot, _), (OpenBracket, _)] => (Kind::Field, 2, text.len()),
        [.., (Field | Dot, span)] => (Kind::Field, 1, span.start + 1),
        [
            ..,
            (Identifier | Keyword(_) | Operator(BinaryOp::And | BinaryOp::Or), span),
        ] => (Kind::Function, 1, span.start),
        [.., (Variable | Dollar | Location, span)] => (Kind::Variable, 1, span.start),
        [.., (Format, span)] => (Kind::Format, 1, span.start),
        [.., (Invalid, span)] if text.ends_with('@') => (Kind::Format, 1, span.start),
        _ => (Kind::Field, 0, text.len()),
    }
}
