//! Reads `grammar.txt`, whose first lines describe its format, and grows trees from it.

use std::collections::HashMap;

use fastrand::Rng;

use crate::tree::{Case, Part, Tree};

const TEXT: &str = include_str!("../grammar.txt");

/// Whose language is generated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// jq 1.8.2.
    Jq,
    /// jaq 3.1.2.
    Jaq,
}

impl Dialect {
    /// The definition of `caught`. It hides the number in a `break` and the wording of a bad regex, and for jaq, any
    /// message at all.
    pub fn preamble(self) -> &'static str {
        match self {
            Self::Jq => {
                r#"def caught: if type == "object" and has("__jq") then "break"
                   elif type == "string" and startswith("Regex failure") then "bad regex" end; "#
            }
            Self::Jaq => r#"def caught: if type == "string" then "message" end; "#,
        }
    }
}

#[derive(Default)]
struct Section {
    /// The section to use at the depth limit. Trees with the same one can stand in for each other.
    leaf: Option<&'static str>,
    /// A rule is listed as often as its weight says.
    rules: Vec<&'static str>,
}

/// The rules of one dialect.
pub struct Grammar {
    sections: HashMap<&'static str, Section>,
}

impl Grammar {
    /// The rare rules hold `?//`, which switches an optimisation off for the whole program.
    pub fn new(dialect: Dialect, with_rare_rules: bool) -> Self {
        let (mut sections, mut name) = (HashMap::<_, Section>::new(), "");
        for paragraph in TEXT
            .split("\n\n")
            .filter(|paragraph| paragraph.starts_with('['))
        {
            for (index, line) in paragraph.lines().enumerate() {
                if index == 0 {
                    let mut words = line.trim_matches(['[', ']']).split(' ');
                    name = words.next().expect("a name");
                    sections.entry(name).or_default().leaf = words.next();
                    continue;
                }
                let (weight, rules) = match line.split_once(' ') {
                    Some(("jq:", rules)) => (usize::from(dialect == Dialect::Jq), rules),
                    Some(("jaq:", rules)) => (usize::from(dialect == Dialect::Jaq), rules),
                    Some(("rare:", rules)) => (
                        usize::from(dialect == Dialect::Jq && with_rare_rules),
                        rules,
                    ),
                    Some((times, rules)) if times.ends_with('×') => (
                        times.trim_end_matches('×').parse().expect("a weight"),
                        rules,
                    ),
                    _ => (1, line),
                };
                let rules = rules
                    .split(" ¦ ")
                    .flat_map(|rule| std::iter::repeat_n(rule, weight));
                sections.entry(name).or_default().rules.extend(rules);
            }
        }
        Self { sections }
    }

    /// Whether any rule uses this word.
    pub fn mentions(&self, word: &str) -> bool {
        let rules = self.sections.values().flat_map(|section| &section.rules);
        rules
            .flat_map(|rule| rule.split(|c: char| !c.is_alphanumeric() && c != '_'))
            .any(|found| found == word)
    }

    /// A filter that does not halt, an input, and options.
    pub fn case(&self, seed: u64) -> Case {
        self.case_from("f", seed)
    }

    /// The same, but the filter may halt.
    pub fn whole_run(&self, seed: u64) -> Case {
        self.case_from("program", seed)
    }

    /// A case whose filter is a join or an aggregate.
    pub fn query(&self, seed: u64) -> Case {
        self.case_from("query", seed)
    }

    fn case_from(&self, section: &str, seed: u64) -> Case {
        let mut random = Rng::with_seed(seed);
        let depth = random.usize(2..6);
        let mut grow = |section, depth| self.grow(section, depth, &[], &mut random);
        Case {
            filter: grow(section, depth),
            input: grow("input", 3),
            options: grow("options", 2),
        }
    }

    fn grow(&self, name: &str, depth: usize, bound: &[String], random: &mut Rng) -> Tree {
        let section = self
            .sections
            .get(name)
            .unwrap_or_else(|| panic!("there is no section {name}"));
        let sort = section.leaf.or((name == "scalar").then_some("scalar"));
        let choices = &self.sections[section.leaf.filter(|_| depth == 0).unwrap_or(name)].rules;
        let in_scope: Vec<_> = bound
            .iter()
            .filter(|rule| depth > 0 || !rule.contains('«'))
            .collect();
        let mut rest = match name {
            "bound" if !in_scope.is_empty() => in_scope[random.usize(..in_scope.len())].as_str(),
            _ => choices[random.usize(..choices.len())],
        };
        // A rule that only names another section costs no depth.
        let is_alias = rest.starts_with('«') && rest.find('»') == Some(rest.len() - '»'.len_utf8());
        let depth = depth.saturating_sub(usize::from(!is_alias));
        let mut parts = Vec::new();
        while let Some((text, after)) = rest.split_once('«') {
            let (hole, after) = after.split_once('»').expect("a closed hole");
            let (name, added) = hole.split_once(": ").unwrap_or((hole, ""));
            let added = added.split(", ").filter(|rule| !rule.is_empty());
            let bound: Vec<_> = bound
                .iter()
                .cloned()
                .chain(added.map(|rule| rule.replace('‹', "«").replace('›', "»")))
                .collect();
            parts.extend([
                Part::Text(text.into()),
                Part::Hole(self.grow(name, depth, &bound, random)),
            ]);
            rest = after;
        }
        parts.push(Part::Text(rest.into()));
        Tree {
            simplest: sort.map(|sort| self.sections[sort].rules[0]),
            parts,
        }
    }
}
