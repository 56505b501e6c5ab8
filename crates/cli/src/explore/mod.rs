//! `--explore`: lets the user find the filter, before a run that is like any other.

mod command;

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal};

use forq::unstable::builtins::MANUAL;
use forq::unstable::runtime::{Environment, Input, describe};
use forq_assist::manual::Builtin;
use forq_explore::{Setup, Terminal};

use crate::config::{Config, Exploring};
use crate::console::Console;
use crate::error::CommandError;
use crate::in_place::Destination;
use crate::{allocator, emergency, memory};

/// Gives the filter to run, or `None` if the user has given up. The inputs in `config` are then ready to be read.
pub fn choose_filter(
    first_filter: &str,
    exploring: Exploring,
    environment: &Environment,
    config: &mut Config,
    console: &mut Console,
) -> Result<Option<String>, CommandError> {
    let Some(terminal) = Terminal::open() else {
        return Err(CommandError::File(
            "--explore needs a terminal, and there is none".to_owned(),
        ));
    };
    check_inputs(config)?;
    let setup = Setup {
        environment: environment.clone(),
        settings: config.settings.clone(),
        manual: Builtin::all(MANUAL),
        title: title(config),
        is_colored: exploring.is_colored,
        edits_files: config
            .in_place
            .as_ref()
            .is_some_and(|edit| edit.destination == Destination::File),
        max_memory: exploring.limits.memory.as_ref().map(|(bytes, _)| *bytes),
        abort: emergency::abort,
    };
    let inputs = std::mem::take(&mut config.inputs);
    memory::set_exploring(true);
    allocator::start_counting();
    let choice = forq_explore::explore(terminal, setup, first_filter.trim_end(), inputs);
    memory::set_exploring(false);
    // With other threads about, counting could not be started again.
    if exploring.limits.memory.is_none() {
        allocator::stop_counting();
    }
    let failed = |error| CommandError::File(format!("--explore failed: {}", describe(&error)));
    let Some(choice) = choice.map_err(failed)? else {
        return Ok(None);
    };

    let is_unchanged = choice.filter == first_filter.trim_end();
    let command = command::equivalent(
        console.name,
        &exploring.spelling,
        &choice.filter,
        is_unchanged,
    );
    if !is_unchanged {
        console.program_file = None;
    }
    // On a terminal, the results would push it off the screen.
    if io::stdout().is_terminal() {
        console.last_words = command;
    } else {
        console.write_error(&command);
    }
    config.inputs = choice.inputs;
    console.is_limited = exploring.limits.enforce();
    Ok(Some(choice.filter))
}

/// Says before the screen opens what would leave nothing to explore.
fn check_inputs(config: &Config) -> Result<(), CommandError> {
    for input in &config.inputs {
        match input {
            Input::Stdin if io::stdin().is_terminal() && !config.settings.null_input => {
                let why = "--explore needs input: name a file, pipe something in, or add -n";
                return Err(CommandError::Usage(why.to_owned()));
            }
            Input::File(path) => {
                let checked = match path.metadata() {
                    Ok(metadata) if metadata.is_dir() => Err(ErrorKind::IsADirectory.into()),
                    Ok(metadata) if metadata.is_file() => File::open(path).map(drop),
                    // To open a named pipe would use up its writer.
                    other => other.map(drop),
                };
                if let Err(error) = checked {
                    let why = format!(
                        "error: Could not open file {}: {}",
                        path.display(),
                        describe(&error)
                    );
                    return Err(CommandError::File(why));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn title(config: &Config) -> String {
    match &config.inputs[..] {
        [Input::File(path)] => path.display().to_string(),
        [_] if config.settings.null_input => "null input".to_owned(),
        [_] => "standard input".to_owned(),
        inputs => format!("{} files", inputs.len()),
    }
}
