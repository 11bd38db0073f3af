//! The printed forms of the banked target's own stages.

use super::Source;
use super::bank::Plan;
use super::partition::Partition;
use super::piece::{Argument, Code, Variable};
use super::store::Store;
use crate::object::map::Place;
use crate::support::stage::Dump;
use index_vec::index_vec;

/// The selected code, under the address of each of its arrays and variables.
pub fn store(source: &Source, store: &Store) -> Dump {
    let mut dump = Dump::default();
    for id in source.program.used_arrays() {
        let place = Place::Far(store.address(Variable::Cell(id, 0)));
        dump.line(format!("; a{} is at {place}", id.index()), Some(source.program.arrays[id].span));
    }
    for (slot, address) in store.slots() {
        let name = source.owner(Variable::Slot(slot)).name;
        dump.line(format!("; {slot} is at {} ({name})", Place::Far(address)), None);
    }
    dump.lines.extend(source.program.dump(source.tree).lines);
    dump
}

/// Each piece, with its heat and the banks that hold it.
pub fn pieces(source: &Source, plan: &Plan, partition: &Partition) -> Dump {
    let mut banks = index_vec![vec![]; plan.pieces.all.len()];
    for (number, bank) in partition.banks.iter().enumerate() {
        bank.iter().for_each(|&id| banks[id].push(number.to_string()));
    }
    let mut dump = Dump::default();
    for (id, piece) in plan.pieces.all.iter_enumerated().filter(|(id, _)| !banks[*id].is_empty()) {
        let (label, heat) = (format!("L{}:", id.index()), plan.flow.heat(id, id));
        let (owner, banks) = (piece.origin.author.owner(source.tree).name, banks[id].join(", "));
        dump.line(format!("{label:24}; {owner}, heat {heat}, in bank {banks}"), None);
        for line in &piece.lines {
            dump.line(format!("    {}", text(line.code)), line.origin.span);
        }
        if let Some(call) = piece.call {
            let how = if plan.flow.calls_deep(id) { " through the deep stack" } else { "" };
            dump.line(format!("    call L{}{how}", call.callee.index()), call.origin.span);
        }
        dump.line(format!("    {}", piece.exit), piece.origin.span);
    }
    dump
}

fn text(code: Code) -> String {
    match code {
        Code::Instruction(instruction, argument) => match argument {
            Argument::Imm(imm) => format!("{instruction} {imm}"),
            Argument::Variable(Variable::Slot(slot)) => format!("{instruction} {slot}"),
            Argument::Variable(Variable::Cell(array, offset)) => {
                format!("{instruction} a{}+{offset}", array.index())
            }
            Argument::Relative(distance) => format!("{instruction} here{distance:+}"),
            _ => instruction.to_string(),
        },
        Code::Marker(fault) => format!("fault \"{fault}\""),
        Code::Asm { id, .. } => format!("asm {}", id.index()),
        Code::Label(label) => format!("{label:?}:"),
    }
}
