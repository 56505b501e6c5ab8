//! Help for a filter that does not compile.

use forq_compiler::{Diagnostic, Sought};
use forq_syntax::{Expected, Span};

use crate::brackets::open_in_filter;
use crate::explanation::Explanation;
use crate::snippet::{Snippet, escaped, shortened};
use crate::words::{HALF_A_PAIR, dashed_key, is_name_character, nearest};

/// What other languages call things, and what to write instead.
const FOREIGN_NAMES: &[(&[&str], &str)] = &[
    (&["len", "count", "size"], "length"),
    (&["filter", "where"], "select(condition)"),
    (&["sum"], "add"),
    (&["uniq", "distinct"], "unique"),
    (
        &["lower", "lowercase", "tolower", "toLowerCase", "downcase"],
        "ascii_downcase",
    ),
    (
        &["upper", "uppercase", "toupper", "toUpperCase", "upcase"],
        "ascii_upcase",
    ),
    (&["replace"], "gsub(regex; text)"),
    (&["str", "string"], "tostring"),
    (&["int", "float", "number"], "tonumber"),
    (&["True", "TRUE"], "true"),
    (&["False", "FALSE"], "false"),
    (&["None", "NULL", "nil", "undefined"], "null"),
];

/// A text, split at the start and end of an error.
struct Around<'a> {
    text: &'a str,
    before: &'a str,
    token: &'a str,
    after: &'a str,
}

/// Explains a compile error.
pub fn of_diagnostic(diagnostic: &Diagnostic) -> Explanation {
    let Some(site) = &diagnostic.site else {
        return missing_module(diagnostic);
    };
    let text = &site.source.text;
    let (before, rest) = text.split_at(text.floor_char_boundary(site.span.start));
    let (token, after) =
        rest.split_at(rest.ceil_char_boundary(site.span.end.saturating_sub(before.len())));
    let around = Around {
        text,
        before,
        token,
        after,
    };
    let mut span = site.span;
    let mut help = Vec::new();
    if let Some(name) = diagnostic.message.strip_suffix(" is not defined") {
        help = undefined(name, &diagnostic.defined, &around);
    } else if let Some(advice) = slip(diagnostic, &around) {
        help.push(advice);
    } else {
        if let Some(bracket) = unclosed_bracket(diagnostic, &around) {
            span = bracket;
            help.push(format!(
                "this `{}` is never closed",
                &text[span.start..span.end]
            ));
        }
        help.extend(expectation(diagnostic, &around, span != site.span));
    }
    Explanation {
        snippets: vec![Snippet::of_site(site, span)],
        notes: Vec::new(),
        help,
    }
}

/// Says where a module or a data file was sought, if that is what is missing.
fn missing_module(diagnostic: &Diagnostic) -> Explanation {
    let mut explanation = Explanation::default();
    if let Some(Sought { file, folders }) = diagnostic.sought.as_deref() {
        let folders = folders.join(", ");
        explanation.notes.push(escaped(&format!(
            "there is no {file} in these folders: {folders}"
        )));
        explanation
            .help
            .push("name the folder that has it with `-L`".to_owned());
    }
    explanation
}

/// The bracket or quote whose partner was expected where the filter ends, or where another bracket closes.
fn unclosed_bracket(diagnostic: &Diagnostic, around: &Around) -> Option<Span> {
    let Some(Expected::Tokens(_)) = diagnostic.expected else {
        return None;
    };
    if diagnostic.message.contains("unexpected end of file") {
        return open_in_filter(around.text, around.text.len());
    }
    let bracket = open_in_filter(around.text, around.before.len())?;
    let opener = around.text[..bracket.end].chars().next_back()?;
    match (opener, around.token) {
        ('(', "]" | "}") | ('[', ")" | "}") | ('{', ")" | "]") => Some(bracket),
        _ => None,
    }
}

/// What to write for one of yq's functions, whose arguments follow in `after`.
fn for_yq_function(name: &str, after: &str) -> Option<String> {
    let (argument, _) = after.trim_start().strip_prefix('(')?.split_once(')')?;
    let argument = shortened(argument.trim().trim_matches('"'));
    match name {
        "strenv" => Some(format!("read the environment with `env.{argument}`")),
        "env" => Some(format!(
            "read the environment with `env.{argument}`, or with `env.{argument} | fromyaml` for a value that is not text"
        )),
        "load" | "load_xml" => Some(format!(
            "read a file with `--slurpfile data {argument}`; its first document is then `$data[0]`"
        )),
        "load_str" | "strload" => Some(format!(
            "read a file's text with `--rawfile text {argument}`, as `$text`"
        )),
        _ => None,
    }
}

