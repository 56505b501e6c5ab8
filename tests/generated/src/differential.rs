//! Runs generated cases through forq and through an oracle, and prints each difference, shrunk.
//!
//! ```text
//! differential jq|jaq FORQ ORACLE FIRST_SEED COUNT [queries]
//! ```
//!
//! With `queries`, the cases are joins and aggregates.
//!
//! For `jq`, the oracle is jq 1.8.2, and stdout, stderr and the exit status must agree. For `jaq`, it is
//! jaq 3.1.2, and stdout and whether the run fails must agree. Both get the `FORQ_…` variables.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};
use std::{env, io, thread};

use forq_generated::{Case, Dialect, Grammar};

/// How many cases share a process. One more runs on its own, with its options and nothing around it.
const BATCH: u64 = 49;
const TIMEOUT: Duration = Duration::from_secs(2);
/// What `input` finds.
const MORE_INPUTS: &str = "\n1\n[2]\n\"three\"\n";
const COMPILE_ERROR: i32 = 3;

struct Run {
    options: String,
    program: String,
    input: String,
}

impl Run {
    fn alone(case: &Case) -> Self {
        Self {
            options: case.options.to_string(),
            program: case.filter.to_string(),
            input: case.input.to_string(),
        }
    }

    fn batch(cases: &[Case]) -> Self {
        let guarded = |(index, case): (usize, &Case)| {
            format!(
                "{index}, ($all[{index}] | try [{}] catch {{error: caught}}, try {0} catch 0)",
                case.filter
            )
        };
        let filters: Vec<_> = cases.iter().enumerate().map(guarded).collect();
        let inputs: Vec<_> = cases.iter().map(|case| case.input.to_string()).collect();
        let program = format!("input as $all | {}", filters.join(",\n"));
        Self {
            options: "-n -c".into(),
            program,
            input: format!("[{}]", inputs.join(",")),
        }
    }
}

#[derive(Debug, PartialEq)]
struct Answer {
    stdout: String,
    stderr: String,
    status: i32,
}

enum Verdict {
    Same,
    /// The oracle refused the program, crashed, or took too long.
    Unanswered,
    Different(String),
}

struct Bench {
    dialect: Dialect,
    folder: tempfile::TempDir,
}

impl Bench {
    /// Links both programs under the name `jq`, which their messages start with.
    fn new(dialect: Dialect, forq: &Path, oracle: &Path) -> io::Result<Self> {
        let folder = tempfile::tempdir()?;
        for (side, program) in [("forq", forq), ("oracle", oracle)] {
            fs::create_dir(folder.path().join(side))?;
            #[cfg(unix)]
            std::os::unix::fs::symlink(
                program.canonicalize()?,
                folder.path().join(side).join("jq"),
            )?;
        }
        Ok(Self { dialect, folder })
    }

    /// `None` if the program was killed, or had to be.
    fn answer(&self, side: &str, run: &Run) -> io::Result<Option<Answer>> {
        let path = |name: &str| self.folder.path().join(name);
        let is_jaq = self.dialect == Dialect::Jaq;
        let settings = env::vars().filter(|(name, _)| name.starts_with("FORQ_"));
        // With its address space limited, forq would run the filter on one thread.
        let script = if side == "forq" && env::var_os("FORQ_THREADS").is_some() {
            "ulimit -f 100000; exec jq \"$@\""
        } else {
            "ulimit -v 3000000; ulimit -f 100000; exec jq \"$@\""
        };
        let mut child = Command::new("/bin/sh")
            .args(["-c", script, "sh"])
            .args(if is_jaq && side == "forq" {
                &["--dialect", "jaq"][..]
            } else {
                &[]
            })
            .args(run.options.split(' '))
            .args(["--arg", "named", "a", "-f", "program"])
            .current_dir(self.folder.path())
            .env_clear()
            .envs([("TZ", "UTC"), ("LC_ALL", "C.UTF-8")])
            .envs(settings)
            .env("PATH", path(side))
            .stdin(File::open(path("input"))?)
            .stdout(File::create(path("stdout"))?)
            .stderr(File::create(path("stderr"))?)
            .spawn()?;
        let start = Instant::now();
        while child.try_wait()?.is_none() {
            if start.elapsed() > TIMEOUT * if side == "forq" { 5 } else { 1 } {
                child.kill()?;
            }
            thread::sleep(Duration::from_micros(300) + start.elapsed() / 8);
        }
        let Some(status) = child.wait()?.code() else {
            return Ok(None);
        };
        let read =
            |name| fs::read(path(name)).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let (stdout, mut stderr) = (read("stdout")?, read("stderr")?);
        if is_jaq || stderr.contains("Regex failure") {
            stderr.clear();
        }
        let status = if is_jaq && status != COMPILE_ERROR {
            status.min(1)
        } else {
            status
        };
        Ok(Some(Answer {
            stdout,
            stderr,
            status,
        }))
    }

