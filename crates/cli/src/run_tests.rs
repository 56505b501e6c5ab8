//! `--run-tests`: jq's test format, and jq's words for each verdict.
//!
//! A test is a filter, an input and the expected results, a line each, up to a blank line or a comment. After
//! `%%FAIL` it is a filter and the compile error that it must get; `%%FAIL IGNORE MSG` accepts any error.

use std::ffi::OsString;
use std::fs;
use std::io::{self, Read};

use forq::unstable::compiler::Diagnostic;
use forq::unstable::runtime::{
    Environment, Event, Gives, Program, Run, Settings, Sink, Sources, describe,
};
use forq::unstable::value::json;

use crate::console::{Console, labelled};
use crate::text_of;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Passed,
    Failed,
    Malformed,
}

#[derive(Clone, Copy, PartialEq)]
enum Expectation {
    Results,
    Message,
    AnyError,
}

struct Tests<'a> {
    environment: &'a Environment,
    console: &'a mut Console,
    lines: std::str::SplitTerminator<'a, char>,
    /// The number of the last line that was read.
    line: usize,
    log: String,
}

/// Runs the tests that `arguments` (`[--skip N] [--take N] [FILE]`) choose, and gives the exit status.
pub fn run(
    environment: &Environment,
    mut arguments: &[OsString],
    console: &mut Console,
) -> io::Result<i32> {
    let mut skip = None;
    let mut take = None;
    while let [option, rest @ ..] = arguments
        && (option == "--skip" || option == "--take")
    {
        let [count, rest @ ..] = rest else {
            console.write_error(format!("{} requires an argument\n", option.display()).as_bytes());
            return Ok(1);
        };
        let count = usize::try_from(count.to_string_lossy().parse::<i64>().unwrap_or(0)).ok();
        *(if option == "--skip" {
            &mut skip
        } else {
            &mut take
        }) = count;
        arguments = rest;
    }
    let mut bytes = Vec::new();
    let read = match arguments.first() {
        Some(path) => fs::read(path),
        None => io::stdin().read_to_end(&mut bytes).map(|_| bytes),
    };
    match read.map(|bytes| text_of(&bytes)) {
        Ok(text) => Tests {
            environment,
            console,
            lines: text.split_terminator('\n'),
            line: 0,
            log: String::new(),
        }
        .run(skip, take),
        Err(error) => {
            console.write_error(format!("fopen: {}\n", describe(&error)).as_bytes());
            Ok(1)
        }
    }
}

fn ends_test(line: &str) -> bool {
    matches!(
        line.trim_start_matches([' ', '\t']).bytes().next(),
        None | Some(b'#')
    )
}

impl<'a> Tests<'a> {
    fn run(mut self, skip: Option<usize>, take: Option<usize>) -> io::Result<i32> {
        let mut skipped = 0;
        let mut verdicts = Vec::new();
        let mut announce_skip = skip.is_some();
        while let Some((expectation, filter)) = self.next_test() {
            if skipped < skip.unwrap_or(0) {
                skipped += 1;
                self.skip_rest();
                continue;
            }
            if std::mem::take(&mut announce_skip) {
                self.say(format!("Skipped {skipped} tests"));
            }
            if take == Some(verdicts.len()) {
                self.say(format!(
                    "Hit the number of tests limit ({}), breaking",
                    verdicts.len()
                ));
                break;
            }
            self.say(format!(
                "Test #{}: '{filter}' at line number {}",
                skipped + verdicts.len() + 1,
                self.line
            ));
            self.flush()?;
            verdicts.push(self.test(expectation, filter));
        }
        let count = |wanted| {
            verdicts
                .iter()
                .filter(|&&verdict| verdict == wanted)
                .count()
        };
        let passed = count(Verdict::Passed);
        let malformed = count(Verdict::Malformed);
        let all = verdicts.len();
        self.say(format!(
            "{passed} of {all} tests passed ({malformed} malformed, {skipped} skipped)"
        ));
        let skipped_too_many = skipped < skip.unwrap_or(0);
        if skipped_too_many {
            self.say("WARN: skipped past the end of file, exiting with status 2".to_owned());
        }
        self.flush()?;
        Ok(if skipped_too_many {
            2
        } else {
            i32::from(passed < all)
        })
    }

    fn say(&mut self, line: String) {
        self.log.extend([&line, "\n"]);
    }

    fn flush(&mut self) -> io::Result<()> {
        self.console.write(std::mem::take(&mut self.log).as_bytes())
    }

