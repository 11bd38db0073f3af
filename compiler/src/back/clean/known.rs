//! What is known of the machine's state at one point, and how each operation changes that.

use crate::back::lir::{Exit, Imm, Kind, Op, Operand, Phase, Program, Routines, Slot, SlotSet};
use tiny_lemon_vm::isa::{AluOp, Flag};

/// Older constants are forgotten, so that a long program costs no more than many short ones.
const MOST_CONSTANTS: usize = 6;

#[derive(Clone, Debug, Default)]
pub struct Known {
    /// The constants in the CPU's slots. C and U hold 0 or 1, and ZN the result that last set them.
    cpu: [Option<Imm>; Slot::FIRST_VARIABLE.index()],
    /// The constants in variables, newest first.
    constants: [Option<(Slot, Imm)>; MOST_CONSTANTS],
    /// The variables that still have the value that the program starts with.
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
            known.cpu.fill(Some(Imm::Byte(0)));
            known.forget(Slot::ZN);
        }
        known
    }

    #[inline]
    pub fn constant(&self, program: &Program, slot: Slot) -> Option<Imm> {
        match self.cpu.get(slot.index()) {
            Some(&value) => value,
            None if self.untouched.contains(slot) => Some(program.variables[slot.index()].initial),
            None => {
                self.constants.iter().flatten().find(|entry| entry.0 == slot).map(|entry| entry.1)
            }
        }
    }

    #[inline]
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

    #[inline]
    pub fn forget(&mut self, slot: Slot) {
        if slot.is_variable() {
            self.constants.iter_mut().for_each(|entry| _ = entry.take_if(|entry| entry.0 == slot));
            self.untouched.remove(slot);
            self.copies.remove(slot);
        } else {
            self.forget_cpu(slot.bit());
        }
    }

    #[inline]
    fn forget_cpu(&mut self, mut mask: u8) {
        self.copies.remove_cpu(mask);
        if mask & Slot::A.bit() != 0 {
            self.copies.clear();
        }
        if mask & (Slot::A.bit() | Slot::ZN.bit()) != 0 {
            self.compared_with = None;
        }
        while mask != 0 {
            self.cpu[mask.trailing_zeros() as usize] = None;
            mask &= mask - 1;
        }
    }

    #[inline]
    fn learn(&mut self, slot: Slot, value: Option<Imm>) {
        let Some(value) = value else { return };
        if let Some(own) = self.cpu.get_mut(slot.index()) {
            *own = Some(value);
        } else if !self.untouched.contains(slot) {
            let holds = |wanted| {
                self.constants.iter().position(|entry| entry.map(|entry| entry.0) == wanted)
            };
            let replaced = holds(Some(slot)).or_else(|| holds(None)).unwrap_or(MOST_CONSTANTS - 1);
            self.constants[..=replaced].rotate_right(1);
            self.constants[0] = Some((slot, value));
        }
    }

    /// Keeps what `other` knows too, and says whether anything was lost.
    pub fn meet(&mut self, other: &Self, program: &Program) -> bool {
        let mut lost = false;
        if self.copies != other.copies {
            let in_both = |&slot: &Slot| {
                self.equals_a(program, slot.into()) && other.equals_a(program, slot.into())
            };
            let copies = self.copies.iter().chain(other.copies.iter()).filter(in_both).collect();
            lost = self.copies.keep_common(&copies);
            self.copies = copies;
        }
        for (mine, theirs) in self.cpu.iter_mut().zip(other.cpu) {
            lost |= mine.take_if(|mine| Some(*mine) != theirs).is_some();
        }
        for entry in &mut self.constants {
            lost |= entry
                .take_if(|&mut (slot, value)| other.constant(program, slot) != Some(value))
                .is_some();
        }
        // A variable that is untouched on one path may have been set to the same value on the other.
        let agreed = other.constants.map(|entry| {
            entry.filter(|&(slot, value)| {
                self.untouched.contains(slot) && self.constant(program, slot) == Some(value)
            })
        });
        lost |= self.untouched.keep_common(&other.untouched);
        agreed.into_iter().flatten().for_each(|(slot, value)| self.learn(slot, Some(value)));
        lost | self.compared_with.take_if(|with| Some(*with) != other.compared_with).is_some()
    }

    pub fn step(&mut self, op: Op, program: &Program, routines: &Routines) {
        if let Some(callee) = op.callee() {
            return self.call(op.kind, routines.writes(callee));
        }
        let (a, value) = (self.constant(program, Slot::A), self.value(program, op.operand));
        let result = match (op.kind, a, value) {
            (Kind::Zero, ..) | (_, Some(_), _) | (_, _, Some(_)) => {
                evaluate(op.kind, a, value, self.flag(program, Flag::C))
            }
            _ => None,
        };
        let slot = match op.operand {
            Operand::Slot(slot) => Some(slot),
            _ => None,
        };
        let writes = op.effects(program.phase).writes;
        let is_move = matches!(op.kind, Kind::Load | Kind::Store | Kind::Swap);
        if is_move
            && (a.is_some() && a == value || slot.is_some_and(|slot| self.copies.contains(slot)))
        {
            self.forget_cpu(writes.cpu & Slot::ZN.bit());
        } else {
            self.forget_cpu(writes.cpu);
            writes.variable.into_iter().for_each(|variable| self.forget(variable));
        }
        // Before allocation some operations may or may not set ZN.
        let sets_flags = writes.contains(Slot::ZN)
            && (program.phase == Phase::Allocated || op.operand == Operand::A);
        let (target, shows) = match op.kind {
            Kind::Load | Kind::Swap | Kind::Alu(_) => (Some(Slot::A), true),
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
        if let Some((result, carry)) = result {
            target
                .into_iter()
                .chain(shows.then_some(Slot::ZN))
                .for_each(|slot| self.learn(slot, Some(result)));
            self.learn(Slot::C, carry.map(|carry| Imm::Byte(carry.into())));
        }
        match (op.kind, slot) {
            (Kind::Load | Kind::Store, Some(slot)) if slot != Slot::A => self.copies.insert(slot),
            (Kind::Swap, Some(slot)) => self.learn(slot, a),
            _ => {}
        }
        if shows && (target == Some(Slot::A) || op.kind == Kind::Store) {
            self.compared_with = Some(Imm::Byte(0));
        } else if op.kind == Kind::Compare {
            self.compared_with = value;
        }
    }

    fn call(&mut self, kind: Kind, writes: &SlotSet) {
        let kept = self.copies.cpu();
        self.constants
            .iter_mut()
            .for_each(|entry| _ = entry.take_if(|entry| writes.contains(entry.0)));
        self.untouched.remove_all(writes);
        self.copies.remove_all(writes);
        if matches!(kind, Kind::Break(_)) {
            self.copies.insert_cpu(kept);
        } else {
            self.forget_cpu(writes.cpu());
        }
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
