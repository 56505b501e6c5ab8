//! The text between members: which of it belongs to whom, and what it becomes when members come, go or move.
//!
//! A gap has four parts. Each line break belongs to the line that it starts.
//!
//! ```text
//!   "a": 1, // one        trail      goes with the member before it
//!
//!   // A section.         detached   stays where it is; it ends with a blank line
//!
//!   ␣␣                    space      stays where it is: the line break and the indentation
//!   // About b.           above      goes with the member after it
//!   "b": 2
//! ```

use std::collections::VecDeque;
use std::ops::Range;

use crate::lines::{
    BLANKS, BREAKS, Shift, end_of_line, has_break, indentation_at, is_blank, next_line,
    start_of_line,
};
use crate::outline::{Item, ItemId, Outline};

/// One gap, cut into the parts of the diagram above. They follow one another in the order of the fields, and together
/// they cover it.
#[derive(Clone, Default)]
struct Gap {
    trail: Range<usize>,
    /// It is within the trail.
    comma: Option<usize>,
    detached: Range<usize>,
    space: Range<usize>,
    above: Range<usize>,
    /// The space that the member would have without `above`, whose comments may be indented in another way.
    bare_space: Range<usize>,
}

/// How a container is laid out where its old text does not say. All of it is indented as the new text is.
#[derive(Default)]
pub struct Frame {
    /// The container whose gaps are kept.
    pub container: Option<ItemId>,
    /// How those are indented now.
    pub shift: Shift,
    pub has_commas: bool,
    /// What comes before the first member, before the others, and after the last.
    pub first: String,
    pub between: String,
    pub last: String,
    /// Whether `first` applies although the container had members.
    pub overrides_first: bool,
    /// A line break and the indentation of a member, for where a comment ends a line.
    pub new_line: String,
}

/// A member of the new container.
#[derive(Clone, Copy, Default)]
pub struct Slot {
    /// The old member whose comments it has.
    pub item: Option<ItemId>,
    /// Whether it gets a blank line before it, unless it has kept its own gap.
    pub wants_blank_line: bool,
    /// Whether the writer takes care of the item's remark.
    pub writes_remark: bool,
}

/// What stays in place before an old member that has survived.
struct Position {
    detached: String,
    space: Option<Range<usize>>,
}

impl<T> Outline<'_, T> {
    fn split_gap(&self, container: ItemId, index: usize) -> Gap {
        let Range { start, end } = self.gap(container, index);
        let text = &self.text[..end];
        let mut comma = None;
        // The first line break after the comma, the end of the last blank line, and the end of the last comment.
        let mut first_break = None;
        let mut last_blank = None;
        let mut last_comment = start;
        let mut is_line_blank = false;
        let mut at = start;
        while at < end {
            if let Some(comment_end) = self.syntax.end_of_comment(text, at) {
                at = comment_end;
                last_comment = at;
                is_line_blank = false;
                continue;
            }
            match text.as_bytes()[at] {
                b',' => {
                    comma = Some(at);
                    first_break = None;
                    last_blank = None;
                    is_line_blank = false;
                }
                b'\n' if text[..at].ends_with('\r') && at > start => {}
                b'\r' | b'\n' => {
                    first_break.get_or_insert(at);
                    if is_line_blank {
                        last_blank = Some(at);
                    }
                    is_line_blank = true;
                }
                _ => {}
            }
            at += 1;
        }
        let after_comma = comma.map_or(start, |comma| comma + 1);
        let is_last = index == self[container].members.len();
        let trail_end = match first_break {
            Some(line_end) => line_end,
            None if is_last => after_comma.max(last_comment),
            None => after_comma,
        };
        let space_start = last_blank.unwrap_or(trail_end);
        let above_start = end - text[space_start..].trim_ascii_start().len();
        let last_line = text[..end].trim_end_matches(BLANKS);
        let bare_space =
            if has_break(&text[space_start..above_start]) && last_line.ends_with(BREAKS) {
                last_line.len() - if last_line.ends_with("\r\n") { 2 } else { 1 }..end
            } else {
                space_start..above_start
            };
        Gap {
            bare_space,
            trail: start..trail_end,
            comma,
            detached: trail_end..space_start,
            space: space_start..above_start,
            above: above_start..end,
        }
    }

    /// The comments above a member, and those on its line.
    pub fn comments_of(&self, item: ItemId) -> [Vec<Range<usize>>; 2] {
        let Item {
            parent,
            index,
            remark,
            ..
        } = &self[item];
        let comments = |range| self.syntax.comments(self.text, range);
        let above = comments(self.split_gap(*parent, *index).above);
        let beside =
            comments(remark.clone()).chain(comments(self.split_gap(*parent, index + 1).trail));
        [above.collect(), beside.collect()]
    }

    /// The text before each of these members, and that after the last.
    pub fn join(&self, frame: &Frame, slots: &[Slot]) -> Vec<String> {
        if let Some(container) = frame.container
            && self[container].members.is_empty()
            && slots.is_empty()
        {
            let mut text = String::new();
            frame
                .shift
                .push(&mut text, self.slice(&self.gap(container, 0)));
            return vec![text];
        }
        let gaps = match frame.container {
            Some(container) => (0..=self[container].members.len())
                .map(|index| self.split_gap(container, index))
                .collect(),
            None => vec![Gap::default()],
        };
        let mut survives = vec![false; gaps.len() - 1];
        let mut indices = Vec::with_capacity(slots.len());
        for slot in slots {
            let index = slot
                .item
                .filter(|&item| Some(self[item].parent) == frame.container)
                .map(|item| self[item].index)
                .filter(|&index| !survives[index]);
            if let Some(index) = index {
                survives[index] = true;
            }
            indices.push(index);
        }
        let inner = gaps.get(1..survives.len()).unwrap_or_default();
        let mut joiner = Joiner {
            outline: self,
            frame,
            is_airy: !inner.is_empty() && inner.iter().all(|gap| !gap.detached.is_empty()),
            gaps: &gaps,
            positions: VecDeque::new(),
            orphans: String::new(),
            text: String::new(),
            is_in_comment: false,
        };
        joiner.find_positions(&survives);
        joiner.join(slots, &indices)
    }
}

