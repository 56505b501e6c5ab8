//! Ties each old value to the text that spells it, which for an alias or a merged key is somewhere else.

use std::io;

use foldhash::HashMap;
use forq_value::Value;

use super::outline::{Detail, Form, Holder, Outline, parse};
use crate::outline::{ItemId, Texts};
use crate::places::Spot;
use crate::tree::{Id, ROOT, Tree, deeper};

#[derive(Clone, Copy, Default)]
pub struct Binding {
    pub item: ItemId,
    /// Whether it is reached through an alias, so that its anchors and comments belong to another place.
    pub is_shared: bool,
    /// If its key comes from `<<`, the mapping there that has it.
    pub merged_from: Option<ItemId>,
}

/// The outline of the texts, and the binding of each node.
pub fn bind<'a>(texts: Texts<'a>, tree: &Tree) -> io::Result<(Outline<'a>, Vec<Binding>)> {
    let mut outline = parse(texts.own(), texts.line_end)?;
    let mut bindings = vec![Binding::default(); tree.len()];
    bind_children(&outline, tree, ROOT, &mut bindings);
    for (part, root) in texts.others.iter().zip(tree.other_roots()) {
        let other = parse(&texts.all[part.clone()], texts.line_end)?;
        let offset = outline.graft(texts.all, part.start, other, Detail::move_by);
        bindings[root].item = offset.items;
        bind_children(&outline, tree, root, &mut bindings);
    }
    Ok((outline, bindings))
}

/// What an alias names, or else the item itself.
pub fn resolve(outline: &Outline, item: ItemId) -> ItemId {
    match outline[item].detail.form {
        Form::Alias(target) => target,
        _ => item,
    }
}

/// The mappings that a `<<` member merges, or the aliases of them.
pub fn merge_sources(outline: &Outline, merge: ItemId) -> Vec<ItemId> {
    let value = &outline[resolve(outline, merge)];
    if value.detail.is_mapping {
        vec![merge]
    } else {
        value.members.clone()
    }
}

/// Each key of a mapping, with its member, and the mapping that it is merged from.
pub fn keys<'a>(
    outline: &'a Outline,
    mapping: ItemId,
) -> HashMap<&'a [u8], (ItemId, Option<ItemId>)> {
    let mut found = HashMap::default();
    for &member in &outline[mapping].members {
        if !outline[member].detail.is_merge {
            let key = outline[member].key.as_ref().and_then(Value::as_bytes);
            found.insert(key.unwrap_or_default(), (member, None));
            continue;
        }
        // Within one `<<` the first mapping wins, and it wins as a whole over an earlier `<<`.
        for source in merge_sources(outline, member).into_iter().rev() {
            let source = resolve(outline, source);
            for (key, (member, _)) in deeper(|| keys(outline, source)) {
                let is_own = matches!(found.get(key), Some((_, None)));
                if !is_own {
                    found.insert(key, (member, Some(source)));
                }
            }
        }
    }
    found
}

fn bind_children(outline: &Outline, tree: &Tree, id: Id, bindings: &mut [Binding]) {
    let container = resolve(outline, bindings[id].item);
    let is_shared = bindings[id].is_shared || container != bindings[id].item;
    let members = &outline[container].members;
    let has_merge = members
        .iter()
        .any(|&member| outline[member].detail.is_merge);
    let has_repeated_key =
        outline[container].detail.is_mapping && members.len() != tree.children(id).count();
    let keys = (has_merge || has_repeated_key).then(|| keys(outline, container));
    for (index, child) in tree.children(id).enumerate() {
        let (item, merged_from) = match &keys {
            Some(keys) => keys.get(tree[child].name()).copied().unwrap_or_default(),
            None => (members.get(index).copied().unwrap_or_default(), None),
        };
        bindings[child] = Binding {
            item,
            is_shared: is_shared || merged_from.is_some(),
            merged_from,
        };
        if tree[child].has_children() {
            deeper(|| bind_children(outline, tree, child, bindings));
        }
    }
}

/// Where each node is. What an alias or a merge key supplies is where its anchor has it, and takes no comment.
pub fn spots(texts: Texts, tree: &Tree) -> io::Result<Vec<Spot>> {
    let (outline, bindings) = bind(texts, tree)?;
    let spot = |binding: &Binding| {
        let item = &outline[binding.item];
        let detail = &item.detail;
        let content = match item.members.first() {
            Some(&first) if detail.form == Form::Block => outline[first].span.start,
            _ => item.value.start,
        };
        let properties = [&detail.anchor, &detail.tag].into_iter();
        let properties = properties.filter(|span| !span.is_empty());
        let comment_line = match detail.form {
            _ if binding.is_shared => None,
            Form::Block | Form::Empty if detail.holder == Holder::Document => None,
            Form::Block | Form::Empty => Some(detail.head),
            Form::Literal | Form::Folded => Some(item.value.start),
            _ => Some(item.value.end),
        };
        Spot {
            start: properties.map(|span| span.start).fold(content, usize::min),
            tag: outline[resolve(&outline, binding.item)].detail.tag.clone(),
            comment_line,
        }
    };
    Ok(bindings.iter().map(spot).collect())
}
