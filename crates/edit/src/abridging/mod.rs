//! Edits a long text by way of a short one, which lacks most of what the filter has left alone.
//!
//! Trees and an outline take some twenty times the memory of their text. So each long run of untouched members is cut
//! out of the text and of both values, and a comment marks its place. What is left is edited like any other file, and
//! the runs are then put back.
//!
//! ```text
//!   - id: 1            - id: 1            - id: 1            - id: 1
//!   - id: 2     cut    #mark      edit    #mark    put back  - id: 2
//!   - id: 3    ────▶   - id: 4   ────▶    - id: 4   ────▶    - id: 3
//!   - id: 4            - id: 5            - id: 9            - id: 4
//!   - id: 5                                                  - id: 9
//! ```
//!
//! This is a bet. Members are found without a parser (`spans`), and a run may hold an anchor or an alias that the edit
//! needs. So the short text must read as the short value, and the whole new text as the result. If anything is amiss,
//! nothing is said, and the caller edits the whole text.

mod runs;
mod spans;

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;
use forq_formats::{Format, Reading, notes};
use forq_value::json::{self, Buffer, Scanner, Stop};
use forq_value::{Array, Object, Value};

use crate::document::{patch_from, read};
use crate::holding::as_held;
use crate::lines::{line_end_of, start_of_line};
use crate::tree::{ROOT, Tree, deeper, hash};
use crate::{Options, Source};
use runs::{Fate, Member, fates, members_of};
use spans::Span;

/// A shorter text is edited whole, and a shorter member is not looked into.
const MIN_TEXT_BYTES: usize = 64 << 10;
const MIN_MEMBER_BYTES: usize = 2 << 10;

/// Each level is searched for its members, so this bounds the passes over the text.
const MAX_DEPTH: usize = 32;

/// The short text must be this many times shorter.
const MIN_GAIN: usize = 4;

/// The edited `text`, which is that of the first source, unless the bet is lost.
pub fn patch(
    text: &str,
    sources: &[Source],
    results: &[Value],
    options: &Options,
) -> Option<Vec<u8>> {
    let edited = Arc::new(edit(text, sources, results, options)?);
    reads_as(&edited, results, options.format()).then(|| Arc::unwrap_or_clone(edited))
}

fn edit(text: &str, sources: &[Source], results: &[Value], options: &Options) -> Option<Vec<u8>> {
    let (own, others) = sources.split_first()?;
    let format = options.format();
    let keeps_rest = options.indent.is_none() && !options.drop_comments && !options.sort_keys;
    let has_bare_text = options.raw_strings && results.iter().any(|it| it.as_string().is_some());
    let has_spans = matches!(format, Format::Json | Format::Jsonc | Format::Yaml);
    if text.len() < MIN_TEXT_BYTES || !has_spans || !keeps_rest || has_bare_text {
        return None;
    }
    let mut cutter = Cutter {
        text,
        source: own,
        cuts: Vec::new(),
        left_out: Vec::new(),
    };
    let documents = spans::documents(text, format, own.values.len());
    let [old, new] = cutter.shorten(
        &own.values.clone().into(),
        &results.to_vec().into(),
        &documents,
        0,
    )?;
    let cut_bytes: usize = cutter.cuts.iter().map(Range::len).sum();
    if (text.len() - cut_bytes) * MIN_GAIN > text.len() || cutter.is_needed_by(&new) {
        return None;
    }
    let marks = Marks::new(text, format);
    let short_text = marks.put_in(&cutter.cuts);
    let short = Source {
        bytes: short_text.as_bytes().to_vec().into(),
        values: old.as_array()?.iter().collect(),
        lines: Vec::new(),
        ..*own
    };
    let found = Tree::new(&read(&short_text, options).ok()?);
    if found[ROOT].fingerprint != Tree::new(&short.values)[ROOT].fingerprint {
        return None;
    }
    let mut sources = Vec::new();
    if own.is_traced {
        sources.push(short);
        sources.extend_from_slice(others);
    }
    let new = as_held(&new.as_array()?.items(), options);
    // A warning would count the items of the short text.
    let mut warnings = Vec::new();
    let edited = patch_from(&short_text, &sources, &new, options, &mut warnings).ok()?;
    if !warnings.is_empty() {
        return None;
    }
    marks.put_back(&edited, &cutter.cuts)
}

/// Uses the readers of a run, which are quicker than the editor's and build no values.
fn reads_as(text: &Buffer, results: &[Value], format: Format) -> bool {
    let values = if format == Format::Json {
        let mut scanner = Scanner::new();
        let is_valid = scanner.advance(text) == Stop::End;
        is_valid.then(|| scanner.into_document(text.clone(), 0).root())
    } else {
        let reading = Reading {
            format: Some(format),
            ..Reading::default()
        };
        let json = forq_formats::to_json(&text[..], &reading).ok();
        json.and_then(|json| Some(json::parse_many(json).ok()?.into()))
    };
    values == Some(results.to_vec().into())
}

/// Chooses what to cut.
struct Cutter<'a> {
    text: &'a str,
    source: &'a Source,
    /// In the order of the text. Each goes from the start of one member to that of a later one.
    cuts: Vec<Range<usize>>,
    /// The values of the members in them.
    left_out: Vec<Value>,
}

