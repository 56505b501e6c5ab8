//! Indents a document anew. Only the white space between elements changes, so every node stays in its order.

use forq_formats::xml::SPACE_ATTRIBUTE;
use forq_value::json::Indent;

use super::outline::{Outline, Part, parse};
use crate::lines::has_break;
use crate::outline::ItemId;
use crate::tree::deeper;

pub fn reindent(text: &str, line_end: &'static str, indent: Indent) -> String {
    let outline = parse(text, line_end);
    let root = outline[Outline::FILE].members[0];
    let (new_line, step) = match indent {
        Indent::None => ("", String::new()),
        Indent::Spaces(width) => (line_end, " ".repeat(width.into())),
        Indent::Tab => (line_end, "\t".to_owned()),
    };
    let mut out = text[..outline[root].span.start].to_owned();
    write(&mut out, &outline, root, new_line, &step);
    out + &text[outline[root].span.end..]
}

/// Whether the white space in an element is only layout.
fn has_free_layout(outline: &Outline, element: ItemId) -> bool {
    let Part::Element(attributes) = outline[element].detail else {
        return false;
    };
    let preserves = |&attribute: &ItemId| {
        outline.slice(&outline[attribute].key_span) == SPACE_ATTRIBUTE
            && outline.slice(&outline[attribute].value) == "preserve"
    };
    let members = &outline[element].members;
    !members.is_empty()
        && !members
            .iter()
            .any(|&member| outline[member].detail.is_text())
        && !outline[attributes].members.iter().any(preserves)
}

/// `new_line` starts a line with the item's own indentation.
fn write(out: &mut String, outline: &Outline, id: ItemId, new_line: &str, step: &str) {
    let item = &outline[id];
    if !has_free_layout(outline, id) {
        return out.push_str(outline.slice(&item.span));
    }
    out.push_str(&outline.text[item.span.start..item.list.start]);
    let inner_line = [new_line, step].concat();
    for index in 0..=item.members.len() {
        let gap = outline.gap(id, index);
        let spans_lines = has_break(outline.slice(&gap));
        for comment in outline.syntax.comments(outline.text, gap.clone()) {
            // A comment that ends a line stays on it.
            let is_remark = spans_lines && !has_break(&outline.text[gap.start..comment.start]);
            out.push_str(if is_remark && !new_line.is_empty() {
                " "
            } else {
                &inner_line
            });
            out.push_str(outline.slice(&comment));
        }
        if let Some(&member) = item.members.get(index) {
            out.push_str(&inner_line);
            deeper(|| write(out, outline, member, &inner_line, step));
        }
    }
    out.push_str(new_line);
    out.push_str(outline.slice(&item.value));
}
