//! The printed form of a program that is cut into banks.

use super::Source;
use super::bank::Plan;
use super::partition::Partition;
use crate::back::machine::{Argument, Code, Variable};
use crate::object::map::{Owner, OwnerKind};
use crate::support::stage::Dump;
use index_vec::index_vec;
use indexmap::IndexMap;

/// Each piece, with its heat and the banks that hold it. The user's functions come first.
pub fn pieces(source: &Source, plan: &Plan, partition: &Partition) -> Dump {
    let mut banks = index_vec![vec![]; plan.pieces.all.len()];
    for (number, bank) in partition.banks.iter().enumerate() {
        bank.iter().for_each(|&id| banks[id].push(number.to_string()));
    }
    let mut dump = Dump::default();
    let mut owners: IndexMap<Owner, Vec<_>> = IndexMap::new();
    for (id, piece) in plan.pieces.all.iter_enumerated().filter(|(id, _)| !banks[*id].is_empty()) {
        owners.entry(piece.origin.author.owner(source.tree)).or_default().push((id, piece));
    }
    owners.sort_by_key(|owner, _| owner.kind);
    for (owner, pieces) in owners {
        let what = if owner.kind == OwnerKind::Routine { "library routine" } else { "function" };
        dump.line(format!("; {what} {}", owner.name), None);
        for (id, piece) in pieces {
            let (label, heat) = (format!("L{}:", id.index()), plan.flow.heat(id, id));
            dump.line(format!("{label:24}; heat {heat}, in bank {}", banks[id].join(", ")), None);
            for line in &piece.lines {
                dump.line(format!("    {}", text(source, line.code)), line.origin.span);
            }
            if let Some(call) = piece.call {
                let how = if plan.flow.calls_deep(id, call.room) {
                    " through the deep stack"
                } else {
                    ""
                };
                dump.line(format!("    call L{}{how}", call.callee.index()), call.origin.span);
            }
            dump.line(format!("    {}", piece.exit), piece.origin.span);
        }
    }
    dump
}

fn text(source: &Source, code: Code) -> String {
    match code {
        Code::Instruction(instruction, argument) => match argument {
            Argument::Imm(imm) => format!("{instruction} {imm}"),
            Argument::Address(Variable::Slot(slot)) => {
                format!("{instruction} {}", slot.named(&source.names))
            }
            Argument::Address(Variable::Cell(array, offset)) => {
                format!("{instruction} a{}+{offset}", array.index())
            }
            Argument::Relative(distance) => format!("{instruction} here{distance:+}"),
            _ => instruction.to_string(),
        },
        Code::Marker(fault) => format!("fault \"{fault}\""),
        Code::Asm { id, .. } => format!("asm {}", id.index()),
        Code::Label(_) | Code::Text { .. } => unreachable!("a piece has neither"),
    }
}
