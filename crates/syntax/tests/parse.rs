//! Snapshots of the parser: programs with their trees, and faults with their messages.

use forq_syntax::{MAX_NESTING, parse, parse_definition};

#[track_caller]
fn trees(cases: &[(&str, &str)]) {
    for (text, tree) in cases {
        assert_eq!(
            parse(text).map(|module| module.to_string()).as_deref(),
            Ok(*tree),
            "{text}"
        );
    }
}

#[test]
fn operators_group_as_in_jq() {
    trees(&[
        ("a | b, c | d", "(| a (, b c) d)"),
        ("1 - 2 - 3 * 4 % 5", "(- (- 1 2) (% (* 3 4) 5))"),
        ("a // b // c", "(// a (// b c))"),
        ("a = b // c", "(// (= a b) c)"),
        (
            "a |= b or c and d < e + f",
            "(|= a (or b (and c (< d (+ e f)))))",
        ),
        ("a //= b, c %= d", "(, (//= a b) (%= c d))"),
        ("-a[0] * - -b", "(* (- (index a 0)) (- (- b)))"),
        ("try a[] catch b? + 1", "(+ (try (each a) (try b)) 1)"),
        ("try try a catch b", "(try (try a b))"),
    ]);
}

#[test]
fn scopes_take_the_rest_of_the_query() {
    trees(&[
        (
            "0, 1 + 2 as $x | a, b | c",
            "(, 0 (bind (as (+ 1 2) $x) (| (, a b) c)))",
        ),
        (
            "a | def f(g; $h): g; b | c",
            "(| a (let (def (f g $h) g) (| b c)))",
        ),
        ("label $if | a, break $if", "(label $if (, a (break $if)))"),
    ]);
}

