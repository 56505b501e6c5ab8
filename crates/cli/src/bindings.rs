//! The variables that the command line gives a filter: `--arg` and its kin, and `$ARGS`.

use std::ffi::OsString;

use clap::ArgMatches;
use forq::internal::{Reading, read_file, values_of};
use forq::{Array, Compiler, Error, Object, Str, Value};

use crate::config::{Refusal, build_configuration};
use crate::options::Role;
use crate::text_of;

/// A value's bytes, which have been checked. Each thread makes its own value from them.
enum Argument {
    Text(Vec<u8>),
    Json(Vec<u8>),
    Values(Vec<u8>),
    /// One value as it is, and any other number of them as an array.
    OneOrMore(Vec<u8>),
}

impl Argument {
    fn value(&self) -> Result<Value, Error> {
        match self {
            Self::Text(bytes) => Ok(Str::from_utf8_lossy(bytes).into()),
            Self::Json(bytes) => forq::parse(bytes).map_err(|error| Error::new(error.value())),
            Self::Values(bytes) => values_of(bytes.clone()),
            Self::OneOrMore(bytes) => values_of(bytes.clone()).map(|values| {
                values
                    .as_array()
                    .filter(|array| array.len() == 1)
                    .and_then(|array| array.get(0))
                    .unwrap_or(values)
            }),
        }
    }

    fn json(option: &str, text: OsString) -> Result<Self, Refusal> {
        let argument = Self::Json(text.into_encoded_bytes());
        argument
            .value()
            .map_err(|_| Refusal::Usage(format!("invalid JSON text passed to --{option}")))?;
        Ok(argument)
    }

    fn named(option: &str, name: &str, word: OsString, reading: Reading) -> Result<Self, Refusal> {
        let refusal = |why| {
            Refusal::File(format!(
                "Bad JSON in --{option} {name} {}: {why}",
                word.display()
            ))
        };
        match option {
            "arg" => Ok(Self::Text(word.into_encoded_bytes())),
            "argjson" => Self::json(option, word),
            "rawfile" => read_file(word.as_ref()).map(Self::Text).map_err(refusal),
            _ => {
                let (mut bytes, reading) = (
                    read_file(word.as_ref()).map_err(refusal)?,
                    reading.for_file(word.as_ref()),
                );
                if reading.must_convert(&bytes) == Some(true) {
                    bytes = forq_formats::to_json(&bytes[..], &reading)
                        .map_err(|error| refusal(error.to_string()))?;
                }
                let argument = if option == "argfile" {
                    Self::OneOrMore(bytes)
                } else {
                    Self::Values(bytes)
                };
                argument
                    .value()
                    .map_err(|error| refusal(error.to_string()))?;
                Ok(argument)
            }
        }
    }
}

pub struct Bindings {
    named: Vec<(String, Argument)>,
    positional: Vec<Argument>,
}

impl Bindings {
    pub fn read(
        options: &ArgMatches,
        words: Vec<(Role, OsString)>,
        reading: Reading,
    ) -> Result<Self, Refusal> {
        let mut given = Vec::new();
        for option in ["arg", "argjson", "slurpfile", "argfile", "rawfile"] {
            let words: Vec<&OsString> = options.get_many(option).into_iter().flatten().collect();
            let indices = options.indices_of(option).into_iter().flatten().step_by(2);
            given.extend(
                indices
                    .zip(words.chunks(2))
                    .map(|(index, pair)| (index, option, pair[0], pair[1])),
            );
        }
        given.sort();
        let mut named = Vec::new();
        for (_, option, name, word) in given {
            let name = text_of(name.as_encoded_bytes());
            // The first binding of a name wins, and jq does not even look at later ones.
            if named.iter().all(|(earlier, _)| *earlier != name) {
                let argument = Argument::named(option, &name, word.clone(), reading)?;
                named.push((name, argument));
            }
        }
        let positional = words.into_iter().map(|(role, word)| match role {
            Role::Json => Argument::json("jsonargs", word),
            _ => Ok(Argument::Text(word.into_encoded_bytes())),
        });
        Ok(Self {
            named,
            positional: positional.collect::<Result<_, _>>()?,
        })
    }

    /// Adds the variables to a compiler.
    pub fn bind(self, mut compiler: Compiler) -> Compiler {
        let names: Vec<_> = self.named.iter().map(|(name, _)| name.clone()).collect();
        if !names.iter().any(|name| name == "JQ_BUILD_CONFIGURATION") {
            compiler =
                compiler.variable_with("JQ_BUILD_CONFIGURATION", |_| build_configuration().into());
        }
        for (name, argument) in self.named {
            compiler = compiler.variable_with(&name, move |_| argument.value().unwrap_or_default());
        }
        compiler.variable_with("ARGS", move |earlier| {
            let positional: Array = self.positional.iter().flat_map(Argument::value).collect();
            let values = earlier[earlier.len() - names.len()..].iter().cloned();
            let named: Object = names
                .iter()
                .map(|name| name.as_str().into())
                .zip(values)
                .collect();
            Object::from_iter([
                ("positional".into(), positional.into()),
                ("named".into(), named.into()),
            ])
            .into()
        })
    }
}