/// Makes the new gaps of one container, from first to last.
///
/// Each new gap is the trail of the member before it, then what stays in place, and then the comments above the member
/// after it. What stays in place is handed out by position: the third survivor in the new order gets the blank lines
/// and section comments that the third survivor had in the old order, whichever member that was. So sorting moves a
/// member's own comments, and leaves the shape of the file alone.
///
/// Two things must always hold, since otherwise the text would mean something else. Commas come from the frame and
/// not from the old gaps, so there is exactly one between members. And after a line comment comes a line break before
/// anything else, which `is_in_comment` keeps track of.
struct Joiner<'a, T> {
    outline: &'a Outline<'a, T>,
    frame: &'a Frame,
    /// The container's old gaps: one more than it had members.
    gaps: &'a [Gap],
    /// Whether all old members have blank lines between them.
    is_airy: bool,
    positions: VecDeque<Position>,
    /// What is detached before deleted members that no survivor follows.
    orphans: String,
    /// The gap that is being written.
    text: String,
    /// Whether that ends in a comment that only a line break closes.
    is_in_comment: bool,
}

/// Detached text without the blank lines that it starts with.
fn without_leading_blanks(detached: &str) -> &str {
    let content = detached.len() - detached.trim_ascii_start().len();
    if content == detached.len() {
        return "";
    }
    let line_start = start_of_line(detached, content);
    let break_length = if detached[..line_start].ends_with("\r\n") {
        2
    } else {
        1
    };
    &detached[line_start.saturating_sub(break_length)..]
}

/// Joins detached texts that a deleted member stood between.
fn append_detached(detached: &mut String, more: &str) {
    if detached.is_empty() {
        detached.push_str(more);
    } else {
        detached.push_str(without_leading_blanks(more));
    }
}

