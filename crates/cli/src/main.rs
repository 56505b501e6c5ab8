//! The `forq` command: jq's command line, on the `runtime` crate.
//!
//! A run goes through these steps, which [`main`] calls in order:
//!
//! 1. `options` parses the words, and `config` checks them and makes one `Config`. `bindings` reads the variables.
//! 2. The filter is compiled, and `runtime` runs it. With `-i`, `in_place` does that for each file.
//!    With `--explore`, `explore` first lets the user find the filter. With `--split-by`, `split` takes the results.
//!    `--compare` runs no filter.
//!    `checking` and `formatting` take the place of this step for `--check` and `--fmt`.
//! 3. `console` writes the results and the messages, and `help` adds advice to an error.
//!
//! What is process-wide lives here, and in no library crate: `allocator`, `limits`, `monitor` and `system`.

mod allocator;
mod bindings;
mod checking;
mod command_line;
mod compare;
mod config;
mod console;
mod draft;
mod emergency;
mod error;
#[cfg(feature = "explore")]
mod explore;
mod formatting;
mod help;
mod in_place;
mod limits;
mod manual;
mod memory;
mod monitor;
mod options;
mod progress;
mod replacement;
mod run_tests;
mod split;
mod system;
mod witness;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use forq::unstable::compiler::{Dialect, ModuleRequest, Modules, Options, Source};
use forq::unstable::runtime::{
    Environment, Outcome, Program, SearchPath, Sink, Summary, home, read_file,
};
use forq::unstable::start_run;
use forq::unstable::value::{Array, Str, Value};

use config::{Action, Config, Filter};
use console::Console;
use error::CommandError;
use in_place::Destination;
use monitor::Monitor;
use split::Splitter;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

/// jq's exit statuses.
mod status {
    pub const FALSE: i32 = 1;
    pub const SYSTEM: i32 = 2;
    pub const COMPILE: i32 = 3;
    pub const NO_OUTPUT: i32 = 4;
    pub const FAILED: i32 = 5;
    /// What a shell reports after Ctrl-C.
    #[cfg(feature = "explore")]
    pub const INTERRUPTED: i32 = 130;
}

fn main() {
    system::prepare();
    let mut arguments = env::args_os();
    let executable = PathBuf::from(arguments.next().unwrap_or_default());
    let mut console = Console::new(&executable);
    emergency::prepare(console.name);
    allocator::report_failures();
    let status = run(&executable, arguments, &mut console)
        .unwrap_or_else(|error| console.report_command_error(&error));
    console.finish();
    system::exit(status);
}

fn run(
    executable: &Path,
    arguments: impl Iterator<Item = OsString>,
    console: &mut Console,
) -> Result<i32, CommandError> {
    let mut config = match config::read(command_line::parse(arguments)?, console)? {
        Action::Print(text) => return Ok(console.write(text.as_bytes()).map(|()| 0)?),
        Action::Compare(inputs, reading) => return compare::run(inputs, reading, console),
        Action::Format(formatting) => return Ok(formatting.run(console)),
        Action::Run(config) => config,
    };
    console.style = config.settings.printing.style.clone();
    let mut environment = environment(executable, &config);
    let text = match &config.filter {
        Filter::Text(text) => text.clone(),
        Filter::File(path) => program_text(path).map_err(CommandError::File)?,
        Filter::Tests(arguments) => return Ok(run_tests::run(&environment, arguments, console)?),
    };
    if let Filter::File(path) = &config.filter {
        console.program_file = Some(path.display().to_string());
    }
    std::mem::take(&mut config.bindings).bind(&mut environment);
    if config.only_checks {
        return Ok(checking::run(&text, &environment, console));
    }
    #[cfg(feature = "explore")]
    let text = match config.exploring.take() {
        None => text,
        Some(exploring) => {
            match explore::choose_filter(&text, exploring, &environment, &mut config, console)? {
                Some(filter) => filter,
                None => return Ok(status::INTERRUPTED),
            }
        }
    };
    let mut compile = |text: &str| {
        environment
            .compile(text)
            .map_err(|error| console.compile_error(&error))
    };
    let Ok(program) = compile(&text) else {
        return Ok(status::COMPILE);
    };
    let Ok(namer) = config.split_by.as_deref().map(compile).transpose() else {
        return Ok(status::COMPILE);
    };
    if config.disassemble {
        console.write(format!("{}\n", program.compiled().bytecode).as_bytes())?;
    }
    let monitor = Arc::new(Monitor::default());
    config.settings.monitor = Some(monitor.clone());
    if config.shows_progress {
        console.show_progress(&config.inputs, monitor);
    }
    if let Some(in_place) = &config.in_place {
        let may_mean_compare = in_place.destination == Destination::Diff
            && config.inputs.len() == 2
            && text.trim() == ".";
        let status = in_place.run(
            &program,
            config.inputs,
            &config.settings,
            config.exit_status,
            console,
        );
        console.warn(config.settings.reading.warnings);
        if may_mean_compare && !console.is_jq() {
            console.say("warning: --diff shows what a filter would change in each file; to set two files side by side, use --compare");
        }
        return Ok(status);
    }
    print_results(&program, namer.as_ref(), *config, console)
}

