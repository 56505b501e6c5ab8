//! Translating what is in parentheses, and references to groups.

use super::{BAD_LOOK_BEHIND, LookBehind, OpenGroup, Operand, Translator};
use crate::regex::backtrack::may_look_behind;
use crate::regex::characters::NO_CHARACTER;
use crate::regex::subject::Fault;

/// Oniguruma's own limit.
pub const MAX_DEPTH: usize = 511;

/// Matches the empty string. fancy-regex refuses to repeat a group that is empty or only an assertion.
const NOTHING: &str = "x{0}";

impl<'a> Translator<'a> {
    /// Reads what follows `(`.
    pub(super) fn group(&mut self) -> Result<(), Fault> {
        let atom = Operand::Atom(self.out.len());
        let assertion = Operand::Assertion(self.out.len());
        if self.eat("*FAIL)") {
            self.assertion(NO_CHARACTER);
            return Ok(());
        }
        if !self.eat("?") {
            self.names.push(None);
            return self.open_group("(", atom);
        }
        if !self.rest.starts_with(":)") && self.eat(":") {
            self.open_group("(?:", atom)?;
            if let Some(group) = self.open.last_mut() {
                group.branch = Some(self.out.len());
            }
            return Ok(());
        }
        for (opener, operand) in [
            ("(?=", assertion),
            ("(?!", assertion),
            ("(?<=", assertion),
            ("(?<!", assertion),
            ("(?>", atom),
            ("(?~", atom),
        ] {
            if self.eat(&opener["(?".len()..]) {
                return self.open_group(opener, operand);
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
            self.rest_of_group()?;
            return Ok(());
        }
        if self.eat("(") {
            let condition = self.rest_of_group()?.trim_matches(['<', '>', '\'']);
            let group = self.groups_called(condition)?[0];
            return self.open_group(&format!("(?({group})"), atom);
        }
        let is_number = self
            .rest
            .trim_start_matches(['+', '-'])
            .starts_with(|c: char| c.is_ascii_digit());
        if self.eat("&") || is_number || self.rest.starts_with("R)") {
            let target = self.rest_of_group()?;
            return self.subroutine_call(if target == "R" { "0" } else { target });
        }
        self.option_group(atom)
    }

    fn rest_of_group(&mut self) -> Result<&'a str, Fault> {
        self.until(")").ok_or("end pattern in group".into())
    }

    /// Reads the rest of `(?imsx-imsx)` or `(?imsx-imsx:`.
    fn option_group(&mut self, atom: Operand) -> Result<(), Fault> {
        let mut options = self.options;
        let mut is_on = true;
        loop {
            match self.next().ok_or("end pattern in group")? {
                'i' => options.ignore_case = is_on,
                'x' => options.extended = is_on,
                's' => options.dot_matches_newline = is_on,
                'm' => options.anchors_match_lines = is_on,
                '-' => is_on = false,
                ':' if self.eat(")") => {
                    self.atom(&format!("(?:{NOTHING})"));
                    return Ok(());
                }
                ':' => {
                    self.open_group("(?:", atom)?;
                    break;
                }
                ')' => {
                    self.operand = Operand::Missing;
                    break;
                }
                _ => return Err("undefined group option".into()),
            }
        }
        self.options = options;
        Ok(())
    }

    fn open_group(&mut self, opener: &str, operand: Operand) -> Result<(), Fault> {
        if self.open.len() >= MAX_DEPTH {
            return Err("parse depth limit over".into());
        }
        self.open.push(OpenGroup {
            operand,
            outer_options: self.options,
            branch: None,
        });
        match (self.options.behind, opener) {
            (Some(_), "(?=" | "(?!")
            | (Some(LookBehind::Positive), "(?<!")
            | (Some(LookBehind::Negative), "(") => return Err(BAD_LOOK_BEHIND.into()),
            (None, "(?<=") => self.options.behind = Some(LookBehind::Positive),
            (None, "(?<!") => self.options.behind = Some(LookBehind::Negative),
            _ => {}
        }
        self.out.push_str(opener);
        self.operand = Operand::Missing;
        Ok(())
    }

    /// Follows `)`.
    pub(super) fn close_group(&mut self) -> Result<(), Fault> {
        self.end_branch();
        let group = self.open.pop().ok_or("unmatched close parenthesis")?;
        if let Operand::Assertion(start) = group.operand
            && let Some(body) = self.out[start..].strip_prefix("(?<")
            && !may_look_behind(&body[1..])
        {
            return Err(BAD_LOOK_BEHIND.into());
        }
        if let (Operand::Atom(start), Operand::Assertion(last)) = (group.operand, self.operand)
            && &self.out[start..last] == "(?:"
        {
            self.out.push_str(NOTHING);
        }
        self.out.push(')');
        self.operand = group.operand;
        self.options = group.outer_options;
        Ok(())
    }

    /// A plain group can no more be repeated than an assertion can, if one of its branches is only that.
    pub(super) fn end_branch(&mut self) {
        if let Some(group) = self.open.last_mut()
            && let Some(branch) = &mut group.branch
        {
            if let (Operand::Atom(start), Operand::Assertion(last)) = (group.operand, self.operand)
                && last == *branch
            {
                group.operand = Operand::Assertion(start);
            }
            *branch = self.out.len() + "|".len();
        }
    }

    /// Reads `<name>` or `'name'`, if one comes next.
    pub(super) fn delimited_name(&mut self) -> Result<Option<&'a str>, Fault> {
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
    pub(super) fn may_have_group(&mut self, number: usize) -> bool {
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

    pub(super) fn back_reference(&mut self, reference: &str) -> Result<(), Fault> {
        let options: Vec<String> = self
            .groups_called(reference)?
            .iter()
            .map(|group| format!(r"\k<{group}>"))
            .collect();
        self.cased_atom(&format!("(?:{})", options.join("|")));
        Ok(())
    }

    pub(super) fn subroutine_call(&mut self, reference: &str) -> Result<(), Fault> {
        let group = if reference == "0" {
            0
        } else {
            self.groups_called(reference)?[0]
        };
        self.atom(&format!(r"(?:\g<{group}>)"));
        Ok(())
    }
}
