//! Makes programs by changing real ones, which have shapes that no generator thought of.

pub mod originals;
pub mod read;
pub mod specified;

use super::compare::{evaluate, meanings};
use super::node::{Case, Node, Shape, Type, fixed, int, op};
use fastrand::Rng;
use originals::ORIGINALS;
use read::read;
use specified::is_specified;

const INPUTS: usize = 5;
const EDGES: [i32; 14] = [0, 1, 2, -1, 100, 127, 128, 255, 256, 257, 1000, 32768, 65535, 65536];
const WIDTHS: [&str; 5] = ["u8", "i8", "u16", "i16", "u24"];
/// Any word of a family may stand for another.
const FAMILIES: [&[&str]; 7] = [
    &["+", "-", "*", "/", "%", "bit-and", "bit-or", "bit-xor", "shl", "shr", "min", "max"],
    &["=", "!=", "<", ">", "<=", ">="],
    &["and", "or"],
    &["when", "unless", "while"],
    &["printchar", "printnumber"],
    &["readchar", "readnumber"],
    &WIDTHS,
];

/// A valid program that differs from its original, with inputs on which its meaning is specified.
pub fn mutant(seed: u64) -> Case {
    let mut rng = Rng::with_seed(seed);
    loop {
        let original = pick(&mut rng, &ORIGINALS);
        let mut inputs: Vec<_> = (0..INPUTS).map(|_| input(&mut rng, original)).collect();
        inputs.sort();
        inputs.dedup();
        let mut case = Case { forms: original.forms.clone(), inputs };
        for _ in 0..rng.usize(1..=5) {
            // Undoing just the change that breaks a program lets the others add up.
            let is_valid = |case: &Case| evaluate(&case.source(), b"", 0).is_ok();
            case = mutated(&mut rng, &case).filter(is_valid).unwrap_or(case);
        }
        case.inputs =
            case.inputs.iter().filter(|input| is_specified(&case, input)).cloned().collect();
        if case.forms != original.forms && !case.inputs.is_empty() {
            return case;
        }
    }
}

fn pick<'a, T>(rng: &mut Rng, choices: &'a [T]) -> &'a T {
    &choices[rng.usize(..choices.len())]
}

/// One of the program's own inputs: whole, cut short, twice over, or with a byte changed.
fn input(rng: &mut Rng, original: &Case) -> Vec<u8> {
    let mut input = pick(rng, &original.inputs).clone();
    let at = rng.usize(..=input.len());
    match rng.u8(..6) {
        0 | 1 => input.truncate(at),
        2 => input = input.repeat(2),
        3 if at < input.len() => {
            input[at] = if rng.bool() { rng.u8(b'0'..=b'9') } else { rng.u8(..) }
        }
        _ => {}
    }
    input
}

/// The program with one change, which may well be invalid. `None` if it has nothing to change.
fn mutated(rng: &mut Rng, case: &Case) -> Option<Case> {
    let mut root = Node::list(case.forms.clone());
    let own = expressions(&root);
    let mut paths = root.paths();
    // Clauses, bindings and definitions move like expressions, but the words of syntax stay.
    paths.retain(|path| root.at(path).ty != Type::Fixed || !root.at(path).items().is_empty());
    let path = rng.choice(paths)?;
    let (&at, way) = path.split_last()?;
    let node = root.at(&path).clone();
    let siblings = root.siblings_mut(way);
    match rng.u8(..12) {
        0 => _ = siblings.remove(at),
        1 => siblings.insert(at, node),
        2 => {
            let other = rng.usize(usize::from(!way.is_empty()).min(at)..siblings.len());
            siblings.swap(at, other);
        }
        _ if node.ty == Type::Fixed => return None,
        3 => siblings[at] = graft(rng, &own)?,
        4 => siblings.insert(at, graft(rng, &own)?),
        5 => siblings[at] = op(pick::<&str>(rng, &WIDTHS), [node]),
        // Among other things, this takes a width or a test away.
        6 => siblings[at] = rng.choice(expressions(&node))?,
        _ => siblings[at] = altered(rng, node),
    }
    // Reading it again tells what is an expression now.
    let source = Case { forms: root.items().to_vec(), inputs: vec![] }.source();
    Some(Case { forms: read(&source), inputs: case.inputs.clone() })
}

/// Another constant for a constant, another operator for an operator, or else one more operation.
fn altered(rng: &mut Rng, mut node: Node) -> Node {
    let edge = *pick(rng, &EDGES);
    let family = FAMILIES.iter().find(|family| node.head().is_some_and(|h| family.contains(&h)));
    if let Ok(number) = node.to_string().parse::<i32>() {
        let near =
            [number.wrapping_add(1), number.wrapping_sub(1), number / 2, number.wrapping_mul(10)];
        int(if rng.bool() { edge } else { *pick(rng, &near) })
    } else if let Some(family) = family {
        node.items_mut()[0] = fixed(pick(rng, family));
        node
    } else {
        op(pick::<&str>(rng, FAMILIES[0]), [node, int(edge)])
    }
}

/// An expression from this program, or from another with this one's variables put in.
fn graft(rng: &mut Rng, own: &[Node]) -> Option<Node> {
    if rng.bool() {
        return rng.choice(own).cloned();
    }
    let donor = Node::list(pick(rng, &ORIGINALS).forms.clone());
    let mut graft = Node::list([rng.choice(expressions(&donor))?]);
    let variables: Vec<_> = own.iter().filter(|node| is_variable(node)).collect();
    for path in graft.paths() {
        let (&at, way) = path.split_last()?;
        let is_assigned = at == 1 && graft.at(way).head() == Some("set!");
        if is_assigned || is_variable(graft.at(&path)) {
            graft.siblings_mut(way)[at] = (*rng.choice(&variables)?).clone();
        }
    }
    graft.items().first().cloned()
}

fn is_variable(node: &Node) -> bool {
    let is_name = matches!(&node.shape, Shape::Word(word) if word.starts_with(char::is_alphabetic));
    is_name && node.ty != Type::Fixed
}

/// All those below `root`.
fn expressions(root: &Node) -> Vec<Node> {
    let nodes = root.paths().into_iter().map(|path| root.at(&path));
    nodes.filter(|node| node.ty != Type::Fixed).cloned().collect()
}
