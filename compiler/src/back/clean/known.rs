//! What is known of the machine at one point: the facts of a forward dataflow analysis.
//!
//! There are three kinds of fact. Each operation first kills those about what it writes, and then
//! adds what it has made true. `knowledge.rs` carries them through the program.
//!
//! ```text
//!               constants        copies of A    flags Z and N are those of
//! load 5        A = 5            -              A
//! store s0      A = 5, s0 = 5    s0             A
//! load s1       s0 = 5           s1             A
//! compare 9     s0 = 5           s1             A - 9
//! ```
//!
//! If a branch then finds Z set, A and s1 are both 9 along that edge.

use super::constants::Constants;
use crate::back::lir::{
    Exit, Imm, Kind, Op, Operand, Phase, Program, Routines, Slot, SlotSet, evaluate,
};
use tiny_lemon_vm::isa::Flag;

const ZERO: Imm = Imm::Byte(0);

#[derive(Clone, Debug, Default)]
pub struct Known {
    pub constants: Constants,
    /// The slots that equal A.
    copies: SlotSet,
    /// Z and N are those of A less this.
    compared_with: Option<Imm>,
}

/// The questions that a pass may ask.
impl Known {
    #[inline]
    pub fn value<P>(&self, program: &Program<P>, operand: impl Into<Operand>) -> Option<Imm> {
        match operand.into() {
            Operand::Const(imm) => Some(imm),
            Operand::Slot(slot) => self.constants.get(slot, &program.variables),
            Operand::At(_) | Operand::Cell(..) | Operand::Untracked(_) => None,
        }
    }

    pub fn equals_a<P>(&self, program: &Program<P>, operand: Operand) -> bool {
        let is_copy =
            matches!(operand, Operand::Slot(s) if s == Slot::A || self.copies.contains(s));
        let a = self.value(program, Slot::A);
        is_copy || a.is_some() && a == self.value(program, operand)
    }

    pub fn flags_follow_a(&self) -> bool {
        self.compared_with == Some(ZERO)
    }

    pub fn flag<P>(&self, program: &Program<P>, flag: Flag) -> Option<bool> {
        let Imm::Byte(value) = self.value(program, Slot::of_flag(flag)?)? else { return None };
        Some(match flag {
            Flag::Z => value == 0,
            Flag::N => value.cast_signed() < 0,
            _ => value != 0,
        })
    }
}

/// The dataflow problem: its start, its meet, and its transfer functions.
impl Known {
    /// Before allocation nothing is assumed, or a variable would need its place from the start.
    pub fn at_start<P: Phase>(program: &Program<P>) -> Self {
        let mut known = Self::default();
        if P::IS_ALLOCATED {
            known.constants.untouched = program.used_variables();
            let cleared = [Slot::A, Slot::C, Slot::U].iter().chain(program.conventions.registers);
            cleared.for_each(|&slot| known.constants.learn(slot, ZERO));
        }
        known
    }

    /// Keeps what `other` knows too, and says whether anything was lost.
    pub fn meet<P>(&mut self, other: &Self, program: &Program<P>) -> bool {
        let mut lost = false;
        if self.copies != other.copies {
            // A slot may equal A as a copy on one path, and as the same constant on the other.
            let in_both = |&slot: &Slot| {
                self.equals_a(program, slot.into()) && other.equals_a(program, slot.into())
            };
            let copies = self.copies.iter().chain(other.copies.iter()).filter(in_both).collect();
            lost = self.copies.keep_common(&copies);
            self.copies = copies;
        }
        lost |= self.constants.meet(&other.constants, &program.variables);
        lost | self.compared_with.take_if(|with| Some(*with) != other.compared_with).is_some()
    }

