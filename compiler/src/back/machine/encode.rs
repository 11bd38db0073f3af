//! The machine instructions of each allocated operation.

use super::{Argument, Code, Label, Variable, Writer};
use crate::back::lir::{Cells, DigitsEnd, Imm, Kind, Op, Operand, Slot, TextForm, Wide};
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use tiny_lemon_vm::isa::{AluMode, AluOp, Flag, Instruction, Mode, Register};

const TEXT_PRINTER: &str = "print text";
pub const WIDENER: Label = Label::Named("widen");
/// What digits lie on, on the stack. It is negative, and no digit is.
const SENTINEL: u8 = 0xFF;

impl Operand {
    /// The mode that reaches it, unless it is a register or has none.
    fn mode(self) -> Option<(Mode, Argument)> {
        Some(match self {
            Self::Const(imm) => (Mode::P, Argument::Imm(imm)),
            Self::At(slot) if slot.is_variable() => {
                (Mode::LP, Argument::Home(Variable::Slot(slot)))
            }
            Self::At(Slot::A) => (Mode::A, Argument::None),
            Self::At(Slot::D) => (Mode::D, Argument::None),
            Self::At(Slot::K) => (Mode::K, Argument::None),
            _ => (Mode::LP, Argument::Address(Variable::of(self)?)),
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
            Kind::ReadChar => return plain(I::Ina),
            Kind::PrintChar => return plain(I::Out),
            Kind::In if self.operand == Slot::I.into() => return plain(I::Ina),
            Kind::Out if self.operand == Slot::O.into() => return plain(I::Out),
            Kind::Call(callee) => {
                return Some((I::Jsr(Mode::LP), Argument::Label(Label::Block(callee))));
            }
            Kind::SaveFlags => return plain(I::Ps(Register::F)),
            Kind::RestoreFlags => return plain(I::Pp(Register::F)),
            Kind::Break(_) => return plain(I::Brk),
            Kind::Wide { .. } => return None,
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
    #[inline]
    pub fn encode(self, mut emit: impl FnMut(Code)) -> Option<()> {
        use Instruction as I;
        if let Some((instruction, argument)) = self.instruction() {
            emit(Code::Instruction(instruction, argument));
            return Some(());
        }
        let mut out = Sequence { emit: &mut emit, size: 0 };
        let with = |kind| Op { kind, ..self }.instruction();
        match self.kind {
            Kind::UpIfCarry | Kind::DownIfCarry => {
                let is_up = self.kind == Kind::UpIfCarry;
                let (step, modify) =
                    if is_up { (Kind::Up, Kind::Inc) } else { (Kind::Down, Kind::Dec) };
                let (instruction, argument) =
                    with(step).or_else(|| with(modify).filter(|_| self.operand != Operand::A))?;
                out.skip(I::Jf(Flag::C), &[Code::Instruction(instruction, argument)]);
            }
            Kind::In | Kind::Out => {
                let (push, port) = with(Kind::Push)?;
                out.put(push, port);
                let is_in = self.kind == Kind::In;
                out.plain(&if is_in {
                    [I::Pp(Register::I), I::Ina]
                } else {
                    [I::Pp(Register::O), I::Out]
                });
            }
            Kind::BeginDigits { end: DigitsEnd::Sentinel, .. } => {
                out.put(I::Psh(Mode::P), byte(SENTINEL));
            }
            Kind::BeginDigits { .. } => {}
            Kind::PrintDigits { raw, end } => out.print_digits(raw, end),
            Kind::CheckStack(limit) => {
                out.plain(&[I::Ps(Register::A), I::Mv(Register::S)]);
                out.put(I::Cmp(Mode::P), byte(limit.saturating_add(1)));
                out.plain(&[I::Pp(Register::A)]);
                let halt = Code::Instruction(I::Hlt, Argument::None);
                out.skip(I::Jt(Flag::C), &[Code::Marker(Fault::StackOverflow), halt]);
            }
            Kind::Text { id, form, size } => {
                out.put(I::Jsr(Mode::LP), Argument::Label(Label::Named(TEXT_PRINTER)));
                out.code(Code::Text { id, form, size });
            }
            Kind::Wide { op, by_break } => {
                if by_break {
                    out.plain(&[I::Brk]);
                } else {
                    out.put(I::Jsr(Mode::LP), Argument::Label(WIDENER));
                }
                // A store into its own operand does nothing.
                let (instruction, argument) =
                    if op == Wide::Test { (I::Sta(Mode::P), byte(0)) } else { with(op.narrow())? };
                out.put(instruction, argument);
            }
            Kind::Marker(fault) => out.code(Code::Marker(fault)),
            Kind::Asm { id, size, .. } => out.code(Code::Asm { id, size }),
            _ => return None,
        }
        Some(())
    }

    /// Its bytes, if the machine has it.
    pub fn size(self) -> Option<u32> {
        let mut size = 0;
        self.encode(|code| size += code.size())?;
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

/// The routine that `Kind::Text` calls. It takes the text's address from the stack, and goes on
/// after the text.
pub fn text_printer(form: TextForm) -> Writer {
    use Instruction::*;
    let mut writer = Writer::new(Origin::routine(TEXT_PRINTER));
    writer.label(Label::Named(TEXT_PRINTER));
    let mut out = Sequence { emit: &mut |code| writer.code(code), size: 0 };
    let load = Lda(Mode::D);
    let (before, round, last): (&[_], &[_], _) = match form {
        TextForm::Packed => (&[Pp(Register::D)], &[load, Shr, Out, Icd], Flag::C),
        TextForm::Terminated => (&[Pp(Register::D), load], &[Out, Icd, load], Flag::Z),
    };
    out.plain(before);
    let again = out.size;
    out.plain(round);
    out.back_to(again, Jf(last));
    out.plain(&[Jmp(Mode::D)]);
    writer
}

/// The routine behind the prefix of `Kind::Wide`. It plants the instruction after the prefix in a
/// loop, which runs it on each pair of bytes from the lowest up.
pub fn widener(cells: Cells, by_break: bool) -> Writer {
    use {Instruction::*, Register::K};
    let mut writer = Writer::new(Origin::routine("widen"));
    writer.label(WIDENER);
    let mut out = Sequence { emit: &mut |code| writer.code(code), size: 0 };
    let only = |is_wanted: bool, code: &'static [Instruction]| if is_wanted { code } else { &[] };
    let before_loop =
        [&[Ick, Lda(Mode::K), Ick, Ps(K), Ld(K)], only(cells.tests_zero, &[Ff(Flag::U)])];
    let before_loop = before_loop.concat();
    out.plain(only(by_break, &[Ppr]));
    out.plain(&[Pp(K), Lda(Mode::K)]);
    // Besides those, 8 bytes lie between here and the planted instruction.
    out.put(Sta(Mode::LP), Argument::Relative(before_loop.len() as i8 + 8));
    out.plain(&before_loop);
    out.put(Lda(Mode::P), byte(cells.width));
    // A counts and K points at the operand. They change places, so that K points at the accumulator.
    let again = out.size;
    out.plain(&[Xc(K)]);
    out.put(Sta(Mode::LP), Argument::Relative(4));
    out.plain(&[Xcb(Mode::K)]);
    out.put(Lda(Mode::LP), byte(0));
    if cells.tests_zero {
        out.skip(Jt(Flag::Z), &[Code::Instruction(Ft(Flag::U), Argument::None)]);
    }
    out.plain(&[Xcb(Mode::K), Xc(K), Dck]);
    out.back_to(again, Lup(Mode::LP));
    out.plain(&[Pp(Register::P)]);
    writer
}

/// The instructions of one operation, which may jump among themselves.
struct Sequence<'a> {
    emit: &'a mut dyn FnMut(Code),
    size: u32,
}

impl Sequence<'_> {
    fn code(&mut self, code: Code) {
        self.size += code.size();
        (self.emit)(code);
    }

    fn put(&mut self, instruction: Instruction, argument: Argument) {
        self.code(Code::Instruction(instruction, argument));
    }

    fn plain(&mut self, instructions: &[Instruction]) {
        instructions.iter().for_each(|&instruction| self.put(instruction, Argument::None));
    }

    /// Writes `jump`, and then the code that it jumps over.
    fn skip(&mut self, jump: Instruction, skipped: &[Code]) {
        let distance = jump.size() as u32 + skipped.iter().map(|code| code.size()).sum::<u32>();
        self.put(jump, Argument::Relative(distance as i8));
        skipped.iter().for_each(|&code| self.code(code));
    }

    /// `start` is what `size` was at the jump's target.
    fn back_to(&mut self, start: u32, jump: Instruction) {
        self.put(jump, Argument::Relative(start as i8 - self.size as i8));
    }

    fn print_digits(&mut self, raw: bool, end: DigitsEnd) {
        use Instruction::*;
        let before_pop = self.size;
        self.plain(&[Pp(Register::A)]);
        let after_pop = self.size;
        if raw {
            self.put(Alu(AluOp::Ora, AluMode::P), byte(b'0'));
        }
        self.plain(&[Out]);
        let DigitsEnd::Depth(depth) = end else {
            self.plain(&[Pp(Register::A), Ld(Register::A)]);
            return self.back_to(after_pop, Jf(Flag::N));
        };
        self.plain(&[Mv(Register::S)]);
        // LUP takes the last 1 off the depth.
        match depth {
            0 => return self.back_to(before_pop, Jf(Flag::Z)),
            1 => {}
            2 => self.plain(&[Dca]),
            _ => self.put(Alu(AluOp::Sub, AluMode::P), byte(depth - 1)),
        }
        self.back_to(before_pop, Lup(Mode::LP));
    }
}
