//! The routines on wide values in cells. Each loops over the bytes of the wide accumulator, so it is
//! as short for 32 bits as for 16.

use super::divide::Division;
use super::emit::{Bytes, Emitter};
use crate::back::lir::{BlockId, Cells, Exit, Imm, Kind, Operand, Slot, Wide};
use crate::front::tree::ArrayId;
use crate::middle::analysis::Range;
use crate::support::origin::Origin;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// Each takes its first operand in the accumulator, and gives its result there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WideRoutine {
    Negate,
    /// The accumulator need not be cleared if nothing has used it yet.
    Read {
        is_first: bool,
    },
    /// Its `byte` is the count of characters.
    Print(Range),
    Halve {
        is_signed: bool,
    },
    Multiply,
    /// The quotient goes to the extension. If the divisor is negative, the remainder is 1 too small.
    Divide {
        division: Division,
        has_quotient: bool,
    },
    /// By a `byte` up to 128, going on from a `remainder`. Flag U says that the quotient is not 0.
    DivideByByte,
}

/// Where a routine starts, and the variables through which it takes or gives the rest.
#[derive(Clone, Copy, Debug)]
pub struct Linkage {
    pub entry: BlockId,
    pub operand: ArrayId,
    pub byte: Operand,
    pub remainder: Operand,
}

impl WideRoutine {
    fn name(self) -> &'static str {
        match self {
            Self::Negate => "negate",
            Self::Read { .. } => "readnumber",
            Self::Print(_) => "printnumber",
            Self::Halve { .. } => "shift",
            Self::Multiply => "multiply",
            Self::Divide { .. } | Self::DivideByByte => "divide",
        }
    }
}

/// The idioms.
impl Emitter {
    pub fn cells(&self) -> Cells {
        self.program.cells.expect("the program has cells")
    }

    /// The wide value that has just these bytes.
    pub fn as_wide(&self, bytes: &[Operand]) -> Option<ArrayId> {
        let cells = self.program.cells?;
        cells
            .value_of(*bytes.first()?)
            .filter(|&value| cells.bytes(value).eq(bytes.iter().copied()))
    }

    pub fn wide_variable(&mut self) -> ArrayId {
        self.program.new_wide("temporary", vec![])
    }

    /// `bytes` are lowest first. Each use has cells of its own until they are shared.
    pub fn wide_constant(&mut self, bytes: &[Imm]) -> ArrayId {
        let is_zero = bytes.iter().all(|&byte| byte == Imm::Byte(0));
        let contents = bytes.iter().rev().copied().filter(|_| !is_zero).collect();
        self.program.new_wide("constant", contents)
    }

    /// Variables for a value of so many bytes: cells, if it is as wide as they are.
    pub fn places(&mut self, width: u8) -> Bytes {
        match self.program.cells {
            Some(cells) if cells.width == width => cells.bytes(self.wide_variable()).collect(),
            _ => self.variables(width),
        }
    }

    pub fn wide(&mut self, op: Wide, value: ArrayId) {
        self.op(op.into(), self.cells().low(value));
    }

    /// Adds or subtracts, with a carry or a borrow of 0 or 1.
    pub fn wide_arithmetic(&mut self, op: AluOp, value: ArrayId, carry: bool) {
        self.on_a(Kind::SetFlag(Flag::C, carry));
        self.wide(Wide::Alu(op), value);
    }

    /// Stores the accumulator in a new value.
    pub fn keep_wide(&mut self) -> Bytes {
        let value = self.wide_variable();
        self.wide(Wide::Store, value);
        self.cells().bytes(value).collect()
    }

    /// The value that the block last moved to or from the accumulator, if it has done no more.
    pub fn in_accumulator(&self) -> Option<ArrayId> {
        let mut ops = self.program.blocks[self.block].instrs.iter().rev().map(|instr| instr.op);
        let last = ops.find(|op| op.kind.wide().is_some() || op.callee().is_some())?;
        let is_move = matches!(last.kind.wide(), Some(Wide::Load | Wide::Store));
        self.cells().value_of(last.operand).filter(|_| is_move)
    }

    /// Puts a value's sign in the carry.
    pub fn sign_to_carry(&mut self, value: ArrayId) {
        self.load(self.cells().top(value));
        self.on_a(Kind::Shl);
    }

    /// As `repeat`, for a body that does not keep A.
    pub fn repeat_wide(&mut self, counts: Range, body: impl FnOnce(&mut Self)) {
        self.repeat_exactly(counts, |out| {
            let rounds = out.keep();
            body(out);
            out.load(rounds);
        });
    }