impl Cutter<'_> {
    /// Both containers without what has been cut from them. `None` if nothing has been.
    fn shorten(
        &mut self,
        old: &Value,
        new: &Value,
        spans: &[Span],
        depth: usize,
    ) -> Option<[Value; 2]> {
        let mut olds = members_of(old);
        if olds.len() != spans.len() {
            return None;
        }
        let mut news = members_of(new);
        let fates = fates(&olds, &news, self.source.is_traced);
        let earlier_cuts = self.cuts.len();
        let mut is_new_cut = vec![false; news.len()];
        for (at, &fate) in fates.iter().enumerate() {
            match fate {
                Fate::Cut(to) => {
                    is_new_cut[to] = true;
                    self.left_out.push(olds[at].value.take());
                    self.cut(spans[at].start..spans[at + 1].start);
                }
                Fate::Stays(to) => self.enter(&mut olds[at], &mut news[to], &spans[at], depth),
                Fate::Unknown => {}
            }
        }
        if self.cuts.len() == earlier_cuts {
            return None;
        }
        let is_old_cut = fates.iter().map(|fate| matches!(fate, Fate::Cut(_)));
        let short_old = rebuilt(old, olds, is_old_cut);
        if old.is_same(new) {
            return Some([short_old.clone(), short_old]);
        }
        Some([short_old, rebuilt(new, news, is_new_cut.into_iter())])
    }

    fn cut(&mut self, member: Range<usize>) {
        match self.cuts.last_mut() {
            Some(last) if last.end == member.start => last.end = member.end,
            _ => self.cuts.push(member),
        }
    }

    fn enter(&mut self, old: &mut Member, new: &mut Member, span: &Span, depth: usize) {
        let is_worth_it = span.inside.len() >= MIN_MEMBER_BYTES && depth < MAX_DEPTH;
        let is_alike = old.value.is_container() && old.value.kind() == new.value.kind();
        // A note is filed under the identity of its container, which a shorter one would not have.
        if !is_worth_it || !is_alike || notes::find(&new.value).is_some() {
            return;
        }
        let spans = spans::members(self.text, self.source.format, span.inside.clone());
        if let Some(short) = self.shorten(&old.value, &new.value, &spans, depth + 1) {
            [old.value, new.value] = short;
        }
    }

    /// Whether the short result has a copy of something that has been cut, and so needs its text.
    fn is_needed_by(&self, result: &Value) -> bool {
        let mut used = HashSet::default();
        has_part(result, &mut |part| {
            if self.source.is_traced || part.is_container() && part.is_counted() {
                let original = notes::find(part).map(|note| note.original.identity());
                used.insert(original.unwrap_or(part.identity()));
            }
            false
        });
        let mut is_used = |part: &Value| used.contains(&part.identity());
        let mut left_out = self.left_out.iter();
        left_out.any(|value| has_part(value, &mut is_used))
    }
}

fn has_part(value: &Value, is_wanted: &mut impl FnMut(&Value) -> bool) -> bool {
    if is_wanted(value) {
        return true;
    } else if !value.is_container() {
        return false;
    }
    let mut container = value.clone();
    let mut cursor = 0;
    let mut children = std::iter::from_fn(|| container.next_child(&mut cursor));
    deeper(|| children.any(|child| has_part(&child, is_wanted)))
}

/// A container of the same kind as `like`, with the members that are not cut.
fn rebuilt(like: &Value, members: Vec<Member>, is_cut: impl Iterator<Item = bool>) -> Value {
    let kept = members.into_iter().zip(is_cut).filter(|(_, cut)| !cut);
    let kept = kept.map(|(member, _)| (member.key, member.value));
    match like.as_object() {
        Some(_) => kept.collect::<Object>().into(),
        None => kept.map(|(_, item)| item).collect::<Array>().into(),
    }
}

/// The comments that stand for the cuts. Each is above the member that follows its cut, and so stays with that.
struct Marks<'a> {
    text: &'a str,
    format: Format,
    /// A random word, which no text has.
    word: String,
    line_end: &'static str,
}

impl<'a> Marks<'a> {
    fn new(text: &'a str, format: Format) -> Self {
        Self {
            text,
            format,
            word: format!("{:016x}", hash(text.len())),
            line_end: line_end_of(text.as_bytes()),
        }
    }

    fn mark(&self, cut: &Range<usize>) -> String {
        let Self { word, line_end, .. } = self;
        let text = self.text;
        if self.format != Format::Yaml {
            return format!("/*{word} {}*/", cut.start);
        }
        let margin = &text[start_of_line(text, cut.end)..cut.end];
        format!("#{word} {}{line_end}{margin}", cut.start)
    }

    fn put_in(&self, cuts: &[Range<usize>]) -> String {
        let text = self.text;
        let mut short = String::new();
        let mut copied = 0;
        for cut in cuts {
            short += &text[copied..cut.start];
            short += &self.mark(cut);
            copied = cut.end;
        }
        short + &text[copied..]
    }

    /// Replaces the marks by their cuts. `None` unless each is there once, and in its turn.
    fn put_back(&self, edited: &str, cuts: &[Range<usize>]) -> Option<Vec<u8>> {
        if edited.matches(&self.word).count() != cuts.len() {
            return None;
        }
        let text = self.text;
        let mut all = String::with_capacity(text.len() + edited.len());
        let mut rest = edited;
        for cut in cuts {
            let (before, after) = rest.split_once(&self.mark(cut))?;
            all += before;
            all += &text[cut.clone()];
            rest = after;
        }
        Some((all + rest).into_bytes())
    }
}

#[cfg(test)]
mod tests;
