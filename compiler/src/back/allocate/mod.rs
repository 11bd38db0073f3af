//! Register allocation, by priority-based colouring of the interference graph.
//!
//! A stays with selection and cleaning. Every other variable is a byte of memory unless it gets a
//! register, so there is no spilling: this only decides which variables save most by having one.
//! Here s1 stays in memory, because the machine cannot add a register to A.
//!
//! ```text
//! selected, allocate
//! L0:            | L0:
//!   read-char    |   read-char
//!   store s0     |   store D
//!   read-char    |   read-char
//!   store s1     |   store s1
//!   up s0        |   up D
//!   load s0      |   load D
//!   add s1       |   add s1
//!   print-char   |   print-char
//!   halt         |   halt
//! ```
//!
//! `check/allocation.rs` checks the result, with no use of the interference graph.

mod colour;
mod expand;

use crate::back::lir::{
    Allocated, BlockId, Imm, Instr, Interference, Kind, Liveness, Op, Operand, Selected, Slot,
    SlotSet, StepPrice, Virtual,
};
use crate::middle::target::Goal;
use crate::support::choice::{Choice, Choices, Subject};
use colour::{Candidate, Colouring, Saving};
pub use expand::expand;
use expand::{make_machine_code, port_of};
use index_vec::{IndexVec, index_vec};

/// The alternatives of `Choice::Place`.
const BY_SAVING: usize = 0;
const IN_MEMORY: usize = 1;
const FAVOURED: usize = 2;
/// More than any variable saves by itself.
const FAVOUR: i32 = 100;
/// Loading a constant and storing it in a register, where memory could have started with it.
const INITIALISING_BYTES: i32 = 3;
/// A pointer in memory is most often the operand byte of its one access, with a store to set it.
const POINTER_IN_MEMORY_BYTES: i32 = 3;

pub fn allocate(mut program: Selected, goal: Goal, choices: &Choices) -> Allocated {
    // In a large program only a few temporaries are tracked, and they are short-lived.
    if !program.is_large() {
        assign_registers(&mut program, goal, choices);
    }
    make_machine_code(program)
}

fn assign_registers(program: &mut Selected, goal: Goal, choices: &Choices) {
    let liveness = program.remove_dead_code();
    let interference = Interference::of(program, &liveness);
    let mut colouring = Colouring::new(candidates(program, &liveness, choices), &interference);
    let (general, ports) = program.conventions.registers.split_at(2);
    colouring.fill(general);
    for &port in ports.iter().filter(|_| goal.optimises()) {
        // The terminal needs the port zeroed again, though seldom before every use.
        let zeroings = program.ops().filter(|&op| port_of(op).contains(&port)).count().min(2);
        let mut trial = colouring.clone();
        trial.fill(&[port]);
        let gain = trial.savings() - colouring.savings();
        if gain > 0 && (gain > zeroings as i32) != choices.wants(Choice::Spare(Subject::of(port))) {
            colouring = trial;
        }
    }
    for (candidate, register) in colouring.assignments() {
        program.variables[candidate.slot.index()].became = register;
        if register.is_some() {
            choices.offer(Choice::Place(Subject::of(candidate.slot)), IN_MEMORY);
        }
        if candidate.saving.general >= 0 && !matches!(register, Some(Slot::D | Slot::K)) {
            choices.offer(Choice::Place(Subject::of(candidate.slot)), FAVOURED);
        }
    }
    program.apply_fates();
}

/// The variables that may have a register, with what each kind of register would save.
fn candidates(
    program: &Selected,
    liveness: &Liveness<Virtual>,
    choices: &Choices,
) -> Vec<Candidate> {
    let mut savings = vec![Some(Saving::NONE); program.variables.len()];
    let price = StepPrice::of(program);
    let runs_once = blocks_before_any_loop(program);
    let mut set_before = SlotSet::default();
    for (id, block) in program.blocks.iter_enumerated() {
        for (index, instr) in block.instrs.iter().enumerate() {
            let Some(slot) = instr.op.operand.variable() else { continue };
            let mut gain = saving(instr.op, price.bytes(block.runs).cast_signed());
            if is_stepped_in_place(&block.instrs[..=index]) {
                // Memory does that in one step, and sets the flags too.
                let lost = -2 * price.bytes(block.runs).cast_signed();
                gain = gain.map(|gain| gain + Saving { general: lost, port: lost });
            }
            if runs_once[id] && !set_before.contains(slot) {
                // Memory can start with any constant, and a register only with 0.
                let is_constant = index > 0
                    && matches!(
                        block.instrs[index - 1].op,
                        Op { kind: Kind::Load, operand: Operand::Const(_) }
                    );
                match instr.op.kind {
                    Kind::Zero if gain.is_some() => gain = Some(Saving::NONE),
                    Kind::Store if is_constant && instr.op.operand == slot.into() => {
                        gain = Some(Saving {
                            general: -INITIALISING_BYTES,
                            port: -INITIALISING_BYTES,
                        });
                    }
                    _ => {}
                }
                set_before.insert(slot);
            }
            let total = &mut savings[slot.index()];
            *total = total.zip(gain).map(|(total, gain)| total + gain);
        }
    }
    let candidate = |slot: Slot| {
        let starts_as_zero = program.variables[slot.index()].initial == Imm::Byte(0);
        let may_start = starts_as_zero || !liveness.at_start(program.entry).contains(slot);
        let saving = savings[slot.index()].filter(|_| may_start)?;
        match choices.answer(Choice::Place(Subject::of(slot)), 3) {
            BY_SAVING => Some(Candidate { slot, saving }),
            IN_MEMORY => None,
            _ => Some(Candidate { slot, saving: saving + Saving { general: FAVOUR, port: 0 } }),
        }
    };
    program.used_variables().iter().filter_map(candidate).collect()
}

/// What an operation saves if its variable has a register, where each of its steps costs as much
/// as `step` bytes. `None` if it cannot have one.
fn saving(op: Op, step: i32) -> Option<Saving> {
    let cost_with = |slot: Slot| {
        let operand = match op.operand {
            Operand::At(_) => Operand::At(slot),
            Operand::Slot(_) => slot.into(),
            _ => return None,
        };
        let expansion = expand(Op { operand, ..op }, || Slot::FIRST_VARIABLE)?;
        expansion.iter().map(|op| Some(op.size()?.cast_signed() + step)).sum::<Option<i32>>()
    };
    let is_pointer = matches!(op.operand, Operand::At(_));
    let in_memory = if is_pointer {
        POINTER_IN_MEMORY_BYTES + 2 * step
    } else {
        cost_with(Slot::FIRST_VARIABLE)?
    };
    Some(Saving { general: in_memory - cost_with(Slot::D)?, port: in_memory - cost_with(Slot::I)? })
}

/// Whether the last operations add 1 to a variable or take 1 from it, and more follows from that.
fn is_stepped_in_place(instrs: &[Instr]) -> bool {
    let [.., load, step, store] = instrs else { return false };
    (load.op.kind, store.op.kind) == (Kind::Load, Kind::Store)
        && matches!(step.op.kind, Kind::Inc | Kind::Dec)
        && load.op.operand == store.op.operand
}

/// The blocks of the main program that run at most once, as far as a quick look shows.
fn blocks_before_any_loop(program: &Selected) -> IndexVec<BlockId, bool> {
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
