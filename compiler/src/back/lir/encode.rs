//! The machine instructions of each allocated operation.

use super::{BlockId, DigitsEnd, Imm, Kind, Op, Operand, Slot, TextForm, TextId};
use crate::front::tree::{ArrayId, AsmId};
use crate::support::fault::Fault;
use tiny_lemon_vm::isa::{AluMode, AluOp, Flag, Instruction, Mode, Register};

/// What an instruction's operand byte holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    None,
    Imm(Imm),
    /// A variable's address.
    Variable(Slot),
    /// The variable itself, which points into an array.
    Pointer(Slot),
    Cell(ArrayId, u32),
    Block(BlockId),
    /// The routine that prints texts.
    TextPrinter,
    /// An address within the operation, or just past it, counted from its first byte.
    Within(u8),
}

/// One piece of an operation's machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Instruction(Instruction, Argument),
    /// An unassigned opcode.
    Marker(u8),
    Asm(AsmId),
    /// A text, and its size.
    Text(TextId, TextForm, u16),
}

impl Slot {
    pub fn register(self) -> Option<Register> {
        use Register::*;
        [A, D, K, I, O].get(self.index()).copied()
    }
}

impl Operand {
    /// The mode that reaches it, unless it is a register or has none.
    fn mode(self) -> Option<(Mode, Argument)> {
        Some(match self {
            Self::Const(imm) => (Mode::P, Argument::Imm(imm)),
            Self::Slot(slot) if slot.is_variable() => (Mode::LP, Argument::Variable(slot)),
            Self::At(slot) if slot.is_variable() => (Mode::LP, Argument::Pointer(slot)),
            Self::At(Slot::A) => (Mode::A, Argument::None),
            Self::At(Slot::D) => (Mode::D, Argument::None),
            Self::At(Slot::K) => (Mode::K, Argument::None),
            Self::Cell(array, offset) => (Mode::LP, Argument::Cell(array, offset)),
            Self::Slot(_) | Self::At(_) => return None,
        })
    }
}

impl Op {
    /// The one instruction that does it, if there is one.
    #[inline]
    pub fn instruction(self) -> Option<(Instruction, Argument)> {
        use Instruction as I;
        let plain = |instruction| Some((instruction, Argument::None));
        match self.kind {
            Kind::SetFlag(flag, set) => return plain(if set { I::Ft(flag) } else { I::Ff(flag) }),
            Kind::ReadChar | Kind::PortIn => return plain(I::Ina),
            Kind::PrintChar | Kind::PortOut => return plain(I::Out),
            Kind::Call(callee) => return Some((I::Jsr(Mode::LP), Argument::Block(callee))),
            Kind::SaveFlags => return plain(I::Ps(Register::F)),
            Kind::RestoreFlags => return plain(I::Pp(Register::F)),
            Kind::Break(_) => return plain(I::Brk),
            _ => {}
        }
        if let Operand::Slot(slot) = self.operand
            && let Some(register) = slot.register()
        {
            return plain(self.kind.on_register(register)?);
        }
        let (mode, argument) = self.operand.mode()?;
        let writable = mode != Mode::P;
        let instruction = match self.kind {
            Kind::Load => I::Lda(mode),
            Kind::Store if writable => I::Sta(mode),
            Kind::Swap if writable => I::Xcb(mode),
            Kind::Zero if writable => I::Zrb(mode),
            Kind::Alu(op) => I::Alu(op, AluMode::P).with_mode(mode)?,
            Kind::Compare => I::Cmp(mode),
            Kind::Inc => I::Inc.with_mode(mode)?,
            Kind::Dec => I::Dec.with_mode(mode)?,
            Kind::Not => I::Not.with_mode(mode)?,
            Kind::Neg => I::Neg.with_mode(mode)?,
            Kind::Push | Kind::PushDigit => I::Psh(mode),
            Kind::Pop if writable => I::Pop(mode),
            Kind::Peek if writable => I::Pik(mode),
            _ => return None,
        };
        Some((instruction, argument))
    }