    fn compare(&self, run: &Run) -> io::Result<Verdict> {
        fs::write(
            self.folder.path().join("program"),
            [self.dialect.preamble(), &run.program].concat(),
        )?;
        fs::write(
            self.folder.path().join("input"),
            [&run.input, MORE_INPUTS].concat(),
        )?;
        let Some(want) = self
            .answer("oracle", run)?
            .filter(|answer| answer.status != COMPILE_ERROR)
        else {
            return Ok(Verdict::Unanswered);
        };
        let show = |answer: &Answer| {
            let [stdout, stderr] =
                [&answer.stdout, &answer.stderr].map(|text| text.replace('\n', " "));
            format!("{stdout:.300}| {stderr:.300}| {}", answer.status)
        };
        Ok(match self.answer("forq", run)? {
            Some(got) if got == want => Verdict::Same,
            got => {
                let got = got.as_ref().map_or("killed".into(), show);
                Verdict::Different(format!("  want {}\n  got  {got}", show(&want)))
            }
        })
    }
}

#[derive(Default)]
struct Tally {
    same: usize,
    unanswered: usize,
    different: usize,
    shown: BTreeSet<String>,
}

impl Tally {
    /// Halves a group of cases until it agrees or is a single one.
    fn check(&mut self, bench: &Bench, cases: &[Case], run: fn(&[Case]) -> Run) -> io::Result<()> {
        match (bench.compare(&run(cases))?, cases) {
            (Verdict::Same, _) => self.same += cases.len(),
            (Verdict::Unanswered, [_]) => self.unanswered += 1,
            (Verdict::Different(_), [case]) => {
                let compare = |case: &Case| bench.compare(&run(std::slice::from_ref(case)));
                let case = case
                    .clone()
                    .shrunk(|case| matches!(compare(case), Ok(Verdict::Different(_))));
                self.different += 1;
                if let (true, Verdict::Different(how)) =
                    (self.shown.insert(case.filter.to_string()), compare(&case)?)
                {
                    println!("{case}\n{how}");
                }
            }
            (verdict, _) => {
                let known = self.different + self.unanswered;
                cases
                    .chunks(cases.len().div_ceil(2))
                    .try_for_each(|half| self.check(bench, half, run))?;
                if let (Verdict::Different(how), true) =
                    (verdict, known == self.different + self.unanswered)
                {
                    self.different += 1;
                    println!(
                        "only together: '{}' <<< '{}'\n{how}",
                        run(cases).program,
                        run(cases).input
                    );
                }
            }
        }
        Ok(())
    }
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [dialect, forq, oracle, first, count, only @ ..] = &arguments[..] else {
        return Err("usage: differential jq|jaq FORQ ORACLE FIRST_SEED COUNT [queries]".into());
    };
    let grow = match only {
        [] => Grammar::case,
        [word] if word == "queries" => Grammar::query,
        _ => return Err("only `queries` may follow the count".into()),
    };
    let dialect = match dialect.as_str() {
        "jq" => Dialect::Jq,
        "jaq" => Dialect::Jaq,
        other => return Err(format!("{other} is neither jq nor jaq").into()),
    };
    let (first, count): (u64, u64) = (first.parse()?, count.parse()?);
    let bench = Bench::new(dialect, forq.as_ref(), oracle.as_ref())?;
    let grammars =
        [true, false, false].map(|with_rare_rules| Grammar::new(dialect, with_rare_rules));
    let mut tally = Tally::default();
    for (seed, grammar) in (first..first + count)
        .step_by(BATCH as usize + 1)
        .zip(grammars.iter().cycle())
    {
        let cases: Vec<_> = (seed..seed + BATCH)
            .map(|seed| grow(grammar, seed))
            .collect();
        tally.check(&bench, &cases, Run::batch)?;
        tally.check(&bench, &[grammar.whole_run(seed + BATCH)], |cases| {
            Run::alone(&cases[0])
        })?;
    }
    let Tally {
        same,
        unanswered,
        different,
        ..
    } = tally;
    println!(
        "{same} cases agree, {different} differ, and the oracle has no answer to {unanswered}"
    );
    Ok(if different == 0 && same > unanswered {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
