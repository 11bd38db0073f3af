//! Constant and copy propagation, on the facts of `known.rs`.
//!
//! It replaces each operation by a cheaper one that does the same, given what is known before it
//! and what is live after it. Only flags that nothing reads may come out differently.
//!
//! ```text
//! allocated, clean
//! L0:            | L0:
//!   read-char    |   read-char
//!   store D      |   store D
//!   load 65      |   load 65
//!   print-char   |   print-char
//!   load 66      |   inc A
//!   print-char   |   print-char
//!   load D       |   load D
//!   print-char   |   print-char
//!   halt         |   halt
//! ```

use super::{Knowledge, Known};
use crate::back::lir::{
    Exit, Imm, Kind, Liveness, Op, Operand, Phase, Program, Slot, SlotSet, evaluate,
};
use tiny_lemon_vm::isa::{AluOp, Flag};

enum Rewrite {
    Delete,
    Into(Op),
}

/// Removes the tests and flag settings that find the flags as they would leave them. It runs
/// alone because it relies on dead flags from other blocks, which `propagate` feels free to change.
pub fn drop_flag_settings<P: Phase>(
    program: &mut Program<P>,
    liveness: &Liveness<P>,
    knowledge: &Knowledge,
) -> bool {
    let mut changed = false;
    for id in program.blocks.indices() {
        let Some(known) = &knowledge.at_start[id] else { continue };
        let mut known = known.clone();
        let is_needless = |&(_, op): &(usize, Op)| {
            let is_needless = match op.kind {
                Kind::SetFlag(Flag::C, set) => known.flag(program, Flag::C) == Some(set),
                _ => op == Op::TEST && known.flags_follow_a(),
            };
            known.step(op, program, &liveness.routines);
            is_needless
        };
        let first_few = program.blocks[id].instrs.iter().map(|instr| instr.op).enumerate().take(2);
        if let Some((index, _)) = first_few.into_iter().find(is_needless) {
            program.blocks[id].instrs.remove(index);
            changed = true;
        }
    }
    changed
}

/// Says whether anything changed.
pub fn propagate<P: Phase>(
    program: &mut Program<P>,
    liveness: &Liveness<P>,
    knowledge: &Knowledge,
) -> bool {
    let (mut changed, mut after) = (false, vec![]);
    for id in program.blocks.indices() {
        let Some(mut known) = knowledge.at_start[id].clone() else { continue };
        for flag in [Slot::ZN, Slot::C] {
            if !liveness.at_start(id).contains(flag) {
                known.forget_cpu(flag.bit());
            }
        }
        liveness.trace(program, id, &mut after);
        let (mut instrs, mut live) = (std::mem::take(&mut program.blocks[id].instrs), after.iter());
        instrs.retain_mut(|instr| {
            let point = Point { program, known: &known, live: live.next().expect("one for each") };
            while let Some(rewrite) = point.improve(instr.op) {
                changed = true;
                let Rewrite::Into(better) = rewrite else { return false };
                instr.op = better;
            }
            known.step(instr.op, program, &liveness.routines);
            true
        });
        program.blocks[id].instrs = instrs;
        // The solver knew this too, and has not followed the other edge.
        if let Exit::Branch { flag, set, clear } = program.blocks[id].exit
            && let Some(is_set) =
                knowledge.at_end[id].as_ref().and_then(|end| end.flag(program, flag))
        {
            program.blocks[id].exit = Exit::Jump(if is_set { set } else { clear });
            changed = true;
        }
    }
    changed
}

struct Point<'a, P> {
    program: &'a Program<P>,
    known: &'a Known,
    live: &'a SlotSet,
}

