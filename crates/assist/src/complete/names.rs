//! The functions, variables and formats that are defined at a point of the filter.

use forq::unstable::syntax::{Token, tokens};

use forq::unstable::syntax::RESERVED_WORDS;

use super::word::{Kind, Word};
use super::{Candidate, Vocabulary, fit};
use crate::manual::Builtin;
use crate::text;

const UNDEFINED: &str = "forq_undefined";
const SAMPLE_BYTES: usize = 120;

pub fn candidates(word: &Word, vocabulary: &Vocabulary) -> Vec<Candidate> {
    let mut names = match word.kind {
        Kind::Function => defined(word, UNDEFINED, vocabulary),
        Kind::Variable => defined(word, &format!("${UNDEFINED}"), vocabulary),
        _ => {
            let names = vocabulary.manual.iter().map(|builtin| builtin.name);
            names
                .filter(|name| name.starts_with('@'))
                .map(str::to_owned)
                .collect()
        }
    };
    match word.kind {
        Kind::Function => names.extend(RESERVED_WORDS.map(|(word, _)| word.to_owned())),
        Kind::Variable => names.push("$__loc__".to_owned()),
        _ => {}
    }
    names.retain(|name| !name.starts_with('_') || word.typed.starts_with('_'));
    names.sort();
    let fit_of = |signature: &str| fit(split(signature).0, word.typed);
    let best_fit = names.iter().filter_map(|name| fit_of(name)).max();
    names.retain(|name| best_fit.is_some() && fit_of(name) == best_fit);
    // Of a function with several arities, the lowest comes first.
    names.dedup_by(|later, earlier| split(later).0 == split(earlier).0);
    names
        .iter()
        .map(|name| candidate(name, vocabulary))
        .collect()
}

/// The names of the same kind as `undefined`, as `name/arity` or `$name`. The compiler lists them with its error.
fn defined(word: &Word, undefined: &str, vocabulary: &Vocabulary) -> Vec<String> {
    let programs = word
        .outline
        .programs(undefined)
        .chain([undefined.to_owned()]);
    let mut errors = programs.flat_map(|text| {
        vocabulary
            .environment
            .compile(&text)
            .err()
            .unwrap_or_default()
    });
    let error = errors.find(|error| error.message.starts_with(undefined));
    error.map(|error| error.defined).unwrap_or_default()
}

/// The name and the arity.
fn split(signature: &str) -> (&str, usize) {
    match signature.split_once('/') {
        Some((name, arity)) => (name, arity.parse().unwrap_or(0)),
        None => (signature, 0),
    }
}

fn candidate(signature: &str, vocabulary: &Vocabulary) -> Candidate {
    let (name, arity) = split(signature);
    let mut candidate = describe_builtin(name, vocabulary.manual).unwrap_or_else(|| Candidate {
        text: name.to_owned(),
        label: if arity == 0 { name } else { signature }.to_owned(),
        types: String::new(),
        detail: String::new(),
    });
    if arity > 0 {
        candidate.text.push('(');
    }
    if let Some(variable) = name.strip_prefix('$')
        && let Some(index) = vocabulary
            .environment
            .options
            .variables
            .iter()
            .rposition(|name| name == variable)
        && let Ok(program) = vocabulary.environment.compile(".")
    {
        let value = &program.globals()[index];
        candidate.types = value.type_name().to_owned();
        candidate.detail = text::brief(value, SAMPLE_BYTES);
    }
    candidate
}

fn describe_builtin(name: &str, manual: &[Builtin]) -> Option<Candidate> {
    let entries: Vec<_> = manual
        .iter()
        .filter(|builtin| builtin.name == name)
        .collect();
    let forms: Vec<_> = entries.iter().map(|builtin| builtin.form).collect();
    Some(Candidate {
        text: name.to_owned(),
        label: forms.join(", "),
        types: String::new(),
        detail: entries.first()?.summary.clone(),
    })
}

/// What the manual says of the builtin that the cursor is on, or else of the last one before it in the same stage.
pub fn describe_builtin_at(filter: &str, cursor: usize, manual: &[Builtin]) -> Option<Candidate> {
    let mut latest = None;
    for (token, span) in tokens(filter).take_while(|(_, span)| span.start <= cursor) {
        match token {
            Token::Identifier | Token::Format => latest = Some(span),
            Token::Pipe if span.start < cursor => latest = None,
            _ => {}
        }
    }
    let span = latest?;
    describe_builtin(&filter[span.start..span.end], manual)
}
