//! `--compare`: the differences between the values of two files, with the exit status of `diff`.

use std::fs::File;
use std::io::{self, Read};

use forq::unstable::builtins::{Change, changes};
use forq::unstable::formats::Reading;
use forq::unstable::formats::paths::push_step;
use forq::unstable::runtime::{Input, Sink, describe};
use forq::unstable::value::json::{self, Style};
use forq::unstable::value::{Array, Value};

use crate::bindings::values_in;
use crate::console::Console;
use crate::error::CommandError;
use crate::status;

const RED: &str = "\x1b[31m";
const GREEN: &str = "\x1b[32m";

pub fn run(
    inputs: Vec<Input>,
    reading: Reading,
    console: &mut Console,
) -> Result<i32, CommandError> {
    let Ok([old, new]) = <[Input; 2]>::try_from(inputs) else {
        let why = "--compare takes two files, and no filter";
        return Err(CommandError::Usage(why.to_owned()));
    };
    let old = read(old, reading)?;
    let new = read(new, reading)?;
    // Streams of values are compared as arrays.
    let [old, new] = match (old.len(), new.len()) {
        (1, 1) => [old, new].map(|values| values.get(0).unwrap_or_default()),
        _ => [old, new].map(Value::from),
    };
    let found =
        changes(&old, &new).map_err(|error| CommandError::File(format!("error: {error}")))?;
    let mut text = Vec::new();
    for change in &found {
        write_lines(&mut text, change, console.colors_output);
    }
    console.write(&text)?;
    console.warn(reading.warnings);
    Ok(if found.is_empty() { 0 } else { status::FALSE })
}

fn read(input: Input, mut reading: Reading) -> Result<Array, CommandError> {
    let name = input.name();
    let mut bytes = Vec::new();
    let outcome = match input {
        Input::File(path) => {
            reading = reading.for_file(&path);
            File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
        }
        _ => io::stdin().read_to_end(&mut bytes),
    };
    let values = match outcome {
        Ok(_) => values_in(bytes, &reading),
        Err(error) => Err(describe(&error)),
    };
    values.map_err(|why| CommandError::File(format!("error: {name}: {why}")))
}

fn write_lines(out: &mut Vec<u8>, change: &Change, is_colored: bool) {
    let mut path = Vec::new();
    for key in &change.path {
        push_step(&mut path, key);
    }
    for (sign, color, value) in [("- ", RED, &change.old), ("+ ", GREEN, &change.new)] {
        let Some(value) = value else {
            continue;
        };
        if is_colored {
            out.extend_from_slice(color.as_bytes());
        }
        out.extend_from_slice(sign.as_bytes());
        out.extend_from_slice(if path.is_empty() { b"." } else { &path });
        out.extend_from_slice(b" = ");
        json::write(out, value, &Style::COMPACT);
        out.extend_from_slice(if is_colored { b"\x1b[0m\n" } else { b"\n" });
    }
}
