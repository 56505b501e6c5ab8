//! One pattern, and the choice between its two matchers.
//!
//! The backtracker gives jq's answers, but may take very long. fancy-regex mostly takes linear time, but for some
//! patterns it finds other groups, or another end. A search goes to the backtracker with a linear budget, and once one
//! has overrun that, the pattern counts as slow and fancy-regex helps as far as the two are known to [agree](Agreement).
//!
//! **A result depends on the pattern and the text alone.** Being slow is the only thing that a pattern remembers, and
//! it changes no answer: whatever the linear budget is enough for, a slow search finds too, since it takes from
//! fancy-regex only what both would find, and otherwise gives the backtracker a larger budget.

use super::backtrack::{Backtracker, Budget, Features, OverBudget, Preference};
use super::fancy::{Fancy, RETRIES, RETRY_FAULT};
use super::nesting::with_stack_for;
use super::subject::{Fault, Subject};
use super::translate::{Options, translate};

/// A slow search may take [`RETRIES`] steps, and this many for each byte of the text.
const STEPS_PER_BYTE: usize = 100;

/// What jq's modifier letters ask of a pattern.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Mode {
    pub options: Options,
    pub preference: Preference,
}

pub struct Engine {
    /// The name of each group, from group 1.
    pub names: Vec<Option<String>>,
    /// Whether it holds only for texts that, like the one that it was made for, do or do not end in a line feed.
    pub depends_on_final_newline: bool,
    preference: Preference,
    backtracker: Option<Backtracker>,
    fancy: Fancy,
    is_slow: bool,
}

/// How much of a match fancy-regex is known to find as the backtracker does.
enum Agreement {
    Everything,
    /// Whether there is a match, and where it starts.
    Start,
    Nothing,
}

impl Engine {
    pub fn new(pattern: &str, mode: Mode, final_newline: bool) -> Result<Engine, Fault> {
        with_stack_for(pattern, || Self::compile(pattern, mode, final_newline))
    }

    fn compile(pattern: &str, mode: Mode, final_newline: bool) -> Result<Engine, Fault> {
        let Mode {
            options,
            preference,
        } = mode;
        let mut translation = translate(pattern, options, final_newline)?;
        let group_count = translation.names.len();
        let backtracker = Backtracker::new(&translation.pattern, group_count, preference);
        if backtracker
            .as_ref()
            .is_some_and(Backtracker::recurses_without_end)
        {
            return Err("never ending recursion".into());
        }
        // fancy-regex finds the longest match only if no quantifier is lazy.
        if preference.wants_longest {
            let options = Options {
                is_always_greedy: true,
                ..options
            };
            translation = translate(pattern, options, final_newline)?;
        }
        Ok(Engine {
            names: translation.names,
            depends_on_final_newline: translation.depends_on_final_newline,
            preference,
            backtracker,
            fancy: Fancy::new(translation.pattern, group_count, preference),
            is_slow: false,
        })
    }

    /// Looks for a match at or after the character boundary `from`. If there is one, `slots` holds the start and end
    /// of it and, if `wants_groups`, of each group.
    pub fn search(
        &mut self,
        subject: &Subject,
        from: usize,
        wants_groups: bool,
        slots: &mut Vec<usize>,
    ) -> Result<bool, Fault> {
        let text = subject.text;
        let Some(backtracker) = &mut self.backtracker else {
            return self.fancy.search(text, from, wants_groups, slots);
        };
        if !self.is_slow {
            match backtracker.search(subject, from, Budget::Linear, slots) {
                Ok(is_found) => return Ok(is_found),
                Err(OverBudget) => self.is_slow = true,
            }
        }

        let features = backtracker.features;
        let mut backtrack = |from, slots: &mut Vec<usize>| {
            let budget = Budget::Steps(RETRIES + STEPS_PER_BYTE * text.len());
            let result = backtracker.search(subject, from, budget, slots);
            result.map_err(|OverBudget| Fault::from(RETRY_FAULT))
        };
        match agreement(features, self.preference, subject) {
            Agreement::Everything => match self.fancy.search(text, from, wants_groups, slots) {
                Ok(is_found) => Ok(is_found),
                // For one, it keeps at most a million choices open, and a long greedy run needs one for each character.
                Err(_) => backtrack(from, slots),
            },
            Agreement::Start => match self.fancy.search(text, from, false, slots) {
                Ok(false) => Ok(false),
                Ok(true) => backtrack(slots[0], slots),
                Err(_) => backtrack(from, slots),
            },
            Agreement::Nothing => match backtrack(from, slots) {
                // jq has most likely given up by now too, and an answer is of more use. Calls would be unrolled.
                Err(_) if !features.has_calls => self.fancy.search(text, from, wants_groups, slots),
                result => result,
            },
        }
    }
}