fn undefined(name: &str, defined: &[String], around: &Around) -> Vec<String> {
    if let Some(label) = name.strip_prefix("$*label-") {
        return vec![format!(
            "`break ${label}` must be inside `label ${label} | ...`"
        )];
    }
    let Some((name, arity)) = name.rsplit_once('/') else {
        let bare = name.trim_start_matches('$');
        return match nearest(name, defined.iter().map(String::as_str)) {
            Some(other) => vec![format!("did you mean `{other}`?")],
            None if name.chars().any(char::is_lowercase) => {
                vec![format!(
                    "a filter does not see the shell's variables; pass this one with `--arg {bare} \"{name}\"`"
                )]
            }
            None => vec![format!(
                "read the environment with `$ENV.{bare}`, or pass it with `--arg {bare} \"{name}\"`"
            )],
        };
    };
    if let Some(advice) = dashed_key(around.text, around.before.len()) {
        return vec![advice];
    }
    let after_name = around.text[around.before.len()..].trim_start_matches(is_name_character);
    if let Some(advice) = for_yq_function(name, after_name) {
        return vec![advice];
    }
    // `HOME` in `strenv(HOME)` is an error of its own, and may be listed first.
    if let Some(outer) = around.before.trim_end().strip_suffix('(') {
        let start = outer.trim_end_matches(is_name_character).len();
        if let Some(advice) = for_yq_function(&outer[start..], &around.text[outer.len()..]) {
            return vec![advice];
        }
    }
    let functions = || {
        defined
            .iter()
            .filter_map(|function| function.rsplit_once('/'))
    };
    let arities: Vec<_> = functions()
        .filter(|(other, _)| *other == name)
        .map(|(_, arity)| arity)
        .collect();
    let before = around.before.trim_end();
    let is_compared = before.ends_with("==") || before.ends_with("!=");
    if arity == "0" && is_compared && !matches!(foreign(name), Some("true" | "false" | "null")) {
        return vec![format!(
            "text needs double quotes, `\"{name}\"`; put the whole filter in single quotes, so that the shell keeps them"
        )];
    } else if let Some(&most) = arities.last() {
        let list = arities
            .iter()
            .map(|arity| format!("`{name}/{arity}`"))
            .collect::<Vec<_>>()
            .join(", ");
        let example =
            ["f", "g", "h", "i"][..most.parse().map_or(0, |most: usize| most.min(4))].join("; ");
        let advice = match (arity, most) {
            (_, "0") => format!("it works on its input, as in `.value | {name}`"),
            ("0", _) => format!("arguments go in parentheses, as in `{name}({example})`"),
            _ => format!(
                "the number counts arguments, which `;` separates, as in `{name}({example})`"
            ),
        };
        return vec![format!("there is {list}: {advice}")];
    }
    let other = foreign(name).or_else(|| nearest(name, functions().map(|(other, _)| other)));
    match other {
        Some(other) => vec![format!("did you mean `{other}`?")],
        None if arity == "0" => vec![format!("a field is `.{name}`, and text is `\"{name}\"`")],
        None => vec!["`forq -nc builtins` lists the functions".to_owned()],
    }
}

fn foreign(name: &str) -> Option<&'static str> {
    FOREIGN_NAMES
        .iter()
        .find(|(names, _)| names.contains(&name))
        .map(|(_, own)| *own)
}

/// Advice on the usual ways to misspell a filter.
fn slip(
    diagnostic: &Diagnostic,
    &Around {
        text,
        before,
        token,
        after,
    }: &Around,
) -> Option<String> {
    let rest = &text[before.len()..];
    let key = |text: &str| {
        shortened(
            text.split(|c: char| c.is_whitespace() || ".[]|,(){};".contains(c))
                .next()
                .unwrap_or_default(),
        )
    };
    let is_after_dot = before.ends_with('.') && !before.ends_with("..");
    Some(match token.chars().next()? {
        '\'' if before.is_empty() && text.trim_end().ends_with('\'') => {
            "the shell has passed the single quotes on; in cmd.exe, put a filter in double quotes"
                .to_owned()
        }
        '\'' | '`' => {
            let inner = after.split(['\'', '`']).next().unwrap_or_default();
            format!("strings take double quotes: `\"{}\"`", shortened(inner))
        }
        '“' | '”' | '„' | '‘' | '’' => {
            "this is a curly quote, as word processors make; use a straight double quote, `\"`"
                .to_owned()
        }
        '\u{a0}' | '\u{200b}' | '\u{feff}' => {
            "this invisible character came with pasted text; type it again".to_owned()
        }
        _ if rest.starts_with("&&") => "write `and` for `&&`".to_owned(),
        '|' if before.ends_with('|') => "write `or` for `||`, or `//` to give a default".to_owned(),
        '!' => "`not` comes after its condition, as in `select(.done | not)`".to_owned(),
        '=' if before.ends_with("==") || before.ends_with("!=") => {
            "the comparisons are `==` and `!=`".to_owned()
        }
        '*' if is_after_dot || before.ends_with('[') => {
            "`[]` gives every element, as in `.items[].name`".to_owned()
        }
        _ if before == "$" || text == "$" => "a path starts with `.`, not `$`".to_owned(),
        ';' if diagnostic.message.ends_with("expecting '}'") => {
            "the fields of an object are separated by `,`".to_owned()
        }
        _ if diagnostic.message.contains("object key expression") => {
            format!(
                "a key that is not a plain name needs quotes, `\"{}\"`, and a computed key needs parentheses",
                shortened(token)
            )
        }
        '.' if token[1..].starts_with(|c: char| c.is_ascii_digit()) && !before.ends_with(' ') => {
            format!(
                "an element is `[{0}]`, and a key of digits is `.\"{0}\"`",
                &token[1..]
            )
        }
        first if is_after_dot && (matches!(first, '@' | '$') || !first.is_ascii()) => {
            format!("this key needs quotes: `.\"{}\"`", key(rest))
        }
        '(' if last_field(before).is_some() => {
            let name = last_field(before)?;
            format!(
                "functions follow a pipe, not a dot: `| {}`",
                foreign(name).unwrap_or(name)
            )
        }
        _ if token == "in" => {
            "to test for one of several values, write `IN(1, 2)`, as in `select(.id | IN(1, 2))`"
                .to_owned()
        }
        _ if diagnostic.message.contains("surrogate") => HALF_A_PAIR.to_owned(),
        _ if diagnostic.message.contains("escape") => {
            "in a string a backslash is `\\\\`, as in `test(\"\\\\d+\")`".to_owned()
        }
        _ if before.ends_with(' ') && diagnostic.message.contains("unexpected IDENT") => {
            let name = last_field(before.trim_end())?;
            format!(
                "put `|` before `{token}`; or, for a key with a space in it, write `.\"{name} {token}\"`"
            )
        }
        _ => dashed_key(text, before.len())?,
    })
}