    /// Turns what is known before `op` into what is known after it.
    pub fn step<P: Phase>(&mut self, op: Op, program: &Program<P>, routines: &Routines) {
        if let Some(callee) = op.callee() {
            return self.step_over_call(op.kind, routines.writes(callee));
        }
        let (a, value) = (self.value(program, Slot::A), self.value(program, op.operand));
        let result = evaluate(op.kind, a, value, self.flag(program, Flag::C));
        self.kill(op, program);

        let (target, sets_flags) = (op.result_slot(), op.sets_flags_from_result::<P>());
        if let Some((result, carry)) = result {
            let holders = target.into_iter().chain(sets_flags.then_some(Slot::ZN));
            holders.for_each(|slot| self.constants.learn(slot, result));
            carry.into_iter().for_each(|carry| self.learn_flag(Flag::C, carry));
        }
        match (op.kind, op.operand) {
            (Kind::Load | Kind::Store, Operand::Slot(slot)) if slot != Slot::A => {
                self.copies.insert(slot);
            }
            (Kind::Swap, Operand::Slot(slot)) => {
                a.into_iter().for_each(|a| self.constants.learn(slot, a));
            }
            (Kind::Wide { .. }, _) => self.constants.learn(Slot::A, ZERO),
            (Kind::SetFlag(flag, set), _) => self.learn_flag(flag, set),
            _ => {}
        }
        if op.kind == Kind::Compare {
            self.compared_with = value;
        } else if sets_flags && (target == Some(Slot::A) || op.kind == Kind::Store) {
            self.compared_with = Some(ZERO);
        }
    }

    /// What is known on an exit's first edge, or on its second. `None` if that is never taken.
    pub fn along<P>(&self, exit: Exit, is_first: bool, program: &Program<P>) -> Option<Self> {
        let mut known = self.clone();
        match exit {
            Exit::Branch { flag, .. } if self.flag(program, flag) == Some(!is_first) => {
                return None;
            }
            Exit::Branch { flag: flag @ (Flag::C | Flag::U), .. } => {
                known.learn_flag(flag, is_first);
            }
            Exit::Branch { flag: Flag::Z, .. } if is_first => {
                known.constants.learn(Slot::ZN, ZERO);
                if let Some(value) = self.compared_with {
                    let equal = self.copies.iter().chain([Slot::A]);
                    equal.for_each(|slot| known.constants.learn(slot, value));
                }
            }
            Exit::Loop { .. } => {
                known.forget_cpu(Slot::A.bit());
                if !is_first {
                    known.constants.learn(Slot::A, ZERO);
                }
            }
            _ => {}
        }
        Some(known)
    }

    /// Forgets all about what `op` writes. A move between equal slots changes only the flags.
    fn kill<P: Phase>(&mut self, op: Op, program: &Program<P>) {
        let writes = op.effects::<P>().writes;
        let is_move = matches!(op.kind, Kind::Load | Kind::Store | Kind::Swap);
        if is_move && self.equals_a(program, op.operand) {
            return self.forget_cpu(writes.cpu & Slot::ZN.bit());
        }
        self.forget_cpu(writes.cpu);
        if let Some(variable) = writes.variable {
            self.constants.forget_variable(variable);
            self.copies.remove(variable);
        }
    }

    /// `mask` has a bit for each of the CPU's slots.
    #[inline]
    pub fn forget_cpu(&mut self, mask: u8) {
        self.constants.forget_cpu(mask);
        self.copies.remove_cpu(mask);
        if mask & Slot::A.bit() != 0 {
            self.copies.clear();
        }
        if mask & (Slot::A.bit() | Slot::ZN.bit()) != 0 {
            self.compared_with = None;
        }
    }

    fn learn_flag(&mut self, flag: Flag, is_set: bool) {
        if let Some(slot) = Slot::of_flag(flag) {
            self.constants.learn(slot, Imm::Byte(is_set.into()));
        }
    }

    fn step_over_call(&mut self, kind: Kind, writes: &SlotSet) {
        let copies_in_registers = self.copies.cpu();
        self.constants.forget_variables(writes);
        self.copies.remove_all(writes);
        match kind {
            // BRK and RTI restore every register and flag.
            Kind::Break(_) => self.copies.insert_cpu(copies_in_registers),
            _ => self.forget_cpu(writes.cpu()),
        }
    }
}
