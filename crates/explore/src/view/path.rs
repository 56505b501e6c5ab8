//! Puts a path into a filter.

use forq::unstable::formats::path_text;
use forq::unstable::syntax::{Token, tokens};
use forq::unstable::value::Value;

/// A filter that follows `keys` into the results of `filter`.
pub fn append(filter: &str, keys: &[Value]) -> String {
    if keys.is_empty() {
        return filter.to_owned();
    }
    let path = path_text(keys);
    let filter = filter.trim_end();
    let tokens: Vec<_> = tokens(filter).collect();
    let Some((last, span)) = tokens.last() else {
        return format!("{filter}\n{path}").trim_start().to_owned();
    };
    if span.end < filter.len() {
        // A comment runs to the end of its line.
        return format!("{filter}\n| {path}");
    }
    let last_stage = tokens
        .rsplit(|(token, _)| *token == Token::Pipe)
        .next()
        .unwrap_or_default();
    if let [(Token::Dot, dot)] = last_stage {
        return format!("{}{path}", &filter[..dot.start]);
    }
    let is_path = matches!(last_stage, [(Token::Dot | Token::Field, _), ..])
        && last_stage.iter().all(|(token, _)| is_step(*token))
        && *last != Token::Dot;
    match path.strip_prefix(".[") {
        Some(rest) if is_path => format!("{filter}[{rest}"),
        None if is_path => format!("{filter}{path}"),
        _ => format!("{filter} | {path}"),
    }
}

fn is_step(token: Token) -> bool {
    use Token::*;
    matches!(
        token,
        Dot | Field
            | OpenBracket
            | CloseBracket
            | Number
            | OpenString
            | Text
            | Escapes
            | CloseString
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_continues_a_path_and_follows_anything_else() {
        let keys = [Value::from(0), Value::from("a b"), Value::from("c")];
        for (filter, expected) in [
            ("", r#".[0]."a b".c"#),
            (". ", r#".[0]."a b".c"#),
            (".x[]", r#".x[][0]."a b".c"#),
            ("keys | .", r#"keys | .[0]."a b".c"#),
            ("map(. | .x)", r#"map(. | .x) | .[0]."a b".c"#),
            (".x, .y", r#".x, .y | .[0]."a b".c"#),
            (".x # note", ".x # note\n| .[0].\"a b\".c"),
        ] {
            assert_eq!(append(filter, &keys), expected);
        }
        assert_eq!(append(".x", &keys[2..]), ".x.c");
    }
}
