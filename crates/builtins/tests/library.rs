//! The compiler reads the library piece by piece, so a fault in it would otherwise wait for its first use.

use forq_builtins::JQ;
use std::collections::HashSet;

#[test]
fn the_prelude_parses_and_nothing_is_defined_twice() {
    let natives = JQ
        .natives
        .iter()
        .copied()
        .flatten()
        .map(|native| (native.name.to_string(), native.arity()));
    let definitions = JQ.prelude.iter().flat_map(|text| {
        let module = forq_syntax::parse(text)
            .unwrap_or_else(|error| panic!("{}", error.render("prelude", text)));
        assert!(
            module
                .definitions
                .iter()
                .all(|definition| definition.span.position(text).column == 1)
        );
        module
            .definitions
            .into_iter()
            .map(|definition| (definition.name.text, definition.parameters.len()))
    });
    let mut seen = HashSet::new();
    for signature in natives.chain(definitions) {
        assert!(seen.insert(signature.clone()), "{signature:?}");
    }
}
