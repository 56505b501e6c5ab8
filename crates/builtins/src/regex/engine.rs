//! One translated pattern, ready to search with.

use super::quick::{GaveUp, Quick, UNSET};
use super::translate::{Fault, Options, Translation, translate};
use super::unrolling;
use fancy_regex::{Regex, RegexBuilder};
use std::ops::Range;

/// Oniguruma allows this many retries from each starting point. fancy-regex counts them for a whole search, with one
/// for each starting point, so a longer text gets a multiple.
const RETRIES: usize = 10_000_000;
const BYTES_PER_RETRY_ALLOWANCE: usize = 1 << 16;
const STEPS_PER_BYTE: usize = 100;

const RETRY_FAULT: &str = "retry-limit-in-match over";
const STACK_FAULT: &str = "match-stack limit over";

/// What jq's modifier letters ask of a pattern.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Mode {
    pub options: Options,
    pub skip_empty: bool,
}

pub(super) struct Engine {
    pub translation: Translation,
    mode: Mode,
    quick: Option<Quick>,
    /// Compiled when first needed, with the length of the longest text that its retry limit suits.
    general: Option<(Regex, usize)>,
}

impl Engine {
    pub fn new(pattern: &str, mode: Mode, final_newline: bool) -> Result<Engine, Fault> {
        let translation = translate(pattern, mode.options, final_newline)?;
        let quick = if mode.options.longest {
            Self::quick(
                &translate(
                    pattern,
                    Options {
                        longest: false,
                        ..mode.options
                    },
                    final_newline,
                )?,
                mode,
            )
        } else {
            Self::quick(&translation, mode)
        };
        if quick.as_ref().is_some_and(Quick::recurses_without_end) {
            return Err("never ending recursion".into());
        }
        Ok(Engine {
            quick,
            translation,
            mode,
            general: None,
        })
    }

    /// Looks for a match at or after the character boundary `from`. If there is one, `slots` holds the start and end
    /// of it and, if `wants_groups`, of each group.
    pub fn search(
        &mut self,
        text: &str,
        from: usize,
        wants_groups: bool,
        slots: &mut Vec<usize>,
    ) -> Result<bool, Fault> {
        // fancy-regex is no way out here: see `unrolling`.
        if let Some(quick) = self.quick.as_mut().filter(|quick| quick.has_calls()) {
            return search_to_the_limit(quick, self.mode, text, from, slots);
        }
        if let Some(Ok(found)) = self
            .quick
            .as_mut()
            .map(|quick| search_quickly(quick, self.mode, text, from, slots))
        {
            return Ok(found);
        }
        self.quick = None;
        match self.search_generally(text, from, wants_groups, slots) {
            // fancy-regex keeps at most a million choices open, and a long greedy run needs one for each character.
            Err(fault) if fault == STACK_FAULT => search_to_the_limit(
                &mut Self::quick(&self.translation, self.mode).ok_or(fault)?,
                self.mode,
                text,
                from,
                slots,
            ),
            found => found,
        }
    }

    fn quick(translation: &Translation, mode: Mode) -> Option<Quick> {
        (!mode.skip_empty)
            .then(|| Quick::new(&translation.pattern, translation.names.len()))
            .flatten()
    }

    /// Says which part of the next texts stands for stray bytes.
    pub fn set_strays(&mut self, strays: Range<usize>) {
        if let Some(quick) = &mut self.quick {
            quick.strays = strays;
        }
    }

    fn search_generally(
        &mut self,
        text: &str,
        from: usize,
        wants_groups: bool,
        slots: &mut Vec<usize>,
    ) -> Result<bool, Fault> {
        let (group_count, longest) = (self.translation.names.len(), self.mode.options.longest);
        let Some(regex) = self.general(text.len())? else {
            return Ok(false);
        };
        let from = if longest {
            start_of_longest(regex, text, from)?
        } else {
            from
        };
        slots.clear();
        if wants_groups && group_count > 0 {
            let Some(groups) = regex.captures_from_pos(text, from).map_err(fault)? else {
                return Ok(false);
            };
            slots.extend(
                groups.iter().flat_map(|group| {
                    group.map_or([UNSET; 2], |group| [group.start(), group.end()])
                }),
            );
        } else {
            let Some(found) = regex.find_from_pos(text, from).map_err(fault)? else {
                return Ok(false);
            };
            slots.extend([found.start(), found.end()]);
        }
        slots.resize(2 * (group_count + 1), UNSET);
        Ok(true)
    }

