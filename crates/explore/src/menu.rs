//! The list of completions, and what choosing from it does to the filter.

use std::ops::Range;

use crate::complete::{Candidate, Completions};
use crate::editor::Editor;

pub struct Menu {
    pub candidates: Vec<Candidate>,
    /// The one that is in the filter now.
    pub selected: Option<usize>,
    /// Whether the filter has changed since, and a new menu is on its way.
    pub is_outdated: bool,
    /// The bytes of the filter that the next choice replaces.
    range: Range<usize>,
}

impl Menu {
    /// `None` if there is nothing to choose from.
    pub fn new(Completions { range, candidates }: Completions) -> Option<Self> {
        if candidates.is_empty() {
            return None;
        }
        Some(Self {
            candidates,
            selected: None,
            is_outdated: false,
            range,
        })
    }

    pub fn selection(&self) -> Option<&Candidate> {
        self.candidates.get(self.selected?)
    }

    /// Types as much as all the candidates agree on.
    pub fn insert_common_start(&mut self, editor: &mut Editor) {
        let mut common = &*self.candidates[0].text;
        for candidate in &self.candidates {
            while !candidate.text.starts_with(common) {
                common = &common[..common.floor_char_boundary(common.len() - 1)];
            }
        }
        if common.starts_with(&editor.text()[self.range.clone()]) {
            editor.replace(self.range.clone(), common);
            self.range.end = editor.cursor();
        }
    }

    /// Puts the candidate that is this many further on into the filter, going round at the ends.
    pub fn step(&mut self, steps: isize, editor: &mut Editor) {
        let count = self.candidates.len() as isize;
        let index = match self.selected {
            Some(index) => index as isize + steps,
            None if steps > 0 => steps - 1,
            None => steps,
        };
        let index = index.rem_euclid(count) as usize;
        self.selected = Some(index);
        editor.replace(self.range.clone(), &self.candidates[index].text);
        self.range.end = editor.cursor();
    }
}
