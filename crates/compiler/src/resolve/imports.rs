//! The top of a program or module: its directives and definitions.

use super::{Entry, Meaning, Namespace, Resolver};
use crate::ir::Expr;
use crate::modules::{self, ModuleRequest};
use crate::{Diagnostic, Source};
use forq_syntax::ast::{self, ImportKind};
use forq_syntax::descend;
use forq_value::{Array, Value, json};
use std::sync::Arc;

type Result<T> = std::result::Result<T, Diagnostic>;

impl Resolver<'_> {
    fn parse(&self, source: &Arc<Source>) -> Result<ast::Module> {
        self.context
            .rules
            .grammar
            .parse(&source.text)
            .map_err(|error| Diagnostic::syntax(error, source))
    }

    pub(super) fn main(&mut self, source: Arc<Source>) -> Result<Expr> {
        let module = self.parse(&source)?;
        self.source = Some(source.clone());
        let imported = self.imports(&module, &source, None)?;
        if let Some(home) = &self.options.home_library {
            self.scope = self.library(home.clone())?;
        }
        self.scope.extend(imported);
        self.top_level(&module);
        let body = module
            .body
            .as_ref()
            .ok_or_else(|| Diagnostic::new("Top-level program not given (try \".\")"))?;
        Ok(self.expr(body))
    }

    pub(super) fn top_level_definition(&mut self, definition: &ast::Definition) {
        let resolved = self.definition(definition);
        self.definitions.push(resolved);
    }

    fn top_level(&mut self, module: &ast::Module) {
        module
            .definitions
            .iter()
            .for_each(|definition| self.top_level_definition(definition));
    }

    /// The names that a module's directives bring into scope.
    fn imports(
        &mut self,
        module: &ast::Module,
        source: &Arc<Source>,
        importer: Option<&str>,
    ) -> Result<Vec<Entry>> {
        modules::metadata(&module.metadata, source)?;
        let metadata = module
            .imports
            .iter()
            .map(|import| modules::metadata(&import.metadata, source));
        let metadata = metadata.collect::<Result<Vec<_>>>()?;
        let mut imported = Vec::new();
        // jq quirk: the last directive is loaded first, so it is the one that an error names.
        for (import, metadata) in module.imports.iter().zip(metadata).rev() {
            let is_set = |key: &str| metadata.get(&key.into()) == Some(true.into());
            let text = |value: Value| Some(value.as_string()?.to_str().into_owned());
            let search = metadata
                .get(&"search".into())
                .map(|search| match search.into_array() {
                    Ok(folders) => folders.into_iter().filter_map(text).collect(),
                    Err(folder) => text(folder).into_iter().collect(),
                });
            let is_data = matches!(import.kind, ImportKind::Data(_));
            let request = ModuleRequest {
                path: &import.path,
                is_data,
                is_inspection: false,
                search,
                importer,
            };
            let file = match modules::load(self.options.modules.as_deref(), &request) {
                Ok(file) => file,
                Err(_) if is_set("optional") => continue,
                Err(message) => return Err(Diagnostic::new(message + "\n")),
            };
            imported.push(match &import.kind {
                ImportKind::Include => self.library(file)?,
                ImportKind::Module(alias) => {
                    let qualify = |(namespace, name, meaning)| {
                        (namespace, format!("{}::{name}", alias.text), meaning)
                    };
                    self.library(file)?.into_iter().map(qualify).collect()
                }
                ImportKind::Data(ast::Name { text: name, .. }) => {
                    let data = if is_set("raw") {
                        file.text.into()
                    } else {
                        read_data(&file)?.into()
                    };
                    let entry = |name| {
                        (
                            Namespace::Variable,
                            name,
                            Meaning::Data(Value::clone(&data)),
                        )
                    };
                    vec![entry(name.clone()), entry(format!("{name}::{name}"))]
                }
            });
        }
        Ok(imported.into_iter().rev().flatten().collect())
    }

    /// Resolves a module, once, and returns its own definitions.
    fn library(&mut self, source: Source) -> Result<Vec<Entry>> {
        let source = Arc::new(source);
        if let Some(exports) = self.modules.get(&source.name) {
            return exports
                .clone()
                .ok_or_else(|| Diagnostic::new(format!("circular import of {}\n", source.name)));
        }
        self.modules.insert(source.name.clone(), None);
        let module = self.parse(&source)?;
        if module.body.is_some() {
            // jq quirk: this message has its prefix twice.
            return Err(Diagnostic::new(
                "jq: error: library should only have function definitions, not a main expression",
            ));
        }
        let imported = descend(|| self.imports(&module, &source, Some(&source.name)))?;
        let exports = self.elsewhere(Some(source.clone()), |this| {
            let first_export = imported.len();
            this.scope = imported;
            this.top_level(&module);
            this.scope.split_off(first_export)
        });
        self.modules
            .insert(source.name.clone(), Some(exports.clone()));
        Ok(exports)
    }
}

fn read_data(file: &Source) -> Result<Array> {
    let values: forq_value::Result<_> = json::parse_all(file.text.as_bytes()).collect();
    values.map_err(|error| {
        Diagnostic::new(format!("error loading data file {}: {error}\n", file.name))
    })
}
