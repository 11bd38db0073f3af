//! Turns placed statements into bytes, and into the map of those bytes.

use super::Fragment;
use super::parse::{Kind, Statement, Sum};
use super::sections::Sections;
use super::symbols::Layout;
use crate::driver::options::Target;
use crate::object::map::{Build, Content, Item, Map, Owner, OwnerKind, Place};
use crate::support::diagnostic::Diagnostic;
use rustc_hash::FxHashSet;
use tiny_lemon_vm::isa::{Instruction, Mode};

pub fn program(
    statements: &[Statement],
    layout: &Layout,
    target: Target,
    errors: &mut Vec<Diagnostic>,
) -> Option<Build> {
    let mut sections = Sections::new(statements, layout, target);
    let mut items = vec![];
    let mut owner = "main";
    for (index, statement) in statements.iter().enumerate() {
        let bytes = bytes(statement, layout, errors);
        let place = sections.put(index, &bytes).map_err(|error| errors.push(*error)).ok()?;
        let mut label = None;
        let (kind, content) = match &statement.kind {
            Kind::Label(name) => {
                (owner, label) = (name, Some(name.to_string()));
                (OwnerKind::Function, Content::Reserved(0))
            }
            Kind::Instruction(..) => (OwnerKind::Function, Content::Instruction(bytes)),
            Kind::Bytes(_) => (OwnerKind::String, Content::Data(bytes)),
            Kind::Zero(count) => (OwnerKind::Array, Content::Reserved(layout.value(count) as u32)),
            _ => continue,
        };
        // A label is an empty item until something is placed at it.
        let is_bare_label = |last: &mut Item| last.place == place && last.content.is_empty();
        label = label.or_else(|| items.pop_if(is_bare_label)?.label);
        let owner = Owner { kind, name: owner.to_owned() };
        items.push(Item {
            place,
            content,
            owner,
            span: Some(statement.span),
            label,
            viewpoint: Default::default(),
        });
    }
    items.extend(variables(statements, layout));
    items.sort_by_key(|item| item.place);
    Some(Build { image: sections.into_image(), map: Map { items, ..Map::default() } })
}

/// `here` and `moved` are one address apart, which shows what depends on the address.
pub fn fragment(
    statements: &[Statement],
    here: &Layout,
    moved: &Layout,
    errors: &mut Vec<Diagnostic>,
) -> Option<Fragment> {
    let mut sections = Sections::new(statements, here, Target::Bare);
    let mut fragment = Fragment { code: vec![], relocations: vec![] };
    for (index, statement) in statements.iter().enumerate() {
        let (bytes, end) = (bytes(statement, here, errors), here.addresses[index + 1]);
        sections.put(index, &bytes).map_err(|error| errors.push(*error)).ok()?;
        fragment.code.extend(bytes);
        fragment.code.resize(end as usize, 0);
        let sums = statement.kind.sums();
        for (index, sum) in sums.iter().enumerate() {
            match (&statement.kind, moved.value(sum).saturating_sub(here.value(sum))) {
                (Kind::Constant(..), _) | (_, 0) => {}
                (Kind::Instruction(..) | Kind::Bytes(_), 1) => {
                    fragment.relocations.push(end as usize - sums.len() + index);
                }
                _ => errors.push(
                    Diagnostic::error("this depends on where the code is placed")
                        .label(sum.span, "the compiler cannot move this")
                        .help("use a label plus a constant, or the distance between two labels"),
                ),
            }
        }
    }
    Some(fragment)
}

fn bytes(statement: &Statement, layout: &Layout, errors: &mut Vec<Diagnostic>) -> Vec<u8> {
    let byte = |sum: &Sum| {
        let value = layout.value(sum);
        if !(-128..=255).contains(&value) && errors.len() < super::MAX_ERRORS {
            let error = Diagnostic::error("number out of range");
            let error = error.label(sum.span, format!("this is {value}"));
            errors.push(error.help("an operand is one byte: from -128 to 255"));
        }
        value as u8
    };
    match &statement.kind {
        Kind::Instruction(opcode, operand) => {
            [*opcode].into_iter().chain(operand.iter().map(byte)).collect()
        }
        Kind::Bytes(data) => data.iter().map(byte).collect(),
        _ => vec![],
    }
}

/// A constant that is the whole address of a load or a store names a variable.
fn variables(statements: &[Statement], layout: &Layout) -> Vec<Item> {
    let accessed = statements.iter().filter_map(|statement| {
        let Kind::Instruction(opcode, Some(sum)) = &statement.kind else { return None };
        let instruction = Instruction::decode(*opcode)?;
        let accesses = instruction.reads_memory() || instruction.writes_memory();
        let [name] = sum.names[..] else { return None };
        let is_whole = sum.number == 0 && name.sign == 1;
        (accesses && is_whole && instruction.mode() == Some(Mode::LP)).then_some(name.text)
    });
    let accessed: FxHashSet<&str> = accessed.collect();
    let variable = |statement: &Statement| match &statement.kind {
        Kind::Constant(name, sum) if accessed.contains(name) => Some(Item {
            place: Place::Ram((layout.value(sum) as u8).into()),
            content: Content::Reserved(1),
            owner: Owner { kind: OwnerKind::Variable, name: name.to_string() },
            span: Some(statement.span),
            label: Some(name.to_string()),
            viewpoint: Default::default(),
        }),
        _ => None,
    };
    statements.iter().filter_map(variable).collect()
}