impl<P: Phase> Point<'_, P> {
    fn value(&self, operand: impl Into<Operand>) -> Option<Imm> {
        self.known.value(self.program, operand)
    }

    fn is_dead(&self, slot: Slot) -> bool {
        !self.live.contains(slot)
    }

    fn improve(&self, op: Op) -> Option<Rewrite> {
        let into = |kind, operand: Operand| Some(Rewrite::Into(Op { kind, operand }));
        let (Op { kind, operand }, a) = (op, self.value(Slot::A));
        let is_same = self.known.equals_a(self.program, operand);
        let keeps_flags = self.is_dead(Slot::ZN) || !op.effects::<P>().writes.contains(Slot::ZN);
        let carry = self.known.flag(self.program, Flag::C);
        let zero = Some(Imm::Byte(0));
        match kind {
            Kind::Load | Kind::Store | Kind::Swap if is_same => {
                let is_needless = keeps_flags || self.known.flags_follow_a();
                if is_needless {
                    Some(Rewrite::Delete)
                } else {
                    (op != Op::TEST).then_some(Rewrite::Into(Op::TEST))
                }
            }
            Kind::Zero if self.value(operand) == zero && keeps_flags => Some(Rewrite::Delete),
            Kind::SetFlag(flag, set) if self.known.flag(self.program, flag) == Some(set) => {
                Some(Rewrite::Delete)
            }
            Kind::Store if a == zero => into(Kind::Zero, operand),
            Kind::Load if self.value(operand) == zero => into(Kind::Zero, Operand::A),
            Kind::Compare if self.value(operand) == zero && self.is_dead(Slot::C) => {
                Some(Rewrite::Into(Op::TEST))
            }
            Kind::Alu(AluOp::Adc) if carry == Some(false) => into(Kind::Alu(AluOp::Add), operand),
            Kind::Alu(AluOp::Sbc) if carry == Some(false) => into(Kind::Alu(AluOp::Sub), operand),
            Kind::Slc if carry == Some(false) => into(Kind::Shl, operand),
            Kind::Src if carry == Some(false) => into(Kind::Shr, operand),
            Kind::Alu(AluOp::Add) if is_same => into(Kind::Shl, Operand::A),
            Kind::Alu(AluOp::Ora | AluOp::Xor) if a == zero => into(Kind::Load, operand),
            Kind::Alu(AluOp::Add) if a == zero && self.is_dead(Slot::C) => {
                into(Kind::Load, operand)
            }
            Kind::Push | Kind::PushDigit
                if is_same && operand != Operand::A && op.size() != Some(1) =>
            {
                into(kind, Operand::A)
            }
            _ => self
                .fold(op)
                .or_else(|| self.cheaper_operand(op))
                .or_else(|| self.cheaper_load(op))
                .map(Rewrite::Into),
        }
    }

    /// Arithmetic on constants becomes a load, which frees what came before.
    fn fold(&self, op: Op) -> Option<Op> {
        let is_arithmetic = match op.kind {
            Kind::Alu(_) => true,
            Kind::Inc | Kind::Dec | Kind::Not | Kind::Neg | Kind::Shl | Kind::Shr => {
                !P::IS_ALLOCATED
            }
            _ => false,
        };
        let changes_carry = op.effects::<P>().writes.contains(Slot::C);
        if !is_arithmetic || changes_carry && !self.is_dead(Slot::C) {
            return None;
        }
        let carry = self.known.flag(self.program, Flag::C);
        let (result, _) = evaluate(op.kind, self.value(Slot::A), self.value(op.operand), carry)?;
        Some(Op::new(Kind::Load, Operand::Const(result)))
    }

    fn register_holding(&self, value: Imm, registers: &[Slot]) -> Option<Slot> {
        registers
            .iter()
            .copied()
            .find(|&register| P::IS_ALLOCATED && self.value(register) == Some(value))
    }

    fn cheaper_operand(&self, Op { kind, operand }: Op) -> Option<Op> {
        let only_reads = matches!(kind, Kind::Load | Kind::Alu(_) | Kind::Compare);
        let pointers = [Slot::D, Slot::K];
        let cheaper = match operand {
            Operand::Slot(slot) if slot.is_variable() && only_reads => {
                Operand::Const(self.value(slot)?)
            }
            Operand::Const(value) if matches!(kind, Kind::Load | Kind::Push) => {
                self.register_holding(value, self.program.conventions.registers)?.into()
            }
            Operand::Cell(array, offset) => {
                let address = Imm::Address { array, offset: offset.cast_signed(), byte: 0 };
                Operand::At(self.register_holding(address, &pointers)?)
            }
            Operand::At(Slot::A) => {
                let copy = |&slot: &Slot| {
                    P::IS_ALLOCATED && self.known.equals_a(self.program, slot.into())
                };
                Operand::At(pointers.into_iter().find(copy)?)
            }
            Operand::At(slot) if slot.is_variable() => match self.value(slot) {
                Some(Imm::Address { array, offset, byte: 0 }) => {
                    Operand::Cell(array, offset.try_into().ok()?)
                }
                _ if self.known.equals_a(self.program, slot.into())
                    && (P::IS_ALLOCATED || self.is_dead(slot)) =>
                {
                    Operand::At(Slot::A)
                }
                _ => return None,
            },
            _ => return None,
        };
        Some(Op { kind, operand: cheaper }).filter(|op| op.size().is_some())
    }

    /// A constant that is one short step from the one in A.
    fn cheaper_load(&self, op: Op) -> Option<Op> {
        let (Kind::Load, Operand::Const(wanted), true) = (op.kind, op.operand, P::IS_ALLOCATED)
        else {
            return None;
        };
        let a = self.value(Slot::A);
        let steps = [Kind::Not, Kind::Neg, Kind::Inc, Kind::Dec, Kind::Shl, Kind::Shr];
        let usable = if self.is_dead(Slot::C) { &steps[..] } else { &steps[..2] };
        let reaches =
            |&&step: &&Kind| evaluate(step, a, a, None).is_some_and(|(result, _)| result == wanted);
        usable.iter().find(reaches).map(|&step| Op::on_a(step))
    }
}
