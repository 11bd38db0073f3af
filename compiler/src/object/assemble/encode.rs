//! Turns placed statements into bytes, and into the map of those bytes.

use super::Fragment;
use super::expression::{Expression, Term};
use super::sections::Sections;
use super::statement::{Kind, Statement, blame};
use super::symbols::{Layout, Symbols};
use crate::object::Target;
use crate::object::map::{Build, Content, Item, Map, Owner, OwnerKind, Place, RAM_BYTES};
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
        let bytes = bytes(index, statement, layout, errors);
        let place = sections.put(index, &bytes);
        let place = place.map_err(|error| errors.push(blame(*error, statement.call))).ok()?;
        let mut label = None;
        let (kind, content) = match &statement.kind {
            Kind::Label(name) => {
                owner = if name.is_local { owner } else { &name.text };
                label = Some(name.text.to_string());
                (OwnerKind::Function, Content::Reserved(0))
            }
            Kind::Instruction(..) => (OwnerKind::Function, Content::Instruction(bytes)),
            Kind::Bytes(_) | Kind::Binary(_) => (OwnerKind::String, Content::Data(bytes)),
            Kind::Zero(count) => {
                (OwnerKind::Array, Content::Reserved(layout.value(index, count) as u32))
            }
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
            span: Some(statement.call.unwrap_or(statement.span)),
            label,
            viewpoint: Default::default(),
        });
    }
    items.extend(variables(statements, layout));
    items.sort_by_key(|item| item.place);
    Some(Build { image: sections.into_image(), data: None, map: Map { items, ..Map::default() } })
}

/// Lays the code out at other addresses too, which shows what depends on the address.
pub fn fragment(
    statements: &[Statement],
    symbols: &Symbols,
    errors: &mut Vec<Diagnostic>,
) -> Option<Fragment> {
    let here = symbols.lay_out(0).map_err(|error| errors.push(*error)).ok()?;
    let mut sections = Sections::new(statements, &here, Target::Bare);
    let mut fragment = Fragment { code: vec![], relocations: vec![] };
    for (index, statement) in statements.iter().enumerate() {
        let bytes = bytes(index, statement, &here, errors);
        sections.put(index, &bytes).map_err(|error| errors.push(*error)).ok()?;
        fragment.code.extend(bytes);
        fragment.code.resize(here.addresses[index + 1] as usize, 0);
    }
    // One more address tells all about a sum, but `label & 0xF0` has to be tried at every one.
    let all_sums = statements.iter().flat_map(|s| s.kind.operands()).all(Expression::is_sum);
    let last = if all_sums { 1 } else { (RAM_BYTES - fragment.code.len()).max(1) as i64 };
    let moved: Result<Vec<_>, _> = (1..=last).map(|origin| symbols.lay_out(origin)).collect();
    let moved = moved.map_err(|error| errors.push(*error)).ok()?;
    for (index, statement) in statements.iter().enumerate() {
        let (operands, end) = (statement.kind.operands(), here.addresses[index + 1] as usize);
        for (position, operand) in operands.iter().enumerate() {
            let moves_by = |slope: i64| {
                let expected = |at: &Layout| {
                    here.value(index, operand).saturating_add(slope * at.addresses[0])
                };
                moved.iter().all(|layout| layout.value(index, operand) == expected(layout))
            };
            match statement.kind {
                Kind::Constant(..) => {}
                _ if moves_by(0) => {}
                Kind::Instruction(..) | Kind::Bytes(_) if moves_by(1) => {
                    fragment.relocations.push(end - operands.len() + position);
                }
                _ => errors.push(
                    Diagnostic::error("this depends on where the code is placed")
                        .label(operand.span, "the compiler cannot move this")
                        .help("use a label plus a constant, or the distance between two labels"),
                ),
            }
        }
    }
    Some(fragment)
}

fn bytes(
    index: usize,
    statement: &Statement,
    layout: &Layout,
    errors: &mut Vec<Diagnostic>,
) -> Vec<u8> {
    let byte = |operand: &Expression| {
        let value = layout.value(index, operand);
        if !(-128..=255).contains(&value) && errors.len() < super::MAX_ERRORS {
            let error = Diagnostic::error("number out of range")
                .label(operand.span, format!("this is {value}"))
                .help("an operand is one byte: from -128 to 255");
            errors.push(blame(error, statement.call));
        }
        value as u8
    };
    match &statement.kind {
        Kind::Instruction(opcode, operand) => {
            [*opcode].into_iter().chain(operand.iter().map(byte)).collect()
        }
        Kind::Bytes(data) => data.iter().map(byte).collect(),
        Kind::Binary(bytes) => bytes.clone(),
        _ => vec![],
    }
}

/// A constant that is the whole address of a load or a store names a variable.
fn variables(statements: &[Statement], layout: &Layout) -> Vec<Item> {
    let accessed = statements.iter().filter_map(|statement| {
        let Kind::Instruction(opcode, Some(operand)) = &statement.kind else { return None };
        let instruction = Instruction::decode(*opcode)?;
        let accesses = instruction.reads_memory() || instruction.writes_memory();
        let [Term::Name(name)] = &operand.terms[..] else { return None };
        (accesses && instruction.mode() == Some(Mode::LP)).then_some(&*name.text)
    });
    let accessed: FxHashSet<&str> = accessed.collect();
    let variable = |(index, statement): (usize, &Statement)| match &statement.kind {
        Kind::Constant(name, address) if accessed.contains(&*name.text) => Some(Item {
            place: Place::Ram((layout.value(index, address) as u8).into()),
            content: Content::Reserved(1),
            owner: Owner { kind: OwnerKind::Variable, name: name.text.to_string() },
            span: Some(statement.span),
            label: Some(name.text.to_string()),
            viewpoint: Default::default(),
        }),
        _ => None,
    };
    statements.iter().enumerate().filter_map(variable).collect()
}
