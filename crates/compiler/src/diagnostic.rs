//! Places in a program, and compile errors.

use forq_syntax::{Expected, Position, Span, locate};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// What jq calls the main program.
pub const MAIN_NAME: &str = "<top-level>";

/// The text of a program or module.
#[derive(Clone, Debug)]
pub struct Source {
    /// `<top-level>`, or the module's path.
    pub name: String,
    /// The text.
    pub text: String,
}

/// A place in the user's own code.
#[derive(Clone, Debug)]
pub struct Site {
    /// The text that it is in.
    pub source: Arc<Source>,
    /// Where in it.
    pub span: Span,
    /// If this is in a function that was inlined, the number of the call's site; otherwise zero.
    pub caller: u32,
}

impl Site {
    /// The same place, as the library's users see it.
    pub fn location(&self) -> Location {
        let Position { line, column, .. } = self.span.position(&self.source.text);
        Location {
            source: self.source.clone(),
            span: self.span.start..self.span.end,
            line,
            column,
        }
    }
}

/// A part of a filter or module.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Location {
    /// The filter or module.
    pub source: Arc<Source>,
    /// The bytes of its text.
    pub span: Range<usize>,
    /// The line on which they start, from 1.
    pub line: usize,
    /// The column at which they start, in bytes from 1.
    pub column: usize,
}

/// A compile error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What is wrong, in jq's words.
    pub message: String,
    /// Where, unless it concerns a whole module.
    #[doc(hidden)]
    pub site: Option<Site>,
    /// For a syntax error, what would have been valid.
    #[doc(hidden)]
    pub expected: Option<Expected>,
    /// For an unknown name, those of its kind that are known there, as `name/arity` or `$name`.
    #[doc(hidden)]
    pub defined: Vec<String>,
    /// For a module or data file that was not found, where it was sought.
    #[doc(hidden)]
    pub sought: Option<Box<Sought>>,
}

/// A file that is in none of some folders.
#[derive(Clone, Debug)]
pub struct Sought {
    /// Its relative path.
    pub file: String,
    /// The folders, in the order in which they were tried.
    pub folders: Vec<String>,
}

impl Diagnostic {
    /// Where the fault is, unless it concerns a whole module.
    pub fn location(&self) -> Option<Location> {
        self.site.as_ref().map(Site::location)
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            site: None,
            expected: None,
            defined: Vec::new(),
            sought: None,
        }
    }

    pub(crate) fn at(message: impl Into<String>, source: &Arc<Source>, span: Span) -> Self {
        Self {
            site: Some(Site {
                source: source.clone(),
                span,
                caller: 0,
            }),
            ..Self::new(message)
        }
    }

    pub(crate) fn syntax(error: forq_syntax::Error, source: &Arc<Source>) -> Self {
        Self {
            expected: error.expected,
            ..Self::at(error.message, source, error.span)
        }
    }
}

/// What jq prints after `jq: error: `, without the last line break.
impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.site {
            Some(site) => formatter.write_str(&locate(
                &self.message,
                site.span,
                &site.source.name,
                &site.source.text,
            )),
            None => formatter.write_str(&self.message),
        }
    }
}
