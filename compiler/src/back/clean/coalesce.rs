//! Copy coalescing: merges variables that are copies of each other and never hold different values
//! at once, as the interference graph shows. The copy then does nothing, and goes.
//!
//! ```text
//! selected, coalesce
//! L0:            | L0:
//!   read-char    |   read-char
//!   store s0     |   store s0
//!   read-char    |   read-char
//!   print-char   |   print-char
//!   load s0      |   load s0
//!   store s1     |   read-char
//!   read-char    |   add s0
//!   add s1       |   print-char
//!   print-char   |   halt
//!   halt         |
//! ```

use crate::back::lir::{
    Interference, Kind, Liveness, Op, Operand, Selected, Slot, SlotSet, Virtual,
};
use crate::support::choice::{Choice, Choices, Subject};
use tiny_lemon_vm::isa::AluOp;

/// Leaves the `fixed` variables alone. Says whether it merged any.
pub fn coalesce(
    program: &mut Selected,
    liveness: &Liveness<Virtual>,
    fixed: &SlotSet,
    choices: &Choices,
) -> bool {
    let pairs = related_pairs(program);
    if pairs.is_empty() {
        return false;
    }
    let mut interference = Interference::of(program, liveness);
    let mut at_start = liveness.at_start(program.entry).clone();
    let mut in_memory: SlotSet = program.ops().filter_map(memory_operand).collect();
    let mut changed = false;
    for (source, target) in pairs {
        let (one, other) = (program.fate(source), program.fate(target));
        if one == other
            || fixed.contains(one)
            || fixed.contains(other)
            || interference.between(one, other)
        {
            continue;
        }
        // Merging would cost one of them its chance of a register.
        if in_memory.contains(one) != in_memory.contains(other)
            && choices.wants(Choice::Separate(Subject::of((source, target))))
        {
            continue;
        }
        let (kept, merged) = (one.min(other), one.max(other));
        if at_start.contains(merged) {
            at_start.insert(kept);
            program.variables[kept.index()].initial = program.variables[merged.index()].initial;
        }
        if in_memory.contains(merged) {
            in_memory.insert(kept);
        }
        interference.merge(kept, merged);
        program.variables[merged.index()].became = Some(kept);
        changed = true;
    }
    program.apply_fates();
    changed
}

/// The variable that an operation can only take from memory.
fn memory_operand(op: Op) -> Option<Slot> {
    matches!(op.kind, Kind::Alu(_) | Kind::Compare).then(|| variable(op)).flatten()
}

fn variable(op: Op) -> Option<Slot> {
    match op.operand {
        Operand::Slot(slot) if slot.is_variable() => Some(slot),
        _ => None,
    }
}

/// The source and target of each copy, and then of each step that the machine can do in place.
fn related_pairs(program: &Selected) -> Vec<(Slot, Slot)> {
    let (mut copies, mut steps) = (vec![], vec![]);
    for block in &program.blocks {
        // The variable that A came from or went to, and whether A has changed since.
        let mut source: Option<(Slot, bool)> = None;
        for op in block.instrs.iter().map(|instr| instr.op) {
            source = match (op.kind, variable(op)) {
                (Kind::Load, slot) => slot.map(|slot| (slot, false)),
                (Kind::Store, Some(target)) => {
                    if let Some((source, has_changed)) = source {
                        if has_changed { &mut steps } else { &mut copies }.push((source, target));
                    }
                    Some((target, false))
                }
                (Kind::Inc | Kind::Dec | Kind::Not | Kind::Neg, _) => {
                    source.map(|(slot, _)| (slot, true))
                }
                (Kind::Alu(AluOp::Adc | AluOp::Sbc), _) if op.operand == Operand::ZERO => {
                    source.map(|(slot, _)| (slot, true))
                }
                _ => source.filter(|_| {
                    op.callee().is_none() && !op.effects::<Virtual>().writes.contains(Slot::A)
                }),
            };
        }
    }
    copies.append(&mut steps);
    copies
}
