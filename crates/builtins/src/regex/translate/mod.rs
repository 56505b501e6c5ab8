//! From the Perl-like Oniguruma syntax that jq uses to the syntax of fancy-regex. This file has the main loop and
//! quantifiers; `groups`, `escapes` and `classes` have the rest.
//!
//! The output leans on no default: each option is resolved here, every literal that is not a letter or digit is
//! escaped, and groups are numbered, so that their names may repeat or hold any character.

mod classes;
mod escapes;
mod folding;
mod groups;

pub(super) use groups::MAX_DEPTH;

use super::characters::{ANY_CHARACTER, push_literal};
use super::subject::Fault;

/// Oniguruma's own limit.
const MAX_REPEAT: u32 = 100_000;

const BAD_LOOK_BEHIND: &str = "invalid pattern in look-behind";

/// The options that affect a translation. A pattern can switch most of them for a part of itself.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Options {
    pub ignore_case: bool,
    pub extended: bool,
    pub dot_matches_newline: bool,
    pub anchors_match_lines: bool,
    /// Whether lazy quantifiers are written as greedy ones.
    pub is_always_greedy: bool,
    /// The outermost look-behind that this part of the pattern is in.
    pub behind: Option<LookBehind>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LookBehind {
    Positive,
    Negative,
}

pub(super) struct Translation {
    pub pattern: String,
    /// The name of each group, from group 1.
    pub names: Vec<Option<String>>,
    /// Whether the translation holds only for the kind of text that it was made for.
    pub depends_on_final_newline: bool,
}

/// Translates `pattern` for texts that do, or do not, end in a line feed. Knowing this spares `$` a look-ahead.
pub(super) fn translate(
    pattern: &str,
    options: Options,
    final_newline: bool,
) -> Result<Translation, Fault> {
    let run = |all_names| {
        let mut translator = Translator {
            rest: pattern,
            out: String::with_capacity(pattern.len() * 2 + 16),
            options,
            final_newline,
            depends_on_final_newline: false,
            names: Vec::new(),
            all_names,
            has_references: false,
            open: Vec::new(),
            operand: Operand::Missing,
        };
        translator.run().map(|()| translator)
    };
    let mut translator = run(None)?;
    if translator.has_references {
        // A reference may come before its group.
        translator = run(Some(translator.names))?;
    }
    let Translator {
        out,
        names,
        depends_on_final_newline,
        ..
    } = translator;
    Ok(Translation {
        pattern: out,
        names,
        depends_on_final_newline,
    })
}

/// What a quantifier at this point would apply to. Offsets are into the output.
#[derive(Clone, Copy)]
enum Operand {
    Missing,
    Assertion(usize),
    Atom(usize),
    /// Something that needs a group around it before it can be repeated.
    Compound(usize),
}

struct OpenGroup {
    /// What the group will be once it is closed.
    operand: Operand,
    outer_options: Options,
    /// Where its current branch starts, if it is a plain `(?:…)`.
    branch: Option<usize>,
}

struct Translator<'a> {
    rest: &'a str,
    out: String,
    options: Options,
    operand: Operand,
    final_newline: bool,
    depends_on_final_newline: bool,
    names: Vec<Option<String>>,
    /// The names of all groups, on the second pass.
    all_names: Option<Vec<Option<String>>>,
    has_references: bool,
    open: Vec<OpenGroup>,
}

