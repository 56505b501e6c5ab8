//! A document whose members know their comments, and random changes to it.

use fastrand::Rng;
use forq_value::{Array, Object, Value};

#[derive(Clone)]
pub enum Node {
    Scalar(Value),
    List(Vec<Member>),
    Map(Vec<Member>),
}

#[derive(Clone)]
pub struct Member {
    pub key: String,
    pub node: Node,
    pub above: Option<String>,
    pub beside: Option<String>,
}

/// Text that needs care in some format.
const AWKWARD: &[&str] = &[
    "", "", "", " x", ": y", " #z", "\nline", "\nline\n", "'", "\"", ", [", "é\\",
];

/// Every key, scalar and comment that it makes is unique, so that each change has one explanation.
pub struct Generator {
    pub rng: Rng,
    count: i64,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            count: 0,
        }
    }

    pub fn word(&mut self, prefix: &str) -> String {
        self.count += 1;
        format!("{prefix}{}_", self.count)
    }

    fn scalar(&mut self) -> Node {
        let text = self.word("text") + AWKWARD[self.rng.usize(..AWKWARD.len())];
        Node::Scalar(if self.rng.bool() {
            text.into()
        } else {
            self.count.into()
        })
    }

    fn member(&mut self, depth: usize, has_comments: bool) -> Member {
        let mut comment = || (has_comments && self.rng.bool()).then(|| self.word("note"));
        Member {
            above: comment(),
            beside: comment(),
            key: self.word("key"),
            node: self.node(depth, has_comments),
        }
    }

    pub fn members(&mut self, depth: usize, has_comments: bool) -> Vec<Member> {
        let count = self.rng.usize(1..5);
        (0..count)
            .map(|_| self.member(depth, has_comments))
            .collect()
    }

    fn node(&mut self, depth: usize, has_comments: bool) -> Node {
        match self.rng.usize(..if depth == 0 { 1 } else { 4 }) {
            2 => Node::List(self.members(depth - 1, has_comments)),
            3 => Node::Map(self.members(depth - 1, has_comments)),
            _ => self.scalar(),
        }
    }

    /// Changes one place in a container.
    pub fn change(&mut self, container: &mut Node) {
        let is_map = matches!(container, Node::Map(_));
        let (Node::List(members) | Node::Map(members)) = container else {
            return;
        };
        if members.is_empty() {
            return members.push(self.member(1, false));
        }
        let at = self.rng.usize(..members.len());
        if !matches!(members[at].node, Node::Scalar(_)) && self.rng.usize(..3) > 0 {
            return self.change(&mut members[at].node);
        }
        match self.rng.usize(..8) {
            0 => members[at].node = self.scalar(),
            1 => members[at].node = self.node(2, false),
            2 => drop(members.remove(at)),
            3 => members.insert(self.rng.usize(..=members.len()), self.member(2, false)),
            4 => self.rng.shuffle(members),
            5 => members[at].key = self.word("key"),
            6 if is_map => {
                let mut inner = self.member(0, false);
                std::mem::swap(&mut inner.node, &mut members[at].node);
                members[at].node = Node::Map(vec![inner]);
            }
            _ => {
                let moved = members.remove(at);
                let sibling = members
                    .iter_mut()
                    .find_map(|member| match &mut member.node {
                        Node::Map(members) => Some(members),
                        _ => None,
                    });
                match sibling {
                    Some(sibling) if is_map => sibling.push(moved),
                    _ => members.push(moved),
                }
            }
        }
    }
}

impl Node {
    pub fn members(&self) -> &[Member] {
        match self {
            Self::Scalar(_) => &[],
            Self::List(members) | Self::Map(members) => members,
        }
    }

    pub fn value(&self) -> Value {
        let members = self.members().iter();
        match self {
            Self::Scalar(value) => value.clone(),
            Self::List(_) => members
                .map(|member| member.node.value())
                .collect::<Array>()
                .into(),
            Self::Map(_) => {
                let entry = |member: &Member| (member.key.as_str().into(), member.node.value());
                members.map(entry).collect::<Object>().into()
            }
        }
    }

    pub fn comments(&self) -> Vec<String> {
        let of_member = |member: &Member| {
            let own = [member.above.clone(), member.beside.clone()];
            own.into_iter().flatten().chain(member.node.comments())
        };
        self.members().iter().flat_map(of_member).collect()
    }
}
