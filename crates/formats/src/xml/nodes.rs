//! The mapping that keeps every node in its order and leaves references as they are written.
//!
//! An element is `{"t": name, "a": attributes, "c": children}`, text is a string, and any other node is an object
//! with one of the keys `xmldecl`, `doctype`, `pi`, `comment` and `cdata`.

use std::io;

use forq_value::{Array, Object, Value, View, nested};
use xmlparser::{ElementEnd, ExternalId, Token, Tokenizer};

use super::prolog::{syntax_error, tokenizable};
use super::{MAX_DEPTH, full_name};
use crate::{malformed, newlines};

#[derive(Default)]
struct Element<'a> {
    name: &'a str,
    attributes: Object,
    children: Array,
}

/// An object of the fields that are there.
fn object<const N: usize>(fields: [(&str, Option<Value>); N]) -> Value {
    let fields = fields
        .into_iter()
        .filter_map(|(key, value)| Some((key.into(), value?)));
    fields.collect::<Object>().into()
}

fn doctype(name: &str, external: Option<ExternalId>, internal: Option<&str>) -> Value {
    let external = external.map(|id| match id {
        ExternalId::System(system) => format!("SYSTEM {system}").into(),
        ExternalId::Public(public, system) => format!("PUBLIC {public} {system}").into(),
    });
    let fields = [
        ("name", Some(name.into())),
        ("external", external),
        ("internal", internal.map(Value::from)),
    ];
    object([("doctype", Some(object(fields)))])
}

/// The nodes at the top of a document.
pub fn read(text: &str) -> io::Result<Vec<Value>> {
    let fault =
        |offset: usize, cause: String| malformed(1 + newlines(&text.as_bytes()[..offset]), cause);
    let mut current = Element::default();
    let mut outer = Vec::new();
    let mut dtd = None;
    let tokenizable = tokenizable(text);
    for token in Tokenizer::from(&*tokenizable) {
        let token = token.map_err(|error| syntax_error(text, error))?;
        let node = match token {
            Token::DtdStart {
                name,
                external_id,
                span,
            } => {
                dtd = Some((name, external_id, span.end()));
                continue;
            }
            Token::DtdEnd { span } => match dtd.take() {
                Some((name, external, start)) => {
                    doctype(&name, external, Some(&text[start..span.start()]))
                }
                None => continue,
            },
            Token::EntityDeclaration { .. } => continue,
            _ if dtd.is_some() => continue,
            Token::EmptyDtd {
                name, external_id, ..
            } => doctype(&name, external_id, None),
            Token::Declaration {
                version,
                encoding,
                standalone,
                ..
            } => {
                let fields = [
                    ("version", Some(version.as_str().into())),
                    ("encoding", encoding.map(|name| name.as_str().into())),
                    ("standalone", standalone.map(Value::from)),
                ];
                object([("xmldecl", Some(object(fields)))])
            }
            Token::ProcessingInstruction {
                target, content, ..
            } => {
                let content = content.map(|content| content.as_str().into());
                let fields = [
                    ("target", Some(target.as_str().into())),
                    ("content", content),
                ];
                object([("pi", Some(object(fields)))])
            }
            Token::Comment { text, .. } => object([("comment", Some(text.as_str().into()))]),
            Token::Cdata { text, .. } => object([("cdata", Some(text.as_str().into()))]),
            Token::Text { text } => text.as_str().into(),
            Token::ElementStart { span, .. } if outer.len() >= MAX_DEPTH => {
                let cause = format!("elements nest past the limit of {MAX_DEPTH} levels");
                return Err(fault(span.start(), cause));
            }
            Token::ElementStart { prefix, local, .. } => {
                outer.push(std::mem::take(&mut current));
                current.name = full_name(text, prefix, local);
                continue;
            }
            Token::Attribute {
                prefix,
                local,
                value,
                ..
            } => {
                let name = full_name(text, prefix, local);
                current
                    .attributes
                    .insert(&name.into(), value.as_str().into());
                continue;
            }
            Token::ElementEnd {
                end: ElementEnd::Open,
                ..
            } => continue,
            Token::ElementEnd { end, span } => {
                let element = std::mem::replace(&mut current, outer.pop().unwrap_or_default());
                if let ElementEnd::Close(prefix, local) = end
                    && full_name(text, prefix, local) != element.name
                {
                    let cause = format!("{span} comes while <{}> is open", element.name);
                    return Err(fault(span.start(), cause));
                }
                object([
                    ("t", Some(element.name.into())),
                    (
                        "a",
                        (!element.attributes.is_empty()).then(|| element.attributes.into()),
                    ),
                    (
                        "c",
                        (end != ElementEnd::Empty).then(|| element.children.into()),
                    ),
                ])
            }
        };
        current.children.push(node);
    }
    if !outer.is_empty() {
        return Err(fault(
            text.len(),
            format!("<{}> is never closed", current.name),
        ));
    }
    Ok(current.children.iter().collect())
}

