//! What this crate makes.

use crate::snippet::Snippet;

/// Where an error is, and what to do about it.
#[derive(Clone, Debug, Default)]
pub struct Explanation {
    /// The place of the error, and then the calls that led there.
    pub snippets: Vec<Snippet>,
    /// Facts.
    pub notes: Vec<String>,
    /// Advice.
    pub help: Vec<String>,
}
