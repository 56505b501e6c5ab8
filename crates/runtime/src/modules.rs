//! Finds modules in the file system, where jq looks for them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::{env, fs, io};

use forq_compiler::{ModuleRequest, Modules, Source};
use forq_value::Str;

use crate::system::describe;

/// Loads modules from folders.
#[derive(Clone, Debug)]
pub struct SearchPath {
    /// The folders to look in, after the current one. `~/` is the home folder, and `$ORIGIN/` is `origin`.
    pub folders: Vec<String>,
    /// The executable's folder.
    pub origin: PathBuf,
    /// The main program's folder, against which its relative folders are read.
    pub program_folder: PathBuf,
}

impl SearchPath {
    /// Looks in the current folder and then in `folders`. `$ORIGIN` and relative folders start at the current one.
    pub fn new(folders: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            folders: folders.into_iter().map(Into::into).collect(),
            origin: ".".into(),
            program_folder: ".".into(),
        }
    }

    fn resolve(&self, folder: &str, importer: &Path) -> Option<PathBuf> {
        Some(
            match (folder.strip_prefix("~/"), folder.strip_prefix("$ORIGIN/")) {
                (Some(rest), _) => home()?.join(rest),
                (_, Some(rest)) => self.origin.join(rest),
                _ if folder.is_empty() => return None,
                // jq quirk: `.` is the current folder, and `./` the importer's.
                _ if folder == "." => folder.into(),
                _ => importer.join(folder),
            },
        )
    }
}

impl Modules for SearchPath {
    fn load(&self, request: &ModuleRequest) -> Result<Source, String> {
        let name = request.path;
        check_name(name)?;
        let suffix = if request.is_data { "json" } else { "jq" };
        let last = name.rsplit('/').next().unwrap_or(name);
        // `join` turns `/` into the separator that a long path on Windows needs.
        let mut candidates = self.folders(request).into_iter().flat_map(|folder| {
            ["", "/jq/main", &format!("/{last}")]
                .map(|inner| Path::new(&folder).join(format!("./{name}{inner}.{suffix}")))
        });
        let path = candidates
            .find_map(|path| dunce::canonicalize(path).ok())
            .ok_or(format!("module not found: {name}"))?;
        let name = path.to_string_lossy().into_owned();
        let bytes =
            read_file(&path).map_err(|why| format!("error loading data file {name}: {why}"))?;
        Ok(Source {
            name,
            text: Str::from_utf8_lossy(&bytes).to_str().into_owned(),
        })
    }

    fn folders(&self, request: &ModuleRequest) -> Vec<String> {
        let importer = request
            .importer
            .and_then(|path| Path::new(path).parent())
            .unwrap_or(&self.program_folder);
        let current = (!request.is_inspection).then(|| ".".to_owned());
        let folders = request
            .search
            .clone()
            .unwrap_or_else(|| current.into_iter().chain(self.folders.clone()).collect());
        let resolved = folders
            .iter()
            .filter_map(|folder| self.resolve(folder, importer));
        resolved
            .map(|folder| folder.display().to_string())
            .collect()
    }
}

/// The modules of one program. Each is read once, though the program may be compiled twice.
pub(crate) struct Remembered {
    modules: Arc<dyn Modules>,
    loaded: Mutex<Vec<(Request, Source)>>,
}

#[derive(PartialEq)]
struct Request {
    path: String,
    is_data: bool,
    search: Option<Vec<String>>,
    importer: Option<String>,
}

impl Remembered {
    pub fn new(modules: Arc<dyn Modules>) -> Self {
        let loaded = Mutex::default();
        Self { modules, loaded }
    }
}

impl Modules for Remembered {
    fn load(&self, request: &ModuleRequest) -> Result<Source, String> {
        if request.is_inspection {
            return self.modules.load(request);
        }
        let wanted = Request {
            path: request.path.to_owned(),
            is_data: request.is_data,
            search: request.search.clone(),
            importer: request.importer.map(str::to_owned),
        };
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, source)) = loaded.iter().find(|(known, _)| *known == wanted) {
            return Ok(source.clone());
        }
        let source = self.modules.load(request)?;
        loaded.push((wanted, source.clone()));
        Ok(source)
    }

    fn folders(&self, request: &ModuleRequest) -> Vec<String> {
        self.modules.folders(request)
    }
}

fn check_name(name: &str) -> Result<(), String> {
    let parts: Vec<_> = name.split('/').collect();
    if name.contains('\0') {
        Err("Module path contains a NUL byte".to_owned())
    } else if name.contains('\\') {
        Err(format!(
            "Modules must be named by relative paths using '/', not '\\' ({name})"
        ))
    } else if parts.contains(&"..") {
        Err(format!(
            "Relative paths to modules may not traverse to parent directories ({name})"
        ))
    } else if parts.windows(2).any(|pair| pair[0] == pair[1]) {
        Err(format!(
            "module names must not have equal consecutive components: {name}"
        ))
    } else {
        Ok(())
    }
}

/// The home folder. The user database is not asked, since that loads libraries that a static binary cannot trust.
pub fn home() -> Option<PathBuf> {
    env::var_os("HOME")
        .or_else(|| env::var_os("USERPROFILE"))
        .map(PathBuf::from)
}

/// A whole file, or jq's words for why not.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    fs::read(path).map_err(|error| {
        let why = if error.kind() == io::ErrorKind::IsADirectory {
            "It's a directory".into()
        } else {
            describe(&error)
        };
        format!("Could not open {}: {why}", path.display())
    })
}
