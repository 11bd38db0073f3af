//! Selects the operations whose values are in cells. Each takes 3 or 4 bytes, however wide it is:
//!
//! ```text
//! v3 = add v1, v2        wide load a1; clear C; wide adc a2; wide store a3
//! ```
//!
//! A value in cells has every one of its bytes right, even those that nothing demands. Any
//! operation may still be unrolled, since each cell is an operand like any other.

use super::Selector;
use super::divide::Division;
use super::emit::{Bytes, known_byte};
use super::parallel_copy::Move;
use super::runtime::Routine;
use super::wide::WideRoutine;
use crate::back::lir::{self, BlockId, Cells, Kind, Operand, Wide};
use crate::front::tree::ArrayId;
use crate::middle::analysis::{Comparison, Narrowed, Range};
use crate::middle::ssa::{self, Binary, Instr, Op};
use crate::support::choice::{Choice, Spending, Subject};
use tiny_lemon_vm::isa::{AluOp, Flag};

/// A longer program cannot fit in any form.
const MOST_INSTRUCTIONS: usize = 400;
/// Repeated addition takes about 55 steps a round.
const SMALL_FACTORS: Range = Range { low: 0, high: 90 };
const BYTE_DIVISORS: Range = Range { low: 1, high: 128 };

impl Selector<'_> {
    /// Decides whether the program has cells, and how wide. Its routines must have been planned.
    pub(super) fn plan_cells(&mut self) {
        let Narrowed { program, widths, facts } = self.narrowed;
        let has_assembly = || {
            program
                .functions
                .iter()
                .flat_map(ssa::Function::instrs)
                .any(|i| matches!(i.op, Op::Asm(_)))
        };
        let may_have_cells = self.goal.optimises()
            && facts.target.arrays_in_ram
            && program.handler.is_none()
            && program.instruction_count() <= MOST_INSTRUCTIONS
            && !has_assembly();
        let values = widths.values.iter().flatten().chain(&widths.globals).chain(&widths.results);
        let width = values.copied().chain(self.runtime.routines().map(cells_needed)).max();
        let Some(width @ 2..) = width.filter(|_| may_have_cells) else { return };
        // Cells are never quicker, so a search for speed only inherits them.
        if self.choices.spending == Spending::Never {
            self.choices.offer(Choice::Cells, 1);
        }
        if self.choices.answer(Choice::Cells, 2) == 1 {
            let out = &mut self.out.program;
            out.cells =
                Some(Cells { width, accumulator: out.arrays.next_idx(), tests_zero: false });
            out.new_wide("accumulator", vec![]);
            out.new_wide("extension", vec![]);
        }
    }

    fn in_cells(&self, operand: ssa::Operand) -> Option<ArrayId> {
        self.out.as_wide(&self.slots.values[self.function][operand.value()?])
    }

    fn is_loaded(&self, operand: ssa::Operand) -> bool {
        self.in_cells(operand).is_some_and(|value| self.out.in_accumulator() == Some(value))
    }

    /// Whether an operation on so many bytes can be done on cells, and seems better so.
    fn suits_cells(&self, width: u8, operands: &[ssa::Operand], subject: Subject) -> bool {
        let Some(cells) = self.out.program.cells else { return false };
        let is_there = |&operand: &ssa::Operand| self.in_cells(operand).is_some();
        (2..=cells.width).contains(&width)
            && (width == cells.width || operands.iter().any(is_there))
            && operands.iter().all(|o| is_there(o) || self.has_bytes(*o, cells.width))
            && !self.choices.wants(Choice::Unrolled(subject))
    }

    /// An operand in cells. A narrower one is copied to those kept for an operation's `nth` operand.
    fn wide(&mut self, operand: ssa::Operand, nth: usize) -> ArrayId {
        if let Some(value) = self.in_cells(operand) {
            return value;
        }
        let mut bytes = self.bytes(operand, self.out.cells().width);
        let constant =
            |byte: &Operand| if let Operand::Const(imm) = byte { Some(*imm) } else { None };
        if let Some(constant) = bytes.iter().map(constant).collect::<Option<Vec<_>>>() {
            return self.out.wide_constant(&constant);
        }
        // The cells that no copy writes stay 0.
        while bytes.last() == Some(&Operand::ZERO) {
            bytes.pop();
        }
        let value =
            *self.staging.entry((bytes.len(), nth)).or_insert_with(|| self.out.wide_variable());
        self.out
            .cells()
            .bytes(value)
            .zip(bytes)
            .for_each(|(cell, byte)| self.out.assign(cell, byte));
        value
    }

    pub(super) fn load_wide(&mut self, operand: ssa::Operand) {
        let cells = self.out.cells();
        if operand.is_constant() || self.in_cells(operand).is_some() {
            let value = self.wide(operand, 0);
            return self.out.wide(Wide::Load, value);
        }
        let bytes = self.bytes(operand, cells.width);
        cells
            .bytes(cells.accumulator)
            .zip(bytes)
            .for_each(|(cell, byte)| self.out.assign(cell, byte));
    }

    /// The moves that give each value its operand, all at once. `None` stands for the accumulator.
    pub(super) fn wide_moves(&mut self, targets: &[(Option<ArrayId>, ssa::Operand)]) -> Vec<Move> {
        let cells = self.out.cells();
        let step = |(nth, &(target, source)): (usize, &(Option<ArrayId>, _))| Move {
            target: target.map_or(Operand::A, |value| cells.low(value)),
            source: cells.low(self.wide(source, nth)),
        };
        targets.iter().enumerate().map(step).collect()
    }

    pub(super) fn binary_in_cells(&mut self, instr: &Instr, op: Binary) -> Option<Bytes> {
        let (width, site) = (self.width(instr.result), (self.function, instr.result));
        let [mut left, mut right] = [instr.args[0], instr.args[1]];
        let is_shift = matches!(op, Binary::Shl | Binary::Shr);
        // What moves down into a byte must be right, and so must the sign.
        let is_whole =
            op != Binary::Shr || self.has_bytes(left, 4) && self.in_cells(left).is_some();
        // Whole bytes move for nothing.
        if is_shift && matches!(right, ssa::Operand::Int(count) if count % 8 == 0) {
            return None;
        }
        let operands = &instr.args[..if is_shift { 1 } else { 2 }];
        if matches!(op, Binary::Div | Binary::Rem)
            || !is_whole
            || !self.suits_cells(width, operands, Subject::of(site))
        {
            return None;
        }
        if op.is_commutative() && (left.is_constant() || self.is_loaded(right)) {
            (left, right) = (right, left);
        }
        match op {
            Binary::Add => self.add_wide(AluOp::Adc, left, right),
            Binary::Sub => self.add_wide(AluOp::Sbc, left, right),
            Binary::And => self.combine_wide(AluOp::And, left, right),
            Binary::Or => self.combine_wide(AluOp::Ora, left, right),
            Binary::Xor => self.combine_wide(AluOp::Xor, left, right),
            Binary::Mul => self.multiply_in_cells(left, right),
            _ => self.shift_in_cells(instr, op),
        }
        Some(self.out.keep_wide())
    }

    fn combine_wide(&mut self, op: AluOp, left: ssa::Operand, right: ssa::Operand) {
        let right = self.wide(right, 1);
        self.load_wide(left);
        self.out.wide(Wide::Alu(op), right);
    }

    /// A step of 1 is a carry, so that all of them share the constant 0.
    fn add_wide(&mut self, op: AluOp, left: ssa::Operand, right: ssa::Operand) {
        let opposite = if op == AluOp::Adc { AluOp::Sbc } else { AluOp::Adc };
        let (op, right, carry) = match right {
            ssa::Operand::Int(1) => (op, 0.into(), true),
            ssa::Operand::Int(-1) => (opposite, 0.into(), true),
            _ => (op, right, false),
        };
        let right = self.wide(right, 1);
        self.load_wide(left);
        self.out.wide_arithmetic(op, right, carry);
    }

    fn multiply_in_cells(&mut self, mut number: ssa::Operand, mut factor: ssa::Operand) {
        let is_small = |operand| self.range(operand).is_within(SMALL_FACTORS);
        if is_small(number) && !is_small(factor) {
            (number, factor) = (factor, number);
        }
        if !is_small(factor) {
            return self.run_wide(WideRoutine::Multiply, number, factor);
        }
        let number = self.wide(number, 0);
        let add = |out: &mut super::Emitter| out.wide_arithmetic(AluOp::Adc, number, false);
        if let ssa::Operand::Int(times @ 1..) = factor {
            self.out.wide(Wide::Load, number);
            if times <= 3 {
                return (1..times).for_each(|_| add(&mut self.out));
            }
            self.out.load(times as u8 - 1);
            return self.out.repeat_wide(Range::exactly(times - 1), add);
        }
        self.load_wide(0.into());
        let times = self.byte(factor);
        self.out.load(times);
        self.out.repeat_wide(self.range(factor), add);
    }

    fn shift_in_cells(&mut self, instr: &Instr, op: Binary) {
        let ((count, counts), number) = (self.shift_count(instr.args[1]), instr.args[0]);
        let is_signed = self.range(number).may_be_negative();
        self.load_wide(number);
        let shift = |out: &mut super::Emitter| {
            if op == Binary::Shr {
                return out.call_wide(WideRoutine::Halve { is_signed });
            }
            let copy = out.wide_variable();
            out.wide(Wide::Store, copy);
            out.wide_arithmetic(AluOp::Adc, copy, false);
        };
        if counts.single() == Some(1) {
            return shift(&mut self.out);
        }
        self.out.load(count);
        self.out.repeat_wide(counts, shift);
    }

    fn run_wide(&mut self, routine: WideRoutine, first: ssa::Operand, second: ssa::Operand) {
        let operand = self.out.linkage(routine).operand;
        self.load_wide(second);
        self.out.wide(Wide::Store, operand);
        self.load_wide(first);
        self.out.call_wide(routine);
    }

    /// The outputs of a planned routine, unless it is better left to bytes.
    pub(super) fn routine_in_cells(
        &mut self,
        instr: &Instr,
        routine: Routine,
    ) -> Option<Vec<Bytes>> {
        self.out.program.cells.filter(|_| cells_needed(routine) > 1)?;
        Some(match routine {
            Routine::Read { .. } => {
                self.out.call_wide(WideRoutine::Read { is_first: self.is_first_use_of_cells() });
                vec![self.out.keep_wide()]
            }
            Routine::Print(range) => {
                self.load_wide(instr.args[0]);
                self.out.call_wide(WideRoutine::Print(range));
                let count = self.out.linkage(WideRoutine::Print(range)).byte;
                vec![self.out.copy(&[count])]
            }
            Routine::Divide(shared) if shared.divisor.is_within(BYTE_DIVISORS) => {
                self.divide_by_byte(instr)
            }
            Routine::Divide(shared) => self.divide_in_cells(instr, shared),
            Routine::Multiply { .. } => return None,
        })
    }

    /// Whether this is the program's only `readnumber`, and nothing before it has touched the cells.
    fn is_first_use_of_cells(&self) -> bool {
        let program = &self.narrowed.program;
        let instrs = program.functions.iter().flat_map(ssa::Function::instrs);
        let is_plain = |instr: &lir::Instr| {
            let op = instr.op;
            op.callee().is_none() && self.out.cells().value_of(op.operand).is_none()
        };
        self.out.block == self.entries[program.main][ssa::Function::ENTRY].0
            && self.out.program.blocks[self.out.block].instrs.iter().all(is_plain)
            && instrs.filter(|instr| instr.op == Op::ReadNumber).count() == 1
    }

    fn divide_by_byte(&mut self, instr: &Instr) -> Vec<Bytes> {
        let (linkage, divisor) =
            (self.out.linkage(WideRoutine::DivideByByte), self.byte(instr.args[1]));
        self.load_wide(instr.args[0]);
        self.out.assign(linkage.byte, divisor);
        self.out.op(Kind::Zero, linkage.remainder);
        if self.range(instr.args[0]).may_be_negative() {
            // Dividing the endless ones above a negative number would leave this remainder.
            let cells = self.out.cells();
            self.out.when_negative(cells.top(cells.accumulator), |out| {
                out.load(linkage.byte);
                out.on_a(Kind::Dec);
                out.store(linkage.remainder);
            });
        }
        self.out.call_wide(WideRoutine::DivideByByte);
        vec![self.out.keep_wide(), self.out.copy(&[linkage.remainder])]
    }

    fn divide_in_cells(&mut self, instr: &Instr, division: Division) -> Vec<Bytes> {
        let mut instrs = self.narrowed.program.functions.iter().flat_map(ssa::Function::instrs);
        let has_quotient = instrs.any(|other| other.op == Op::Binary(Binary::Div));
        let routine = WideRoutine::Divide { division, has_quotient };
        self.run_wide(routine, instr.args[0], instr.args[1]);
        let mut instrs = self.current().blocks[self.block].instrs.iter();
        let has_remainder = instrs.any(|i| i.op == Op::Binary(Binary::Rem) && i.args == instr.args);
        if has_remainder && self.range(instr.args[1]).may_be_negative() {
            let (divisor, zero) = (self.out.linkage(routine).operand, self.wide(0.into(), 1));
            self.out.sign_to_carry(divisor);
            self.out.wide(Wide::Alu(AluOp::Adc), zero);
        }
        let remainder = self.out.keep_wide();
        self.out.wide(Wide::Load, self.out.cells().extension());
        vec![self.out.keep_wide(), remainder]
    }

    /// Says whether it has selected the branch.
    pub(super) fn branch_in_cells(
        &mut self,
        comparison: Comparison,
        [mut left, mut right]: [ssa::Operand; 2],
        [mut yes, mut no]: [BlockId; 2],
    ) -> bool {
        let is_equal = matches!(comparison, Comparison::Equal(_));
        let is_sign_test = !is_equal && right == 0.into();
        let subject = Subject::of((self.function, self.block, "branch"));
        if is_sign_test || !self.suits_cells(comparison.bytes(), &[left, right], subject) {
            return false;
        }
        let is_turned = !matches!(comparison, Comparison::Difference(_))
            && (left.is_constant()
                || !right.is_constant() && self.is_loaded(right) != self.wants_other_test());
        if is_turned {
            (left, right) = (right, left);
        }
        let cells = self.out.cells();
        if is_equal {
            if right == 0.into() {
                self.load_wide(left)
            } else {
                self.combine_wide(AluOp::Xor, left, right)
            }
            self.out.on_a(Wide::Test.into());
            self.out.program.cells = Some(Cells { tests_zero: true, ..cells });
            self.out.branch(Flag::U, false, yes, no);
            return true;
        }
        let signs = matches!(comparison, Comparison::Signed(_)).then(|| {
            [left, right].map(|side| self.bytes(side, cells.width)[usize::from(cells.width) - 1])
        });
        // The opposite of `a < b` is `b < a + 1`.
        let taken = self.wide(right, 1);
        self.load_wide(left);
        self.out.wide_arithmetic(AluOp::Sbc, taken, is_turned);
        if is_turned {
            (yes, no) = (no, yes);
        }
        match (comparison, signs) {
            (Comparison::Unsigned(_), _) => self.out.branch(Flag::C, true, yes, no),
            (_, None) => {
                self.out.test(cells.top(cells.accumulator));
                self.out.branch(Flag::N, true, yes, no);
            }
            // The borrow is the answer if the signs agree, and its opposite if they differ.
            (_, Some(signs)) => {
                self.out.on_a(Kind::Src);
                let mut is_less = true;
                for sign in signs {
                    match known_byte(sign) {
                        Some(byte) => is_less ^= byte.cast_signed() < 0,
                        None => self.out.alu(AluOp::Xor, sign),
                    }
                }
                self.out.branch(Flag::N, is_less, yes, no);
            }
        }
        true
    }
}

/// How wide the cells must be for a routine.
fn cells_needed(routine: Routine) -> u8 {
    match routine {
        Routine::Read { width } | Routine::Multiply { width, .. } => width,
        Routine::Print(range) => range.width(),
        Routine::Divide(Division { dividend, divisor }) => dividend.join(divisor).width(),
    }
}