#[test]
fn a_question_mark_belongs_to_the_index_before_it() {
    trees(&[
        (".a?", r#"(index? . "a")"#),
        ("(.a)?", r#"(try (index . "a"))"#),
        (".a??", r#"(try (index? . "a"))"#),
        (r#"."a".[0].[]?"#, r#"(each? (index (index . "a") 0))"#),
        (
            ".[1:]?[:2][3:4]",
            "(slice (slice (slice? . 1 :) : 2) 3 : 4)",
        ),
        (".. .end", r#"(index .. "end")"#),
    ]);
}

#[test]
fn control_structures() {
    trees(&[
        ("if a then b elif c then d else e end", "(if a b c d e)"),
        ("if a then b end.c", r#"(index (if a b) "c")"#),
        (
            "reduce a + b as [$x] ?// $x (0; 1)",
            "(reduce (as (+ a b) (array $x) $x) 0 1)",
        ),
        (
            "foreach a as {$k: [$v], or: $w, (f): $z} (0; 1; 2)",
            r#"(foreach (as a (object $k:(array $v) "or":$w f:$z)) 0 1 2)"#,
        ),
    ]);
}

#[test]
fn literals() {
    trees(&[
        (
            "[], [1., .5e-3, true, null(1)]",
            "(, (array) (array (, 1. .5e-3 true (null 1))))",
        ),
        (
            r#"{a, if: 1 | 2, $x, $y: 3, "s", (f): 4,}"#,
            r#"(object "a" "if":(| 1 2) "x":$x $y:3 "s" f:4)"#,
        ),
        (
            "{$__loc__}, $__loc__s",
            r#"(, (object "__loc__":$__loc__) $__loc__s)"#,
        ),
        (r#""\u00e9\ud83d\ude00\udc00\/\t""#, r#""é😀�/\t""#),
        (
            r#"@sh "a\("b\((1))")c", @sh, @nope "d""#,
            r#"(, (@sh "a" \(string "b" \1) "c") @sh "d")"#,
        ),
    ]);
}

#[test]
fn a_backslash_continues_a_comment() {
    trees(&[
        ("1 # a \\\n + 2\n + 3", "(+ 1 3)"),
        ("1 # a \\\\\n + 2", "(+ 1 2)"),
        ("1 # é \\\r\n + 2", "1"),
    ]);
}

#[test]
fn modules() {
    trees(&[
        (
            "module {}; include \"a\" 1; def f: 2;",
            r#"(module (object)) (include "a" 1) (def (f) 2) "#,
        ),
        (
            r#"import "a" as m; import "b" as $d; m::f($d::d)"#,
            r#"(import "a" m) (import "b" $d) (m::f $d::d)"#,
        ),
        ("# nothing", ""),
    ]);
}

#[test]
fn one_definition_of_a_larger_text() {
    let definition = parse_definition("junk\ndef f: 1; ) junk", 5).unwrap();
    assert_eq!(
        (definition.to_string().as_str(), definition.span.end),
        ("(def (f) 1)", 14)
    );
}

#[test]
fn errors_name_and_underline_the_fault() {
    for (text, message, underlined) in [
        ("a == b != c", "syntax error, unexpected !=", "!="),
        ("1 + def f: 2; f", "syntax error, unexpected def", "def"),
        (
            "[1)",
            "syntax error, unexpected INVALID_CHARACTER, expecting '|' or ',' or ']'",
            ")",
        ),
        (
            "“a”",
            "syntax error, unexpected INVALID_CHARACTER, expecting end of file",
            "“",
        ),
        (
            ".a?//1",
            "syntax error, unexpected ?//, expecting end of file",
            "?//",
        ),
        (
            ".a.[1:]",
            "syntax error, unexpected ':', expecting '|' or ',' or ']'",
            ":",
        ),
        (
            "1 as $x",
            "syntax error, unexpected end of file, expecting '|'",
            "$x",
        ),
        (
            "{.a.b: 1}",
            "May need parentheses around object key expression",
            ".a.b",
        ),
        (
            "{a-b: 1}",
            "May need parentheses around object key expression",
            "a-b",
        ),
        (
            r#"import "\(1)" as a;"#,
            "Import path must be constant",
            r#""\(1)""#,
        ),
        (
            r#""a\n\q""#,
            r#"Invalid escape at line 1, column 6 (while parsing '"\n\q"')"#,
            r"\n\q",
        ),
        (
            r#""\u12""#,
            r#"Invalid \uXXXX escape at line 1, column 6 (while parsing '"\u12"')"#,
            r"\u12",
        ),
    ] {
        let error = parse(text).unwrap_err();
        assert_eq!(
            (
                error.message.as_str(),
                &text[error.span.start..error.span.end]
            ),
            (message, underlined)
        );
    }
}

#[test]
fn an_error_shows_its_line() {
    let text = "1,\n2 + then\n";
    assert_eq!(
        parse(text).unwrap_err().render("f.jq", text),
        "syntax error, unexpected then at f.jq, line 2, column 5:\n    2 + then\n        ^^^^"
    );
}

#[test]
fn long_chains_need_no_stack() {
    for link in [", 1", "| 1", "+ 1", "// 1", " and 1", " .a", "[0]?", "?"] {
        let tree = parse(&format!("1{}", link.repeat(100_000)))
            .unwrap()
            .to_string();
        assert!(tree.len() > 100_000, "{link}");
    }
}

#[test]
fn nesting_has_a_limit() {
    for (open, close) in [
        ("[", "]"),
        ("{a:", "}"),
        ("-", ""),
        ("try ", ""),
        ("1 as $x | ", ""),
        ("\"\\(", ")\""),
    ] {
        let nest = |depth| parse(&format!("{}1{}", open.repeat(depth), close.repeat(depth)));
        assert!(nest(MAX_NESTING).is_ok(), "{open}");
        assert!(
            nest(MAX_NESTING + 1)
                .unwrap_err()
                .message
                .contains("nested more than"),
            "{open}"
        );
    }
    assert!(
        parse(&format!(
            ". as {}$x{} | 1",
            "[".repeat(9_000),
            "]".repeat(9_000)
        ))
        .is_ok()
    );
}