    /// Runs `work` with each byte in A, from the lowest of the pinned value `last` to the top of
    /// the accumulator. The carry passes along.
    fn each_byte(&mut self, last: ArrayId, work: impl FnOnce(&mut Self)) {
        self.load(self.cells().end_of(last));
        self.repeat(|out| {
            let pointer = out.pointer();
            out.in_place(pointer, work);
        });
    }

    /// The cell whose address is in A.
    fn pointer(&mut self) -> Operand {
        let slot = self.program.new_variable();
        self.store(slot);
        Operand::At(slot)
    }

    /// Writes the routine, if this is its first use.
    pub fn linkage(&mut self, routine: WideRoutine) -> Linkage {
        if let Some(&(_, linkage)) = self.wide_routines.iter().find(|known| known.0 == routine) {
            return linkage;
        }
        let caller =
            (self.block, std::mem::replace(&mut self.origin, Origin::routine(routine.name())));
        let (byte, remainder) = (self.variable(), self.variable());
        let linkage =
            Linkage { entry: self.new_block(), operand: self.wide_variable(), byte, remainder };
        self.wide_routines.push((routine, linkage));
        self.block = linkage.entry;
        match routine {
            WideRoutine::Negate => self.negate_wide(),
            WideRoutine::Read { is_first } => self.read_wide(is_first),
            WideRoutine::Print(range) => self.print_wide(range, byte),
            WideRoutine::Halve { is_signed } => self.halve_wide(is_signed),
            WideRoutine::Multiply => self.multiply_wide(linkage.operand),
            WideRoutine::Divide { division, has_quotient } => {
                self.divide_wide(division, linkage.operand, has_quotient);
            }
            WideRoutine::DivideByByte => self.divide_wide_by_byte(byte, remainder),
        }
        self.finish(Exit::Return);
        (self.block, self.origin) = caller;
        linkage
    }

    pub fn call_wide(&mut self, routine: WideRoutine) {
        let entry = self.linkage(routine).entry;
        self.on_a(Kind::Call(entry));
    }
}

/// The routines.
impl Emitter {
    fn negate_wide(&mut self) {
        self.on_a(Kind::SetFlag(Flag::C, true));
        self.each_byte(self.cells().accumulator, |out| {
            out.on_a(Kind::Not);
            out.alu(AluOp::Adc, 0);
        });
    }

    fn read_wide(&mut self, is_first: bool) {
        let end = self.cells().end_of(self.cells().accumulator);
        if !is_first {
            self.load(self.cells().width);
            self.repeat(|out| out.op(Kind::Zero, Operand::At(Slot::A)));
        }
        let negate = |out: &mut Self| out.call_wide(WideRoutine::Negate);
        self.read_in_subroutine(negate, |out| {
            // Each byte becomes ten times itself, plus what the one below it carries.
            let carry = out.keep();
            out.load(end);
            out.repeat(|out| {
                let cell = out.pointer();
                out.load(carry);
                out.op(Kind::Swap, cell);
                let old = out.keep();
                out.op(Kind::Zero, carry);
                out.load(10);
                out.repeat(|out| {
                    out.in_place(cell, |out| {
                        out.alu(AluOp::Add, old);
                        out.when(Flag::C, true, |out| out.op(Kind::Up, carry));
                    });
                });
                out.load(cell.slot().expect("it is a pointer"));
            });
        });
    }

    fn print_wide(&mut self, range: Range, count: Operand) {
        self.op(Kind::Zero, count);
        if range.may_be_negative() {
            self.print_sign(self.cells().top(self.cells().accumulator), count, |out| {
                out.call_wide(WideRoutine::Negate);
            });
        }
        let Linkage { byte: divisor, remainder, .. } = self.linkage(WideRoutine::DivideByByte);
        self.print_digits(range, true, |out| {
            let next_digit = out.label();
            out.op(Kind::Up, count);
            out.assign(divisor, 10.into());
            out.op(Kind::Zero, remainder);
            out.call_wide(WideRoutine::DivideByByte);
            out.op(Kind::PushDigit, remainder);
            out.jump_if(Flag::U, true, next_digit);
        });
    }

