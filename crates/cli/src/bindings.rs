//! The variables that the command line gives a filter: `--arg` and its kin, and `$ARGS`.

use std::env;
use std::ffi::OsString;
use std::path::Path;

use forq::unstable::VariableFile;
use forq::unstable::edit::Source;
use forq::unstable::formats::Reading;
use forq::unstable::runtime::{Environment, read_file};
use forq::unstable::value::{Array, Error, Object, Shared, Str, Value, json};

use crate::command_line::{Given, Role};
use crate::error::CommandError;
use crate::text_of;

/// A value that every thread reads from one copy, if it can be shared.
fn share(value: &Value) -> Shared {
    Shared::new(value, usize::MAX).unwrap_or_else(|| Shared::copied(value))
}

fn text_argument(bytes: &[u8]) -> Shared {
    share(&Str::from_utf8_lossy(bytes).into())
}

/// `$JQ_BUILD_CONFIGURATION`, which `--build-configuration` prints too.
pub fn build_configuration() -> String {
    format!(
        "forq {} for {} {}",
        env!("CARGO_PKG_VERSION"),
        env::consts::ARCH,
        env::consts::OS
    )
}

fn json_argument(option: &str, text: &OsString) -> Result<Shared, CommandError> {
    match json::parse(text.as_encoded_bytes()) {
        Ok(value) => Ok(share(&value)),
        Err(_) => Err(CommandError::Usage(format!(
            "invalid JSON text passed to --{option}"
        ))),
    }
}

/// All the values of a file.
pub fn values_in(mut bytes: Vec<u8>, reading: &Reading) -> Result<Array, String> {
    if reading.must_convert(&bytes) == Some(true) {
        bytes = forq::unstable::formats::to_json(&bytes[..], reading)
            .map_err(|error| error.to_string())?;
    }
    json::parse_many(bytes).map_err(|error: Error| error.to_string())
}

/// The file's extension gives its format. Without one it is JSON, or failing that in the format of `reading`.
/// A file of values is added to `files`.
fn file_argument(
    option: &str,
    name: &str,
    path: &Path,
    reading: Reading,
    files: &mut Vec<VariableFile>,
) -> Result<Shared, String> {
    let bytes = read_file(path)?;
    if option == "rawfile" {
        return Ok(text_argument(&forq::unstable::runtime::as_text(&bytes)));
    }
    let mut chosen = Reading {
        format: None,
        ..reading
    }
    .for_file(path);
    let mut values = None;
    if chosen.format.is_none() && reading.format.is_some() {
        values = values_in(bytes.clone(), &chosen).ok();
        if values.is_none() {
            chosen = reading;
        }
    }
    let lends_spelling = chosen.format.is_some_and(Source::suits);
    files.push(VariableFile {
        name: name.to_owned(),
        path: path.to_owned(),
        bytes: lends_spelling.then(|| bytes.as_slice().into()),
        reading: chosen,
        is_bare: option == "argfile",
    });
    let values = match values {
        Some(values) => values,
        None => values_in(bytes, &chosen)?,
    };
    Ok(share_values(option, values))
}

fn share_values(option: &str, values: Array) -> Shared {
    match values.get(0) {
        Some(only) if option == "argfile" && values.len() == 1 => share(&only),
        _ => share(&values.into()),
    }
}

fn named_argument(
    option: &str,
    name: &str,
    word: &OsString,
    reading: Reading,
    files: &mut Vec<VariableFile>,
) -> Result<Shared, CommandError> {
    match option {
        "arg" => Ok(text_argument(word.as_encoded_bytes())),
        "argjson" => json_argument(option, word),
        _ => file_argument(option, name, word.as_ref(), reading, files).map_err(|why| {
            CommandError::File(format!(
                "Bad JSON in --{option} {name} {}: {why}",
                word.display()
            ))
        }),
    }
}

#[derive(Default)]
pub struct Bindings {
    named: Vec<(String, Shared)>,
    positional: Vec<Shared>,
    pub files: Vec<VariableFile>,
}

impl Bindings {
    pub fn read(
        options: &Given,
        words: Vec<(Role, OsString)>,
        reading: Reading,
    ) -> Result<Self, CommandError> {
        let mut given = Vec::new();
        for option in ["arg", "argjson", "slurpfile", "argfile", "rawfile"] {
            let words: Vec<&OsString> = options.values(option).collect();
            let indices = options.places(option).step_by(2);
            given.extend(
                indices
                    .zip(words.chunks(2))
                    .map(|(index, pair)| (index, option, pair[0], pair[1])),
            );
        }
        given.sort();
        let mut named = Vec::new();
        let mut files = Vec::new();
        for (_, option, name, word) in given {
            let name = text_of(name.as_encoded_bytes());
            // The first binding of a name wins, and jq does not even look at later ones.
            if named.iter().all(|(earlier, _)| *earlier != name) {
                let argument = named_argument(option, &name, word, reading, &mut files)?;
                named.push((name, argument));
            }
        }
        let positional = words.into_iter().map(|(role, word)| match role {
            Role::Json => json_argument("jsonargs", &word),
            _ => Ok(text_argument(word.as_encoded_bytes())),
        });
        Ok(Self {
            named,
            files,
            positional: positional.collect::<Result<_, _>>()?,
        })
    }

    /// Adds the variables to an environment.
    pub fn bind(self, environment: &mut Environment) {
        let names: Vec<_> = self.named.iter().map(|(name, _)| name.clone()).collect();
        if !names.iter().any(|name| name == "JQ_BUILD_CONFIGURATION") {
            environment.bind("JQ_BUILD_CONFIGURATION", |_| build_configuration().into());
        }
        for (name, argument) in self.named {
            environment.bind(&name, move |_| argument.to_value());
        }
        environment.bind("ARGS", move |earlier| {
            let positional: Array = self.positional.iter().map(Shared::to_value).collect();
            let keys = names.iter().map(|name| Value::from(name.as_str()));
            let values = earlier[earlier.len() - names.len()..].iter().cloned();
            let named: Object = keys.zip(values).collect();
            let fields = [
                ("positional".into(), positional.into()),
                ("named".into(), named.into()),
            ];
            Object::from_iter(fields).into()
        });
    }
}
