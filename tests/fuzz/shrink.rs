//! Makes a failing case smaller for as long as it keeps failing.

use super::node::{Case, Node, Type, int};

pub fn shrink(mut case: Case, still_fails: impl Fn(&Case) -> bool) -> Case {
    let mut singles =
        case.inputs.iter().map(|input| Case { inputs: vec![input.clone()], ..case.clone() });
    if let Some(single) = singles.find(&still_fails) {
        case = single;
    }
    loop {
        let before = case.source().len();
        let mut index = 0;
        while let Some(path) = Node::list(case.forms.clone()).paths().get(index) {
            match variants(&case, path).into_iter().find(&still_fails) {
                Some(smaller) => case = smaller,
                None => index += 1,
            }
        }
        if case.source().len() == before {
            break;
        }
    }
    let cut = |length: usize| {
        let inputs = case.inputs.iter().map(|input| input[..length.min(input.len())].to_vec());
        Case { inputs: inputs.collect(), ..case.clone() }
    };
    [0, 1, 2, 4, 8, 16, 32].map(cut).into_iter().find(&still_fails).unwrap_or(case)
}

/// The case without the node at `path`, and with each simpler node in its place.
fn variants(case: &Case, path: &[usize]) -> Vec<Case> {
    let root = Node::list(case.forms.clone());
    let (&at, way) = path.split_last().expect("a path is not empty");
    let parent = root.at(way);
    let node = &parent.items()[at];

    let mut simpler = vec![];
    if matches!(node.ty, Type::Number | Type::Unknown) {
        simpler.extend([int(0), int(1)]);
    }
    let inner = node.paths().into_iter().filter(|path| path.len() <= 4).map(|path| node.at(&path));
    simpler.extend(
        inner
            .filter(|inner| inner.fits(node.ty))
            .map(|inner| Node { ty: node.ty, ..inner.clone() }),
    );
    simpler.retain(|simpler| simpler.to_string().len() < node.to_string().len());

    let removal = (way.is_empty() || is_removable(parent, at)).then_some(None);
    let replacements = removal.into_iter().chain(simpler.into_iter().map(Some));
    let with = |replacement: Option<Node>| {
        let mut root = root.clone();
        root.siblings_mut(way).splice(at..=at, replacement);
        Case { forms: root.items().to_vec(), inputs: case.inputs.clone() }
    };
    replacements.map(with).collect()
}

/// A statement may go, unless it gives the form around it a value that is not a number.
fn is_removable(parent: &Node, at: usize) -> bool {
    let items = parent.items();
    let first_statement = match items[0].to_string().as_str() {
        "do" | "twice" | "cond" => 1,
        "let" | "while" | "when" | "unless" | "dotimes" => 2,
        "defun" => 3,
        _ => return false,
    };
    let is_statement_form = ["while", "dotimes"].contains(&items[0].to_string().as_str());
    at >= first_statement && (at + 1 < items.len() || is_statement_form)
}
