//! The settings of a run, and pulling from it.

use std::io::Cursor;

use forq::unstable::runtime::{Event, Framing, Gives, Run, Settings, Sources, Supply, Watcher};
use forq::unstable::value::json::{self, Indent, Style};
use forq::unstable::value::{Error, Value};
use forq::unstable::vm::Polling;
use forq::unstable::{code_of, plan, printing};
use forq::{Input, Program};

use crate::reply::{Fault, Reply};
use crate::request::Request;

/// A step budget is checked once in this many instructions.
const STEPS_PER_POLL: u64 = 256;
/// A run that goes on after errors reports this many.
const MAX_FAULTS: usize = 20;

/// A run of a program on an input, as a request describes it. It has not taken a step yet.
pub fn start(
    program: &Program,
    request: &Request,
    input: Vec<u8>,
    gives: Gives,
) -> Result<Run, Fault> {
    let (sources, mut settings) = if request.flag("isValue") {
        let values =
            json::parse_many(input).map_err(|error| Fault::new("input", error.to_string()))?;
        let (_, settings) = plan(program, None);
        (Sources::Values(Box::new(Only(values.get(0)))), settings)
    } else {
        let input = Input::reader(Cursor::new(input));
        plan(
            program,
            Some(input.format(request.format("format")?).in_memory()),
        )
    };
    read_as_asked(&mut settings, request);
    if gives == Gives::Text {
        settings.gives = gives;
        settings.printing = printing(program, request.format("to")?);
        print_as_asked(&mut settings, request)?;
    }
    let mut run = Run::new(code_of(program), sources, settings);
    limit(&mut run, request.count("maxSteps")?);
    Ok(run)
}

fn read_as_asked(settings: &mut Settings, request: &Request) {
    settings.null_input = request.flag("nullInput");
    settings.explain = request.flag("keepsGoing");
    settings.fail_fast = !request.flag("keepsGoing");
    settings.reading.infer_numbers = request.flag("inferNumbers");
    settings.reading.no_header = request.flag("noHeader");
    settings.slurp = request.flag("slurp");
    if request.flag("rawInput") {
        settings.reading.format = None;
        settings.framing = match std::mem::take(&mut settings.slurp) {
            true => Framing::Text,
            false => Framing::Lines,
        };
    }
}

fn print_as_asked(settings: &mut Settings, request: &Request) -> Result<(), Fault> {
    let indent = match request.text("indent").as_deref() {
        Some("tab") => Indent::Tab,
        _ => match request.count("indent")?.unwrap_or(2) {
            0 => Indent::None,
            width @ 1..=7 => Indent::Spaces(width as u8),
            _ => {
                return Err(Fault::usage(
                    "indent must be from 0 to 7, or \"tab\"".to_owned(),
                ));
            }
        },
    };
    let printing = &mut settings.printing;
    printing.style.indent = indent;
    printing.writing.indent = indent;
    printing.style.sort_keys = request.flag("sortKeys");
    printing.writing.sort_keys = request.flag("sortKeys");
    printing.style.ascii = request.flag("ascii");
    printing.style.palette = request.flag("color").then(Default::default);
    printing.raw_strings = request.flag("raw");
    Ok(())
}

pub fn limit(run: &mut Run, max_steps: Option<u64>) {
    if let Some(steps) = max_steps {
        let interval = steps.clamp(1, STEPS_PER_POLL);
        let budget = Budget {
            polls_left: steps / interval,
        };
        run.watch(Polling::Instructions(interval as u32), Box::new(budget));
    }
}

struct Budget {
    polls_left: u64,
}

impl Watcher for Budget {
    fn step(&mut self) -> Result<(), Error> {
        let left = self.polls_left.checked_sub(1);
        self.polls_left = left.ok_or_else(|| Error::fatal("The step budget is used up"))?;
        Ok(())
    }

    fn progress(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

struct Only(Option<Value>);

impl Supply for Only {
    fn next(&mut self) -> Result<Option<Value>, Error> {
        Ok(self.0.take())
    }
}

/// Notes an event if it is an error, and says whether it was.
fn note_fault(event: Event, reply: &mut Reply) -> bool {
    let fault = match event {
        Event::Error(uncaught) => Fault::of_uncaught(*uncaught),
        Event::Invalid(invalid) => Fault::of_invalid(*invalid),
        Event::Value(_) | Event::InputEnd | Event::Pause => return false,
    };
    if reply.faults.len() < MAX_FAULTS {
        reply.faults.push(fault);
    }
    true
}

/// Writes an array of the next results, up to so many. Says whether the run may have more.
pub fn pull(run: &mut Run, count: usize, reply: &mut Reply) -> bool {
    let mut text = vec![b'['];
    let mut given = 0;
    while given < count
        && let Some(event) = run.next(reply)
    {
        if let Event::Value(value) = &event {
            text.extend((given > 0).then_some(b','));
            json::write(&mut text, value, &Style::COMPACT);
            given += 1;
        } else if note_fault(event, reply) {
            break;
        }
    }
    text.push(b']');
    reply.output = text;
    given == count
}

/// Runs to the end, or until the output is cut short.
pub fn print(mut run: Run, reply: &mut Reply) {
    while let Some(event) = run.next(reply) {
        note_fault(event, reply);
    }
    // Only the reply can refuse text, and it has noted that.
    let _ = run.finish(reply);
}
