//! Reads a source into nodes, and marks those that are expressions.

use super::{Node, Type, fixed};

/// The source must have balanced parentheses.
pub fn read(source: &str) -> Vec<Node> {
    let mut open = vec![vec![]];
    let mut rest = source.trim_start_matches('\u{FEFF}').trim_start();
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        rest = after.trim_start();
        let node = match token {
            "(" => {
                open.push(vec![]);
                continue;
            }
            ")" => Node::list(open.pop().expect("a list is open")),
            _ if token.starts_with(';') => continue,
            _ => fixed(token),
        };
        open.last_mut().expect("no list is closed twice").push(node);
    }
    let mut forms = open.concat();
    forms.iter_mut().for_each(mark_expression);
    forms
}

fn token_length(text: &str) -> usize {
    let word_end = |from: usize| {
        let ends_word = |c: char| c.is_whitespace() || "()\";".contains(c);
        text[from..].find(ends_word).map_or(text.len(), |length| from + length)
    };
    match text.as_bytes() {
        [b'(' | b')' | b'`', ..] => 1,
        [b';', ..] => text.find('\n').unwrap_or(text.len()),
        [b'#', b'\\', ..] => word_end(3),
        [b'"', ..] => {
            let mut at = 1;
            while text.as_bytes()[at] != b'"' {
                at += if text.as_bytes()[at] == b'\\' { 2 } else { 1 };
            }
            at + 1
        }
        _ => word_end(0),
    }
}

/// Marks a node that stands where an expression may, and the expressions inside it.
fn mark_expression(node: &mut Node) {
    let head = node.head().unwrap_or_default().to_owned();
    if !["defun", "defmacro", "defvar", "defconst"].contains(&head.as_str()) {
        node.ty = Type::Unknown;
    }
    let mark_from = |node: &mut Node, first: usize| {
        node.items_mut().iter_mut().skip(first).for_each(mark_expression);
    };
    match (head.as_str(), node.items_mut()) {
        ("cond", [_, clauses @ ..]) => {
            for clause in clauses {
                mark_from(clause, usize::from(clause.head() == Some("else")));
            }
        }
        ("let", [_, bindings, ..]) => {
            bindings.items_mut().iter_mut().for_each(|binding| mark_from(binding, 1));
            mark_from(node, 2);
        }
        ("dotimes", [_, header, ..]) => {
            mark_from(header, 1);
            mark_from(node, 2);
        }
        ("define" | "set!" | "defvar" | "defconst", _) => mark_from(node, 2),
        ("defun", _) => mark_from(node, 3),
        // After the parameters comes the backquote.
        ("defmacro", _) => mark_from(node, 4),
        _ => mark_from(node, 1),
    }
}
