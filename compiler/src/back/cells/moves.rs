//! Drops the wide loads, stores and tests that do nothing.

use super::shadow::{is_written, plain_shadow};
use crate::back::clean::Knowledge;
use crate::back::lir::{Cells, Instr, Kind, Liveness, Operand, Selected, Wide};
use tiny_lemon_vm::isa::AluOp;

pub fn drop_needless_moves(program: &mut Selected, cells: Cells) {
    loop {
        let before = program.operation_count();
        use_what_is_loaded(program, cells);
        drop_dead_moves(program, cells);
        if program.operation_count() == before {
            return;
        }
    }
}

/// A value that equals the accumulator need not be loaded or stored, and is read from there.
/// To add it to another, that other is added to it.
fn use_what_is_loaded(program: &mut Selected, cells: Cells) {
    let shadow = plain_shadow(program, cells);
    let liveness = Liveness::of(&shadow);
    let starts = Knowledge::of(&shadow, &liveness).at_start;
    for (block, known) in program.blocks.iter_mut().zip(starts) {
        let mut known = known.unwrap_or_default();
        let instrs = &mut block.instrs;
        let mut index = 0;
        while index < instrs.len() {
            if let Some(at) = commutes(instrs, index)
                && let Some(other) = cells.value_of(instrs[at].op.operand)
                && known.equals_a(&shadow, cells.slot(other).into())
            {
                instrs[at].op.operand = instrs[index].op.operand;
                instrs.remove(index);
                continue;
            }
            let instr = &mut instrs[index];
            let value = cells.value_of(instr.op.operand);
            let is_loaded = value.is_some_and(|v| known.equals_a(&shadow, cells.slot(v).into()));
            for op in cells.shadow_of(instr.op) {
                known.step(op, &shadow, &liveness.routines);
            }
            match (instr.op.kind.wide(), instr.op.operand) {
                (Some(Wide::Load | Wide::Store | Wide::Swap), _) if is_loaded => {
                    instrs.remove(index);
                    continue;
                }
                (None, Operand::Cell(_, offset)) if is_loaded && !is_written(instr.op) => {
                    instr.op.operand = Operand::Cell(cells.accumulator, offset);
                }
                _ => {}
            }
            index += 1;
        }
    }
}

/// If a load is followed by an operation whose operands may change places, the index of that.
fn commutes(instrs: &[Instr], load: usize) -> Option<usize> {
    let next =
        (load + 1..instrs.len()).find(|&at| !matches!(instrs[at].op.kind, Kind::SetFlag(..)))?;
    let [first, second] = [load, next].map(|at| instrs[at].op.kind.wide());
    let is_commutative = matches!(second, Some(Wide::Alu(op)) if op != AluOp::Sbc);
    (first == Some(Wide::Load) && is_commutative).then_some(next)
}

fn drop_dead_moves(program: &mut Selected, cells: Cells) {
    let shadow = plain_shadow(program, cells);
    let liveness = Liveness::of(&shadow);
    for (id, block) in program.blocks.iter_mut_enumerated() {
        let mut live = liveness.after_exit(id, block.exit);
        block.instrs.reverse();
        block.instrs.retain(|instr| {
            let ops = cells.shadow_of(instr.op);
            let needed = ops.iter().rev().filter(|&&op| liveness.step_back(op, &mut live)).count();
            needed == ops.len()
        });
        block.instrs.reverse();
    }
}

/// Every wide operation tests the accumulator anyway.
pub fn drop_needless_tests(program: &mut Selected) {
    for block in &mut program.blocks {
        block.instrs.dedup_by(|second, first| {
            second.op.kind.wide() == Some(Wide::Test) && first.op.kind.wide().is_some()
        });
    }
}
