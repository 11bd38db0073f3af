//! Appends low-level code, with the idioms that wide operations are made of.

use super::quick::{Odds, Pace};
use super::wide::{Linkage, WideRoutine};
use crate::back::lir::{Block, BlockId, Exit, Imm, Instr, Kind, Op, Operand, Selected, Slot, Wide};
use crate::middle::analysis::Range;
use crate::middle::ssa;
use crate::middle::target::Goal;
use crate::support::origin::Origin;
use smallvec::SmallVec;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// The bytes of a number, lowest first. Each is a constant or a variable.
pub type Bytes = SmallVec<[Operand; 4]>;

pub fn constant_byte(constant: ssa::Operand, byte: u8) -> Option<Imm> {
    match constant {
        ssa::Operand::Int(number) => Some(Imm::Byte(number.to_le_bytes()[usize::from(byte)])),
        ssa::Operand::Address(array, offset) => Some(Imm::Address { array, offset, byte }),
        ssa::Operand::Value(_) => None,
    }
}

pub fn known_byte(operand: Operand) -> Option<u8> {
    match operand {
        Operand::Const(Imm::Byte(value)) => Some(value),
        _ => None,
    }
}

/// The number that the bytes make, if all are constants.
pub fn known_number(bytes: &[Operand]) -> Option<u32> {
    bytes
        .iter()
        .rev()
        .try_fold(0, |number: u32, &byte| Some(number << 8 | u32::from(known_byte(byte)?)))
}

pub fn number_bytes(number: u32, width: usize) -> Bytes {
    number.to_le_bytes().into_iter().take(width).map(Operand::byte).collect()
}

pub struct Emitter {
    pub program: Selected,
    pub block: BlockId,
    pub origin: Origin,
    pub goal: Goal,
    /// The routines on cells that have been written.
    pub wide_routines: Vec<(WideRoutine, Linkage)>,
    /// The pace of the operation in hand.
    pub pace: Pace,
    pub odds: Odds,
}

impl Emitter {
    pub fn op(&mut self, kind: Kind, operand: impl Into<Operand>) {
        let instr = Instr { op: Op::new(kind, operand), origin: self.origin };
        self.program.blocks[self.block].instrs.push(instr);
    }

    pub fn on_a(&mut self, kind: Kind) {
        self.op(kind, Operand::A);
    }

    pub fn load(&mut self, operand: impl Into<Operand>) {
        self.op(Kind::Load, operand);
    }

    pub fn store(&mut self, operand: impl Into<Operand>) {
        self.op(Kind::Store, operand);
    }

    pub fn alu(&mut self, op: AluOp, operand: impl Into<Operand>) {
        self.op(Kind::Alu(op), operand);
    }

    /// Sets ZN from a byte.
    pub fn test(&mut self, operand: Operand) {
        self.load(operand);
        self.store(Slot::A);
    }

    /// What the last operation stored, so that A or the wide accumulator holds it too.
    pub fn in_a(&self) -> Option<Operand> {
        let last = self.program.blocks[self.block].instrs.last()?.op;
        (last.kind == Kind::Store || last.kind.wide() == Some(Wide::Store)).then_some(last.operand)
    }

    pub fn is_in_a(&self, operand: Operand) -> bool {
        self.in_a() == Some(operand)
    }

    pub fn variable(&mut self) -> Operand {
        self.program.new_variable().into()
    }

    pub fn variables(&mut self, count: impl Into<usize>) -> Bytes {
        (0..count.into()).map(|_| self.variable()).collect()
    }

    /// Stores A in a new variable.
    pub fn keep(&mut self) -> Operand {
        let variable = self.variable();
        self.store(variable);
        variable
    }

    /// Keeps the carry.
    pub fn assign(&mut self, target: Operand, source: Operand) {
        if source == Operand::ZERO {
            self.op(Kind::Zero, target);
        } else {
            self.load(source);
            self.store(target);
        }
    }

    /// New variables with the same value, which may then be changed in place.
    pub fn copy(&mut self, bytes: &[Operand]) -> Bytes {
        let copy = self.variables(bytes.len());
        copy.iter().zip(bytes).for_each(|(&target, &source)| self.assign(target, source));
        copy
    }

    /// The low `count` bytes of a number in `range`. `bytes` has all of those that the range needs.
    pub fn resize(&mut self, bytes: &[Operand], range: Range, count: u8) -> Bytes {
        let held = usize::from(range.width().min(count));
        let mut resized = Bytes::from_slice(&bytes[..held]);
        if held < usize::from(count) {
            let extension = if range.low >= 0 {
                Operand::ZERO
            } else if range.high < 0 {
                Operand::byte(0xFF)
            } else {
                self.sign_of(resized[held - 1])
            };
            resized.resize(count.into(), extension);
        }
        resized
    }

