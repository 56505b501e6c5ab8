//! Edits the front matter of a text, and leaves the rest of it byte for byte.

use std::io;

use forq_formats::front_matter::{self, FrontMatter};
use forq_formats::{Format, malformed};
use forq_value::Value;

use crate::document::patch_from;
use crate::holding::as_held;
use crate::lines::line_end_of;
use crate::{Options, Source, yaml};

/// A text that has no front matter gets some in YAML, unless the result is `null`.
pub fn patch(
    text: &str,
    mut sources: &[Source],
    results: &[Value],
    mut options: Options,
    warnings: &mut Vec<String>,
) -> io::Result<String> {
    let [result] = results else {
        let cause = format!(
            "front matter holds one value, and the filter gave {}",
            results.len()
        );
        return Err(malformed(None, cause));
    };
    let line_end = line_end_of(text.as_bytes());
    let Some(FrontMatter { format, span }) = front_matter::find(text)? else {
        if result.is_null() {
            return Ok(text.to_owned());
        }
        let marked = ["---", line_end, "---", line_end, text].concat();
        return patch(&marked, sources, results, options, warnings);
    };
    options.reading.format = Some(format);
    let old = &text[span.clone()];
    if format == Format::Yaml && yaml::read(old)?.is_empty() {
        // The `null` that the filter was given has no text.
        sources = &[];
    }
    let mut new = patch_from(
        old,
        sources,
        &as_held(results, &options),
        &options,
        warnings,
    )?;
    if !new.is_empty() && !new.ends_with('\n') {
        new.push('\n');
    }
    if old.is_empty() {
        new = new.replace('\n', line_end);
    }
    let edited = [&text[..span.start], &new, &text[span.end..]].concat();
    if front_matter::find(&edited)?.is_none_or(|found| found.span.len() != new.len()) {
        return Err(malformed(
            None,
            "a line of the result would end the front matter",
        ));
    }
    Ok(edited)
}
