//! `--split-by`: writes each result to the file that a second filter names.
//!
//! No file stays open. Text waits in memory until there is enough of it, and each file is then opened to append its
//! share, so any number of files needs one descriptor.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use forq::unstable::explain::escaped;
use forq::unstable::runtime::{
    Event, Gives, Place, Printer, Program, Run, Settings, Sources, Supply, describe,
};
use forq::unstable::value::{self, Value};
use forq::unstable::vm::Effect;

use crate::console::Console;
use crate::status;
use crate::system;

const MAX_WAITING_BYTES: usize = 16 << 20;

/// Why the run stops, and its exit status.
struct Stop(String, i32);

impl Stop {
    fn failed(why: String) -> Self {
        Self(why, status::FAILED)
    }

    fn system(path: &Path, error: &io::Error) -> Self {
        let why = format!("cannot write {}: {}", path.display(), describe(error));
        Self(why, status::SYSTEM)
    }
}

pub struct Splitter {
    namer: Run,
    /// Where the main run is, if the namer may ask.
    place: Option<Rc<RefCell<Place>>>,
    settings: Arc<Settings>,
    /// What each file starts with.
    mark: &'static [u8],
    /// The files that this run has made, and the place of each path among them.
    parts: Vec<Part>,
    places: HashMap<PathBuf, usize>,
    /// The parts that have text waiting, and how much that is.
    waiting: Vec<usize>,
    waiting_bytes: usize,
}

struct Part {
    path: PathBuf,
    printer: Printer,
    text: Vec<u8>,
}

/// Gives the namer no inputs of its own, but the place of the main run.
struct Onlooker(Rc<RefCell<Place>>);

impl Supply for Onlooker {
    fn next(&mut self) -> value::Result<Option<Value>> {
        Ok(None)
    }

    fn place(&self) -> Place {
        self.0.borrow().clone()
    }
}

impl Splitter {
    /// `settings` are those of the main run, which is made to give values.
    pub fn new(namer: &Program, settings: &mut Settings, mark: &'static [u8]) -> Self {
        settings.gives = Gives::Values;
        let place = Rc::<RefCell<Place>>::default();
        let asks_for_place = namer.compiled().effect >= Effect::Placed;
        // A run with workers knows only the end of their chunk.
        settings.runs_ahead &= !asks_for_place;
        let own_settings = Settings {
            gives: Gives::Values,
            ..Settings::default()
        };
        let sources = Sources::Values(Box::new(Onlooker(place.clone())));
        Self {
            namer: Run::new(namer, sources, own_settings),
            place: asks_for_place.then_some(place),
            settings: Arc::new(settings.clone()),
            mark,
            parts: Vec::new(),
            places: HashMap::new(),
            waiting: Vec::new(),
            waiting_bytes: 0,
        }
    }

    /// Takes all the results of a run. Gives an exit status if it cannot, after writing those before the fault.
    pub fn take_results(mut self, run: &mut Run, console: &mut Console) -> Option<i32> {
        let mut outcome = Ok(());
        while outcome.is_ok()
            && let Some(event) = run.next(console)
        {
            match event {
                Event::Value(result) => {
                    if let Some(place) = &self.place {
                        place.replace(run.place());
                    }
                    outcome = self.take(&result, console);
                }
                event => console.report(event),
            }
        }
        for index in 0..self.parts.len() {
            self.add_text(index, Printer::finish);
        }
        let Stop(why, status) = outcome.and(self.flush()).err()?;
        console.say(&format!("error: {}", escaped(&why)));
        Some(status)
    }

    fn take(&mut self, result: &Value, console: &mut Console) -> Result<(), Stop> {
        let path = self.path_for(result, console)?;
        let index = match self.places.get(&path) {
            Some(&index) => index,
            None => self.create(path)?,
        };
        let printed = self.add_text(index, |printer, text| {
            printer.print(text, result, &mut |_| true)
        });
        printed.map_err(|error| Stop::failed(error.to_string()))?;
        if self.waiting_bytes >= MAX_WAITING_BYTES || self.settings.printing.unbuffered {
            self.flush()?;
        }
        Ok(())
    }

    fn path_for(&mut self, result: &Value, console: &mut Console) -> Result<PathBuf, Stop> {
        self.namer.restart(result.clone());
        let mut names = Vec::new();
        while names.len() < 2
            && let Some(event) = self.namer.next(console)
        {
            match event {
                Event::Value(name) => names.push(name),
                Event::Error(uncaught) => {
                    return Err(Stop::failed(format!("--split-by: {}", uncaught.error)));
                }
                _ => break,
            }
        }
        let found = match &names[..] {
            [name] => match name.as_string() {
                Some(name) => return path_within(&name.to_str()).map_err(Stop::failed),
                None => name.type_name(),
            },
            [] => "nothing",
            _ => "several values",
        };
        Err(Stop::failed(format!(
            "--split-by must give one string for each result, and gave {found}"
        )))
    }

    /// Makes a file that does not exist yet, and its folders.
    fn create(&mut self, path: PathBuf) -> Result<usize, Stop> {
        let mut reached = PathBuf::new();
        for step in &path {
            reached.push(step);
            let is_link = fs::symlink_metadata(&reached).map(|metadata| metadata.is_symlink());
            match is_link {
                Ok(true) => {
                    return Err(Stop::failed(format!(
                        "--split-by does not write {}, since {} is a symbolic link",
                        path.display(),
                        reached.display()
                    )));
                }
                Err(error) if error.kind() == ErrorKind::NotFound && reached != path => {
                    fs::create_dir(&reached).map_err(|error| Stop::system(&reached, &error))?
                }
                _ => {}
            }
        }
        File::create_new(&path).map_err(|error| Stop::system(&path, &error))?;
        let index = self.parts.len();
        self.places.insert(path.clone(), index);
        self.parts.push(Part {
            path,
            printer: Printer::alone(self.settings.clone()),
            text: Vec::new(),
        });
        let mark = self.mark;
        self.add_text(index, |_, text| text.extend_from_slice(mark));
        Ok(index)
    }

    fn add_text<T>(
        &mut self,
        index: usize,
        print: impl FnOnce(&mut Printer, &mut Vec<u8>) -> T,
    ) -> T {
        let part = &mut self.parts[index];
        let length = part.text.len();
        let outcome = print(&mut part.printer, &mut part.text);
        if length == 0 && !part.text.is_empty() {
            self.waiting.push(index);
        }
        self.waiting_bytes += part.text.len() - length;
        outcome
    }

    fn flush(&mut self) -> Result<(), Stop> {
        self.waiting_bytes = 0;
        while let Some(index) = self.waiting.pop() {
            let Part { path, text, .. } = &mut self.parts[index];
            append(path, &std::mem::take(text)).map_err(|error| Stop::system(path, &error))?;
        }
        Ok(())
    }
}

/// The path that a name stands for, if that is a file under the working folder.
fn path_within(name: &str) -> Result<PathBuf, String> {
    let refusal = |why| {
        format!(
            "--split-by does not write {}, since {why}",
            Value::from(name)
        )
    };
    let mut path = PathBuf::new();
    for component in Path::new(name).components() {
        match component {
            Component::Normal(step) => path.push(step),
            Component::CurDir => {}
            _ => return Err(refusal("that may lead out of the working folder")),
        }
    }
    let last = name.rsplit(std::path::is_separator).next();
    if matches!(last, Some("" | ".")) || name.contains('\0') {
        return Err(refusal("that is not the name of a file"));
    }
    Ok(path)
}

fn append(path: &Path, text: &[u8]) -> io::Result<()> {
    system::open_to_append(path)?.write_all(text)
}
