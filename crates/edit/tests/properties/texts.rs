//! Writes a model with all its comments, in a random layout.

use fastrand::Rng;
use forq_formats::Format;

use crate::model::{Member, Node};

pub fn write(root: &Node, format: Format, rng: &mut Rng) -> String {
    let mut writer = Writer {
        mark: if format == Format::Jsonc { "//" } else { "#" },
        equals: if format == Format::Toml { " = " } else { ": " },
        out: String::new(),
        rng,
    };
    writer.out = format!("{} heading\n", writer.mark);
    match format {
        Format::Yaml => writer.block(root, 0),
        Format::Toml => writer.table(root, ""),
        _ => {
            writer.out.push('\n');
            writer.brackets(root, 0);
        }
    }
    // A block scalar that ends with the file would lack its last line break.
    let has_last_break = writer.rng.bool() || writer.out.ends_with(" line");
    let text = writer.out + if has_last_break { "\n" } else { "" };
    if writer.rng.usize(..4) == 0 {
        text.replace('\n', "\r\n")
    } else {
        text
    }
}

struct Writer<'a> {
    mark: &'static str,
    equals: &'static str,
    out: String,
    rng: &'a mut Rng,
}

impl Writer<'_> {
    fn line(&mut self, column: usize, text: &str) {
        self.out += &format!("\n{}{text}", " ".repeat(column));
    }

    fn start(&mut self, member: &Member, column: usize, text: &str) {
        if self.rng.usize(..5) == 0 {
            self.out.push('\n');
        }
        if let Some(comment) = &member.above {
            let is_outdented = self.rng.usize(..5) == 0;
            let column = if is_outdented { 0 } else { column };
            self.line(column, &format!("{} {comment}", self.mark));
        }
        self.line(column, text);
    }

    fn beside(&mut self, member: &Member) {
        if let Some(comment) = &member.beside {
            self.out += &format!(" {} {comment}", self.mark);
        }
    }

    fn brackets(&mut self, node: &Node, column: usize) {
        let (open, close) = match node {
            Node::Scalar(value) => return self.out += &value.to_string(),
            Node::List(_) => ("[", "]"),
            Node::Map(_) => ("{", "}"),
        };
        let is_tall = !node.comments().is_empty() || self.rng.bool();
        self.out += open;
        for (index, member) in node.members().iter().enumerate() {
            if is_tall {
                self.start(member, column + 2, "");
            } else if index > 0 {
                self.out.push(' ');
            }
            if open == "{" {
                self.out += &format!("\"{}\"{}", member.key, self.equals);
            }
            self.brackets(&member.node, column + 2);
            if index + 1 < node.members().len() || is_tall && self.rng.bool() {
                self.out.push(',');
            }
            self.beside(member);
        }
        if is_tall {
            self.line(column, "");
        }
        self.out += close;
    }

    fn block(&mut self, node: &Node, column: usize) {
        let is_map = matches!(node, Node::Map(_));
        for member in node.members() {
            let head = if is_map {
                format!("{}:", member.key)
            } else {
                "-".to_owned()
            };
            self.start(member, column, &head);
            let text = member
                .node
                .value()
                .as_string()
                .map(|text| text.to_str().into_owned());
            if let Some(text) = text.filter(|text| text.ends_with('\n')) {
                self.out += " |";
                self.beside(member);
                text.lines().for_each(|line| self.line(column + 2, line));
            } else if member.node.members().is_empty() || self.rng.usize(..4) == 0 {
                self.out.push(' ');
                self.brackets(&member.node, column + 2);
                self.beside(member);
            } else {
                self.beside(member);
                let is_flush = is_map && matches!(member.node, Node::List(_)) && self.rng.bool();
                let step = if is_flush { 0 } else { self.rng.usize(2..5) };
                let start = self.out.len();
                self.block(&member.node, column + step);
                if !is_map && member.beside.is_none() && self.rng.bool() {
                    let blanks = self.out[start..].len() - self.out[start..].trim_start().len();
                    self.out
                        .replace_range(start..start + blanks, &" ".repeat(step - 1));
                }
            }
        }
    }

    fn table(&mut self, node: &Node, path: &str) {
        let is_map = |member: &Member| matches!(member.node, Node::Map(_));
        let (sections, lines): (Vec<_>, Vec<_>) = node.members().iter().partition(|member| {
            let is_tables = member.above.is_none()
                && member.beside.is_none()
                && matches!(&member.node, Node::List(items) if items.iter().all(is_map));
            (is_map(member) || is_tables) && self.rng.usize(..4) > 0
        });
        lines.into_iter().for_each(|member| self.pair(member, ""));
        for member in sections {
            let path = format!("{path}{}", member.key);
            let (tables, header) = match &member.node {
                Node::List(items) => (&items[..], format!("[[{path}]]")),
                _ => (std::slice::from_ref(member), format!("[{path}]")),
            };
            for table in tables {
                self.start(table, 0, &header);
                self.beside(table);
                self.table(&table.node, &format!("{path}."));
            }
        }
    }

    fn pair(&mut self, member: &Member, prefix: &str) {
        let key = format!("{prefix}{}", member.key);
        if let (Node::Map(members), None, None) = (&member.node, &member.above, &member.beside) {
            return members
                .iter()
                .for_each(|member| self.pair(member, &format!("{key}.")));
        }
        self.start(member, 0, &format!("{key} = "));
        self.brackets(&member.node, 0);
        self.beside(member);
    }
}
