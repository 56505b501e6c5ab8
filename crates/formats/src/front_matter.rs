//! The YAML or TOML at the top of a text, between two lines of `---` or of `+++`.

use std::io;
use std::ops::Range;

use forq_value::Value;

use crate::{Format, Reading, Writing, malformed, toml, yaml};

/// Where the front matter of a text is.
pub struct FrontMatter {
    /// YAML or TOML.
    pub format: Format,
    /// The lines between the two marks.
    pub span: Range<usize>,
}

/// `None` if the text has no front matter.
pub fn find(text: &str) -> io::Result<Option<FrontMatter>> {
    let mut lines = text.split_inclusive('\n');
    let first = lines.next().unwrap_or_default();
    let (format, closers) = match first.trim_ascii_end() {
        "---" => (Format::Yaml, &["---", "..."][..]),
        "+++" => (Format::Toml, &["+++"][..]),
        _ => return Ok(None),
    };
    let mut span = first.len()..first.len();
    for line in lines {
        if closers.contains(&line.trim_ascii_end()) {
            return Ok(Some(FrontMatter { format, span }));
        }
        span.end += line.len();
    }
    let cause = format!("the front matter has no closing line of {}", closers[0]);
    Err(malformed(1, cause))
}

/// The value of a text's front matter, or `null`, and the line that it ends on.
pub fn read(text: &str, reading: &Reading) -> io::Result<(u64, Value)> {
    let Some(FrontMatter { format, span }) = find(text)? else {
        return Ok((1, Value::NULL));
    };
    // An empty line stands for the mark, so that errors name the lines of the file.
    let matter = ["\n", &text[span]].concat();
    let mut documents = Vec::new();
    if format == Format::Toml {
        documents.push(toml::read(&matter)?);
    } else {
        yaml::read(&matter, reading, &mut |_, value| documents.push(value))?;
    }
    if documents.len() > 1 {
        return Err(malformed(1, "the front matter has more than one document"));
    }
    let line = crate::newlines(matter.as_bytes());
    Ok((line, documents.pop().unwrap_or_default()))
}

/// Appends a value as YAML between its marks.
pub(crate) fn write(out: &mut Vec<u8>, value: &Value, writing: &Writing) -> Result<(), String> {
    out.extend_from_slice(b"---\n");
    yaml::write(out, value, writing, true)?;
    out.extend_from_slice(b"---\n");
    Ok(())
}
