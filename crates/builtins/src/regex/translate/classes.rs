//! Translating character classes. In jq's syntax they neither nest nor intersect, and POSIX names cover Unicode.

use super::escapes::Escaped;
use super::{Translator, folding};
use crate::regex::characters::{NO_CHARACTER, negated, posix, push_literal};
use crate::regex::subject::Fault;

impl Translator<'_> {
    /// Reads what follows `[`.
    pub(super) fn class(&mut self) -> Result<(), Fault> {
        let mut class = String::from(if self.eat("^") { "[^" } else { "[" });
        if self.rest.starts_with(']') && !self.rest[1..].contains(']') {
            return Err("empty char-class".into());
        }
        loop {
            match self.class_member()? {
                Escaped::Class(member) => class.push_str(&member),
                Escaped::Character(first) => {
                    push_literal(&mut class, first);
                    if !self.rest.starts_with("-]") && self.eat("-") {
                        class.push('-');
                        push_literal(&mut class, self.end_of_range(first)?);
                    }
                }
            }
            if self.eat("]") {
                class.push(']');
                if self.options.ignore_case && !class.starts_with("[^") {
                    let is_repeated =
                        self.rest.starts_with(['*', '+']) && self.options.behind.is_none();
                    class += &folding::of_class(&class, is_repeated);
                }
                self.cased_atom(&class);
                return Ok(());
            }
        }
    }

    fn end_of_range(&mut self, first: char) -> Result<char, Fault> {
        match self.class_member()? {
            Escaped::Character(last) if last >= first => Ok(last),
            Escaped::Character(_) => Err("empty range in char class".into()),
            // A lone byte, as in `[\x00-\xFF]`, or a code that is no character.
            Escaped::Class(class) if class == NO_CHARACTER => Ok(first.max('\u{ff}')),
            Escaped::Class(_) => Err("char-class value at end of range".into()),
        }
    }

    fn class_member(&mut self) -> Result<Escaped, Fault> {
        if let Some(inside) = self.rest.strip_prefix("[:")
            && let Some((name, after)) = inside.split_once(']')
            && let Some(name) = name.strip_suffix(':')
        {
            self.rest = after;
            let class = posix(name.trim_start_matches('^')).ok_or("invalid POSIX bracket type")?;
            return Ok(Escaped::Class(if name.starts_with('^') {
                negated(class)
            } else {
                class.to_owned()
            }));
        }
        match self.next().ok_or("premature end of char-class")? {
            '\\' => self.shared_escape(),
            c => Ok(Escaped::Character(c)),
        }
    }
}
