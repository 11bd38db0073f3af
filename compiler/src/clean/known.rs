//! What is known of the machine's state at one point, and how each operation changes that.

use crate::lir::{Exit, Imm, Kind, Op, Operand, Phase, Program, Routines, Slot, SlotSet};
use smallvec::SmallVec;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// Older constants are forgotten, so that a long program costs no more than many short ones.
const MOST_CONSTANTS: usize = 12;

#[derive(Clone, Debug, Default)]
pub struct Known {
    /// C and U hold 0 or 1. ZN holds the result that last set them.
    constants: SmallVec<[(Slot, Imm); 4]>,
    /// The slots that still have the value that the program starts with.
    pub untouched: SlotSet,
    /// The slots that equal A.
    copies: SlotSet,
    /// Z and N are those of A less this.
    compared_with: Option<Imm>,
}

impl Known {
    /// Before allocation nothing is assumed, or a variable would need its place from the start.
    pub fn at_start(program: &Program) -> Self {
        let mut known = Self::default();
        if program.phase == Phase::Allocated {
            known.untouched = program.used_variables();
            known.untouched.insert_cpu(!Slot::ZN.bit());
        }
        known
    }

    pub fn constant(&self, program: &Program, slot: Slot) -> Option<Imm> {
        if self.untouched.contains(slot) {
            return Some(program.variables[slot.index()].initial);
        }
        self.constants.iter().find(|entry| entry.0 == slot).map(|entry| entry.1)
    }

    pub fn value(&self, program: &Program, operand: Operand) -> Option<Imm> {
        match operand {
            Operand::Const(imm) => Some(imm),
            Operand::Slot(slot) => self.constant(program, slot),
            Operand::At(_) | Operand::Cell(..) => None,
        }
    }

    pub fn equals_a(&self, program: &Program, operand: Operand) -> bool {
        let is_copy =
            matches!(operand, Operand::Slot(slot) if slot == Slot::A || self.copies.contains(slot));
        is_copy
            || self
                .constant(program, Slot::A)
                .is_some_and(|a| self.value(program, operand) == Some(a))
    }

    pub fn flags_follow_a(&self) -> bool {
        self.compared_with == Some(Imm::Byte(0))
    }

    pub fn flag(&self, program: &Program, flag: Flag) -> Option<bool> {
        let Imm::Byte(value) = self.constant(program, Slot::of_flag(flag)?)? else { return None };
        Some(match flag {
            Flag::Z => value == 0,
            Flag::N => value >= 0x80,
            _ => value != 0,
        })
    }

    pub fn forget(&mut self, slot: Slot) {
        self.constants.retain(|entry| entry.0 != slot);
        self.untouched.remove(slot);
        self.copies.remove(slot);
        if slot == Slot::A {
            self.copies.clear();
        }
        if slot == Slot::A || slot == Slot::ZN {
            self.compared_with = None;
        }
    }

    fn learn(&mut self, slot: Slot, value: Option<Imm>) {
        if let Some(value) = value.filter(|_| !self.untouched.contains(slot)) {
            self.constants.retain(|entry| entry.0 != slot);
            if self.constants.len() == MOST_CONSTANTS {
                self.constants.remove(0);
            }
            self.constants.push((slot, value));
        }
    }

    /// Keeps what `other` knows too, and says whether anything was lost.
    pub fn meet(&mut self, other: &Self, program: &Program) -> bool {
        // A slot that is untouched on one path may have been set to the same value on the other.
        let mut kept = self.constants.clone();
        kept.retain(|&mut (slot, value)| other.constant(program, slot) == Some(value));
        let mut lost = kept.len() < self.constants.len();
        let agrees = |&(slot, value): &(Slot, Imm)| {
            self.untouched.contains(slot) && self.constant(program, slot) == Some(value)
        };
        kept.extend(other.constants.iter().copied().filter(agrees));
        let in_both = |slot: &Slot| {
            self.equals_a(program, (*slot).into()) && other.equals_a(program, (*slot).into())
        };
        let copies: SlotSet =
            self.copies.iter().chain(other.copies.iter()).filter(in_both).collect();
        lost |= copies != self.copies;
        (self.constants, self.copies) = (kept, copies);
        lost |= self.untouched.keep_common(&other.untouched);
        lost | self.compared_with.take_if(|with| Some(*with) != other.compared_with).is_some()
    }

    pub fn step(&mut self, op: Op, program: &Program, routines: &Routines) {
        if let Some(callee) = op.callee() {
            return self.call(op.kind, routines.writes(callee));
        }
        let (a, value) = (self.constant(program, Slot::A), self.value(program, op.operand));
        let result = evaluate(op.kind, a, value, self.flag(program, Flag::C));
        let slot = match op.operand {
            Operand::Slot(slot) => Some(slot),
            _ => None,
        };
        let is_idle = matches!(op.kind, Kind::Load | Kind::Store | Kind::Swap)
            && self.equals_a(program, op.operand);
        let writes = op.effects(program.phase).writes;
        for written in writes.iter().filter(|&written| !is_idle || written == Slot::ZN) {
            self.forget(written);
        }
        // Before allocation some operations may or may not set ZN.
        let sets_flags = writes.contains(Slot::ZN)
            && (program.phase == Phase::Allocated || op.operand == Operand::A);
        let (target, shows) = match op.kind {
            Kind::Load | Kind::Swap => (Some(Slot::A), true),
            Kind::Alu(_) => (Some(Slot::A), true),
            Kind::Compare => (None, true),
            Kind::Store | Kind::Zero => (slot, sets_flags),
            Kind::Inc | Kind::Dec | Kind::Not | Kind::Neg => (slot, true),
            Kind::Shl | Kind::Slc | Kind::Shr | Kind::Src => (slot, true),
            Kind::Up | Kind::Down => (slot, false),
            Kind::SetFlag(flag, set) => {
                return Slot::of_flag(flag)
                    .into_iter()
                    .for_each(|flag| self.learn(flag, Some(Imm::Byte(set.into()))));
            }
            _ => return,
        };
        target.into_iter().for_each(|target| self.learn(target, result.map(|result| result.0)));
        self.learn(Slot::C, result.and_then(|result| Some(Imm::Byte(result.1?.into()))));
        match (op.kind, slot) {
            (Kind::Load | Kind::Store, Some(slot)) if slot != Slot::A => self.copies.insert(slot),
            (Kind::Swap, Some(slot)) => self.learn(slot, a),
            _ => {}
        }
        if shows {
            self.learn(Slot::ZN, result.map(|result| result.0));
            if target == Some(Slot::A) || op.kind == Kind::Store {
                self.compared_with = Some(Imm::Byte(0));
            } else if op.kind == Kind::Compare {
                self.compared_with = value;
            }
        }
    }

