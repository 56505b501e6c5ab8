//! Searching with fancy-regex, which runs any pattern, and most in linear time.

use super::backtrack::Preference;
use super::call_copies;
use super::subject::{Fault, UNSET};
use fancy_regex::{CompileError, Error, Regex, RegexBuilder, RuntimeError};

/// Oniguruma allows this many retries from each starting point.
pub const RETRIES: usize = 10_000_000;
/// fancy-regex counts retries for a whole search, with one for each starting point, so a longer text gets a multiple.
const BYTES_PER_MULTIPLE: usize = 1 << 16;
const MAX_COMPILED_BYTES: usize = 1 << 28;

pub const RETRY_FAULT: &str = "retry-limit-in-match over";
const STACK_FAULT: &str = "match-stack limit over";

pub struct Fancy {
    pattern: String,
    group_count: usize,
    preference: Preference,
    /// The limit on retries is fixed when a pattern is compiled, and must depend on the text alone. So the pattern is
    /// compiled for each limit that is needed.
    compiled: Vec<Compiled>,
}

struct Compiled {
    retries: usize,
    /// `None` if the pattern can never match.
    regex: Option<Regex>,
}

impl Fancy {
    /// A matcher for a translated pattern, which is compiled when it is first used.
    pub fn new(pattern: String, group_count: usize, preference: Preference) -> Self {
        Self {
            pattern,
            group_count,
            preference,
            compiled: Vec::new(),
        }
    }

    /// Looks for a match at or after `from`. `slots` get its bounds and, if `wants_groups`, those of its groups.
    pub fn search(
        &mut self,
        text: &str,
        mut from: usize,
        wants_groups: bool,
        slots: &mut Vec<usize>,
    ) -> Result<bool, Fault> {
        let position = self.compile_for(text)?;
        let Some(regex) = &self.compiled[position].regex else {
            return Ok(false);
        };
        if self.preference.wants_longest {
            from = start_of_longest(regex, text, from)?;
        }
        slots.clear();
        if wants_groups && self.group_count > 0 {
            let Some(groups) = regex.captures_from_pos(text, from).map_err(fault)? else {
                return Ok(false);
            };
            for group in groups.iter() {
                slots.extend(group.map_or([UNSET; 2], |group| [group.start(), group.end()]));
            }
        } else {
            let Some(found) = regex.find_from_pos(text, from).map_err(fault)? else {
                return Ok(false);
            };
            slots.extend([found.start(), found.end()]);
        }
        slots.resize(2 * (self.group_count + 1), UNSET);
        Ok(true)
    }

    /// The position in `compiled` of the pattern with the limit that suits `text`.
    fn compile_for(&mut self, text: &str) -> Result<usize, Fault> {
        let multiple = text.len().div_ceil(BYTES_PER_MULTIPLE).next_power_of_two();
        let retries = RETRIES.saturating_mul(multiple);
        let suits = |compiled: &Compiled| compiled.retries == retries;
        if let Some(position) = self.compiled.iter().position(suits) {
            return Ok(position);
        }
        if call_copies::is_excessive(&self.pattern) {
            return Err("recursion is too complex".into());
        }
        let built = RegexBuilder::new(&self.pattern)
            .oniguruma_mode(true)
            .find_not_empty(self.preference.skips_empty)
            .leftmost_longest(self.preference.wants_longest)
            .seek(true)
            .backtrack_limit(retries)
            .delegate_size_limit(MAX_COMPILED_BYTES)
            .build();
        let regex = match built {
            Ok(regex) => Some(regex),
            Err(Error::CompileError(error))
                if matches!(*error, CompileError::PatternCanNeverMatch) =>
            {
                None
            }
            Err(error) => return Err(fault(error)),
        };
        self.compiled.push(Compiled { retries, regex });
        Ok(self.compiled.len() - 1)
    }
}

/// jq's `l` takes the longest match of all, wherever it starts.
fn start_of_longest(regex: &Regex, text: &str, mut from: usize) -> Result<usize, Fault> {
    let mut best = from..from;
    while text.len() - from > best.len()
        && let Some(found) = regex.find_from_pos(text, from).map_err(fault)?
    {
        if found.range().len() > best.len() {
            best = found.range();
        }
        let Some(first) = text[found.start()..].chars().next() else {
            break;
        };
        from = found.start() + first.len_utf8();
    }
    Ok(best.start)
}

fn fault(error: Error) -> Fault {
    match error {
        Error::RuntimeError(RuntimeError::StackOverflow) => STACK_FAULT.into(),
        Error::RuntimeError(_) => RETRY_FAULT.into(),
        error => error.to_string().into(),
    }
}
