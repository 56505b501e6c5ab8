//! The values of `--timeout` and `--max-memory`.

use std::time::Duration;

use crate::command_line::Given;
use crate::error::CommandError;
use crate::limits::Limits;

pub fn limits(options: &Given) -> Result<Limits, CommandError> {
    fn limit<T>(
        options: &Given,
        name: &str,
        parse: fn(&str) -> Option<T>,
        wanted: &str,
    ) -> Result<Option<(T, String)>, CommandError> {
        let Some(text) = options
            .values(name)
            .last()
            .map(|text| text.to_string_lossy())
        else {
            return Ok(None);
        };
        let limit = parse(&text)
            .ok_or_else(|| CommandError::Usage(format!("--{name} takes {wanted}, not {text}")))?;
        Ok(Some((limit, text.into_owned())))
    }
    let seconds =
        |text: &str| Duration::try_from_secs_f64(positive(text)?.min(u32::MAX.into())).ok();
    Ok(Limits {
        time: limit(
            options,
            "timeout",
            seconds,
            "a number of seconds above zero",
        )?,
        memory: limit(options, "max-memory", size, "a size such as 256M")?,
    })
}

fn positive(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number > 0.0)
}

/// Bytes, or so many `K`, `M`, `G` or `T` in powers of 1024. `B` or `iB` may follow.
fn size(text: &str) -> Option<usize> {
    let text = text.to_ascii_uppercase();
    let text = text
        .strip_suffix("IB")
        .or(text.strip_suffix('B'))
        .unwrap_or(&text);
    let mut units = ["K", "M", "G", "T"].into_iter().zip(1..);
    let (number, power) = units
        .find_map(|(unit, power)| Some((text.strip_suffix(unit)?, power)))
        .unwrap_or((text, 0));
    Some((positive(number)? * 1024f64.powi(power)) as usize)
}