    fn next_line(&mut self) -> Option<&'a str> {
        self.lines.next().inspect(|_| self.line += 1)
    }

    fn next_of_test(&mut self) -> Option<&'a str> {
        self.next_line().filter(|line| !ends_test(line))
    }

    fn skip_rest(&mut self) {
        while self.next_of_test().is_some() {}
    }

    fn next_test(&mut self) -> Option<(Expectation, &'a str)> {
        let mut expectation = Expectation::Results;
        loop {
            match self.next_line()? {
                "%%FAIL" => expectation = Expectation::Message,
                "%%FAIL IGNORE MSG" => expectation = Expectation::AnyError,
                line if ends_test(line) => {}
                filter => return Some((expectation, filter)),
            }
        }
    }

    fn test(&mut self, expectation: Expectation, filter: &str) -> Verdict {
        let line = self.line;
        let result = match (self.environment.compile(filter), expectation) {
            (Ok(program), Expectation::Results) => self.check_results(&program, filter),
            (Err(error), Expectation::Results) => {
                self.console.compile_error(&error);
                Err(format!(
                    "Test program failed to compile at line {line}: {filter}"
                ))
            }
            (Ok(_), _) => Err(format!(
                "Test program compiled successfully, but should fail at line number {line}: {filter}"
            )),
            (Err(error), Expectation::Message) => self.check_message(&error, filter),
            (Err(_), Expectation::AnyError) => {
                self.skip_rest();
                Ok(Verdict::Passed)
            }
        };
        result.unwrap_or_else(|why| {
            self.say(format!("*** {why}"));
            self.skip_rest();
            Verdict::Malformed
        })
    }

    /// An `Err` leaves lines of the test unread.
    fn check_message(&mut self, error: &[Diagnostic], filter: &str) -> Result<Verdict, String> {
        // jq keeps only the last of several errors.
        let last = error
            .last()
            .map(|last| format!("jq: {}", labelled(&last.to_string())));
        let mut rest = last.as_deref().unwrap_or_default();
        let first_line = |text: &str| text.split('\n').next().unwrap_or_default().to_owned();
        while let Some(expected) = self.next_of_test() {
            let Some(after) = rest.strip_prefix(expected) else {
                let got = first_line(rest);
                let line = self.line;
                return Err(format!(
                    "Erroneous program failed with '{got}', but expected '{expected}' at line number {line}: {filter}"
                ));
            };
            rest = after.strip_prefix('\n').unwrap_or(after);
        }
        if rest.is_empty() {
            return Ok(Verdict::Passed);
        }
        let extra = first_line(rest);
        let line = self.line;
        self.say(format!(
            "*** Erroneous program failed with extra message '{extra}' at line {line}: {filter}"
        ));
        Ok(Verdict::Malformed)
    }

    /// An `Err` leaves lines of the test unread.
    fn check_results(&mut self, program: &Program, filter: &str) -> Result<Verdict, String> {
        let Some(text) = self.next_line() else {
            return Ok(Verdict::Malformed);
        };
        let input = json::parse(text.as_bytes())
            .map_err(|_| format!("Input is invalid on line {}: {text}\n", self.line))?;
        let settings = Settings {
            gives: Gives::Values,
            ..Settings::default()
        };
        let mut run = Run::new(program, Sources::Streams(Vec::new()), settings);
        run.restart(input);
        let mut results = std::iter::from_fn(|| match run.next(&mut ())? {
            Event::Value(value) => Some(value),
            _ => None,
        });
        let mut verdict = Verdict::Passed;
        while let Some(text) = self.next_of_test() {
            let line = self.line;
            let expected = json::parse(text.as_bytes())
                .map_err(|_| format!("Expected result is invalid on line {line}: {text}\n"))?;
            let Some(got) = results.next() else {
                self.say(format!(
                    "*** Insufficient results for test at line number {line}: {filter}"
                ));
                self.skip_rest();
                return Ok(Verdict::Failed);
            };
            if got != expected {
                self.say(format!("*** Expected {expected}, but got {got} for test at line number {line}: {filter}"));
                verdict = Verdict::Failed;
            }
        }
        if let Some(extra) = (verdict == Verdict::Passed)
            .then(|| results.next())
            .flatten()
        {
            self.say(format!(
                "*** Superfluous result: {extra} for test at line number {}, {filter}",
                self.line
            ));
            verdict = Verdict::Malformed;
        }
        Ok(verdict)
    }
}