impl<'a, T> Joiner<'a, T> {
    fn slice(&self, range: &Range<usize>) -> &'a str {
        self.outline.slice(range)
    }

    fn old_count(&self) -> usize {
        self.gaps.len() - 1
    }

    fn find_positions(&mut self, survives: &[bool]) {
        let mut detached = String::new();
        // In a list that is wrapped over several lines, a deleted member leaves its line break to the next.
        let mut line_start = None;
        for (index, &survives) in survives.iter().enumerate() {
            let gap = &self.gaps[index];
            if index > 0 {
                append_detached(&mut detached, self.slice(&gap.detached));
                if has_break(self.slice(&gap.space)) {
                    line_start = Some(gap.bare_space.clone());
                }
            }
            if survives {
                self.positions.push_back(Position {
                    detached: std::mem::take(&mut detached),
                    space: line_start
                        .take()
                        .or((index > 0).then(|| gap.bare_space.clone())),
                });
            }
        }
        self.orphans = detached;
    }

    fn join(&mut self, slots: &[Slot], indices: &[Option<usize>]) -> Vec<String> {
        let mut texts = Vec::with_capacity(slots.len() + 1);
        self.open();
        for (number, (slot, &index)) in slots.iter().zip(indices).enumerate() {
            let previous = number.checked_sub(1).and_then(|previous| indices[previous]);
            self.lead(slot, index, previous, number == 0);
            texts.push(std::mem::take(&mut self.text));
            let has_trailing_comma = self.gaps[self.old_count()].comma.is_some();
            let wants_comma = number + 1 < slots.len() || has_trailing_comma;
            self.trail(slot, index, self.frame.has_commas && wants_comma);
        }
        self.close(slots.is_empty());
        texts.push(std::mem::take(&mut self.text));
        texts
    }

    fn copy(&mut self, text: &str) {
        self.frame.shift.push(&mut self.text, text);
    }

    /// Copies detached text, whose last line is blank and must stay so.
    fn copy_detached(&mut self, detached: &str) {
        let lines = detached.trim_ascii_end();
        self.copy(lines);
        self.text.push_str(&detached[lines.len()..]);
        self.is_in_comment &= detached.is_empty();
    }

    fn ends_in_comment(&self, range: Range<usize>) -> bool {
        let Outline { text, syntax, .. } = self.outline;
        let last = syntax.comments(text, range).last();
        last.is_some_and(|comment| syntax.is_line_comment(&text[comment]))
    }

    /// Writes what follows the opening bracket on its line.
    fn open(&mut self) {
        let gap = &self.gaps[0];
        let mut kept = gap.trail.clone();
        if self.old_count() == 0 {
            // Without members, all comments count as the container's own.
            let comments = self
                .outline
                .syntax
                .comments(self.outline.text, kept.start..gap.above.end);
            kept.end = comments.last().map_or(kept.start, |comment| comment.end);
        }
        self.copy(self.slice(&kept));
        self.is_in_comment = self.ends_in_comment(kept);
    }

    fn follows_comment_line(&self) -> bool {
        let Outline { text, syntax, .. } = self.outline;
        let start = self.gaps[0].trail.start;
        let line = start_of_line(text, start) + indentation_at(text, start).len();
        line < start && syntax.end_of_comment(text, line).is_some()
    }

    /// Writes from the end of the line before a member to its start. `index` and `previous` say which old members it and the one
    /// before it are.
    fn lead(&mut self, slot: &Slot, index: Option<usize>, previous: Option<usize>, is_first: bool) {
        let position = index.and_then(|_| self.positions.pop_front());
        let own_space = position
            .as_ref()
            .and_then(|position| position.space.clone());
        let mut detached = position.map_or(String::new(), |position| position.detached);
        let has_members = self.old_count() > 0;
        if is_first && has_members {
            let opening = self.slice(&self.gaps[0].detached);
            // A blank line stays under the comments that open the file, so that they go with no member.
            let parts_heading =
                !detached.is_empty() && opening.is_empty() && self.follows_comment_line();
            if !parts_heading {
                detached = without_leading_blanks(&detached).to_owned();
            }
            detached.insert_str(0, opening);
        }
        if let Some(index @ 1..) =
            index.filter(|_| slot.wants_blank_line && !is_first && is_blank(&detached))
        {
            // Such members do not all have a blank line, so each takes its own along.
            let own = self.slice(&self.gaps[index].detached);
            if is_blank(own) && (previous == Some(index - 1) || detached.is_empty()) {
                detached = own.to_owned();
            }
        }
        let is_parted = slot.wants_blank_line || self.is_airy && !is_first;
        let is_displaced = own_space.is_none() || slot.wants_blank_line && index == Some(0);
        if detached.is_empty() && is_parted && (is_first || is_displaced) {
            detached.push_str(self.outline.line_end);
        }
        self.copy_detached(&detached);

        let last_space = &self.gaps[self.old_count().saturating_sub(1)].bare_space;
        let old_space = match own_space {
            _ if is_first && self.frame.overrides_first || !has_members => None,
            Some(space)
                if has_break(self.slice(&space)) && has_break(self.slice(&self.gaps[0].space)) =>
            {
                Some(space)
            }
            _ if is_first => Some(self.gaps[0].bare_space.clone()),
            Some(space) => Some(space),
            None if self.old_count() > 1 || has_break(self.slice(last_space)) => {
                Some(last_space.clone())
            }
            None => None,
        };
        // Comments above a member keep their own indentation.
        let own_gap = index.map(|index| &self.gaps[index]);
        let old_space = match (old_space, own_gap) {
            (Some(space), Some(gap))
                if gap.space != gap.bare_space && has_break(self.slice(&space)) =>
            {
                Some(gap.space.clone())
            }
            (space, _) => space,
        };
        let frame = self.frame;
        let space = match &old_space {
            Some(space) => self.slice(space),
            None if is_first => &frame.first,
            None => &frame.between,
        };
        let outline = self.outline;
        let above = match (index, slot.item) {
            (Some(index), _) => self.gaps[index].above.clone(),
            (None, Some(item)) => {
                outline
                    .split_gap(outline[item].parent, outline[item].index)
                    .above
            }
            (None, None) => 0..0,
        };
        let is_own_gap =
            index.is_some_and(|index| old_space.as_ref() == Some(&self.gaps[index].space));
        let has_lines_above = frame.has_commas && !is_own_gap && has_break(self.slice(&above));
        if (self.is_in_comment || !detached.is_empty() || has_lines_above) && !has_break(space) {
            self.text.push_str(&frame.new_line);
        } else if old_space.is_some() {
            self.copy(space);
        } else {
            self.text.push_str(space);
        }
        self.is_in_comment = false;

        if index.is_some() {
            self.copy(self.slice(&above));
        } else {
            self.bring_comments(above);
        }
    }

    /// Writes the comments above a member that comes from another container.
    fn bring_comments(&mut self, above: Range<usize>) {
        let outline = self.outline;
        let has_own_lines = has_break(self.slice(&above));
        for comment in outline.syntax.comments(outline.text, above) {
            let indentation = self.frame.new_line.trim_start_matches(BREAKS);
            let shift = Shift::new(indentation_at(outline.text, comment.start), indentation);
            shift.push(&mut self.text, outline.slice(&comment));
            let space = if has_own_lines {
                &self.frame.new_line
            } else {
                " "
            };
            self.text.push_str(space);
        }
    }

    /// Writes from the end of a member to the end of its line.
    fn trail(&mut self, slot: &Slot, index: Option<usize>, wants_comma: bool) {
        let outline = self.outline;
        let mut gap = match (index, slot.item) {
            (Some(index), _) => self.gaps[index + 1].clone(),
            (None, Some(item)) => outline.split_gap(outline[item].parent, outline[item].index + 1),
            (None, None) => Gap::default(),
        };
        if let (None, Some(item)) = (index, slot.item) {
            if !slot.writes_remark && !is_blank(self.slice(&outline[item].remark)) {
                gap.trail = outline[item].remark.clone();
                gap.comma = None;
            } else if outline
                .syntax
                .comments(outline.text, gap.trail.clone())
                .count()
                == 0
            {
                gap = Gap::default();
            }
        }
        let Range { start, end } = gap.trail;
        match gap.comma {
            Some(comma) if !wants_comma => {
                let before = self.slice(&(start..comma));
                if !is_blank(before) {
                    self.copy(before);
                }
                self.copy(self.slice(&(comma + 1..end)));
            }
            comma => {
                if wants_comma && comma.is_none() {
                    self.text.push(',');
                }
                self.copy(self.slice(&gap.trail));
            }
        }
        self.is_in_comment = self.ends_in_comment(gap.comma.unwrap_or(start)..end);
    }

    /// Writes from the end of the last member's line to the closing bracket.
    fn close(&mut self, is_empty: bool) {
        let frame = self.frame;
        let gap = &self.gaps[self.old_count()];
        let mut rest = self.slice(&(gap.trail.end..gap.above.end));
        let mut orphans = std::mem::take(&mut self.orphans);
        if self.old_count() == 0 {
            rest = &rest[rest.trim_ascii_end().len()..];
        } else if is_empty {
            orphans.insert_str(0, self.slice(&self.gaps[0].detached));
        }
        self.copy(orphans.trim_ascii_end());
        self.is_in_comment |= !is_blank(&orphans);
        if is_empty && frame.has_commas && is_blank(&self.text) && is_blank(rest) {
            self.text.clear();
        } else if has_break(rest) && (self.old_count() > 0 || has_break(&frame.last)) {
            self.copy(rest);
        } else if self.is_in_comment && frame.has_commas && !has_break(&frame.last) {
            self.text.push_str(&frame.new_line);
        } else if self.old_count() == 0 || self.is_in_comment && frame.has_commas {
            self.text.push_str(&frame.last);
        } else {
            self.copy(rest);
        }
    }
}

/// The end of the comment lines that directly follow the line end at `at`, if a blank line or nothing follows them.
pub fn end_of_closing_comments<T>(outline: &Outline<T>, at: usize) -> usize {
    let Outline { text, syntax, .. } = outline;
    let mut end = end_of_line(text, at);
    while let Some(line) = next_line(text, end) {
        let content = text[line.clone()].trim_ascii_start();
        if content.is_empty() {
            break;
        } else if !syntax.is_line_comment(content) {
            return end_of_line(text, at);
        }
        end = line.end;
    }
    end
}
