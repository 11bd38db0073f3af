//! Gives labels and variables their addresses, and makes the code file, the data file and the map.
//!
//! Data is the ports, the arrays, the variables, and zeros for as much stack as the machine lacks.

use super::code::{Argument, Line};
use super::select::Selected;
use crate::front::tree;
use crate::middle::ssa::Program;
use crate::object::acc::SIGNATURE;
use crate::object::map::{Build, Content, Item, Map, Owner, OwnerKind, Place};
use crate::support::origin::Origin;
use crate::support::source::Span;
use index_vec::index_vec;
use tiny_lemon_vm::acc::{Instruction, Mode, Operation, STACK_WORDS};

pub fn link(tree: &tree::Program, program: &Program, selected: &Selected) -> Build {
    let code = &selected.code;
    let (mut data, mut items) = (vec![0; selected.arrays_end as usize], vec![]);
    for (&id, &start) in &selected.arrays {
        let array = &program.arrays[id];
        let (kind, name) = match &array.text {
            Some(text) => {
                data[start as usize..][..text.len()].copy_from_slice(text);
                (OwnerKind::String, format!("{:?}", String::from_utf8_lossy(text)))
            }
            None => (OwnerKind::Array, array.name.clone().unwrap_or_else(|| "makestring".into())),
        };
        items.push(words(start as usize, array.length as usize, kind, name, Some(array.span)));
    }

    let mut targets = index_vec![0; code.labels.len()];
    let mut instructions = vec![];
    for &(line, origin) in &code.lines {
        match line {
            Line::Label(label) => targets[label] = instructions.len() as i32,
            Line::Do(operation, argument) => instructions.push((operation, argument, origin)),
        }
    }
    let last = instructions.pop_if(|last| (last.0, last.1) == (Operation::Hlt, Argument::Nothing));
    let origin = last.map_or(Origin::routine("signature"), |last| last.2);
    instructions.push((SIGNATURE.operation, Argument::Number(SIGNATURE.operand), origin));

    let (mut addresses, mut image) = (index_vec![None; code.variables.len()], vec![]);
    for (operation, argument, origin) in instructions {
        let (mode, operand) = match argument {
            Argument::Nothing => (Mode::None, 0),
            Argument::Number(n) if (operation, n) == (SIGNATURE.operation, SIGNATURE.operand) => {
                (Mode::None, n)
            }
            Argument::Number(n) => (Mode::Immediate, n),
            Argument::Address(n) => (Mode::Direct, n),
            Argument::Stack(n) => (Mode::Stack, n),
            Argument::Indirect(n) => (Mode::Indirect, n),
            Argument::Label(label) => (Mode::Direct, targets[label]),
            Argument::Variable(variable) => {
                let place = || {
                    data.push(code.variables[variable].1);
                    data.len() as i32 - 1
                };
                (Mode::Direct, *addresses[variable].get_or_insert_with(place))
            }
        };
        let bytes = Instruction { operation, mode, operand }.encode();
        let (place, owner) = (Place::Ram(image.len() as u32), origin.author.owner(tree));
        items.push(item(place, Content::Instruction(bytes.into()), owner, origin.span));
        image.extend(bytes);
    }

    let (variables, stack) = (selected.arrays_end as usize, data.len());
    data.resize(stack + selected.stack_words.saturating_sub(STACK_WORDS), 0);
    items.push(words(variables, stack - variables, OwnerKind::Variable, "all".into(), None));
    items.push(words(stack, data.len() - stack, OwnerKind::Array, "stack".into(), None));
    items.sort_by_key(|item| item.place);
    Build { image, data: Some(data), map: Map { items, ..Map::default() } }
}

fn words(start: usize, count: usize, kind: OwnerKind, name: String, span: Option<Span>) -> Item {
    item(Place::Far(start as u32), Content::Reserved(count as u32), Owner { kind, name }, span)
}

fn item(place: Place, content: Content, owner: Owner, span: Option<Span>) -> Item {
    Item { place, content, owner, span, label: None, viewpoint: Default::default() }
}
