//! Reads the manual's page of builtins.

/// An entry's heading lists its forms, as in `` `first(f)`, `nth($n; f)` ``.
pub struct Entry {
    heading: &'static str,
    /// Its text, in Markdown.
    pub body: &'static str,
}

impl Entry {
    /// The entries in the text of `docs/builtins.md`.
    pub fn all(page: &'static str) -> impl Iterator<Item = Self> {
        let entries = page
            .split("\n## ")
            .flat_map(|topic| topic.split("\n### ").skip(1));
        entries
            .filter_map(|entry| entry.split_once('\n'))
            .map(|(heading, body)| Self { heading, body })
    }

    /// Each name that it describes, with its parameters.
    pub fn forms(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.heading.split('`').skip(1).step_by(2)
    }
}

/// The name in a form.
pub fn name_of(form: &str) -> &str {
    form.split('(').next().unwrap_or(form)
}

/// One form of a builtin, as the manual has it.
pub struct Builtin {
    /// Its name, with the `@` of a format or the `$` of a variable.
    pub name: &'static str,
    /// Its name and parameters, as in `limit($n; f)`.
    pub form: &'static str,
    /// The first paragraph of its entry.
    pub summary: String,
}

impl Builtin {
    /// Those in the text of `docs/builtins.md`.
    pub fn all(page: &'static str) -> Vec<Self> {
        let mut builtins = Vec::new();
        for entry in Entry::all(page) {
            let paragraph = entry.body.trim().split("\n\n").next().unwrap_or_default();
            let summary = paragraph.replace('\n', " ").replace('`', "");
            builtins.extend(entry.forms().map(|form| Self {
                name: name_of(form),
                form,
                summary: summary.clone(),
            }));
        }
        builtins
    }
}
