//! fancy-regex compiles a call of a group by copying the group, so a few calls can ask for gigabytes.

use fancy_regex::Expr;

/// How deep fancy-regex copies one group into itself.
const DEPTH: usize = 19;
const MAX_COPIES: usize = 500;

pub(super) fn is_excessive(pattern: &str) -> bool {
    if !pattern.contains(r"\g<") {
        return false;
    }
    let Ok(tree) = Expr::parse_tree(pattern) else {
        return false;
    };
    let mut groups = vec![&tree.expr];
    collect_groups(&tree.expr, &mut groups);
    !fits(&tree.expr, &groups, &mut Vec::new(), &mut 0)
}

fn collect_groups<'a>(expr: &'a Expr, groups: &mut Vec<&'a Expr>) {
    if matches!(expr, Expr::Group(_)) {
        groups.push(expr);
    }
    for child in expr.children_iter() {
        collect_groups(child, groups);
    }
}

fn fits(expr: &Expr, groups: &[&Expr], calling: &mut Vec<usize>, copies: &mut usize) -> bool {
    match *expr {
        Expr::SubroutineCall(group)
            if calling.iter().filter(|&&caller| caller == group).count() < DEPTH =>
        {
            *copies += 1;
            calling.push(group);
            let is_small = *copies <= MAX_COPIES
                && groups
                    .get(group)
                    .is_none_or(|body| fits(body, groups, calling, copies));
            calling.pop();
            is_small
        }
        _ => expr
            .children_iter()
            .all(|child| fits(child, groups, calling, copies)),
    }
}