fn agreement(features: Features, preference: Preference, subject: &Subject) -> Agreement {
    // The two leave a repeat at different points when its body matches nothing. That changes which way to match comes
    // first, and inside an atomic group, only the first counts.
    if features.has_calls
        || features.has_back_reference
        || preference.wants_longest
        || !subject.continuation.is_empty()
        || (features.has_empty_repeat && features.has_atomic_group)
        || (features.has_word_boundary && subject.has_disputed_word_boundaries())
    {
        Agreement::Nothing
    } else if features.has_empty_repeat || preference.skips_empty {
        Agreement::Start
    } else {
        Agreement::Everything
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    const ATOMS: &[&str] = &["a", "b", "é", ".", "[^a]", r"\w", r"\s", "(?i:É)"];
    const REPEATS: &[&str] = &["", "", "*", "+", "?", "*?", "+?", "{1,2}", "{2,}", "*+"];
    const ASSERTIONS: &[&str] = &[
        "(?=a|b+)",
        "(?!.a)",
        "(?<=é|b)",
        "(?<!a.)",
        r"\b",
        r"\B",
        "(?m:$)",
        "(?m:^)",
    ];
    const PIECES: &[&str] = &["a", "a", "b", "é", " ", "\na", "🌿", "²", ""];

    fn pick(random: &mut Rng, options: &[&'static str]) -> &'static str {
        options[random.usize(..options.len())]
    }

    /// Many of its repeats have a body that can match nothing.
    fn pattern(random: &mut Rng, depth: usize) -> String {
        let inner = |random: &mut Rng| pattern(random, depth - 1);
        let mut text = match random.u8(..8) {
            _ if depth == 0 => pick(random, ATOMS).to_owned(),
            0 => format!("(b{}{})", inner(random), inner(random)),
            1 => format!("({}{})", inner(random), inner(random)),
            2 => format!("(é{}|{}a)", inner(random), inner(random)),
            3 => format!("(|{})", inner(random)),
            4 => format!("({}|{}|)", inner(random), inner(random)),
            _ => pick(random, ATOMS).to_owned(),
        };
        text += pick(random, REPEATS);
        if random.u8(..4) == 0 {
            text += pick(random, ASSERTIONS);
        }
        text
    }

    fn first_match(engine: &mut Engine, text: &str) -> Option<Vec<usize>> {
        let mut slots = Vec::new();
        let is_found = engine.search(&Subject::new(text), 0, true, &mut slots);
        slots.truncate(2 * (engine.names.len() + 1));
        is_found.unwrap().then_some(slots)
    }

    #[test]
    fn a_pattern_that_has_been_slow_finds_what_the_backtracker_finds() {
        let mut random = Rng::with_seed(1);
        let mut matches = 0;
        let mut empty_repeats = 0;
        for round in 0..600 {
            let pattern = pattern(&mut random, 2) + &pattern(&mut random, 1);
            let mut mode = Mode::default();
            mode.preference.skips_empty = round % 5 == 0;
            let mut slow = Engine::new(&pattern, mode, false).unwrap();
            slow.is_slow = true;
            let features = slow.backtracker.as_ref().unwrap().features;
            empty_repeats += usize::from(features.has_empty_repeat);
            for _ in 0..20 {
                let text = [(); 6].map(|()| pick(&mut random, PIECES)).concat();
                let mut fresh = Engine::new(&pattern, mode, false).unwrap();
                let expected = first_match(&mut fresh, &text);
                assert_eq!(
                    first_match(&mut slow, &text),
                    expected,
                    "{pattern} on {text:?}"
                );
                matches += usize::from(expected.is_some() && !fresh.is_slow);
            }
        }
        assert!(matches > 2000);
        assert!(empty_repeats > 100);
    }

    #[test]
    fn runaway_backtracking_is_handed_over() {
        let mut engine = Engine::new("^(a+)+$", Mode::default(), false).unwrap();
        assert_eq!(first_match(&mut engine, &("a".repeat(60) + "b")), None);
        assert!(engine.is_slow);
    }
}
