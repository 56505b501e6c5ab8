//! The `forq` command: jq's command line, on the `forq` library.

mod allocator;
mod bindings;
mod config;
mod console;
mod draft;
mod emergency;
mod help;
mod in_place;
mod manual;
mod options;
mod process;
mod progress;
mod replacement;
mod run_tests;
mod tee;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use forq::internal::{self, Outcome, Sink, Summary};
use forq::{Array, Compiler, ModuleRequest, Modules, SearchPath, Source, Str, Value};

use config::{Action, Config, Filter, Refusal};
use console::Console;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

/// jq's exit statuses.
mod status {
    pub const FALSE: i32 = 1;
    pub const SYSTEM: i32 = 2;
    pub const COMPILE: i32 = 3;
    pub const NO_OUTPUT: i32 = 4;
    pub const FAILED: i32 = 5;
}

fn main() {
    process::die_on_closed_pipe();
    let mut arguments = env::args_os();
    let executable = PathBuf::from(arguments.next().unwrap_or_default());
    let mut console = Console::new(&executable);
    emergency::prepare(console.name);
    allocator::report_failures();
    let status = run(&executable, arguments, &mut console)
        .unwrap_or_else(|refusal| console.refuse(&refusal));
    drop(console);
    process::exit(status);
}

fn run(
    executable: &Path,
    arguments: impl Iterator<Item = OsString>,
    console: &mut Console,
) -> Result<i32, Refusal> {
    let mut config = match config::read(options::parse(arguments)?, console)? {
        Action::Print(text) => return Ok(console.write(text.as_bytes()).map(|()| 0)?),
        Action::Run(config) => config,
    };
    let compiler = compiler(executable, &config);
    let text = match &config.filter {
        Filter::Text(text) => text.clone(),
        Filter::File(path) => program_text(&internal::read_file(path).map_err(Refusal::File)?),
        Filter::Tests(arguments) => return Ok(run_tests::run(&compiler, arguments, console)?),
    };
    if let Filter::File(path) = &config.filter {
        console.program_file = Some(path.display().to_string());
    }
    let program = match config.bindings.bind(compiler).compile(&text) {
        Ok(program) => program,
        Err(error) => {
            console.compile_error(&error);
            return Ok(status::COMPILE);
        }
    };
    if config.disassemble {
        console.write(format!("{}\n", program.disassembly()).as_bytes())?;
    }
    if config.shows_progress {
        config.settings.meter = console.show_progress(&config.inputs);
    }
    if let Some(in_place) = &config.in_place {
        let status = in_place.run(
            &program,
            config.inputs,
            &config.settings,
            config.exit_status,
            console,
        );
        console.warn(config.settings.reading.warnings);
        return Ok(status);
    }
    let summary = internal::run(&program, config.inputs, &config.settings, console)?;
    console.warn(config.settings.reading.warnings);
    console.conclude(summary);
    Ok(exit_status(summary, config.exit_status))
}

fn text_of(bytes: &[u8]) -> String {
    Str::from_utf8_lossy(bytes).to_str().into_owned()
}

/// The text of a program file, in the encoding that its byte-order mark names.
fn program_text(bytes: &[u8]) -> String {
    match forq_formats::Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding.decode(bytes).0.into_owned(),
        None => text_of(bytes),
    }
}

/// A compiler that finds modules where jq does, and can say where that is.
fn compiler(executable: &Path, config: &Config) -> Compiler {
    let folder_of = |path: &Path| {
        path.parent()
            .filter(|folder| *folder != "")
            .unwrap_or(".".as_ref())
            .to_owned()
    };
    let program_folder = if let Filter::File(path) = &config.filter {
        folder_of(path)
    } else {
        ".".into()
    };
    let search = SearchPath {
        folders: config.library_path.clone(),
        origin: folder_of(executable),
        program_folder,
    };
    let SearchPath {
        folders,
        origin,
        program_folder,
    } = search.clone();
    let text = |path: &Path| Value::from(&*path.to_string_lossy());
    let mut compiler = Compiler::new()
        .dialect(config.dialect)
        .modules(search)
        .function("get_search_list", 0, move |_, _| {
            Ok(folders
                .iter()
                .map(|f| f.as_str().into())
                .collect::<Array>()
                .into())
        })
        .function("get_jq_origin", 0, move |_, _| Ok(text(&origin)))
        .function("get_prog_origin", 0, move |_, _| {
            Ok(text(&program_folder.canonicalize().unwrap_or_default()))
        });
    compiler.options_mut().passes = config.passes;
    if config.is_sandboxed {
        return compiler.environment(false).modules(NoModules);
    }
    compiler.options_mut().home_library = home_library();
    compiler
}

struct NoModules;

impl Modules for NoModules {
    fn load(&self, request: &ModuleRequest) -> Result<Source, String> {
        Err(format!("--sandbox forbids loading {}", request.path))
    }
}

/// `~/.jq`, if it is a file.
fn home_library() -> Option<Source> {
    let path = internal::home()?.join(".jq");
    let text = text_of(&fs::read(&path).ok()?);
    Some(Source {
        name: path.canonicalize().ok()?.to_string_lossy().into_owned(),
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
