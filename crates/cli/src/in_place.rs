//! `--in-place`: filters each file on its own, and replaces it with the result.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use forq::internal::{self, Indent, Input, Outcome, Report, Settings, Sink, describe};
use forq::{Format, Program};
use forq_formats::{Encoding, Malformed, Original, Packer};

use crate::console::Console;
use crate::replacement::Replacement;
use crate::{exit_status, status};

/// What `--in-place` is to do, and the options that override a file's own habits.
pub struct InPlace {
    pub files: Vec<PathBuf>,
    pub format: Option<Format>,
    pub indent: Option<Indent>,
    pub drop_comments: bool,
}

/// Why a file is left alone, and the exit status that calls for.
struct Unchanged(String, i32);

impl From<io::Error> for Unchanged {
    fn from(error: io::Error) -> Self {
        Self(
            describe(&error),
            if Malformed::is_in(&error) {
                status::FAILED
            } else {
                status::SYSTEM
            },
        )
    }
}

fn refusal<T>(why: impl Into<String>) -> Result<T, Unchanged> {
    Err(Unchanged(why.into(), status::FAILED))
}

impl InPlace {
    /// Edits every file, and gives the exit status: that of the first one that fails.
    pub fn run(
        &self,
        program: &Program,
        settings: &Settings,
        from_output: bool,
        console: &mut Console,
    ) -> i32 {
        let mut first_failure = 0;
        for path in &self.files {
            let status = match self.edit(path, program, settings.clone(), console) {
                Ok(summary) => exit_status(summary, from_output),
                Err(Unchanged(why, status)) => {
                    console.say(&format!("error: {} is unchanged: {why}", path.display()));
                    status
                }
            };
            if first_failure == 0 {
                first_failure = status;
            }
        }
        first_failure
    }

    fn edit(
        &self,
        path: &Path,
        program: &Program,
        mut settings: Settings,
        console: &mut Console,
    ) -> Result<internal::Summary, Unchanged> {
        let target = fs::canonicalize(path)?;
        let metadata = fs::metadata(&target)?;
        if !metadata.is_file() {
            return Err(Unchanged(
                "it is not a regular file".to_owned(),
                status::SYSTEM,
            ));
        }
        let mut original =
            Original::survey(File::open(&target)?, &settings.reading.for_file(path))?;
        if original.has_comments && !self.drop_comments {
            return refusal("its comments would be lost; --drop-comments allows that");
        } else if let Some(tag) = original
            .foreign_tag
            .as_ref()
            .filter(|_| !self.drop_comments)
        {
            return refusal(format!(
                "its tags, such as {tag}, would be lost; --drop-comments allows that"
            ));
        }
        self.follow(&mut original, &mut settings);

        let replacement = Replacement::beside(&target, &metadata)?;
        let packer = original.packer(replacement.file().try_clone()?)?;
        let mut sink = Draft {
            packer,
            console,
            is_empty: true,
            has_failed: false,
        };
        let summary = internal::run(
            program,
            vec![Input::File(path.to_owned())],
            &settings,
            &mut sink,
        )?;
        if let Outcome::Halted(Some(code)) = summary.last {
            return Err(Unchanged(
                "the filter halted with an error".to_owned(),
                if code == 0 { status::FAILED } else { code },
            ));
        } else if summary.last == Outcome::Halted(None) {
            return refusal("the filter called halt, so the rest of the file would be lost");
        } else if sink.has_failed {
            return refusal("there was an error");
        } else if sink.is_empty
            && !(summary.truth.is_some() && settings.printing.writing.format == Format::Toml)
        {
            return refusal("the filter gave no output");
        }
        sink.packer.finish()?;
        replacement.commit()?;
        Ok(summary)
    }

    /// Makes the settings write as the file is written.
    fn follow(&self, original: &mut Original, settings: &mut Settings) {
        let printing = &mut settings.printing;
        if self
            .format
            .is_none_or(|format| format == original.writing.format)
        {
            let (asked, kept) = (&printing.writing, &mut original.writing);
            (kept.sort_keys, kept.raw_cells) = (asked.sort_keys, asked.raw_cells);
            kept.indent = self.indent.unwrap_or(kept.indent);
            (printing.style.indent, printing.writing) = (kept.indent, kept.clone());
        }
        (printing.style.palette, printing.unbuffered, settings.leak) =
            (None, false, self.files.len() == 1);
        // jq replaces bytes that are not UTF-8, which here would lose them. Naming the encoding has them checked.
        settings.reading.encoding = settings.reading.encoding.or(Encoding::for_label(b"utf-8"));
        if !matches!(settings.format, internal::Format::Json { .. }) {
            // Raw lines keep their own carriage returns.
            original.line_end = "\n";
        }
    }
}

/// Takes a run's results for the replacement, and passes its messages on.
struct Draft<'a> {
    packer: Packer<File>,
    console: &'a mut Console,
    is_empty: bool,
    has_failed: bool,
}

impl Sink for Draft<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.is_empty &= bytes.is_empty();
        self.packer.write(bytes)
    }

    fn report(&mut self, report: Report) {
        self.has_failed |= !matches!(report, Report::Remark(_));
        self.console.report(report);
    }
}
