//! The engine's settings, from the options and from forq's own variables.

use std::env;

use forq::unstable::compiler::{Dialect, Passes};
use forq::unstable::formats::{Format, Reading, toml};
use forq::unstable::runtime::{
    CHUNK_BYTES, CHUNKS_PER_LARGE_VALUE, Framing, Printing, Settings, Threads,
};
use forq::unstable::value::json::{Indent, Kernel, Syntax};

use super::count;
use crate::command_line::Given;
use crate::error::CommandError;

const MAX_THREADS: usize = 1024;
const MAX_CHUNK_BYTES: usize = 1 << 26;

pub fn settings(
    options: &Given,
    dialect: Dialect,
    reading: Reading,
    mut printing: Printing,
    is_jq: bool,
) -> Result<Settings, CommandError> {
    let is_jaq = dialect == Dialect::Jaq;
    printing.writing.separator = reading.separator;
    printing.writing.xml_mapping = reading.xml_mapping;
    printing.writing.numbers_as_written = is_jaq;
    if is_jaq {
        printing.writing.toml_style = toml::Style::Explicit;
    }
    printing.writing.warnings = reading.warnings;
    printing.style.numbers_as_written = is_jaq;
    if is_jaq && options.has("compact-output") {
        printing.style.indent = Indent::None;
    }
    let flag = |name| options.has(name);
    let errors_as_events = flag("stream-errors");
    let syntax = Syntax {
        events: flag("stream") || errors_as_events,
        sequence: flag("seq"),
        extended: is_jaq,
        deep_objects: reading.format == Some(Format::Paths),
    };
    let threads = match options.values("threads").last() {
        Some(text) => Some(count("--threads", text, MAX_THREADS)?),
        None => count_from_environment("FORQ_THREADS", MAX_THREADS, is_jq)?,
    };
    force_kernel(is_jq)?;
    let chunk_bytes = count_from_environment("FORQ_CHUNK_BYTES", MAX_CHUNK_BYTES, is_jq)?;
    let chunk_bytes = chunk_bytes.unwrap_or(CHUNK_BYTES);
    let large_bytes = count_from_environment("FORQ_LARGE_BYTES", usize::MAX / 4, is_jq)?;
    Ok(Settings {
        reading,
        skips_invalid: flag("skip-invalid"),
        keeps_going: flag("keep-going"),
        loses_bets: env::var_os("FORQ_BETS").is_some_and(|bets| bets == "lose"),
        framing: match (flag("raw-input"), flag("slurp")) {
            (true, true) => Framing::Text,
            (true, false) => Framing::Lines,
            (false, _) => Framing::Json {
                syntax,
                errors_as_events,
            },
        },
        slurp: flag("slurp") && !flag("raw-input"),
        null_input: flag("null-input"),
        printing,
        fail_fast: flag("fail-fast"),
        threads: threads.map_or(Threads::PerCore(MAX_THREADS), Threads::AtMost),
        chunk_bytes,
        large_bytes: Some(large_bytes.unwrap_or(CHUNKS_PER_LARGE_VALUE * chunk_bytes)),
        explain: !is_jq,
        trace: flag("debug-trace"),
        leak: true,
        ..Settings::default()
    })
}

/// jq knows nothing of forq's variables, so under its name one that is malformed is ignored.
fn count_from_environment(
    name: &str,
    max: usize,
    is_jq: bool,
) -> Result<Option<usize>, CommandError> {
    let Some(text) = env::var_os(name).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    match count(name, &text, max) {
        Err(_) if is_jq => Ok(None),
        count => count.map(Some),
    }
}

fn force_kernel(is_jq: bool) -> Result<(), CommandError> {
    let Ok(name) = env::var("FORQ_KERNEL") else {
        return Ok(());
    };
    match Kernel::named(&name) {
        Some(kernel) => kernel.force(),
        None if is_jq => {}
        None => {
            return Err(CommandError::Usage(format!(
                "FORQ_KERNEL={name} names no kernel; the kernels are best, narrow, portable"
            )));
        }
    }
    Ok(())
}

pub fn passes(is_jq: bool) -> Result<Passes, CommandError> {
    let Ok(names) = env::var("FORQ_PASSES") else {
        return Ok(Passes::ALL);
    };
    match Passes::parse(&names) {
        Some(passes) => Ok(passes),
        None if is_jq => Ok(Passes::ALL),
        None => {
            let known: Vec<_> = forq::unstable::compiler::Pass::ALL
                .iter()
                .map(|pass| pass.name())
                .collect();
            let known = known.join(", ");
            Err(CommandError::Usage(format!(
                "FORQ_PASSES={names} names an unknown pass; the passes are {known}"
            )))
        }
    }
}