impl<'a> Translator<'a> {
    fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(prefix) else {
            return false;
        };
        self.rest = rest;
        true
    }

    /// Consumes up to and including `end`, and returns what came before it.
    fn until(&mut self, end: &str) -> Option<&'a str> {
        let (before, after) = self.rest.split_once(end)?;
        self.rest = after;
        Some(before)
    }

    fn atom(&mut self, text: &str) {
        self.operand = Operand::Atom(self.out.len());
        self.out.push_str(text);
    }

    /// An atom that follows the case option.
    fn cased_atom(&mut self, text: &str) {
        if self.options.ignore_case {
            self.atom("(?i:");
            self.out.push_str(text);
            self.out.push(')');
        } else {
            self.atom(text);
        }
    }

    /// One character, which follows the case option.
    fn character(&mut self, c: char) {
        let has_cases = c.is_ascii_alphabetic() || !c.is_ascii();
        let ignores_case = self.options.ignore_case && has_cases;
        self.atom(if ignores_case { "(?i:" } else { "" });
        push_literal(&mut self.out, c);
        if ignores_case {
            self.out.push(')');
        }
    }

    fn assertion(&mut self, text: &str) {
        self.operand = Operand::Assertion(self.out.len());
        self.out.push_str(text);
    }

    /// An assertion that has a simpler form for texts that do not end in a line feed.
    fn newline_assertion(&mut self, simple: &str, general: &str) {
        self.depends_on_final_newline = true;
        self.assertion(if self.final_newline { general } else { simple });
    }

    fn end_of_text(&mut self) {
        self.newline_assertion(r"\z", r"(?=\n?\z)");
    }

    /// One character, or under the case option several that fold together.
    fn literal(&mut self, c: char) {
        let is_quantified = |mut rest: &str| {
            if self.options.extended {
                rest = rest.trim_ascii_start();
            }
            rest.starts_with(['*', '+', '?', '{'])
        };
        if self.options.ignore_case
            && self.options.behind.is_none()
            && let Some((spellings, rest)) = folding::of_literal(c, self.rest, is_quantified)
        {
            self.rest = rest;
            return self.cased_atom(&spellings);
        }
        self.character(c);
    }

    fn run(&mut self) -> Result<(), Fault> {
        while let Some(c) = self.next() {
            match c {
                '\\' => self.escape()?,
                '[' => self.class()?,
                '(' => self.group()?,
                ')' => self.close_group()?,
                '|' => {
                    self.end_branch();
                    self.out.push('|');
                    self.operand = Operand::Missing;
                }
                '*' => self.quantifier("*")?,
                '+' => self.quantifier("+")?,
                '?' => self.quantifier("?")?,
                '{' => match self.interval()? {
                    Some(interval) => self.quantifier(&interval)?,
                    None => self.literal('{'),
                },
                '.' => self.atom(if self.options.dot_matches_newline {
                    ANY_CHARACTER
                } else {
                    "."
                }),
                // No line starts after a final line feed.
                '^' if self.options.anchors_match_lines => {
                    self.newline_assertion("(?m:^)", r"(?m:^)(?!\z)")
                }
                '^' => self.assertion(r"\A"),
                '$' if self.options.anchors_match_lines => self.assertion("(?m:$)"),
                '$' if self.options.behind.is_some() => return Err(BAD_LOOK_BEHIND.into()),
                '$' => self.end_of_text(),
                '#' if self.options.extended => {
                    self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest)
                }
                ' ' | '\t' | '\n' | '\r' | '\x0c' if self.options.extended => {}
                c => self.literal(c),
            }
        }
        if self.open.is_empty() {
            Ok(())
        } else {
            Err("end pattern with unmatched parenthesis".into())
        }
    }

    /// Reads the rest of `{n}`, `{n,}` or `{n,m}`. Any other brace, even `{,m}`, is a literal.
    fn interval(&mut self) -> Result<Option<String>, Fault> {
        let after = self
            .rest
            .trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        let inside = &self.rest[..self.rest.len() - after.len()];
        let (min, max) = inside.split_once(',').unwrap_or((inside, inside));
        let Some(after) = after
            .strip_prefix('}')
            .filter(|_| !min.is_empty() && !max.contains(','))
        else {
            return Ok(None);
        };
        let count = |digits: &str| {
            digits
                .parse::<u32>()
                .ok()
                .filter(|&count| count <= MAX_REPEAT)
                .ok_or("too big number for repeat range")
        };
        self.rest = after;
        let min = count(min)?;
        if max.is_empty() {
            return Ok(Some(format!("{{{min},}}")));
        }
        let max = count(max)?;
        if max < min {
            return Err("upper is smaller than lower in repeat range".into());
        }
        Ok(Some(format!("{{{min},{max}}}")))
    }

    fn quantifier(&mut self, text: &str) -> Result<(), Fault> {
        let start = match self.operand {
            Operand::Missing => return Err("target of repeat operator is not specified".into()),
            Operand::Assertion(_) => return Err("target of repeat operator is invalid".into()),
            Operand::Atom(start) => start,
            Operand::Compound(start) => {
                self.enclose(start, "(?:");
                start
            }
        };
        self.out.push_str(text);
        if self.eat("?") {
            if !self.options.is_always_greedy {
                self.out.push('?');
            }
        } else if self.eat("+") {
            self.enclose(start, "(?>");
        }
        self.operand = Operand::Compound(start);
        Ok(())
    }

    fn enclose(&mut self, start: usize, opener: &str) {
        self.out.insert_str(start, opener);
        self.out.push(')');
    }
}
