//! How the compiler asks for modules, and what their directives say.

use crate::diagnostic::{Diagnostic, Sought, Source};
use crate::literal::constant;
use forq_syntax::ast::{self, ImportKind};
use forq_value::{Array, Error, Object, Result, Value};
use std::sync::Arc;

const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// Finds the text of modules and data files.
pub trait Modules: Send + Sync {
    /// The file, or jq's message for why there is none.
    fn load(&self, request: &ModuleRequest) -> std::result::Result<Source, String>;

    /// The folders that [`load`](Self::load) looks in, for the help after an error.
    fn folders(&self, _request: &ModuleRequest) -> Vec<String> {
        Vec::new()
    }
}

/// A file that a program asks for.
#[non_exhaustive]
pub struct ModuleRequest<'a> {
    /// The relative path, without an extension.
    pub path: &'a str,
    /// Whether it is JSON data rather than definitions.
    pub is_data: bool,
    /// Whether `modulemeta` asks, rather than a directive.
    pub is_inspection: bool,
    /// The directive's `search` metadata.
    pub search: Option<Vec<String>>,
    /// The name of the module that asks, unless it is the main program.
    pub importer: Option<&'a str>,
}

pub(crate) fn load(
    modules: Option<&dyn Modules>,
    request: &ModuleRequest,
) -> std::result::Result<Source, String> {
    let Some(modules) = modules else {
        return Err(format!("module not found: {}", request.path));
    };
    let mut source = modules.load(request)?;
    // Data is left alone: the JSON reader skips the mark, and raw data keeps it.
    if !request.is_data && source.text.starts_with(BYTE_ORDER_MARK) {
        source.text.remove(0);
    }
    Ok(source)
}

/// The compile error for a file that [`load`] has refused with this message.
pub(crate) fn not_loaded(
    modules: Option<&dyn Modules>,
    request: &ModuleRequest,
    message: &str,
) -> Diagnostic {
    let mut diagnostic = Diagnostic::new(format!("{message}\n"));
    let folders = modules
        .map(|modules| modules.folders(request))
        .unwrap_or_default();
    if message.starts_with("module not found") && !folders.is_empty() {
        let extension = if request.is_data { "json" } else { "jq" };
        let file = format!("{}.{extension}", request.path);
        diagnostic.sought = Some(Box::new(Sought { file, folders }));
    }
    diagnostic
}

/// The object that follows `module`, `import` or `include`.
pub(crate) fn metadata(
    expr: &Option<ast::Expr>,
    source: &Arc<Source>,
) -> std::result::Result<Object, Diagnostic> {
    let Some(expr) = expr else {
        return Ok(Object::new());
    };
    let fault = |message| Diagnostic::at(message, source, expr.span);
    let value = constant(expr).ok_or_else(|| fault("Module metadata must be constant"))?;
    value
        .into_object()
        .map_err(|_| fault("Module metadata must be an object"))
}

/// `modulemeta`
pub(crate) fn inspect(modules: Option<&dyn Modules>, name: &Value) -> Result {
    let path = name
        .as_string()
        .ok_or_else(|| Error::new("modulemeta input module name must be a string"))?
        .to_str();
    let request = ModuleRequest {
        path: &path,
        is_data: false,
        is_inspection: true,
        search: None,
        importer: None,
    };
    let source = Arc::new(load(modules, &request).map_err(Error::new)?);
    describe(&source).map_err(|error| Error::new(error.to_string()))
}

fn describe(source: &Arc<Source>) -> std::result::Result<Value, Diagnostic> {
    let module =
        forq_syntax::parse(&source.text).map_err(|error| Diagnostic::syntax(error, source))?;
    let mut dependencies = Array::new();
    for import in &module.imports {
        let mut entry = metadata(&import.metadata, source)?;
        if let ImportKind::Module(name) | ImportKind::Data(name) = &import.kind {
            entry.insert(&"as".into(), name.text.as_str().into());
        }
        entry.insert(
            &"is_data".into(),
            matches!(import.kind, ImportKind::Data(_)).into(),
        );
        entry.insert(&"relpath".into(), import.path.as_str().into());
        dependencies.push(entry.into());
    }
    // An object drops the repeats, and keeps the order.
    let mut names = Object::new();
    for definition in &module.definitions {
        let name = format!("{}/{}", definition.name.text, definition.parameters.len());
        names.insert(&name.into(), Value::NULL);
    }
    let mut description = metadata(&module.metadata, source)?;
    description.insert(&"deps".into(), dependencies.into());
    description.insert(&"defs".into(), names.keys(false).into());
    Ok(description.into())
}
