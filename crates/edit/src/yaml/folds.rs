//! Breaks changed text into lines where the old text was broken, so that a small change stays small.

use std::time::Duration;

use similar::{DiffTag, TextDiff};

use crate::lines::{BLANKS, BREAKS};

/// After this long, the search settles for fewer common words.
const SEARCH_TIME: Duration = Duration::from_millis(200);

/// For each of `words`, whether it stands where a line of `old` began. All false if the text is mostly new.
fn line_starts(words: &[&str], old: &str) -> Vec<bool> {
    let mut old_words = Vec::new();
    let mut old_starts = Vec::new();
    let mut follows_text = false;
    for line in old.replace("\r\n", "\n").split(BREAKS) {
        let line = line.trim_matches(BLANKS);
        for (index, word) in line.split(' ').filter(|word| !word.is_empty()).enumerate() {
            old_words.push(word.to_owned());
            old_starts.push(index == 0 && follows_text);
        }
        follows_text = !line.is_empty();
    }
    let old_words: Vec<_> = old_words.iter().map(String::as_str).collect();
    let diff = TextDiff::configure()
        .timeout(SEARCH_TIME)
        .diff_slices(&old_words, words);
    let mut starts = vec![false; words.len() + 1];
    let mut common = 0;
    for operation in diff.ops() {
        let (tag, old, new) = operation.as_tag_tuple();
        if tag == DiffTag::Equal {
            common += old.len();
        }
        for (offset, at) in old.enumerate() {
            starts[new.end.min(new.start + offset)] |= old_starts[at];
        }
    }
    if 3 * common < old_words.len() {
        starts.fill(false);
    }
    starts
}

/// Splits `lines` further, each time at one space between words, which a reader folds back into that space.
pub fn refold(lines: &[String], old: &str) -> Vec<String> {
    let words = lines.iter().flat_map(|line| line.split(' '));
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let mut starts = line_starts(&words, old).into_iter();
    let mut folded = Vec::new();
    for line in lines {
        let mut start = 0;
        let mut at = 0;
        for word in line.split(' ') {
            let wants_break = !word.is_empty() && starts.next() == Some(true);
            // Other blanks would be lost at a fold, an indented line is not folded, and a backslash escapes a break.
            if wants_break
                && at > 0
                && !line.starts_with(BLANKS)
                && !word.starts_with('\t')
                && !line[..at - 1].ends_with([' ', '\t', '\\'])
            {
                folded.push(line[start..at - 1].to_owned());
                start = at;
            }
            at += word.len() + 1;
        }
        folded.push(line[start..].to_owned());
    }
    folded
}