    /// Gives `emit` its machine code. Yields `None` if the machine has no such operation.
    pub fn encode(self, mut emit: impl FnMut(Code)) -> Option<()> {
        use Instruction as I;
        let mut put = |instruction, argument| emit(Code::Instruction(instruction, argument));
        match self.kind {
            Kind::UpIfCarry | Kind::DownIfCarry => {
                let (step, modify) = match self.kind {
                    Kind::UpIfCarry => (Kind::Up, Kind::Inc),
                    _ => (Kind::Down, Kind::Dec),
                };
                let with = |kind| Op { kind, ..self }.instruction();
                let (instruction, argument) =
                    with(step).or_else(|| with(modify).filter(|_| self.operand != Operand::A))?;
                put(I::Jf(Flag::C), Argument::Within(2 + instruction.size() as u8));
                put(instruction, argument);
            }
            Kind::BeginDigits { end: DigitsEnd::Sentinel, .. } => put(I::Psh(Mode::P), byte(0xFF)),
            Kind::BeginDigits { .. } => {}
            Kind::PrintDigits { raw, end } => print_digits(raw, end, put),
            Kind::CheckStack(limit) => {
                put(I::Ps(Register::A), Argument::None);
                put(I::Mv(Register::S), Argument::None);
                put(I::Cmp(Mode::P), byte(limit.saturating_add(1)));
                put(I::Pp(Register::A), Argument::None);
                put(I::Jt(Flag::C), Argument::Within(9));
                emit(Code::Marker(Fault::StackOverflow.marker()));
                emit(Code::Instruction(I::Hlt, Argument::None));
            }
            Kind::Text { id, form, size } => {
                put(I::Jsr(Mode::LP), Argument::TextPrinter);
                emit(Code::Text(id, form, size));
            }
            Kind::Marker(fault) => emit(Code::Marker(fault.marker())),
            Kind::Asm { id, .. } => emit(Code::Asm(id)),
            _ => self.instruction().map(|(instruction, argument)| put(instruction, argument))?,
        }
        Some(())
    }

    /// Its bytes, if the machine has it. Inline assembly counts as none.
    pub fn size(self) -> Option<u32> {
        let mut size = 0;
        self.encode(|code| {
            size += match code {
                Code::Instruction(instruction, _) => instruction.size() as u32,
                Code::Marker(_) => 1,
                Code::Asm(_) => 0,
                Code::Text(.., size) => size.into(),
            }
        })?;
        Some(size)
    }
}

impl Kind {
    fn on_register(self, register: Register) -> Option<Instruction> {
        use {Instruction as I, Register as R};
        Some(match (self, register) {
            (Self::Load, R::A) | (Self::Store, _) => I::Ld(register),
            (Self::Load, _) => I::Mv(register),
            (Self::Swap, _) => I::Xc(register),
            (Self::Zero, _) => I::Zr(register),
            (Self::Push | Self::PushDigit, _) => I::Ps(register),
            (Self::Pop, _) => I::Pp(register),
            (Self::Peek, _) => I::Pk(register),
            (Self::Inc, R::A) => I::Ica,
            (Self::Dec, R::A) => I::Dca,
            (Self::Not, R::A) => I::Nta,
            (Self::Neg, R::A) => I::Nga,
            (Self::Shl, R::A) => I::Shl,
            (Self::Slc, R::A) => I::Slc,
            (Self::Shr, R::A) => I::Shr,
            (Self::Src, R::A) => I::Src,
            (Self::Up, R::D) => I::Icd,
            (Self::Down, R::D) => I::Dcd,
            (Self::Up, R::K) => I::Ick,
            (Self::Down, R::K) => I::Dck,
            _ => return None,
        })
    }
}

fn byte(value: u8) -> Argument {
    Argument::Imm(Imm::Byte(value))
}

fn print_digits(raw: bool, end: DigitsEnd, mut put: impl FnMut(Instruction, Argument)) {
    use Instruction as I;
    put(I::Pp(Register::A), Argument::None);
    if raw {
        put(I::Alu(AluOp::Ora, AluMode::P), byte(b'0'));
    }
    put(I::Out, Argument::None);
    let DigitsEnd::Depth(depth) = end else {
        put(I::Pp(Register::A), Argument::None);
        put(I::Ld(Register::A), Argument::None);
        return put(I::Jf(Flag::N), Argument::Within(1));
    };
    put(I::Mv(Register::S), Argument::None);
    match depth {
        0 => return put(I::Jf(Flag::Z), Argument::Within(0)),
        1 => {}
        2 => put(I::Dca, Argument::None),
        _ => put(I::Alu(AluOp::Sub, AluMode::P), byte(depth - 1)),
    }
    put(I::Lup(Mode::LP), Argument::Within(0));
}