    /// The pattern as fancy-regex runs it, unless it can never match.
    fn general(&mut self, text_length: usize) -> Result<Option<&Regex>, Fault> {
        if self
            .general
            .as_ref()
            .is_none_or(|(_, suits)| *suits < text_length)
        {
            if unrolling::is_excessive(&self.translation.pattern) {
                return Err("recursion is too complex".into());
            }
            let allowances = text_length
                .div_ceil(BYTES_PER_RETRY_ALLOWANCE)
                .next_power_of_two();
            let built = RegexBuilder::new(&self.translation.pattern)
                .oniguruma_mode(true)
                .find_not_empty(self.mode.skip_empty)
                .leftmost_longest(self.mode.options.longest)
                .seek(true)
                .backtrack_limit(RETRIES.saturating_mul(allowances))
                .delegate_size_limit(1 << 28)
                .build();
            self.general = match built {
                Ok(regex) => Some((regex, allowances * BYTES_PER_RETRY_ALLOWANCE)),
                Err(fancy_regex::Error::CompileError(error))
                    if matches!(*error, fancy_regex::CompileError::PatternCanNeverMatch) =>
                {
                    None
                }
                Err(error) => return Err(fault(error)),
            };
        }
        Ok(self.general.as_ref().map(|(regex, _)| regex))
    }
}

#[inline]
fn search_quickly(
    quick: &mut Quick,
    mode: Mode,
    text: &str,
    from: usize,
    slots: &mut Vec<usize>,
) -> Result<bool, GaveUp> {
    if mode.options.longest {
        quick.search_longest(text, from, slots)
    } else {
        quick.search(text, from, slots)
    }
}

fn search_to_the_limit(
    quick: &mut Quick,
    mode: Mode,
    text: &str,
    from: usize,
    slots: &mut Vec<usize>,
) -> Result<bool, Fault> {
    quick.indulge(RETRIES + STEPS_PER_BYTE * text.len());
    search_quickly(quick, mode, text, from, slots).map_err(|_| RETRY_FAULT.into())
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

fn fault(error: fancy_regex::Error) -> Fault {
    match error {
        fancy_regex::Error::RuntimeError(fancy_regex::RuntimeError::StackOverflow) => {
            STACK_FAULT.into()
        }
        fancy_regex::Error::RuntimeError(_) => RETRY_FAULT.into(),
        error => error.to_string().into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A seeded source of choices.
    struct Dice(u64);

    impl Dice {
        fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
            self.0 = self
                .0
                .wrapping_mul(6364136223846793005)
                .wrapping_add(1442695040888963407);
            options[(self.0 >> 33) as usize % options.len()]
        }

        /// No loop has a body that can be empty, since there fancy-regex itself differs from Oniguruma.
        fn pattern(&mut self, depth: usize) -> String {
            let atom = match self
                .pick(&["atom", "atom", "group", "either"][..if depth == 0 { 1 } else { 4 }])
            {
                "group" => format!("(b{}{})", self.pattern(depth - 1), self.pattern(depth - 1)),
                "either" => format!(
                    "(é{}|{}a)",
                    self.pattern(depth - 1),
                    self.pattern(depth - 1)
                ),
                _ => self
                    .pick(&["a", "b", "é", ".", "[^a]", r"\w", r"\s", "(?i:É)"])
                    .to_owned(),
            };
            let repeat = self.pick(&["", "", "*", "+", "?", "*?", "+?", "{1,2}", "*+"]);
            [
                &atom,
                repeat,
                self.pick(&[
                    "",
                    "",
                    "",
                    "",
                    "",
                    "",
                    "",
                    "",
                    "(?=a|b+)",
                    "(?!.a)",
                    "(?<=é|b)",
                    "(?<!a.)",
                    r"\b",
                    r"\B",
                    "(?m:$)",
                    "(?m:^)",
                ]),
            ]
            .concat()
        }
    }

    #[test]
    fn the_quick_matcher_agrees_with_fancy_regex() {
        let (mut dice, mut matched) = (Dice(1), 0);
        for _ in 0..300 {
            let pattern = dice.pattern(2) + &dice.pattern(1);
            let [mut quick, mut general] =
                [(); 2].map(|()| Engine::new(&pattern, Mode::default(), false).unwrap());
            general.quick = None;
            for _ in 0..20 {
                let text = [(); 8]
                    .map(|()| dice.pick(&["a", "a", "b", "é", " ", "\na", "🌿", ""]))
                    .concat();
                let [found, expected] = [&mut quick, &mut general].map(|engine| {
                    let mut slots = Vec::new();
                    let is_found = engine.search(&text, 0, true, &mut slots).unwrap();
                    is_found.then(|| slots[..2 * (engine.translation.names.len() + 1)].to_vec())
                });
                assert_eq!(found, expected, "{pattern} on {text:?}");
                matched += usize::from(found.is_some());
            }
            assert!(quick.quick.is_some(), "{pattern}");
        }
        assert!(matched > 1000);
    }

    #[test]
    fn runaway_backtracking_is_handed_over() {
        let mut engine = Engine::new("^(a+)+$", Mode::default(), false).unwrap();
        assert_eq!(
            engine.search(&("a".repeat(60) + "b"), 0, true, &mut Vec::new()),
            Ok(false)
        );
        assert!(engine.quick.is_none());
    }
}
