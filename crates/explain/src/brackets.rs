//! Finding the bracket that was never closed.

use forq_syntax::{Span, Token, tokens};

/// The innermost bracket of a filter that is still open at `offset`.
pub fn open_in_filter(text: &str, offset: usize) -> Option<Span> {
    let mut open = Vec::new();
    for (token, span) in tokens(text).take_while(|(_, span)| span.start < offset) {
        match token {
            Token::OpenParen
            | Token::OpenBracket
            | Token::OpenBrace
            | Token::OpenString
            | Token::OpenInterpolation => open.push(span),
            Token::CloseParen
            | Token::CloseBracket
            | Token::CloseBrace
            | Token::CloseString
            | Token::CloseInterpolation => {
                open.pop();
            }
            _ => {}
        }
    }
    open.pop()
}

/// The offset of the innermost bracket or quote that is open at the end of a JSON text.
pub fn open_in_json(text: &[u8]) -> Option<usize> {
    let mut open: Vec<usize> = Vec::new();
    let mut bytes = text.iter().enumerate();
    while let Some((offset, byte)) = bytes.next() {
        let is_in_string = open.last().is_some_and(|&last| text[last] == b'"');
        match (is_in_string, byte) {
            (true, b'\\') => {
                bytes.next();
            }
            (true, b'"') | (false, b']' | b'}') => {
                open.pop();
            }
            (false, b'"' | b'[' | b'{') => open.push(offset),
            _ => {}
        }
    }
    open.pop()
}
