//! The run-time side of parallel loops. Where the container is not large, or the host shares nothing out, a loop has
//! one batch: the container itself. A loop over the inputs then reads them as `inputs` does.

use forq_value::large::Large;
use forq_value::{Opaque, Result, Value};
use forq_vm::{Body, Host, LoopKind, Native};

pub const IS_LARGE: Native = Native::new(
    "(is_large)",
    Body::Args0(|value| Ok(Large::of(&value).is_some().into())),
);
pub const IS_CONTAINER: Native = Native::new(
    "(is_container)",
    Body::Args0(|value| Ok(value.is_container().into())),
);
/// Whether a loop over the input should go through the host.
pub const IS_WORTH_SHARING: Native = Native::new(
    "(is_worth_sharing)",
    Body::Args0(|value| {
        Ok(Large::of(&value)
            .is_some_and(Large::is_worth_sharing)
            .into())
    }),
);
/// The outputs of a loop, given its state.
pub const BATCHES: Native = Native::new("batches", Body::Steps(next_batch));
/// Whether the last of those has been through the loop's body already.
pub const IS_OUTPUT: Native = Native::new("is_output", Body::Hosted(is_output));
/// One container of an array of them.
pub const CONCATENATE: Native = Native::new("concatenate", Body::Hosted(concatenate));

/// `[container, closure] | start`: the state of a loop. The container is `null` for a loop over the inputs.
pub fn start(kind: LoopKind) -> Native {
    let body = match kind {
        LoopKind::Stream => Body::Hosted(|host, both| Ok(start_loop(host, both, LoopKind::Stream))),
        LoopKind::Print => Body::Hosted(|host, both| Ok(start_loop(host, both, LoopKind::Print))),
        LoopKind::Collect => {
            Body::Hosted(|host, both| Ok(start_loop(host, both, LoopKind::Collect)))
        }
        LoopKind::Update => Body::Hosted(|host, both| Ok(start_loop(host, both, LoopKind::Update))),
    };
    Native::new("start_loop", body)
}

fn start_loop(host: &mut dyn Host, mut both: Value, kind: LoopKind) -> Value {
    let container = both.next_child(&mut 0).unwrap_or_default();
    let closure = both.next_child(&mut 1).unwrap_or_default();
    match host.parallel_loops() {
        Some(loops) if container.is_null() => loops.start(None, closure, kind),
        Some(loops) => loops.start(Some(container), closure, kind),
        None if container.is_null() => Opaque::wrap(()),
        None => container,
    }
}

fn next_batch(host: &mut dyn Host, state: &mut Value, cursor: &mut usize) -> Result<Option<Value>> {
    if Opaque::is_in(state) {
        return match host.parallel_loops() {
            Some(loops) => loops.next(state),
            None => host.next_input(),
        };
    }
    *cursor += 1;
    Ok((*cursor == 1).then(|| state.take()))
}

fn is_output(host: &mut dyn Host, _: Value) -> Result {
    let loops = host.parallel_loops();
    Ok(loops.is_some_and(|loops| loops.take_is_output()).into())
}

fn concatenate(host: &mut dyn Host, pieces: Value) -> Result {
    let mut pieces = pieces.into_array().unwrap_or_default();
    match host.parallel_loops() {
        Some(loops) if pieces.len() > 1 => Ok(loops.concatenate(pieces)),
        _ => Ok(pieces.pop().unwrap_or_default()),
    }
}