    /// 0, or 255 if the byte is negative.
    pub fn sign_of(&mut self, byte: Operand) -> Operand {
        self.load(byte);
        self.on_a(Kind::Shl);
        self.on_a(Kind::Zero);
        self.alu(AluOp::Sbc, 0);
        self.keep()
    }

    /// Runs `work` with a variable in A, and keeps what A held. The carry passes through.
    pub fn in_place(&mut self, variable: Operand, work: impl FnOnce(&mut Self)) {
        self.op(Kind::Swap, variable);
        work(self);
        self.op(Kind::Swap, variable);
    }

    /// Doubles a number and keeps A. The top bit goes to the carry.
    pub fn double_in_place(&mut self, number: &[Operand]) {
        for (index, &byte) in number.iter().enumerate() {
            self.in_place(byte, |out| out.on_a(if index == 0 { Kind::Shl } else { Kind::Slc }));
        }
    }

    /// Adds to a number and keeps A. `first` is the operation on the lowest byte.
    pub fn add_in_place(&mut self, first: AluOp, sum: &[Operand], addend: &[Operand]) {
        for (index, (&byte, &added)) in sum.iter().zip(addend).enumerate() {
            self.in_place(byte, |out| out.alu(if index == 0 { first } else { AluOp::Adc }, added));
        }
    }

    pub fn negate_in_place(&mut self, number: &[Operand]) {
        if let [lowest, upper @ ..] = number
            && upper.len() > 1
        {
            // Each round does the lowest byte, and rotates it to the top.
            self.on_a(Kind::SetFlag(Flag::C, true));
            self.load(number.len() as u8);
            return self.repeat(|out| {
                out.in_place(*lowest, |out| {
                    out.on_a(Kind::Not);
                    out.alu(AluOp::Adc, 0);
                    upper.iter().rev().for_each(|&byte| out.op(Kind::Swap, byte));
                });
            });
        }
        for (index, &byte) in number.iter().enumerate() {
            self.load(byte);
            if number.len() == 1 {
                self.on_a(Kind::Neg);
            } else {
                self.on_a(Kind::Not);
                if index == 0 { self.on_a(Kind::Inc) } else { self.alu(AluOp::Adc, 0) }
            }
            self.store(byte);
        }
    }

    /// Sets the carry if `left` is below `right`, and N from the top of their difference.
    pub fn subtract_for_flags(&mut self, left: &[Operand], right: &[Operand]) {
        for (index, (&left, &right)) in left.iter().zip(right).enumerate() {
            self.load(left);
            self.op(if index == 0 { Kind::Compare } else { Kind::Alu(AluOp::Sbc) }, right);
        }
    }

    pub fn new_block(&mut self) -> BlockId {
        self.program.blocks.push(Block::new(vec![], Exit::Halt, self.origin))
    }

    pub fn finish(&mut self, exit: Exit) {
        let block = &mut self.program.blocks[self.block];
        (block.exit, block.origin) = (exit, self.origin);
    }

    /// Falls into a block and goes on there.
    pub fn enter(&mut self, block: BlockId) {
        self.finish(Exit::Jump(block));
        self.block = block;
    }

    /// Starts a block that later code can jump back to.
    pub fn label(&mut self) -> BlockId {
        let block = self.new_block();
        self.enter(block);
        block
    }

    pub fn branch(&mut self, flag: Flag, state: bool, yes: BlockId, no: BlockId) {
        let (set, clear) = if state { (yes, no) } else { (no, yes) };
        self.finish(Exit::Branch { flag, set, clear });
    }

    pub fn jump_if(&mut self, flag: Flag, state: bool, target: BlockId) {
        let next = self.new_block();
        self.branch(flag, state, target, next);
        self.block = next;
    }

    pub fn when(&mut self, flag: Flag, state: bool, work: impl FnOnce(&mut Self)) {
        let after = self.new_block();
        self.jump_if(flag, !state, after);
        work(self);
        self.enter(after);
    }

    /// Runs `body`, which must keep A, as many times as A says. 0 counts as 256.
    pub fn repeat(&mut self, body: impl FnOnce(&mut Self)) {
        let again = self.label();
        body(self);
        self.loop_to(again);
    }

    pub fn loop_to(&mut self, again: BlockId) {
        let done = self.new_block();
        self.finish(Exit::Loop { again, done });
        self.block = done;
    }

    /// As `repeat`, for a count that is in A and lies in `counts`, where 0 means not at all.
    pub fn repeat_exactly(&mut self, counts: Range, body: impl FnOnce(&mut Self)) {
        if counts.contains(0) {
            self.store(Slot::A);
            self.when(Flag::Z, false, |out| out.repeat(body));
        } else {
            self.repeat(body);
        }
    }
}
