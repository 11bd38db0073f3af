//! What each operation reads and writes. `check/effects.rs` holds this table to the VM.

use super::{Exit, Kind, Op, Operand, Phase, Slot, SlotSet};
use tiny_lemon_vm::isa::AluOp;

impl Slot {
    /// This slot's bit in a mask of the CPU's slots, or 0 for a variable.
    pub const fn bit(self) -> u8 {
        if self.is_variable() { 0 } else { 1 << self.0 }
    }
}

const A: u8 = Slot::A.bit();
const ZN: u8 = Slot::ZN.bit();
const C: u8 = Slot::C.bit();

/// Some of the CPU's slots, and at most one variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub cpu: u8,
    pub variable: Option<Slot>,
}

impl Access {
    fn add(&mut self, slot: Slot) {
        self.cpu |= slot.bit();
        if slot.is_variable() {
            self.variable = Some(slot);
        }
    }

    pub fn contains(self, slot: Slot) -> bool {
        self.cpu & slot.bit() != 0 || self.variable == Some(slot)
    }

    pub fn meets(self, set: &SlotSet) -> bool {
        self.cpu & set.cpu() != 0 || self.variable.is_some_and(|slot| set.contains(slot))
    }

    pub fn add_to(self, set: &mut SlotSet) {
        set.insert_cpu(self.cpu);
        if let Some(slot) = self.variable {
            set.insert(slot);
        }
    }

    pub fn remove_from(self, set: &mut SlotSet) {
        set.remove_cpu(self.cpu);
        if let Some(slot) = self.variable {
            set.remove(slot);
        }
    }

    pub fn iter(self) -> impl Iterator<Item = Slot> {
        let cpu = (0..Slot::FIRST_VARIABLE.0).map(Slot);
        cpu.filter(move |slot| self.cpu & slot.bit() != 0).chain(self.variable)
    }
}

/// What one operation does, leaving aside what a callee does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effects {
    pub reads: Access,
    pub writes: Access,
    /// It does more than write slots, so it stays even if they are dead.
    pub visible: bool,
}

/// What an operation does to its operand.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Ignores,
    Reads,
    Writes,
    Updates,
}

impl Op {
    #[inline(always)]
    pub fn effects<P: Phase>(self) -> Effects {
        use {Kind::*, Role::*};
        let is_allocated = P::IS_ALLOCATED;
        // A move into a register sets ZN and a move into memory does not.
        let moved = match self.operand {
            Operand::Slot(slot) if !slot.is_variable() => ZN,
            _ if is_allocated => 0,
            _ => ZN,
        };
        // Allocation puts a zeroing of the port register first.
        let port = |port: u8| if is_allocated { (port, 0) } else { (0, port | ZN) };
        let ((reads_i, writes_i), (reads_o, writes_o)) = (port(Slot::I.bit()), port(Slot::O.bit()));
        let (role, reads, writes, visible) = match self.kind {
            Load => (Reads, 0, A | ZN, false),
            Store if self.operand == Operand::A => (Reads, 0, ZN, false),
            Store => (Writes, A, moved, false),
            Swap => (Updates, A, A | ZN, false),
            Zero => (Writes, 0, moved, false),
            Alu(AluOp::Add | AluOp::Sub) => (Reads, A, A | ZN | C, false),
            Alu(AluOp::Adc | AluOp::Sbc) => (Reads, A | C, A | ZN | C, false),
            Alu(_) => (Reads, A, A | ZN, false),
            Compare => (Reads, A, ZN | C, false),
            Inc | Dec | Shl | Shr => (Updates, 0, ZN | C, false),
            Not | Neg => (Updates, 0, ZN, false),
            Slc | Src => (Updates, C, ZN | C, false),
            Up | Down if matches!(self.operand, Operand::Slot(Slot::D | Slot::K)) => {
                (Updates, 0, 0, false)
            }
            Up | Down => (Updates, 0, if is_allocated { 0 } else { ZN | C }, false),
            UpIfCarry | DownIfCarry if moved == ZN => (Updates, C, 0, false),
            UpIfCarry | DownIfCarry => (Updates, C, ZN | C, false),
            SetFlag(flag, _) => match Slot::of_flag(flag) {
                Some(slot) => (Ignores, 0, slot.bit(), false),
                None => (Ignores, 0, 0, true),
            },
            Push | PushDigit => (Reads, 0, 0, true),
            Pop => (Writes, 0, 0, true),
            Peek => (Writes, 0, 0, false),
            SaveFlags => (Ignores, 0, 0, true),
            RestoreFlags => (Ignores, 0, ZN | C | Slot::U.bit(), true),
            CheckStack(_) => (Ignores, 0, ZN | C, true),
            ReadChar => (Ignores, reads_i, A | writes_i, true),
            PrintChar => (Ignores, A | reads_o, writes_o, true),
            Text { .. } => (Ignores, reads_o, A | Slot::D.bit() | ZN | C | writes_o, true),
            Wide { op, .. } => {
                let carry = if matches!(op.narrow(), Alu(AluOp::Adc | AluOp::Sbc)) { C } else { 0 };
                (Ignores, carry, A | Slot::K.bit() | ZN | carry | Slot::U.bit(), true)
            }
            In if self.operand == Slot::I.into() => (Reads, 0, A, true),
            Out if self.operand == Slot::O.into() => (Reads, A, 0, true),
            In => (Reads, 0, A | Slot::I.bit(), true),
            Out => (Reads, A, Slot::O.bit(), true),
            PrintDigits { .. } => (Ignores, reads_o, A | ZN | C | writes_o, true),
            BeginDigits { .. } | Call(_) | Break(_) | Marker(_) => (Ignores, 0, 0, true),
            Asm { reads, writes, .. } => {
                (Ignores, reads | reads_i | reads_o, writes | writes_i | writes_o, true)
            }
        };
        let mut effects = Effects {
            reads: Access { cpu: reads, variable: None },
            writes: Access { cpu: writes, variable: None },
            visible,
        };
        match self.operand {
            _ if role == Ignores => {}
            Operand::Slot(slot) => {
                if role != Writes {
                    effects.reads.add(slot);
                }
                if role != Reads {
                    effects.writes.add(slot);
                }
            }
            Operand::At(slot) => {
                effects.reads.add(slot);
                effects.visible |= role != Reads;
            }
            Operand::Cell(..) | Operand::Untracked(_) => effects.visible |= role != Reads,
            Operand::Const(_) => {}
        }
        effects
    }

    /// Whether it moves the stack pointer or depends on it. A call leaves it as it was.
    pub fn uses_stack(self) -> bool {
        use Kind::*;
        matches!(
            self.kind,
            Push | Pop
                | Peek
                | SaveFlags
                | RestoreFlags
                | CheckStack(_)
                | BeginDigits { .. }
                | PushDigit
                | PrintDigits { .. }
                | Asm { .. }
        )
    }
}

impl Exit {
    /// A bit for each CPU slot that it reads.
    pub fn reads(self) -> u8 {
        match self {
            Self::Branch { flag, .. } => Slot::of_flag(flag).map_or(0, Slot::bit),
            Self::Loop { .. } => A,
            _ => 0,
        }
    }

    pub fn writes(self) -> u8 {
        if matches!(self, Self::Loop { .. }) { A } else { 0 }
    }
}
