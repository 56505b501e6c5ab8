//! From the Perl-like Oniguruma syntax that jq uses to the syntax of fancy-regex. This file has groups, quantifiers
//! and options; `escapes` and `classes` have the rest.
//!
//! The output leans on no default: each option is resolved here, every literal that is not a letter or digit is
//! escaped, and groups are numbered, so that their names may repeat or hold any character.

use super::classes::{ANY_CHARACTER, push_literal};
use super::folding;
use super::quick::may_look_behind;
use std::borrow::Cow;

/// Oniguruma's own limits.
const MAX_REPEAT: u32 = 100_000;
const MAX_DEPTH: usize = 2047;

pub(super) const BAD_LOOK_BEHIND: &str = "invalid pattern in look-behind";

/// What is wrong with a pattern, in Oniguruma's words.
pub(super) type Fault = Cow<'static, str>;

/// The options that affect a translation. A pattern can switch most of them for a part of itself.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Options {
    pub ignore_case: bool,
    pub extended: bool,
    pub dot_matches_newline: bool,
    pub anchors_match_lines: bool,
    /// Whether the longest match is wanted, which fancy-regex finds only if no quantifier is lazy.
    pub longest: bool,
    /// Inside a look-behind, whether the outermost is negative.
    pub behind: Option<bool>,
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
            out: String::with_capacity(pattern.len() * 2),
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
pub(super) enum Operand {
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

pub(super) struct Translator<'a> {
    pub rest: &'a str,
    pub out: String,
    pub options: Options,
    pub operand: Operand,
    final_newline: bool,
    depends_on_final_newline: bool,
    names: Vec<Option<String>>,
    /// The names of all groups, on the second pass.
    all_names: Option<Vec<Option<String>>>,
    has_references: bool,
    open: Vec<OpenGroup>,
}

impl<'a> Translator<'a> {
    pub fn next(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next();
        self.rest = chars.as_str();
        next
    }

    pub fn eat(&mut self, prefix: &str) -> bool {
        self.rest
            .strip_prefix(prefix)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    /// Consumes up to and including `end`, and returns what came before it.
    pub fn until(&mut self, end: &str) -> Option<&'a str> {
        let (before, after) = self.rest.split_once(end)?;
        self.rest = after;
        Some(before)
    }

    pub fn atom(&mut self, text: &str) {
        self.operand = Operand::Atom(self.out.len());
        self.out.push_str(text);
    }

    /// An atom that follows the case option.
    pub fn cased_atom(&mut self, text: &str) {
        if self.options.ignore_case {
            self.atom(&format!("(?i:{text})"))
        } else {
            self.atom(text)
        }
    }

    pub fn assertion(&mut self, text: &str) {
        self.operand = Operand::Assertion(self.out.len());
        self.out.push_str(text);
    }

    /// An assertion that has a simpler form for texts that do not end in a line feed.
    fn newline_assertion(&mut self, simple: &str, general: &str) {
        self.depends_on_final_newline = true;
        self.assertion(if self.final_newline { general } else { simple });
    }

    pub fn end_of_text(&mut self) {
        self.newline_assertion(r"\z", r"(?=\n?\z)");
    }

    pub fn literal(&mut self, c: char) {
        let is_quantified = |rest: &str| {
            (if self.options.extended {
                rest.trim_ascii_start()
            } else {
                rest
            })
            .starts_with(['*', '+', '?', '{'])
        };
        if self.options.ignore_case
            && self.options.behind.is_none()
            && let Some((spellings, rest)) = folding::of_literal(c, self.rest, is_quantified)
        {
            self.rest = rest;
            return self.cased_atom(&spellings);
        }
        let mut text = String::new();
        push_literal(&mut text, c);
        self.cased_atom(&text);
    }

