//! Writes the comments that `with_comment` has asked for into a text that is otherwise done.

use std::collections::BTreeMap;
use std::io;

use forq_formats::{Format, malformed, notes};

use crate::Options;
use crate::document::{comments, read};
use crate::lines::{BLANKS, end_of_line, line_end_of};
use crate::outline::Texts;
use crate::places::spots;
use crate::tree::Tree;
use crate::verify::{Exceptions, verify};

/// `text` spells `result`. Of several values on one line, the last has its way.
pub fn write(text: &str, result: &Tree, options: &Options) -> io::Result<String> {
    let noted = (0..result.len()).filter_map(|id| Some((id, notes::find(&result[id].value)?)));
    let noted: Vec<_> = noted.collect();
    if noted.is_empty() {
        return Ok(text.to_owned());
    }
    let line_end = line_end_of(text.as_bytes());
    let padded = [line_end, text].concat();
    let tree = Tree::new(&read(text, options)?);
    let texts = Texts::one(&padded, line_end);
    let spots = spots(texts, &tree, options.format())?;
    let mark = match options.format() {
        Format::Yaml | Format::Toml => "#",
        _ => "//",
    };
    let mut by_line_end = BTreeMap::new();
    for (id, note) in noted {
        let written = tree.counterpart(result, id);
        let Some(offset) = written.and_then(|id| spots[id].comment_line) else {
            let path = result.path(id);
            let cause = format!("the value at {path} has no line of its own for a comment");
            return Err(malformed(None, cause));
        };
        by_line_end.insert(end_of_line(&padded, offset), note.comment);
    }
    let old_comments = comments(&padded, options.format())?;
    let mut out = String::new();
    let mut copied = line_end.len();
    for (end, comment) in by_line_end {
        let content_end = padded[..end].trim_end_matches(BLANKS).len();
        let old = old_comments.get(old_comments.partition_point(|old| old.end < content_end));
        let old = old.filter(|old| (copied..content_end).contains(&old.start) && old.end <= end);
        let line = &padded[copied..old.map_or(end, |old| old.start)];
        let bare = line.trim_end_matches(BLANKS);
        match comment {
            None => out.push_str(bare),
            // The old comment's column stays.
            Some(comment) if old.is_some() => out += format!("{line}{mark} {comment}").trim_end(),
            Some(comment) => out += format!("{bare} {mark} {comment}").trim_end(),
        }
        copied = end;
    }
    out.push_str(&padded[copied..]);
    verify(&tree, read(&out, options), &Exceptions::default())?;
    Ok(out)
}
