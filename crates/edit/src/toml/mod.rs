//! TOML.
//!
//! A table's text may be spread over headers and dotted keys anywhere in the file. `outline` finds the sections and
//! their lines, and which table each belongs to. `flatten` turns the new value into sections and lines again, and
//! `write` spells them.

mod flatten;
mod outline;
mod scalars;
mod version;
mod write;

use std::ops::Range;

use toml_parser::lexer::TokenKind;

pub use outline::spots;
pub use write::write;

pub fn comments(text: &str) -> Vec<Range<usize>> {
    let tokens = toml_parser::Source::new(text).lex();
    let comments = tokens.filter(|token| token.kind() == TokenKind::Comment);
    comments
        .map(|token| token.span().start()..token.span().end())
        .collect()
}
