//! Looking at names and keys for slips.

pub const HALF_A_PAIR: &str = "a `\\uD800` to `\\uDBFF` escape is only half of a character, and needs a `\\uDC00` to `\\uDFFF` after it; \
    the text may have been cut between the two";

/// The candidate that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let bare = |name: &str| name.to_lowercase().replace(['_', '-'], "");
    let wanted = bare(name);
    let most = name.chars().count() / 3;
    let close = candidates
        .into_iter()
        .filter(|other| *other != name && other.len().abs_diff(name.len()) <= most + 2);
    let scored = close.map(|other| (strsim::osa_distance(&wanted, &bare(other)), other));
    scored
        .filter(|(distance, _)| *distance <= most)
        .min()
        .map(|(_, other)| other)
}

pub fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// If the byte at `offset` is in a word such as `.content-id`, advice on how to write that key.
pub fn dashed_key(text: &str, offset: usize) -> Option<String> {
    let is_in_word = |c| is_name_character(c) || c == '-';
    let before = text.get(..offset)?.trim_end_matches(is_in_word);
    let word = text[before.len()..].split(|c| !is_in_word(c)).next()?;
    let is_key = before.ends_with('.')
        && word.starts_with(char::is_alphabetic)
        && word.trim_end_matches('-').contains('-');
    is_key.then(|| format!("`-` subtracts; a key with a dash in it needs quotes: `.\"{word}\"`"))
}