    fn call(&mut self, kind: Kind, writes: &SlotSet) {
        let is_lost = |slot: Slot| {
            writes.contains(slot) && (slot.is_variable() || !matches!(kind, Kind::Break(_)))
        };
        let followed = self.constants.iter().map(|entry| entry.0).chain(self.copies.iter());
        let followed = followed.chain(self.untouched.iter()).chain([Slot::A, Slot::ZN]);
        let lost: SlotSet = followed.filter(|&slot| is_lost(slot)).collect();
        lost.iter().for_each(|slot| self.forget(slot));
    }

    /// What is known on an exit's first edge, or on its second. `None` if that is never taken.
    pub fn along(&self, exit: Exit, is_first: bool, program: &Program) -> Option<Self> {
        let mut known = self.clone();
        match exit {
            Exit::Branch { flag, .. } => {
                if self.flag(program, flag) == Some(!is_first) {
                    return None;
                }
                match (flag, is_first) {
                    (Flag::C | Flag::U, _) => {
                        known.learn(Slot::of_flag(flag)?, Some(Imm::Byte(is_first.into())))
                    }
                    (Flag::Z, true) => {
                        known.learn(Slot::ZN, Some(Imm::Byte(0)));
                        self.copies
                            .iter()
                            .chain([Slot::A])
                            .for_each(|slot| known.learn(slot, self.compared_with));
                    }
                    _ => {}
                }
            }
            Exit::Loop { .. } => {
                known.forget(Slot::A);
                known.learn(Slot::A, (!is_first).then_some(Imm::Byte(0)));
            }
            _ => {}
        }
        Some(known)
    }
}

/// An operation's result, and the carry if it sets one that is known.
pub fn evaluate(
    kind: Kind,
    a: Option<Imm>,
    value: Option<Imm>,
    carry: Option<bool>,
) -> Option<(Imm, Option<bool>)> {
    let byte = |imm: Option<Imm>| if let Imm::Byte(byte) = imm? { Some(byte) } else { None };
    let plain = |result: u8| Some((Imm::Byte(result), None));
    let wide = |result: i32| Some((Imm::Byte(result as u8), Some(!(0..256).contains(&result))));
    let (left, right) = (|| byte(a).map(i32::from), || byte(value).map(i32::from));
    let shifted_right =
        |top: u8| Some((Imm::Byte(byte(a)? >> 1 | top << 7), Some(byte(a)? & 1 == 1)));
    match kind {
        Kind::Load | Kind::Swap => Some((value?, None)),
        Kind::Store => Some((a?, None)),
        Kind::Zero => plain(0),
        Kind::Up => Some((value?.plus(1)?, None)),
        Kind::Down => Some((value?.plus(-1)?, None)),
        Kind::Inc => right().and_then(|v| wide(v + 1)).or_else(|| Some((value?.plus(1)?, None))),
        Kind::Dec => right().and_then(|v| wide(v - 1)).or_else(|| Some((value?.plus(-1)?, None))),
        Kind::Not => plain(!byte(value)?),
        Kind::Neg => plain(byte(value)?.wrapping_neg()),
        Kind::Shl => wide(left()? << 1),
        Kind::Slc => wide(left()? << 1 | i32::from(carry?)),
        Kind::Shr => shifted_right(0),
        Kind::Src => shifted_right(carry?.into()),
        Kind::Alu(AluOp::Add) => wide(left()? + right()?),
        Kind::Alu(AluOp::Adc) => wide(left()? + right()? + i32::from(carry?)),
        Kind::Alu(AluOp::Sub) | Kind::Compare if left().is_none() => match (a?, value?) {
            (
                Imm::Address { array, offset, byte: 0 },
                Imm::Address { array: same, offset: taken, byte: 0 },
            ) if array == same => plain(offset.wrapping_sub(taken) as u8),
            _ => None,
        },
        Kind::Alu(AluOp::Sub) | Kind::Compare => wide(left()? - right()?),
        Kind::Alu(AluOp::Sbc) => wide(left()? - right()? - i32::from(carry?)),
        Kind::Alu(AluOp::And) => plain(byte(a)? & byte(value)?),
        Kind::Alu(AluOp::Ora) => plain(byte(a)? | byte(value)?),
        Kind::Alu(AluOp::Nor) => plain(!(byte(a)? | byte(value)?)),
        Kind::Alu(AluOp::Xor) => plain(byte(a)? ^ byte(value)?),
        _ => None,
    }
}