/// The name of the `.field` that a text ends with.
fn last_field(text: &str) -> Option<&str> {
    let before = text.trim_end_matches(is_name_character);
    (before.ends_with('.') && before.len() < text.len()).then(|| &text[before.len()..])
}

/// What was expected, in plain words. With `marks_opener`, the mark is on a bracket that was never closed.
fn expectation(diagnostic: &Diagnostic, around: &Around, marks_opener: bool) -> Option<String> {
    let is_at_end = diagnostic.message.contains("unexpected end of file");
    let before = if is_at_end {
        around.text
    } else {
        around.before
    }
    .trim_end();
    Some(match diagnostic.expected? {
        Expected::EndOfIf if before.contains("else if") => {
            "each `if` needs its own `end`; write `elif` for `else if`".to_owned()
        }
        Expected::EndOfIf => "an `if` must close with `end`: `if A then B else C end`".to_owned(),
        Expected::Parentheses => "these operators do not chain; use `and`, or parentheses".to_owned(),
        Expected::Key => "expected a key: a name, a string, a `$variable` or `(a filter)`".to_owned(),
        Expected::Filter if before.ends_with(['=', '<', '>']) => {
            "expected a value; if the shell has replaced a `$name` here, put the filter in single quotes and use `--arg`"
                .to_owned()
        }
        Expected::Filter => match before.chars().next_back() {
            Some(last @ ('|' | ',')) => format!("expected a filter after `{last}`; add one, or remove the `{last}`"),
            _ => "expected a filter here, such as `.name`".to_owned(),
        },
        Expected::Tokens(tokens) if marks_opener && tokens.contains("_END") => return None,
        Expected::Tokens(tokens) if tokens.ends_with("QQSTRING_END") => "a string lacks its closing `\"`".to_owned(),
        Expected::Tokens(tokens) if tokens.starts_with("QQSTRING_INTERP_END") => {
            "the `\\(` in a string lacks its closing `)`".to_owned()
        }
        Expected::Tokens(tokens) if tokens.contains("QQSTRING_START") && before.ends_with('.') => {
            "expected a key after the dot".to_owned()
        }
        Expected::Tokens(tokens) if tokens.contains("QQSTRING_START") => "expected a string in double quotes".to_owned(),
        Expected::Tokens("end of file") if matches!(around.token, ")" | "]" | "}") => {
            format!("this `{}` closes nothing", around.token)
        }
        Expected::Tokens("end of file") => "expected `|`, `,` or an operator before this".to_owned(),
        Expected::Tokens(tokens) => {
            let word = |token: &str| match token {
                "IDENT" => "a name".to_owned(),
                "BINDING" => "a `$variable`".to_owned(),
                _ => format!("`{}`", token.trim_matches('\'')),
            };
            let words: Vec<_> = tokens.split(" or ").filter(|token| !["'|'", "','"].contains(token)).map(word).collect();
            let words = if words.is_empty() { "`|`".to_owned() } else { words.join(" or ") };
            let place = match (is_at_end, marks_opener) {
                (true, true) => "at the end".to_owned(),
                (true, false) => "after this".to_owned(),
                (false, true) => format!("before the next `{}`", around.token),
                (false, false) => "before this".to_owned(),
            };
            format!("expected {words} {place}")
        }
    })
}
