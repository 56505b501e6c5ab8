//! Which characters a document can have as they are, and which only as references such as `&#233;`.

use encoding_rs::{Encoding, UTF_8};
use xmlparser::{Token, Tokenizer, XmlCharExt};

use super::tokenizable;

/// What a document's version and encoding allow. The default is XML 1.0 in Unicode.
#[derive(Clone, Default)]
pub struct Charset {
    is_1_1: bool,
    is_ascii: bool,
    /// Each must hold a character: the declared one, and the one that the file is read in.
    encodings: Vec<&'static Encoding>,
    /// Whether the declared encoding is a standard one that browsers, and so forq, read as a wider one of Windows.
    /// ISO-8859-1 has no `€`, though Windows-1252 has.
    is_narrower: bool,
}

/// The version and the name of the encoding that a document declares.
pub(super) fn declaration(text: &str) -> Option<(String, Option<String>)> {
    let end = text.find("?>")? + "?>".len();
    match Tokenizer::from(&*tokenizable(&text[..end])).next()? {
        Ok(Token::Declaration {
            version, encoding, ..
        }) => Some((version.to_string(), encoding.map(|name| name.to_string()))),
        _ => None,
    }
}

impl Charset {
    /// That of a document, which has been read in `encoding` if the user named one.
    pub fn of(text: &str, encoding: Option<&'static Encoding>) -> Self {
        let (version, label) = declaration(text).unwrap_or_default();
        let label = label.unwrap_or_default().to_ascii_lowercase();
        let declared = Encoding::for_label_no_replacement(label.as_bytes());
        let is_read_as_windows =
            declared.is_some_and(|encoding| encoding.name().starts_with("windows"));
        let encodings = declared.into_iter().chain(encoding);
        Self {
            is_1_1: version == "1.1",
            is_ascii: label.contains("ascii") || label.starts_with("ansi_x3.4"),
            encodings: encodings
                .filter(|encoding| encoding.output_encoding() != UTF_8)
                .collect(),
            is_narrower: is_read_as_windows && !label.contains("125") && !label.contains("874"),
        }
    }

    pub(super) fn is_1_1(&self) -> bool {
        self.is_1_1
    }

    /// Whether a character can be there at all.
    pub(super) fn allows(&self, c: char) -> bool {
        c.is_xml_char() || self.is_1_1 && ('\u{1}'..' ').contains(&c)
    }

    /// Whether a character that is allowed, and is no markup, can stand for itself.
    pub fn holds(&self, c: char) -> bool {
        match c {
            ' '..='~' | '\t' | '\n' => true,
            ..' ' => false,
            // In 1.1 these are line breaks or controls.
            '\u{7F}'..='\u{9F}' | '\u{2028}' if self.is_1_1 => false,
            _ => {
                !self.is_ascii
                    && self
                        .encodings
                        .iter()
                        .all(|encoding| self.is_in(encoding, c))
            }
        }
    }

    fn is_in(&self, encoding: &'static Encoding, c: char) -> bool {
        let mut buffer = [0; 4];
        let text = c.encode_utf8(&mut buffer);
        let (bytes, ..) = encoding.encode(text);
        let is_addition = self.is_narrower && matches!(*bytes, [0x80..0xA0]);
        // An encoder may put a similar character, or a reference, in its place.
        !is_addition && encoding.decode_without_bom_handling(&bytes).0 == *text
    }

    fn escape(&self, out: &mut Vec<u8>, text: &str, is_markup: impl Fn(char) -> bool) {
        let mut copied = 0;
        for (at, special) in text.match_indices(|c| is_markup(c) || !self.holds(c)) {
            out.extend_from_slice(&text.as_bytes()[copied..at]);
            copied = at + special.len();
            match special {
                "&" => out.extend_from_slice(b"&amp;"),
                "<" => out.extend_from_slice(b"&lt;"),
                ">" => out.extend_from_slice(b"&gt;"),
                "\"" => out.extend_from_slice(b"&quot;"),
                "'" => out.extend_from_slice(b"&apos;"),
                _ => {
                    let code = special.chars().next().map_or(0, u32::from);
                    out.extend_from_slice(format!("&#{code};").as_bytes());
                }
            }
        }
        out.extend_from_slice(&text.as_bytes()[copied..]);
    }

    /// Appends the text of an element.
    pub fn escape_text(&self, out: &mut Vec<u8>, text: &str) {
        self.escape(out, text, |c| matches!(c, '&' | '<' | '>'));
    }

    /// Appends the value of an attribute that is in this kind of quotes.
    pub fn escape_attribute(&self, out: &mut Vec<u8>, text: &str, quote: char) {
        self.escape(out, text, |c| {
            c == quote || matches!(c, '&' | '<' | '>' | '\t' | '\n')
        });
    }
}
