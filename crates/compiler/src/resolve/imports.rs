//! The top of a program or module: its directives and definitions.

use super::Resolver;
use super::scope::{Declaration, Meaning, Namespace};
use crate::diagnostic::{Diagnostic, Source};
use crate::ir::Expr;
use crate::modules::{self, ModuleRequest};
use forq_syntax::ast::{self, ImportKind};
use forq_syntax::descend;
use forq_value::{Array, Object, Value, json};
use std::sync::Arc;

type Result<T> = std::result::Result<T, Diagnostic>;

/// A module that has been asked for.
pub(super) enum Module {
    /// Its own imports are still being resolved.
    Loading,
    Loaded {
        exports: Vec<Declaration>,
    },
}

impl Resolver<'_> {
    fn parse(&self, source: &Arc<Source>) -> Result<ast::Module> {
        let parsed = self.rules.grammar.parse(&source.text);
        parsed.map_err(|error| Diagnostic::syntax(error, source))
    }

    /// The body of the main program.
    pub(super) fn main(&mut self, source: Arc<Source>) -> Result<Expr> {
        let module = self.parse(&source)?;
        self.source = Some(source.clone());
        let imported = self.imports(&module, &source, None)?;
        let mut visible = match &self.options.home_library {
            Some(home) => self.library(home.clone())?,
            None => Vec::new(),
        };
        visible.extend(imported);
        self.definitions(&module, visible);
        match &module.body {
            Some(body) => Ok(self.expr(body)),
            None => Err(Diagnostic::new("Top-level program not given (try \".\")")),
        }
    }

    /// Brings `imported` into scope, and then the module's own definitions.
    fn definitions(&mut self, module: &ast::Module, imported: Vec<Declaration>) {
        for declaration in imported {
            self.scope.push(declaration);
        }
        for definition in &module.definitions {
            let function = self.definition(definition);
            self.top_level.push(function);
        }
    }

    /// The names that a module's directives bring into scope.
    fn imports(
        &mut self,
        module: &ast::Module,
        source: &Arc<Source>,
        importer: Option<&str>,
    ) -> Result<Vec<Declaration>> {
        modules::metadata(&module.metadata, source)?;
        let mut directives = Vec::new();
        for import in &module.imports {
            directives.push((import, modules::metadata(&import.metadata, source)?));
        }
        // jq quirk: the last directive is loaded first, so it is the one that an error names.
        let mut imported = Vec::new();
        for (import, metadata) in directives.into_iter().rev() {
            imported.push(self.import(import, &metadata, importer)?);
        }
        Ok(imported.into_iter().rev().flatten().collect())
    }

    fn import(
        &mut self,
        import: &ast::Import,
        metadata: &Object,
        importer: Option<&str>,
    ) -> Result<Vec<Declaration>> {
        let is_set = |key: &str| metadata.get(&key.into()) == Some(true.into());
        let request = ModuleRequest {
            path: &import.path,
            is_data: matches!(import.kind, ImportKind::Data(_)),
            is_inspection: false,
            search: metadata.get(&"search".into()).map(search_folders),
            importer,
        };
        let loader = self.options.modules.as_deref();
        let file = match modules::load(loader, &request) {
            Ok(file) => file,
            Err(_) if is_set("optional") => return Ok(Vec::new()),
            Err(message) => return Err(modules::not_loaded(loader, &request, &message)),
        };
        match &import.kind {
            ImportKind::Include => self.library(file),
            ImportKind::Module(alias) => {
                let mut exports = self.library(file)?;
                for export in &mut exports {
                    export.name = format!("{}::{}", alias.text, export.name).into();
                }
                Ok(exports)
            }
            ImportKind::Data(ast::Name { text: name, .. }) => {
                let data: Value = if is_set("raw") {
                    file.text.into()
                } else {
                    read_data(&file)?.into()
                };
                let variable = |name: &str| Declaration {
                    namespace: Namespace::Variable,
                    name: name.into(),
                    meaning: Meaning::Data(data.clone()),
                };
                Ok(vec![variable(name), variable(&format!("{name}::{name}"))])
            }
        }
    }

    /// Resolves a module, once, and returns its own definitions.
    fn library(&mut self, source: Source) -> Result<Vec<Declaration>> {
        let source = Arc::new(source);
        let name = &source.name;
        match self.modules.get(name) {
            Some(Module::Loaded { exports }) => return Ok(exports.clone()),
            Some(Module::Loading) => {
                return Err(Diagnostic::new(format!("circular import of {name}\n")));
            }
            None => {}
        }
        self.modules.insert(name.clone(), Module::Loading);
        let module = self.parse(&source)?;
        if module.body.is_some() {
            // jq quirk: this message has its prefix twice.
            return Err(Diagnostic::new(
                "jq: error: library should only have function definitions, not a main expression",
            ));
        }
        let imported = descend(|| self.imports(&module, &source, Some(name)))?;
        let exports = self.in_source(Some(source.clone()), |this| {
            let first_export = imported.len();
            this.definitions(&module, imported);
            this.scope.declarations()[first_export..].to_vec()
        });
        let loaded = Module::Loaded {
            exports: exports.clone(),
        };
        self.modules.insert(name.clone(), loaded);
        Ok(exports)
    }
}

/// The folders that a directive's `search` names: one string, or an array of them.
fn search_folders(search: Value) -> Vec<String> {
    let folders = search.into_array().unwrap_or_else(|one| Array::from([one]));
    let text = |folder: Value| Some(folder.as_string()?.to_str().into_owned());
    folders.into_iter().filter_map(text).collect()
}

fn read_data(file: &Source) -> Result<Array> {
    let values: forq_value::Result<_> = json::parse_all(file.text.as_bytes()).collect();
    values.map_err(|error| {
        Diagnostic::new(format!("error loading data file {}: {error}\n", file.name))
    })
}
