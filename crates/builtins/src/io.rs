//! Inputs, messages and halting: what a filter asks of its host.

use forq_formats::{notes, places};
use forq_value::{Error, ErrorKind, Result, Value};
use forq_vm::Body::{Args0, Args1, Hosted, Steps};
use forq_vm::{Body, Effect, Host, Native};

pub(crate) static NATIVES: &[Native] = &[
    // "break" is jq's word for there being no more inputs.
    ordered(
        "input",
        Hosted(|host, _| host.next_input()?.ok_or_else(|| Error::new("break"))),
    ),
    ordered("inputs", Steps(|host, _, _| host.next_input())),
    Native::new(
        "input_filename",
        Hosted(|host, _| Ok(host.input_filename())),
    )
    .with_effect(Effect::Placed),
    Native::new(
        "input_line_number",
        Hosted(|host, _| host.input_line_number()),
    )
    .with_effect(Effect::Placed),
    Native::new("with_comment", Args1(notes::with_comment)).with_effect(Effect::Volatile),
    Native::new("_place", Args0(|input| Ok(places::locate(&input)))).with_effect(Effect::Volatile),
    ordered("debug", Hosted(debug)).passing_through(),
    ordered("stderr", Hosted(stderr)).passing_through(),
    ordered(
        "halt",
        Args0(|_| Err(Error::with_kind(ErrorKind::Halt, Value::NULL))),
    ),
    ordered("halt_error", Args1(halt_error)),
];

const fn ordered(name: &'static str, body: Body) -> Native {
    Native::new(name, body).with_effect(Effect::Ordered)
}

fn debug(host: &mut dyn Host, input: Value) -> Result {
    host.debug(&input);
    Ok(input)
}

fn stderr(host: &mut dyn Host, input: Value) -> Result {
    host.stderr(&input);
    Ok(input)
}

fn halt_error(input: Value, status: &Value) -> Result {
    // jq's message quotes the input, though the status is at fault.
    let status = status
        .as_f64()
        .ok_or_else(|| Error::about(&input, "halt_error/1: number required"))?;
    Err(Error::with_kind(ErrorKind::HaltError(status as i32), input))
}
