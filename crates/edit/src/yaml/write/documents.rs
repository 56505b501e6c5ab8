//! Writes the documents of a file, with their markers and directives.

use super::{Place, Writer};
use crate::lines::BREAKS;
use crate::tree::ROOT;
use crate::yaml::anchors::Anchors;
use crate::yaml::outline::{Outline, is_marker};

fn has_line(text: &str, is_wanted: impl Fn(&str) -> bool) -> bool {
    text.split(BREAKS).any(is_wanted)
}

impl Writer<'_> {
    pub(super) fn documents(&mut self) {
        let outline = self.outline;
        let text = outline.own_text();
        let file = &outline[Outline::FILE];
        let end_of = |&item: &usize| outline[item].detail.document.end;
        let text_end = text.trim_end_matches(BREAKS).len();
        let old_end = file.members.last().map_or(text_end, end_of);
        // The comments that open the file stay there, whatever becomes of the first document.
        let heading_end = if file.members.is_empty() {
            old_end
        } else {
            file.list.start
        };
        self.out.push_str(&text[..heading_end]);
        let mut has_ended = true;
        for (number, id) in self.plan.new.children(ROOT).enumerate() {
            let member = self
                .plan
                .local_member(id)
                .map(|old| self.bindings[old].item);
            let mut before = "";
            let mut after = "";
            if let Some(item) = member.map(|item| &outline[item]) {
                let document = &item.detail.document;
                let start = document.start.max(heading_end).min(item.detail.head);
                before = &text[start..item.detail.head];
                after = &text[item.span.end..document.end];
                if document.end == old_end {
                    after = after.trim_end_matches(BREAKS);
                }
            }
            let has_marker = has_line(before, |line| is_marker(line, "---"));
            if !has_ended && has_line(before, |line| line.starts_with('%')) {
                self.out.push_str(outline.line_end);
                self.out.push_str("...");
            } else if number > 0 && !has_marker && (!has_ended || member.is_none()) {
                self.out.push_str(outline.line_end);
                self.out.push_str("---");
            }
            self.out.push_str(before);
            self.anchors = Anchors::new(outline);
            let place = Place {
                member,
                ..Place::default()
            };
            self.value(id, place);
            self.out.push_str(after);
            has_ended = has_line(after, |line| is_marker(line, "..."));
        }
        let last_value_end = file
            .members
            .last()
            .map_or(0, |&item| outline[item].span.end);
        let kept_end = text[..old_end].trim_end_matches(BREAKS).len();
        self.out.push_str(&text[kept_end.max(last_value_end)..]);
    }
}
