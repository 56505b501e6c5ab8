//! Generated text that remembers its structure, so that it can be shrunk.

use std::fmt;

/// A rule of the grammar with its holes filled.
#[derive(Clone)]
pub struct Tree {
    /// The simplest text that could stand here. Trees with the same one are of one sort.
    pub(crate) simplest: Option<&'static str>,
    pub(crate) parts: Vec<Part>,
}

#[derive(Clone)]
pub(crate) enum Part {
    Text(String),
    Hole(Tree),
}

impl fmt::Display for Tree {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.parts.iter().try_for_each(|part| match part {
            Part::Text(text) => formatter.write_str(text),
            Part::Hole(tree) => tree.fmt(formatter),
        })
    }
}

impl Tree {
    fn descendants(&self) -> Vec<&Tree> {
        let children = self.parts.iter().filter_map(|part| {
            if let Part::Hole(tree) = part {
                Some(tree)
            } else {
                None
            }
        });
        children
            .flat_map(|child| [child].into_iter().chain(child.descendants()))
            .collect()
    }

    /// Each tree in which one node has given way to its simplest text, or to a descendant of its sort.
    fn variants(&self) -> Vec<Tree> {
        let mut variants = Vec::new();
        if let Some(text) = self.simplest {
            variants.push(Tree {
                simplest: self.simplest,
                parts: vec![Part::Text(text.into())],
            });
            variants.extend(
                self.descendants()
                    .into_iter()
                    .filter(|tree| tree.simplest == self.simplest)
                    .cloned(),
            );
        }
        for (index, part) in self.parts.iter().enumerate() {
            let Part::Hole(child) = part else { continue };
            variants.extend(child.variants().into_iter().map(|child| {
                let mut tree = self.clone();
                tree.parts[index] = Part::Hole(child);
                tree
            }));
        }
        variants
    }
}

/// One run.
#[derive(Clone)]
pub struct Case {
    /// The program, which needs [`Dialect::preamble`](crate::Dialect::preamble) and a variable `$named`.
    pub filter: Tree,
    /// One JSON value.
    pub input: Tree,
    /// Options of the command, with spaces between them.
    pub options: Tree,
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{} '{}' <<< '{}'",
            self.options, self.filter, self.input
        )
    }
}

impl Case {
    /// A case that still `fails`, and of which no shorter variant does.
    pub fn shrunk(mut self, mut fails: impl FnMut(&Case) -> bool) -> Case {
        loop {
            let filters = self.filter.variants().into_iter().map(|filter| Case {
                filter,
                ..self.clone()
            });
            let inputs = self.input.variants().into_iter().map(|input| Case {
                input,
                ..self.clone()
            });
            let options = self.options.variants().into_iter().map(|options| Case {
                options,
                ..self.clone()
            });
            let mut variants: Vec<_> = filters
                .chain(inputs)
                .chain(options)
                .map(|c| (c.to_string(), c))
                .collect();
            let length = self.to_string().len();
            variants.retain(|(text, _)| text.len() < length);
            variants.sort_by(|(a, _), (b, _)| (a.len(), a).cmp(&(b.len(), b)));
            variants.dedup_by(|(a, _), (b, _)| a == b);
            match variants.into_iter().find(|(_, case)| fails(case)) {
                Some((_, smaller)) => self = smaller,
                None => return self,
            }
        }
    }
}
