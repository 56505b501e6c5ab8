//! The options that say how results are printed.

use std::env;

use forq::unstable::formats::Writing;
use forq::unstable::runtime::Printing;
use forq::unstable::value::json::{Indent, Palette, Style};

use super::{MAX_WIDTH, count, format};
use crate::command_line::Given;
use crate::console::{Console, allows_color};
use crate::error::CommandError;

pub fn printing(
    options: &Given,
    is_terminal: bool,
    console: &mut Console,
) -> Result<Printing, CommandError> {
    let flag = |name| options.has(name);
    let indent = indent(options)?.unwrap_or(Indent::Spaces(2));
    let mut writing = Writing::new(format(options, "to")?.unwrap_or_default());
    writing.indent = indent;
    writing.sort_keys = flag("sort-keys");
    writing.raw_cells = flag("raw-cells");
    writing.flatten = flag("flatten");
    writing.is_eager = flag("unbuffered");
    let palette = env::var_os("JQ_COLORS").and_then(|colors| {
        let palette = Palette::parse(&colors.to_string_lossy());
        if palette.is_none() {
            console.write_error(b"Failed to set $JQ_COLORS\n");
        }
        palette
    });
    let is_colored = is_colored(options, is_terminal);
    console.colors_output = is_colored;
    let width = options.values("width").last();
    Ok(Printing {
        width: width
            .map(|text| count("--width", text, MAX_WIDTH))
            .transpose()?,
        writing,
        style: Style {
            indent,
            sort_keys: flag("sort-keys"),
            ascii: flag("ascii-output"),
            palette: is_colored.then(|| palette.unwrap_or_default()),
            ..Style::COMPACT
        },
        raw_strings: flag("raw-output") || flag("join-output") || flag("raw-output0"),
        sequence: flag("seq"),
        terminator: if flag("raw-output0") {
            Some(0)
        } else {
            (!flag("join-output")).then_some(b'\n')
        },
        unbuffered: flag("unbuffered") || is_terminal,
    })
}

pub fn is_colored(options: &Given, is_terminal: bool) -> bool {
    let is_wanted = is_terminal && allows_color() || options.has("color-output");
    is_wanted && !options.has("monochrome-output")
}

/// The last of `-c`, `--tab` and `--indent` decides.
pub fn indent(options: &Given) -> Result<Option<Indent>, CommandError> {
    let flags = [("compact-output", Indent::None), ("tab", Indent::Tab)].into_iter();
    let mut choices: Vec<_> = flags
        .filter(|(name, _)| options.has(name))
        .map(|(name, indent)| (options.places(name).next(), indent))
        .collect();
    for (index, text) in options.places("indent").zip(options.values("indent")) {
        let indent = match text.to_str().and_then(|text| text.parse::<i8>().ok()) {
            Some(-1) => Indent::Tab,
            Some(width @ 0..=7) => Indent::Spaces(width as u8),
            _ => {
                return Err(CommandError::Usage(
                    "--indent takes a number between -1 and 7".to_owned(),
                ));
            }
        };
        choices.push((Some(index), indent));
    }
    Ok(choices
        .into_iter()
        .max_by_key(|(index, _)| *index)
        .map(|(_, indent)| indent))
}