    fn run(&mut self) -> Result<(), Fault> {
        while let Some(c) = self.next() {
            match c {
                '\\' => self.escape()?,
                '[' => self.class()?,
                '(' => self.group()?,
                ')' => {
                    self.end_branch();
                    let group = self.open.pop().ok_or("unmatched close parenthesis")?;
                    if let Operand::Assertion(start) = group.operand
                        && let Some(body) = self.out[start..].strip_prefix("(?<")
                        && !may_look_behind(&body[1..])
                    {
                        return Err(BAD_LOOK_BEHIND.into());
                    }
                    // fancy-regex refuses to repeat a group that is only an assertion.
                    if let (Operand::Atom(start), Operand::Assertion(last)) =
                        (group.operand, self.operand)
                        && &self.out[start..last] == "(?:"
                    {
                        self.out.push_str("x{0}");
                    }
                    self.out.push(')');
                    (self.operand, self.options) = (group.operand, group.outer_options);
                }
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

    /// A plain group can no more be repeated than an assertion can, if one of its branches is only that.
    fn end_branch(&mut self) {
        if let Some(OpenGroup {
            operand,
            branch: Some(branch),
            ..
        }) = self.open.last_mut()
        {
            if let (Operand::Atom(start), Operand::Assertion(last)) = (*operand, self.operand)
                && last == *branch
            {
                *operand = Operand::Assertion(start);
            }
            *branch = self.out.len() + 1;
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
            self.out.extend((!self.options.longest).then_some('?'));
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

    fn open_group(&mut self, opener: &str, operand: Operand) -> Result<(), Fault> {
        if self.open.len() >= MAX_DEPTH {
            return Err("parse depth limit over".into());
        }
        if matches!(
            (self.options.behind, opener),
            (Some(_), "(?=" | "(?!") | (Some(false), "(?<!") | (Some(true), "(")
        ) {
            return Err(BAD_LOOK_BEHIND.into());
        }
        self.open.push(OpenGroup {
            operand,
            outer_options: self.options,
            branch: None,
        });
        self.options.behind = self
            .options
            .behind
            .or(opener.strip_prefix("(?<").map(|kind| kind == "!"));
        self.out.push_str(opener);
        self.operand = Operand::Missing;
        Ok(())
    }

    /// Reads what follows `(`.
    fn group(&mut self) -> Result<(), Fault> {
        let atom = Operand::Atom(self.out.len());
        if self.eat("*FAIL)") {
            self.assertion(r"[^\s\S]");
            return Ok(());
        }
        if !self.eat("?") {
            self.names.push(None);
            return self.open_group("(", atom);
        }
        if !self.rest.starts_with(":)") && self.eat(":") {
            self.open_group("(?:", atom)?;
            self.open
                .last_mut()
                .into_iter()
                .for_each(|group| group.branch = Some(self.out.len()));
            return Ok(());
        }
        let assertion = Operand::Assertion(self.out.len());
        for (kind, operand) in [
            ("=", assertion),
            ("!", assertion),
            ("<=", assertion),
            ("<!", assertion),
            (">", atom),
            ("~", atom),
        ] {
            if self.eat(kind) {
                return self.open_group(&format!("(?{kind}"), operand);
            }
        }
        if let Some(name) = self.delimited_name()? {
            if name.starts_with(|c: char| c.is_ascii_digit() || !(c.is_alphanumeric() || c == '_'))
            {
                return Err(format!("invalid group name <{name}>").into());
            }
            self.names.push(Some(name.to_owned()));
            return self.open_group("(", atom);
        }
        if self.eat("#") {
            return self
                .until(")")
                .map(drop)
                .ok_or("end pattern in group".into());
        }
        if self.eat("(") {
            let condition = self
                .until(")")
                .ok_or("end pattern in group")?
                .trim_matches(['<', '>', '\'']);
            let group = self.groups_called(condition)?[0];
            return self.open_group(&format!("(?({group})"), atom);
        }
        let is_number = self
            .rest
            .trim_start_matches(['+', '-'])
            .starts_with(|c: char| c.is_ascii_digit());
        if self.eat("&") || is_number || self.rest.starts_with("R)") {
            let target = self.until(")").ok_or("end pattern in group")?;
            return self.subroutine_call(if target == "R" { "0" } else { target });
        }
        self.option_group(atom)
    }

    /// Reads the rest of `(?imsx-imsx)` or `(?imsx-imsx:`.
    fn option_group(&mut self, atom: Operand) -> Result<(), Fault> {
        let (mut options, mut on) = (self.options, true);
        loop {
            match self.next().ok_or("end pattern in group")? {
                'i' => options.ignore_case = on,
                'x' => options.extended = on,
                's' => options.dot_matches_newline = on,
                'm' => options.anchors_match_lines = on,
                '-' => on = false,
                // fancy-regex refuses to repeat an empty group.
                ':' if self.eat(")") => break self.atom("(?:x{0})"),
                ':' => {
                    self.open_group("(?:", atom)?;
                    break self.options = options;
                }
                ')' => break (self.options, self.operand) = (options, Operand::Missing),
                _ => return Err("undefined group option".into()),
            }
        }
        Ok(())
    }

    /// Reads `<name>` or `'name'`, if one comes next.
    pub fn delimited_name(&mut self) -> Result<Option<&'a str>, Fault> {
        let Some((_, end)) = [("<", ">"), ("'", "'")]
            .into_iter()
            .find(|(start, _)| self.eat(start))
        else {
            return Ok(None);
        };
        match self.until(end) {
            None => Err(format!("invalid group name <{}>", self.rest).into()),
            Some("") => Err("group name is empty".into()),
            name => Ok(name),
        }
    }

    /// Whether the pattern may have a group with this number.
    pub fn may_have_group(&mut self, number: usize) -> bool {
        self.has_references = true;
        self.all_names
            .as_ref()
            .is_none_or(|names| number <= names.len())
    }

    /// The groups, at least one and the last first, that a name, a number or a relative number refers to.
    fn groups_called(&mut self, reference: &str) -> Result<Vec<usize>, Fault> {
        self.has_references = true;
        let Some(names) = &self.all_names else {
            return Ok(vec![0]);
        };
        let Ok(number) = reference.parse::<isize>() else {
            let named = (1..=names.len())
                .rev()
                .filter(|&group| names[group - 1].as_deref() == Some(reference));
            let groups: Vec<usize> = named.collect();
            return if groups.is_empty() {
                Err(format!("undefined name <{reference}> reference").into())
            } else {
                Ok(groups)
            };
        };
        let origin = match reference.as_bytes()[0] {
            b'-' => self.names.len() + 1,
            b'+' => self.names.len(),
            _ => 0,
        };
        let group = origin
            .checked_add_signed(number)
            .filter(|group| (1..=names.len()).contains(group));
        Ok(vec![group.ok_or("invalid backref number/name")?])
    }

    pub fn back_reference(&mut self, reference: &str) -> Result<(), Fault> {
        let options: Vec<String> = self
            .groups_called(reference)?
            .iter()
            .map(|group| format!(r"\k<{group}>"))
            .collect();
        self.cased_atom(&format!("(?:{})", options.join("|")));
        Ok(())
    }

    pub fn subroutine_call(&mut self, reference: &str) -> Result<(), Fault> {
        let group = if reference == "0" {
            0
        } else {
            self.groups_called(reference)?[0]
        };
        self.atom(&format!(r"(?:\g<{group}>)"));
        Ok(())
    }
}
