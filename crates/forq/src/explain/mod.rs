//! Help to follow an error's first line. None of it runs until an error is about to be printed.

mod compile;
mod hints;
mod input;
mod origin;
mod route;
mod run;
mod snippet;

pub use compile::of_diagnostic;
pub(crate) use input::{CONTEXT_BYTES, of_input};
pub(crate) use run::{Failure, of_failure};
pub use snippet::{Snippet, escaped};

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

/// The candidate that `name` is most likely a slip for.
fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let bare = |name: &str| name.to_lowercase().replace(['_', '-'], "");
    let (wanted, most) = (bare(name), name.chars().count() / 3);
    let close = candidates
        .into_iter()
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= most + 2);
    let scored = close.map(|other| (strsim::osa_distance(&wanted, &bare(other)), other));
    scored
        .filter(|(distance, _)| *distance <= most)
        .min()
        .map(|(_, other)| other)
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// If the byte at `offset` is in a word such as `.content-id`, advice on how to write that key.
fn dashed_key(text: &str, offset: usize) -> Option<String> {
    let is_in_word = |c| is_name_character(c) || c == '-';
    let before = text.get(..offset)?.trim_end_matches(is_in_word);
    let word = text[before.len()..].split(|c| !is_in_word(c)).next()?;
    let is_key = before.ends_with('.')
        && word.starts_with(char::is_alphabetic)
        && word.trim_end_matches('-').contains('-');
    is_key.then(|| format!("`-` subtracts; a key with a dash in it needs quotes: `.\"{word}\"`"))
}
