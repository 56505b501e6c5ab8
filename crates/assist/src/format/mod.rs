//! Lays a program out anew. Only the blanks between tokens change, so each literal and parenthesis stays as it was.
//!
//! ```text
//! text ─┬─ tokens, with the comments between them ─┬─ layout ─ marks ─ printer ─ text ─ the same tree and comments?
//!       └─ syntax tree ────────────────────────────┘
//! ```
//!
//! The result depends on the tokens, the comments and the empty lines alone, so to format it again changes nothing.

mod layout;
mod printer;
mod tokens;

use forq::unstable::syntax::{self, Grammar};
use tokens::Tokens;

/// How many columns a line may have, unless the user says otherwise.
pub const DEFAULT_WIDTH: usize = 80;

/// Why a text has been left alone.
#[derive(Debug)]
pub enum Unformatted {
    /// It is not a program.
    Syntax(syntax::Error),
    /// The result was not the same program. That is a bug in the formatter.
    Changed,
}

/// A program, in lines of at most `width` columns where its tokens and comments allow that.
pub fn format(text: &str, grammar: Grammar, width: usize) -> Result<String, Unformatted> {
    let module = grammar.parse(text).map_err(Unformatted::Syntax)?;
    let tokens = Tokens::of(text);
    let marks = layout::of_module(&module, &tokens);
    let first_line = text.split_inclusive('\n').next().unwrap_or_default();
    let line_break = if first_line.ends_with("\r\n") {
        "\r\n"
    } else {
        "\n"
    };
    let formatted = printer::print(&marks, width, line_break);

    let is_same_tree = |other: syntax::ast::Module| other.to_string() == module.to_string();
    if grammar.parse(&formatted).is_ok_and(is_same_tree) && tokens.are_like(&Tokens::of(&formatted))
    {
        Ok(formatted)
    } else {
        Err(Unformatted::Changed)
    }
}
