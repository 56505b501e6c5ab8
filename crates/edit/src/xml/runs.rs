//! Shares an element's new text out among the runs of its old text.
//!
//! A filter sees `<p>Hello <b>big</b> world</p>` as the one string `"Hello  world"`, with no sign of where the child
//! stands. The words that the new string has in common with the old one show where to cut it.

use std::io;
use std::ops::Range;
use std::time::Duration;

use forq_formats::xml::Prolog;
use similar::{DiffTag, TextDiff};

use super::outline::{Outline, Part};
use crate::outline::ItemId;

/// After this long, the search settles for fewer common words.
const SEARCH_TIME: Duration = Duration::from_secs(1);

/// A CDATA section, or all the text and white space between two other nodes.
pub struct Run {
    pub span: Range<usize>,
    /// What it reads as.
    pub text: String,
    pub is_cdata: bool,
}

/// The runs of an element, and its comments and processing instructions.
pub fn split(
    outline: &Outline,
    element: ItemId,
    prolog: &mut Prolog,
) -> io::Result<(Vec<Run>, Vec<Range<usize>>)> {
    let members = &outline[element].members;
    let mut runs = Vec::new();
    let mut markup = Vec::new();
    let mut start = outline[element].list.start;
    let mut add_run = |span: Range<usize>, is_cdata: bool| -> io::Result<()> {
        let mut source = outline.slice(&span);
        if is_cdata {
            source = &source["<![CDATA[".len()..source.len() - "]]>".len()];
        }
        if !span.is_empty() {
            let text = prolog.decode(source, is_cdata)?;
            runs.push(Run {
                span,
                text,
                is_cdata,
            });
        }
        Ok(())
    };
    for index in 0..=members.len() {
        for comment in outline
            .syntax
            .comments(outline.text, outline.gap(element, index))
        {
            add_run(start..comment.start, false)?;
            start = comment.end;
            markup.push(comment);
        }
        let Some(item) = members.get(index).map(|&member| &outline[member]) else {
            break;
        };
        if item.detail != Part::Text {
            add_run(start..item.span.start, false)?;
            start = item.span.end;
        }
        match item.detail {
            Part::Cdata => add_run(item.span.clone(), true)?,
            Part::Other => markup.push(item.span.clone()),
            _ => {}
        }
    }
    add_run(start..outline[element].list.end, false)?;
    Ok((runs, markup))
}

/// Words, and each other character on its own.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let word = text
            .find(|c: char| !c.is_alphanumeric())
            .unwrap_or(text.len());
        let (token, rest) = text.split_at(word.max(first.len_utf8()));
        tokens.push(token);
        text = rest;
    }
    tokens
}

/// The place in `new` that stands for `offset` in `old`, which it has replaced.
fn place_in_replacement(old: &str, new: &str, offset: usize) -> usize {
    let (before, after) = old.split_at(offset);
    if new.starts_with(before) {
        offset
    } else if new.ends_with(after) {
        new.len() - after.len()
    } else if old.chars().count() == new.chars().count() {
        new.chars()
            .take(before.chars().count())
            .map(char::len_utf8)
            .sum()
    } else {
        new.len()
    }
}

/// The new text of each run. `None` if the two texts have too little in common to tell.
pub fn share_out(runs: &[Run], new: &str) -> Option<Vec<String>> {
    let old: String = runs.iter().map(|run| run.text.as_str()).collect();
    let old_tokens = tokens(&old);
    let new_tokens = tokens(new);
    let diff = TextDiff::configure()
        .timeout(SEARCH_TIME)
        .diff_slices(&old_tokens, &new_tokens);
    let length = |tokens: &[&str]| tokens.iter().map(|token| token.len()).sum::<usize>();
    let spaces = |text: &str| text.matches(char::is_whitespace).collect::<String>();
    let mut is_related = spaces(&old) == spaces(new);
    let mut old_cuts = runs
        .iter()
        .scan(0, |end, run| {
            Some(std::mem::replace(end, *end + run.text.len()))
        })
        .skip(1)
        .peekable();
    let mut cuts = vec![0];
    let mut old_at = 0;
    let mut new_at = 0;
    for operation in diff.ops() {
        let (tag, old_range, new_range) = operation.as_tag_tuple();
        let old_part = &old[old_at..old_at + length(&old_tokens[old_range])];
        let new_part = &new[new_at..new_at + length(&new_tokens[new_range])];
        is_related |= tag == DiffTag::Equal && old_part.contains(char::is_alphanumeric);
        while let Some(cut) = old_cuts.next_if(|&cut| cut < old_at + old_part.len()) {
            let cut = new_at + place_in_replacement(old_part, new_part, cut - old_at);
            cuts.push(cut.max(cuts[cuts.len() - 1]));
        }
        old_at += old_part.len();
        new_at += new_part.len();
    }
    cuts.resize(runs.len() + 1, new.len());
    let texts = cuts.windows(2).map(|cut| new[cut[0]..cut[1]].to_owned());
    is_related.then(|| texts.collect())
}
