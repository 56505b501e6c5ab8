//! The plain parser. It accepts all that jq accepts, and owns jq's messages and positions.
//!
//! The [`Lexer`] finds the tokens. A [`Grammar`] makes values of them: whole ones, or `--stream` events.

mod events;
mod extended;
mod lexer;
mod tokens;
mod tree;

use super::{Scanner, Stop};
use crate::{Array, Error, Result, Value};
use events::Events;
use lexer::{Lexer, State};
use tree::Tree;

pub use extended::parse_extended;

/// From this length on, the scan makes up for what it costs to start.
const MIN_SCANNED_BYTES: usize = 128;

/// Parses a text that holds exactly one value, as `fromjson` does.
pub fn parse(text: &[u8]) -> Result {
    if text.len() >= MIN_SCANNED_BYTES {
        let mut scanner = Scanner::new();
        if scanner.advance(text) == Stop::End && scanner.ends().len() == 1 {
            let mut values = scanner.into_document(text.to_vec().into(), 0).root();
            return Ok(values.next_child(&mut 0).unwrap_or_default());
        }
    }
    let mut values = parse_all(text);
    let result = match (values.next(), values.next()) {
        (Some(Ok(value)), None) => return Ok(value),
        (Some(Err(cause)), _) | (_, Some(Err(cause))) => cause,
        (Some(_), Some(_)) => Error::new("Unexpected extra JSON values"),
        (None, _) => Error::new("Expected JSON value"),
    };
    // jq quotes the text as a C string.
    let quoted = text.split(|&byte| byte == 0).next().unwrap_or_default();
    Err(Error::new(format!(
        "{result} (while parsing '{}')",
        String::from_utf8_lossy(quoted)
    )))
}

/// The array of all the values in a text.
pub fn parse_many(text: Vec<u8>) -> Result<Array> {
    let start = if text.starts_with(lexer::BYTE_ORDER_MARK) {
        lexer::BYTE_ORDER_MARK.len()
    } else {
        0
    };
    let mut scanner = Scanner::new();
    if scanner.advance(&text[start..]) != Stop::End {
        return parse_all(&text).collect();
    }
    let values = scanner.into_document(text.into(), start).root();
    Ok(values.into_array().unwrap_or_default())
}

/// The values of a whole text. Nothing after the first error means anything.
pub fn parse_all(text: &[u8]) -> impl Iterator<Item = Result> {
    let mut lexer = Lexer::new(false, State::Mark(0));
    let mut tree = Tree::default();
    let mut at = 0;
    std::iter::from_fn(move || {
        lexer
            .next(&mut tree, text, &mut at)
            .or_else(|| lexer.finish(&mut tree))
    })
}

/// How a stream is to be read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Syntax {
    /// `--stream`: give `[path, leaf]` events in place of whole values.
    pub events: bool,
    /// `--seq`: a record separator starts each value, and ends a damaged one.
    pub sequence: bool,
    /// Read jaq's extension of JSON, unless one of the above is set.
    pub extended: bool,
    /// Allow objects to nest as deeply as arrays. In jq each open key counts as a level too.
    pub deep_objects: bool,
}

type Step<T = ()> = std::result::Result<T, &'static str>;

trait Grammar {
    fn scalar(&mut self, value: Value) -> Step;
    /// One of `[]{}:,`.
    fn punctuation(&mut self, byte: u8) -> Step;
    /// Takes what is ready to be handed out.
    fn output(&mut self) -> Option<Value>;
    fn depth(&self) -> usize;
    /// The last value, while it has not been put anywhere.
    fn held(&self) -> Option<&Value>;
    /// Whether a record separator here cuts a value short.
    fn is_cut_short(&self, after_space: bool, in_token: bool) -> bool;
    fn reset(&mut self);
}

enum AnyGrammar {
    Tree(Box<Tree>),
    Events(Events),
    Extended(extended::Framer),
}

/// Reads a stream of values that arrives in buffers of any size.
pub struct Parser {
    lexer: Lexer,
    grammar: AnyGrammar,
}

impl Parser {
    /// A parser at the start of a stream.
    pub fn new(syntax: Syntax) -> Self {
        Self::in_state(syntax, State::Mark(0))
    }

    /// A parser that takes up a stream after some value.
    pub fn between_values(syntax: Syntax) -> Self {
        Self::in_state(syntax, State::Tokens)
    }

    fn in_state(syntax: Syntax, state: State) -> Self {
        let grammar = match syntax {
            Syntax { events: true, .. } => AnyGrammar::Events(Events::default()),
            Syntax {
                extended: true,
                sequence: false,
                ..
            } => AnyGrammar::Extended(Default::default()),
            _ => AnyGrammar::Tree(Box::new(Tree::new(syntax.deep_objects))),
        };
        Self {
            lexer: Lexer::new(syntax.sequence, state),
            grammar,
        }
    }

    /// Reads `bytes` from `at` up to the next value or error, and moves `at` past what it has read.
    /// After an error the parser is between values again.
    pub fn next(&mut self, bytes: &[u8], at: &mut usize) -> Option<Result> {
        match &mut self.grammar {
            AnyGrammar::Tree(tree) => self.lexer.next(&mut **tree, bytes, at),
            AnyGrammar::Events(events) => self.lexer.next(events, bytes, at),
            AnyGrammar::Extended(framer) => framer.next(bytes, at),
        }
    }

    /// Ends the stream, and gives what that completes. Call it until it gives `None`.
    pub fn finish(&mut self) -> Option<Result> {
        match &mut self.grammar {
            AnyGrammar::Tree(tree) => self.lexer.finish(&mut **tree),
            AnyGrammar::Events(events) => self.lexer.finish(events),
            AnyGrammar::Extended(framer) => framer.finish(),
        }
    }

    /// Whether nothing is half read, so that something else may read on from here.
    pub fn is_between_values(&self) -> bool {
        let is_empty = match &self.grammar {
            AnyGrammar::Tree(tree) => tree.depth() == 0,
            AnyGrammar::Events(events) => events.is_empty(),
            AnyGrammar::Extended(framer) => return framer.is_empty(),
        };
        is_empty && self.lexer.is_between_tokens()
    }

    /// Whether some string so far has had bytes that are not UTF-8.
    pub fn has_replaced_bytes(&self) -> bool {
        self.lexer.has_replaced_bytes
    }

    /// Reads only what comes before the first value: a byte-order mark.
    pub fn start(&mut self, bytes: &[u8], at: &mut usize) {
        self.lexer.skip_mark(bytes, at);
    }

    /// Moves the position over text that something else has read: `lines` newlines, then `columns` bytes.
    pub fn skip(&mut self, lines: u64, columns: u64) {
        self.lexer.line += lines;
        self.lexer.column = if lines == 0 {
            self.lexer.column + columns
        } else {
            columns
        };
    }

    /// The last error as `--stream-errors` gives it: `[message, path]`. `None` if it has no path.
    pub fn error_as_event(&mut self, error: &Error) -> Option<Value> {
        let AnyGrammar::Events(events) = &mut self.grammar else {
            return None;
        };
        let path = events
            .abandoned_path
            .take()
            .filter(|_| self.lexer.state != State::BadMark)?;
        Some(Array::from([error.value().clone(), path]).into())
    }
}
