//! Turns the manual's Markdown into the markup of a man page.

use pulldown_cmark::{Event, HeadingLevel, Options, Parser, Tag, TagEnd};

/// Text that prints as it is, so that it can be copied into a shell.
pub fn escaped(text: &str) -> String {
    let escape = |c| match c {
        '\\' => r"\e".to_owned(),
        '-' => r"\-".to_owned(),
        '\'' => r"\(aq".to_owned(),
        '"' => r"\(dq".to_owned(),
        '`' => r"\(ga".to_owned(),
        '^' => r"\(ha".to_owned(),
        '~' => r"\(ti".to_owned(),
        '\0'..='\x7f' => c.to_string(),
        _ => format!(r"\[u{:04X}]", c as u32),
    };
    text.chars()
        .map(escape)
        .collect::<String>()
        .replace("\n.", "\n\\&.")
}

/// `headings` are the macros for the three levels. A table becomes a list, with its first column as the labels.
pub fn from_markdown(markdown: &str, headings: [&str; 3]) -> String {
    let (mut page, mut column, mut is_header, mut is_title) = (String::new(), 0, false, false);
    // Under a `.TP` heading, text stays indented, and its first paragraph needs no macro.
    let (mut paragraph, mut follows_label) = (".PP", false);
    let request = |page: &mut String, request: &str| {
        if !page.is_empty() && !page.ends_with('\n') {
            page.push('\n');
        }
        page.extend(request.lines().flat_map(|line| [line, "\n"]));
    };
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Start(Tag::Heading { level, .. }) => {
                let heading = headings[level.min(HeadingLevel::H3) as usize - 1];
                (is_title, follows_label) = (heading == ".SH", heading.starts_with(".TP"));
                paragraph = if follows_label { ".IP \"\" 4" } else { ".PP" };
                request(&mut page, heading);
            }
            Event::End(TagEnd::Heading(_)) => is_title = false,
            Event::Start(Tag::Paragraph) => {
                request(
                    &mut page,
                    if std::mem::take(&mut follows_label) {
                        ""
                    } else {
                        paragraph
                    },
                );
            }
            Event::Start(Tag::CodeBlock(_)) => request(&mut page, ".PP\n.RS 8\n.nf"),
            Event::End(TagEnd::CodeBlock) => request(&mut page, ".fi\n.RE"),
            Event::Start(Tag::Table(_)) if paragraph != ".PP" => request(&mut page, ".RS 4"),
            Event::End(TagEnd::Table) if paragraph != ".PP" => request(&mut page, ".RE"),
            Event::Start(Tag::TableHead) => is_header = true,
            Event::End(TagEnd::TableHead) => is_header = false,
            _ if is_header => {}
            Event::Start(Tag::TableRow) => column = 0,
            Event::Start(Tag::TableCell) => {
                request(&mut page, if column == 0 { ".TP" } else { "" });
                column += 1;
            }
            Event::Text(text) if is_title => page += &escaped(&text.to_uppercase()),
            Event::Text(text) if text.starts_with('.') => page += &format!(r"\&{}", escaped(&text)),
            Event::Text(text) => page += &escaped(&text),
            Event::Code(code) => page += &format!(r"\fB{}\fR", escaped(&code)),
            Event::SoftBreak => page.push('\n'),
            _ => {}
        }
    }
    request(&mut page, "");
    page
}
