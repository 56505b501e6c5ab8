//! Plain words for what usually makes a file malformed, where a parser only knows what it expected.

const NO_BREAK_SPACE: char = '\u{A0}';
const FENCE: &str = "a Markdown fence (```) is around the text; remove those lines";
pub const NO_BREAK: &str = "a no-break space (U+00A0) stands where a plain space should";
const TEMPLATE: &str =
    "a {{ template }} has not been filled in; render it first, or put it in quotes";
const CONFLICT: &str = "the markers of a merge conflict are still in the file";
const CURLY_QUOTES: &str = "curly quotes stand where straight ones should";

/// The line with this number, which counts from one, and those just around it.
fn around(text: &str, line: u64) -> [&str; 3] {
    let mut lines = std::iter::once("")
        .chain(text.lines())
        .skip(line.saturating_sub(1) as usize);
    [(); 3].map(|()| lines.next().unwrap_or_default())
}

fn of_any(text: &str, line: u64) -> Option<&'static str> {
    let [before, at, _] = around(text, line);
    let starts_with_fence = text.trim_start().starts_with("```");
    if starts_with_fence || [before, at].iter().any(|line| line.starts_with("```")) {
        Some(FENCE)
    } else if text.lines().any(|line| line.starts_with("<<<<<<< ")) {
        Some(CONFLICT)
    } else {
        None
    }
}

fn has_template(line: &str) -> bool {
    // GitHub's `${{ … }}` is plain text to YAML.
    line.match_indices("{{")
        .any(|(at, _)| !line[..at].ends_with('$'))
        || line.contains("{%")
}

/// Whether a no-break space is in a line's indentation, or after a dash or a colon.
pub fn has_misplaced_no_break(line: &str) -> bool {
    let content = line.trim_start_matches([' ', '-']);
    let after_key = content.split_once(':').map(|(_, rest)| rest);
    content.starts_with(NO_BREAK_SPACE)
        || after_key.is_some_and(|rest| rest.starts_with(NO_BREAK_SPACE))
}

fn is_section(line: &str) -> bool {
    line.starts_with('[') && line.trim_end().ends_with(']') && !line.contains(',')
}

pub fn of_yaml(text: &str, line: u64) -> Option<&'static str> {
    let near = around(text, line);
    let mut content = text
        .lines()
        .filter(|line| !line.trim().is_empty() && !line.starts_with(['#', ';']));
    let is_ini = content.next().is_some_and(is_section) && content.any(|line| line.contains('='));
    let has_tab = |line: &&str| line[..line.len() - line.trim_start().len()].contains('\t');
    if let Some(cause) = of_any(text, line) {
        Some(cause)
    } else if near[..2].iter().any(|line| has_template(line)) {
        Some(TEMPLATE)
    } else if near.into_iter().any(has_misplaced_no_break) {
        Some(NO_BREAK)
    } else if near.iter().any(has_tab) {
        Some("a tab is used to indent, and YAML takes only spaces")
    } else if is_ini {
        Some("this looks like an INI file or TOML, not YAML")
    } else if near[1].contains(['“', '”']) {
        Some(CURLY_QUOTES)
    } else {
        None
    }
}

pub fn of_toml(text: &str, line: u64) -> Option<&'static str> {
    let [_, at, _] = around(text, line);
    let value = at.split_once('=').map(|(_, value)| value.trim());
    let is_bare = |value: &str| {
        !value.starts_with(['"', '\'', '[', '{'])
            && !value.starts_with(|c: char| c.is_ascii_digit())
    };
    if let Some(cause) = of_any(text, line) {
        Some(cause)
    } else if has_template(at) {
        Some(TEMPLATE)
    } else if at.contains(NO_BREAK_SPACE) {
        Some(NO_BREAK)
    } else if at.contains(['“', '”', '‘', '’']) {
        Some(CURLY_QUOTES)
    } else if at.trim_start().starts_with(';') {
        Some("this looks like an INI file: a TOML comment starts with #")
    } else if value.is_some_and(is_bare) {
        Some("this looks like an INI file: in TOML, text goes in quotes")
    } else if value.is_none() && at.contains(": ") {
        Some("this looks like YAML or an INI file: TOML has = after a key")
    } else {
        None
    }
}

pub fn of_xml(text: &str, line: u64) -> Option<&'static str> {
    let [_, at, _] = around(text, line);
    if let Some(cause) = of_any(text, line) {
        Some(cause)
    } else if at.contains("<?xml ") && !text.starts_with("<?xml ") {
        Some("something comes before the <?xml declaration, which must start the file")
    } else if at.contains(['“', '”']) {
        Some(CURLY_QUOTES)
    } else if at.contains(NO_BREAK_SPACE) {
        Some(NO_BREAK)
    } else if text
        .trim_start()
        .get(..14)
        .is_some_and(|start| start.eq_ignore_ascii_case("<!doctype html"))
    {
        Some("this is HTML that is not well-formed XML")
    } else {
        None
    }
}