/// Runs the program on the inputs. `namer` is the filter of `--split-by`.
fn print_results(
    program: &Program,
    namer: Option<&Program>,
    mut config: Config,
    console: &mut Console,
) -> Result<i32, CommandError> {
    let warnings = config.settings.reading.warnings;
    let input_count = config.inputs.len();
    console.failures = config.settings.keeps_going.then(Vec::new);
    let splitter = namer.map(|namer| Splitter::new(namer, &mut config.settings, config.mark));
    let mut run = start_run(
        program,
        config.inputs,
        config.settings,
        &config.variable_files,
    );
    let mut failure = None;
    if let Some(splitter) = splitter {
        failure = splitter.take_results(&mut run, console);
    } else {
        console.mark = config.mark;
        while let Some(event) = run.next(console) {
            console.report(event);
        }
    }
    let (summary, skipped) = run.finish(console)?;
    if console.is_cut_short && input_count > 1 {
        console.advise("with --keep-going, the run goes on with the next file");
    }
    console.warn(warnings);
    console.report_skipped(&skipped);
    console.conclude(summary);
    let failure = failure.or(console.count_failures(input_count));
    Ok(failure.unwrap_or(exit_status(summary, config.exit_status)))
}

fn text_of(bytes: &[u8]) -> String {
    Str::from_utf8_lossy(bytes).to_str().into_owned()
}

/// The text of a program file, in the encoding that its byte-order mark names.
fn program_text(path: &Path) -> Result<String, String> {
    let bytes = read_file(path)?;
    let text = match forq::unstable::formats::Encoding::for_bom(&bytes) {
        Some((encoding, _)) => encoding.decode(&bytes).0.into_owned(),
        None => text_of(&bytes),
    };
    if text.contains('\0') {
        return Err("program file contains NUL bytes".to_owned());
    }
    Ok(text)
}

fn folder_of(path: &Path) -> PathBuf {
    match path.parent() {
        Some(folder) if folder != "" => folder.to_owned(),
        _ => ".".into(),
    }
}

/// An environment that finds modules where jq does, and can say where that is.
fn environment(executable: &Path, config: &Config) -> Environment {
    let search = SearchPath {
        folders: config.library_path.clone(),
        origin: folder_of(executable),
        program_folder: match &config.filter {
            Filter::File(path) => folder_of(path),
            _ => ".".into(),
        },
    };
    let mut options = Options::new(match config.dialect {
        Dialect::Jaq => forq::unstable::builtins::jaq_library(),
        Dialect::ExactInts => forq::unstable::builtins::exact_library(),
        _ => forq::unstable::builtins::library(),
    });
    options.dialect = config.dialect;
    options.passes = config.passes;
    options.is_eager = config.settings.loses_bets;
    if config.is_sandboxed {
        options.environment = false;
        options.modules = Some(Arc::new(NoModules));
    } else {
        options.modules = Some(Arc::new(search.clone()));
        options.home_library = home_library();
    }

    let SearchPath {
        folders,
        origin,
        program_folder,
    } = search;
    let text = |path: &Path| Value::from(&*path.to_string_lossy());
    let mut environment = Environment::new(options);
    environment.define("get_search_list", 0, move |_, _| {
        let folders = folders.iter().map(|folder| folder.as_str().into());
        Ok(folders.collect::<Array>().into())
    });
    environment.define("get_jq_origin", 0, move |_, _| Ok(text(&origin)));
    environment.define("get_prog_origin", 0, move |_, _| {
        let folder = dunce::canonicalize(&program_folder).unwrap_or_default();
        Ok(text(&folder))
    });
    environment
}

struct NoModules;

impl Modules for NoModules {
    fn load(&self, request: &ModuleRequest) -> Result<Source, String> {
        Err(format!("--sandbox forbids loading {}", request.path))
    }
}

/// `~/.jq`, if it is a file.
fn home_library() -> Option<Source> {
    let path = home()?.join(".jq");
    let text = text_of(&fs::read(&path).ok()?);
    let real_path = dunce::canonicalize(&path).ok()?;
    Some(Source {
        name: real_path.to_string_lossy().into_owned(),
        text,
    })
}

fn exit_status(summary: Summary, from_output: bool) -> i32 {
    match (summary.last, summary.truth) {
        _ if summary.has_unreadable_input => status::SYSTEM,
        (Outcome::Failed | Outcome::Aborted, _) => status::FAILED,
        (Outcome::Halted(None), _) => 0,
        // jq quirk: inside it, negative statuses stand for what only -e reports, and -4 for "no output".
        (Outcome::Halted(Some(status)), _) if !from_output => status.max(0),
        (Outcome::Halted(Some(status)), _) if status != -status::NO_OUTPUT => status.wrapping_abs(),
        (_, Some(false)) if from_output => status::FALSE,
        (_, None) if from_output => status::NO_OUTPUT,
        _ => 0,
    }
}
