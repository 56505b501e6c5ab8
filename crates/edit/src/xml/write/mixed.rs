//! Writes content in which white space is part of the text: text on both sides of a child, or text that has been given
//! white space of its own. Nothing is indented here, and each run of text stays where it was.

use std::io;
use std::ops::Range;

use super::Writer;
use crate::lines::has_break;
use crate::order::{Ranked, sorted};
use crate::outline::ItemId;
use crate::tree::Id;
use crate::xml::runs::{self, share_out};

/// A part of such content.
pub(super) enum Node {
    Element(Id),
    Kept(Range<usize>),
    Text(String),
}

impl Writer<'_> {
    /// Whether an element's text is in several places, and would suffer if its white space were taken for layout.
    fn has_scattered_text(
        &self,
        element: ItemId,
        children: &[Ranked<Id>],
        keeps_text: bool,
    ) -> bool {
        let outline = self.outline;
        let parts = outline[element]
            .members
            .iter()
            .map(|&member| outline[member].detail);
        if parts.clone().filter(|part| part.is_text()).count() < 2 {
            return false;
        }
        // Children that are only added at the end of indented content can be indented too.
        let (ranked, appended): (Vec<_>, Vec<_>) =
            children.iter().partition(|(rank, _)| rank.is_some());
        let is_old = |(_, child): &&Ranked<Id>| self.local_place(*child, Some(element)).is_some();
        let only_appends = keeps_text
            && !appended.is_empty()
            && ranked.iter().all(is_old)
            && ranked.len() == parts.filter(|part| part.is_element()).count();
        !(only_appends && has_break(outline.slice(&outline.gap(element, 0))))
    }

    /// The content of an element. `None` where its white space is only layout.
    pub(super) fn nodes(
        &mut self,
        element: Option<ItemId>,
        children: &[Ranked<Id>],
        old_text: &str,
        text: &str,
    ) -> io::Result<Option<Vec<Node>>> {
        let has_own_space = text != text.trim()
            || old_text != old_text.trim()
            || self.keeps_space && !text.is_empty();
        let is_scattered = !text.is_empty()
            && element.is_some_and(|element| {
                self.has_scattered_text(element, children, old_text == text)
            });
        if !has_own_space && !is_scattered {
            return Ok(None);
        }
        let (runs, markup) = match element {
            Some(element) => runs::split(self.outline, element, &mut self.prolog)?,
            None => Default::default(),
        };
        let mut whole = text.to_owned();
        if !has_own_space {
            // The filter has not seen the white space at both ends.
            let old: String = runs.iter().map(|run| run.text.as_str()).collect();
            whole.insert_str(0, &old[..old.len() - old.trim_start().len()]);
            whole.push_str(&old[old.trim_end().len()..]);
        }
        let texts = match share_out(&runs, &whole) {
            Some(texts) => texts,
            None if !has_own_space => return Ok(None),
            None => {
                let first = runs.iter().position(|run| !run.text.trim().is_empty());
                let mut texts = vec![String::new(); runs.len().max(1)];
                texts[first.unwrap_or(0)] = whole;
                texts
            }
        };
        let mut nodes: Vec<Ranked<Node>> = Vec::new();
        if runs.is_empty() {
            nodes.push((Some(0), Node::Text(self.spell(text, false))));
        }
        for (run, new) in runs.into_iter().zip(texts) {
            let rank = Some(run.span.start);
            if run.text == new {
                nodes.push((rank, Node::Kept(run.span)));
            } else {
                nodes.push((rank, Node::Text(self.spell(&new, run.is_cdata))));
            }
        }
        nodes.extend(
            markup
                .into_iter()
                .map(|span| (Some(span.start), Node::Kept(span))),
        );
        nodes.extend(
            children
                .iter()
                .map(|&(rank, child)| (rank, Node::Element(child))),
        );
        Ok(Some(sorted(nodes)))
    }

    pub(super) fn write_nodes(&mut self, nodes: Vec<Node>) -> io::Result<()> {
        for node in nodes {
            match node {
                Node::Element(child) => self.element(child)?,
                Node::Kept(span) => self.out.push_str(self.outline.slice(&span)),
                Node::Text(text) => self.out.push_str(&text),
            }
        }
        Ok(())
    }
}
