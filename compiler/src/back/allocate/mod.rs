//! Register allocation over D and K, and over the port registers I and O where that pays.
//!
//! A stays with selection and cleaning. Every other variable is a byte of memory, so there is no
//! spilling: this only decides which variables save most by being in a register.

mod colour;
mod expand;

use crate::back::lir::{
    BlockId, Imm, Interference, Kind, Liveness, Op, Operand, Program, Slot, SlotSet,
};
use crate::driver::options::OptLevel;
use crate::support::choice::{Choice, Choices};
use colour::{Candidate, Colouring};
pub use expand::expand;
use expand::{make_machine_code, port_of};
use index_vec::{IndexVec, index_vec};

/// The alternatives of `Choice::Place`.
const BY_SAVING: usize = 0;
const IN_MEMORY: usize = 1;
const FAVOURED: usize = 2;
/// More than any variable saves by itself.
const FAVOUR: i32 = 100;

pub fn allocate(program: &mut Program, level: OptLevel, choices: &Choices) {
    if program.is_large() {
        // It cannot fit, so registers would only refine its size report.
        return make_machine_code(program);
    }
    let liveness = Liveness::prune(program);
    let interference = Interference::of(program, &liveness);
    let mut colouring = Colouring::new(candidates(program, &liveness, choices), &interference);
    colouring.fill(&[Slot::D, Slot::K]);
    for port in [Slot::I, Slot::O].into_iter().filter(|_| level == OptLevel::Size) {
        // The terminal needs the port zeroed again, though seldom before every use.
        let zeroings = program.ops().filter(|&op| port_of(op).contains(&port)).count().min(2);
        let mut trial = colouring.clone();
        trial.fill(&[port]);
        let gain = trial.savings() - colouring.savings();
        if gain > 0 && (gain > zeroings as i32) != choices.wants(Choice::Spare(port)) {
            colouring = trial;
        }
    }
    for (candidate, register) in colouring.assignments() {
        program.variables[candidate.slot.index()].became = register;
        if register.is_some() {
            choices.offer(Choice::Place(candidate.slot), IN_MEMORY);
        }
        if candidate.general >= 0 && !matches!(register, Some(Slot::D | Slot::K)) {
            choices.offer(Choice::Place(candidate.slot), FAVOURED);
        }
    }
    program.apply_fates();
    make_machine_code(program);
}

/// The variables that may have a register, with what each kind of register would save.
fn candidates(program: &Program, liveness: &Liveness, choices: &Choices) -> Vec<Candidate> {
    let mut savings = vec![Some([0, 0]); program.variables.len()];
    let runs_once = blocks_before_any_loop(program);
    let mut set_before = SlotSet::default();
    for (id, block) in program.blocks.iter_enumerated() {
        for (index, instr) in block.instrs.iter().enumerate() {
            let Some(slot) = instr.op.operand.slot().filter(|slot| slot.is_variable()) else {
                continue;
            };
            let mut gain = saving(instr.op);
            if runs_once[id] && !set_before.contains(slot) {
                // Memory can start with any constant, and a register only with 0.
                let is_constant = index > 0
                    && matches!(
                        block.instrs[index - 1].op,
                        Op { kind: Kind::Load, operand: Operand::Const(_) }
                    );
                match instr.op.kind {
                    Kind::Zero => gain = Some([0, 0]),
                    Kind::Store if is_constant && instr.op.operand == slot.into() => {
                        gain = Some([-3, -3])
                    }
                    _ => {}
                }
                set_before.insert(slot);
            }
            let total = &mut savings[slot.index()];
            *total = total.zip(gain).map(|(total, gain)| [total[0] + gain[0], total[1] + gain[1]]);
        }
    }
    let candidate = |slot: Slot| {
        let starts_as_zero = program.variables[slot.index()].initial == Imm::Byte(0);
        let may_start = starts_as_zero || !liveness.at_start(program.entry).contains(slot);
        let [general, port] = savings[slot.index()].filter(|_| may_start)?;
        match choices.answer(Choice::Place(slot), 3) {
            BY_SAVING => Some(Candidate { slot, general, port }),
            IN_MEMORY => None,
            _ => Some(Candidate { slot, general: general + FAVOUR, port }),
        }
    };
    program.used_variables().iter().filter_map(candidate).collect()
}

/// The bytes that an operation saves if its variable is D or K, and if it is I or O.
fn saving(op: Op) -> Option<[i32; 2]> {
    let size_with = |slot: Slot| {
        let operand =
            if matches!(op.operand, Operand::At(_)) { Operand::At(slot) } else { slot.into() };
        let expansion = expand(Op { operand, ..op }, || Slot::FIRST_VARIABLE)?;
        expansion.iter().map(|op| op.size().map(u32::cast_signed)).sum::<Option<i32>>()
    };
    // A pointer in memory is most often the operand byte of its one access.
    let is_pointer = matches!(op.operand, Operand::At(_));
    let in_memory = if is_pointer { 3 } else { size_with(Slot::FIRST_VARIABLE)? };
    Some([in_memory - size_with(Slot::D)?, in_memory - size_with(Slot::I)?])
}

/// The blocks of the main program that run at most once, as far as a quick look shows.
fn blocks_before_any_loop(program: &Program) -> IndexVec<BlockId, bool> {
    let mut waiting = program.arrivals();
    let mut runs_once = index_vec![false; program.blocks.len()];
    let mut pending = vec![program.entry];
    while let Some(id) = pending.pop() {
        waiting[id] -= 1;
        if waiting[id] == 0 {
            runs_once[id] = true;
            pending.extend(program.blocks[id].exit.successors());
        }
    }
    runs_once
}