    fn halve_wide(&mut self, is_signed: bool) {
        let own = self.cells().accumulator;
        if is_signed {
            self.sign_to_carry(own)
        } else {
            self.on_a(Kind::SetFlag(Flag::C, false))
        }
        // Only D and K can count up and keep the carry.
        self.op(Kind::Zero, Slot::K);
        self.load(self.cells().end_of(own));
        self.repeat(|out| {
            out.op(Kind::Up, Slot::K);
            out.in_place(Operand::At(Slot::K), |out| out.on_a(Kind::Src));
        });
    }

    /// Runs `step` for each bit, after shifting it from the extension into the accumulator.
    /// `fill` is the bit that comes in at the other end.
    fn each_bit(&mut self, fill: bool, step: impl FnOnce(&mut Self)) {
        let bits = 8 * self.cells().width;
        self.load(bits);
        self.repeat_wide(Range::exactly(bits.into()), |out| {
            out.on_a(Kind::SetFlag(Flag::C, fill));
            out.each_byte(out.cells().extension(), |out| out.on_a(Kind::Slc));
            step(out);
        });
    }

    /// Shifts and adds, from the top bit down.
    fn multiply_wide(&mut self, factor: ArrayId) {
        let cells = self.cells();
        let low = cells.low(cells.accumulator);
        self.wide(Wide::Store, cells.extension());
        self.wide(Wide::Alu(AluOp::Xor), cells.extension());
        self.each_bit(false, |out| {
            out.load(low);
            out.on_a(Kind::Shr);
            out.when(Flag::C, true, |out| {
                // This takes the bit out again, and so cannot borrow.
                out.op(Kind::Dec, low);
                out.wide(Wide::Alu(AluOp::Adc), factor);
            });
        });
    }

    /// Restoring division that rounds down, with no negation. The remainder stays from 0 to below a
    /// positive divisor, or from a negative divisor to -1. It is that of the dividend less 1 there.
    fn divide_wide(&mut self, division: Division, divisor: ArrayId, has_quotient: bool) {
        let cells = self.cells();
        let (own, quotient) = (cells.accumulator, cells.extension());
        let (is_signed, may_turn) =
            (division.dividend.may_be_negative(), division.divisor.may_be_negative());
        let add_divisor = |out: &mut Self| out.wide_arithmetic(AluOp::Adc, divisor, false);
        // The remainder starts as the dividend's sign, 0 or -1, which is then brought into range.
        self.wide(Wide::Store, quotient);
        if is_signed {
            self.sign_to_carry(own)
        } else {
            self.on_a(Kind::SetFlag(Flag::C, false))
        }
        self.wide(Wide::Alu(AluOp::Sbc), quotient);
        if may_turn {
            self.sign_to_carry(divisor);
            self.each_byte(quotient, |out| out.alu(AluOp::Sbc, 0));
            self.load(cells.top(own));
            self.alu(AluOp::Xor, cells.top(divisor));
            self.when(Flag::N, true, add_divisor);
        } else if is_signed {
            self.when(Flag::C, true, add_divisor);
        }
        self.each_bit(true, |out| {
            let mut too_small = Flag::C;
            if may_turn {
                out.wide_arithmetic(AluOp::Sbc, divisor, false);
                out.on_a(Kind::Src);
                out.alu(AluOp::Xor, cells.top(divisor));
                too_small = Flag::N;
            } else {
                // The shift has cleared the carry.
                out.wide(Wide::Alu(AluOp::Sbc), divisor);
            }
            out.when(too_small, true, |out| {
                add_divisor(out);
                if has_quotient {
                    out.op(Kind::Dec, cells.low(quotient));
                }
            });
        });
    }

    /// Long division, a byte at a time from the top.
    fn divide_wide_by_byte(&mut self, divisor: Operand, remainder: Operand) {
        let pointer = self.program.new_variable();
        self.on_a(Kind::SetFlag(Flag::U, false));
        self.op(Kind::Zero, pointer);
        let next_byte = self.label();
        self.op(Kind::Up, pointer);
        self.load(8);
        self.repeat(|out| {
            out.in_place(remainder, |out| {
                out.in_place(Operand::At(pointer), |out| out.on_a(Kind::Shl));
                out.on_a(Kind::Slc);
                out.op(Kind::Compare, divisor);
                out.when(Flag::C, false, |out| {
                    out.alu(AluOp::Sub, divisor);
                    out.in_place(Operand::At(pointer), |out| out.on_a(Kind::Inc));
                    out.on_a(Kind::SetFlag(Flag::U, true));
                });
            });
        });
        self.load(pointer);
        self.op(Kind::Compare, self.cells().end_of(self.cells().accumulator));
        self.jump_if(Flag::Z, false, next_byte);
    }
}