type Written = Result<(), String>;

/// Appends a node, or an array of them. Nothing is escaped, since references were read as they were written.
pub fn write(out: &mut Vec<u8>, value: &Value) -> Written {
    write_at(out, value, 0)
}

fn invalid(value: &Value) -> String {
    format!("{value} is no XML node")
}

/// Appends a string between two texts, if it is there.
fn write_field(out: &mut Vec<u8>, before: &str, field: Option<Value>, after: &str) -> Written {
    if let Some(field) = field {
        let text = field
            .as_bytes()
            .ok_or_else(|| format!("{field} is not a string"))?;
        out.extend([before.as_bytes(), text, after.as_bytes()].concat());
    }
    Ok(())
}

fn write_attributes(out: &mut Vec<u8>, attributes: &Value) -> Written {
    for (name, value) in attributes
        .as_object()
        .ok_or_else(|| invalid(attributes))?
        .iter()
    {
        write_field(out, " ", Some(name), "=")?;
        write_field(out, "\"", Some(value), "\"")?;
    }
    Ok(())
}

fn write_at(out: &mut Vec<u8>, value: &Value, depth: usize) -> Written {
    if depth > 2 * MAX_DEPTH {
        return Err(format!("XML is written to {MAX_DEPTH} levels at most"));
    }
    let node = match value.view() {
        View::Object(node) => node,
        View::Array(nodes) => {
            return nodes
                .iter()
                .try_for_each(|node| nested(depth, || write_at(out, &node, depth + 1)));
        }
        _ => {
            out.extend_from_slice(value.clone().into_text().as_bytes());
            return Ok(());
        }
    };
    let field = |of: &Value, key: &str| of.as_object()?.get(&key.into());
    if let Some(name) = field(value, "t") {
        let attributes = field(value, "a");
        let children = field(value, "c");
        if node.len() > 1 + attributes.iter().chain(&children).count() {
            return Err(invalid(value));
        }
        write_field(out, "<", Some(name.clone()), "")?;
        attributes.map_or(Ok(()), |attributes| write_attributes(out, &attributes))?;
        let Some(children) = children else {
            out.extend_from_slice(b"/>");
            return Ok(());
        };
        out.push(b'>');
        nested(depth, || write_at(out, &children, depth + 1))?;
        return write_field(out, "</", Some(name), ">");
    }
    for (kind, content) in node.iter() {
        match kind.as_bytes().unwrap_or_default() {
            b"comment" => write_field(out, "<!--", Some(content), "-->")?,
            b"cdata" => write_field(out, "<![CDATA[", Some(content), "]]>")?,
            b"xmldecl" => {
                out.extend_from_slice(b"<?xml");
                let mut fields = content.as_object().ok_or_else(|| invalid(value))?.clone();
                if let Some(standalone) = fields.get_mut(&"standalone".into())
                    && let View::Bool(truth) = standalone.view()
                {
                    *standalone = if truth { "yes" } else { "no" }.into();
                }
                write_attributes(out, &fields.into())?;
                out.extend_from_slice(b"?>");
            }
            b"pi" => {
                write_field(
                    out,
                    "<?",
                    field(&content, "target").or(Some(Value::NULL)),
                    "",
                )?;
                write_field(out, " ", field(&content, "content"), "")?;
                out.extend_from_slice(b"?>");
            }
            b"doctype" => {
                write_field(
                    out,
                    "<!DOCTYPE ",
                    field(&content, "name").or(Some(Value::NULL)),
                    "",
                )?;
                write_field(out, " ", field(&content, "external"), "")?;
                write_field(out, " [", field(&content, "internal"), "]")?;
                out.push(b'>');
            }
            _ => return Err(invalid(value)),
        }
    }
    Ok(())
}
