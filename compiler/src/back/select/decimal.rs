//! `readnumber` and `printnumber`, at any width.

use super::emit::{Bytes, Emitter};
use super::quick::Pace;
use crate::back::lir::{BlockId, DigitsEnd, Exit, Kind, Operand};
use crate::middle::analysis::Range;
use crate::support::frequency::Probability;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// The stack analysis replaces this wherever it knows the depth.
const END: DigitsEnd = DigitsEnd::Sentinel;
/// A number is taken to have between two and three digits.
const ANOTHER_DIGIT: Probability = 0.73;

fn magnitude(range: Range) -> u32 {
    range.low.unsigned_abs().max(range.high.unsigned_abs())
}

impl Emitter {
    /// Reads a number modulo the width. Flag U says that it is negative.
    pub fn read_number(&mut self, width: u8) -> Bytes {
        let number = self.copy(&Bytes::from_elem(Operand::ZERO, width.into()));
        self.on_a(Kind::SetFlag(Flag::U, false));
        let [digit, test] = [self.new_block(), self.new_block()];
        self.skip_to_sign(test);
        // The sign then counts as a leading zero, which saves a jump.
        self.on_a(Kind::SetFlag(Flag::U, true));
        self.on_a(Kind::Zero);
        match number[..] {
            [] => self.enter(digit),
            [byte] if self.reads_by_counting() => self.append_digit_to_byte(byte, digit),
            [byte] => {
                self.enter(digit);
                let added = self.keep();
                let sum = self.multiply_byte_by(byte, 10, added);
                self.assign(byte, sum);
            }
            _ => {
                self.enter(digit);
                self.append_digit(&number);
            }
        }
        self.read_digit(test, digit);
        let [byte] = number[..] else { return number };
        self.load(byte);
        self.when(Flag::U, true, |out| out.on_a(Kind::Neg));
        [self.keep()].into_iter().collect()
    }

    /// The same as the rest of a subroutine, which after a sign calls its own loop, and negates.
    /// `append` takes the digit in A.
    pub fn read_in_subroutine(
        &mut self,
        negate: impl FnOnce(&mut Self),
        append: impl FnOnce(&mut Self),
    ) {
        let [digit, next, test] = [self.new_block(), self.new_block(), self.new_block()];
        self.skip_to_sign(test);
        self.on_a(Kind::Call(next));
        negate(self);
        self.finish(Exit::Return);
        self.block = digit;
        append(self);
        self.enter(next);
        self.read_digit(test, digit);
    }

    /// Characters are held less one, so that one comparison finds bytes 1 to 32.
    fn read_less_one(&mut self) {
        self.on_a(Kind::ReadChar);
        self.on_a(Kind::Dec);
    }

    /// Leaves the first character that is no blank in A, less one.
    pub fn skip_blanks(&mut self) {
        let blank = self.label();
        self.read_less_one();
        self.op(Kind::Compare, b' ');
        self.jump_with(0.2, (Flag::C, true), blank);
    }

    /// Skips blanks, and goes to `no_sign` unless a minus follows.
    fn skip_to_sign(&mut self, no_sign: BlockId) {
        self.skip_blanks();
        self.op(Kind::Compare, b'-' - 1);
        self.jump_with(0.9, (Flag::Z, false), no_sign);
    }

    /// Reads a character, and from `test` goes to `digit` with its value, if it is one.
    fn read_digit(&mut self, test: BlockId, digit: BlockId) {
        self.read_less_one();
        self.enter(test);
        self.alu(AluOp::Sub, b'0' - 1);
        self.op(Kind::Compare, 10);
        self.jump_with(ANOTHER_DIGIT, (Flag::C, true), digit);
    }

    /// The shortest way to read a byte takes 1,000 steps for its first digit, which is tiresome to
    /// follow in plain code.
    pub fn reads_by_counting(&self) -> bool {
        self.pace == Pace::Short && self.goal.optimises()
    }

    /// From the block `digit`, adds ten to A as many times as the old number says. 256 times is as
    /// good as none. The code before it may fall in too, if both are 0.
    fn append_digit_to_byte(&mut self, number: Operand, digit: BlockId) {
        let again = self.label();
        self.op(Kind::Swap, number);
        self.enter(digit);
        self.alu(AluOp::Add, 10);
        self.op(Kind::Swap, number);
        self.loop_to(again);
    }

    /// The body of a subroutine that leaves a number's low byte in A.
    pub fn read_byte_in_subroutine(&mut self) {
        let number = self.copy(&[Operand::ZERO])[0];
        self.read_in_subroutine(
            |out| out.on_a(Kind::Neg),
            |out| {
                let (digit, unreached) = (out.block, out.new_block());
                out.block = unreached;
                out.append_digit_to_byte(number, digit);
            },
        );
        self.load(number);
    }

    /// The new number is `(digit - 10) + 10 * (old + 1)`. The first part is negative whatever the
    /// digit's sign, so its upper bytes are constant, and nothing is left to negate at the end.
    /// At a brisk pace, the second part is `5 * ((2 * old + 1) + 1)`.
    pub fn append_digit(&mut self, number: &[Operand]) {
        let doubles = self.pace == Pace::Brisk;
        self.sometimes(0.1, (Flag::U, true), |out| out.on_a(Kind::Neg));
        self.alu(AluOp::Sub, 10);
        if doubles {
            self.on_a(Kind::SetFlag(Flag::C, true));
        }
        let exchange = |(index, &byte)| {
            if index > 0 {
                self.load(0xFF);
            }
            self.op(Kind::Swap, byte);
            if doubles {
                self.on_a(Kind::Slc);
            }
            self.keep()
        };
        let old: Bytes = number.iter().enumerate().map(exchange).collect();
        self.load(if doubles { 5 } else { 10 });
        self.repeat(|out| {
            out.on_a(Kind::SetFlag(Flag::C, true));
            out.add_in_place(AluOp::Adc, number, &old);
        });
    }

    /// Prints a number that lies in `range`, and uses it up. Gives the count of characters.
    pub fn print_number(&mut self, number: &[Operand], range: Range) -> Operand {
        let count = self.copy(&[Operand::ZERO])[0];
        if range.may_be_negative() {
            self.print_sign(number[number.len() - 1], count, |out| out.negate_in_place(number));
        }
        match magnitude(range) {
            ..10 => {
                self.op(Kind::Up, count);
                self.load(number[0]);
                self.alu(AluOp::Add, b'0');
                self.on_a(Kind::PrintChar);
            }
            // One more than a tenth of it must fit a byte.
            10..2550 => self.print_digits(range, false, |out| out.push_few_digits(number, count)),
            _ => self.print_digits(range, true, |out| out.push_digits(number, count)),
        }
        count
    }

    /// Prints a number that is not negative, with a `divide` that gives its quotient and remainder.
    pub fn print_by_dividing(
        &mut self,
        (number, range): (&[Operand], Range),
        divide: impl FnOnce(&mut Self, &[Operand]) -> Vec<Bytes>,
    ) -> Operand {
        let (count, rest) = (self.copy(&[Operand::ZERO])[0], self.copy(number));
        self.print_digits(range, true, |out| {
            let next_digit = out.label();
            out.op(Kind::Up, count);
            let results = divide(out, &rest);
            out.op(Kind::PushDigit, results[1][0]);
            rest.iter().zip(&results[0]).for_each(|(&byte, &quotient)| out.assign(byte, quotient));
            for &byte in &rest {
                out.test(byte);
                out.jump_if(Flag::Z, false, next_digit);
            }
        });
        count
    }

    pub fn print_sign(&mut self, top: Operand, count: Operand, negate: impl FnOnce(&mut Self)) {
        self.when_negative(top, |out| {
            out.load(b'-');
            out.on_a(Kind::PrintChar);
            out.op(Kind::Up, count);
            negate(out);
        });
    }

    /// Prints the digits that `push` finds, lowest first. `raw` ones run from 0 to 9.
    pub fn print_digits(&mut self, range: Range, raw: bool, push: impl FnOnce(&mut Self)) {
        let most = magnitude(range).checked_ilog10().unwrap_or(0) as u8 + 1;
        self.on_a(Kind::BeginDigits { most, end: END });
        push(self);
        self.on_a(Kind::PrintDigits { raw, end: END });
    }

    fn push_few_digits(&mut self, number: &[Operand], count: Operand) {
        let top = number.get(1).copied();
        self.load(number[0]);
        let next_digit = self.label();
        self.op(Kind::Up, count);
        let rounds = self.copy(&[Operand::ZERO])[0];
        self.count_subtractions(top, 10.into(), rounds);
        top.into_iter().for_each(|top| self.op(Kind::Zero, top));
        self.alu(AluOp::Add, b'0' + 10);
        self.on_a(Kind::PushDigit);
        // The rounds are one more than the quotient, and the loop takes that one off.
        self.load(rounds);
        self.loop_to(next_digit);
    }

    /// Divides by ten until flag U shows that the quotient has no 1 in it.
    fn push_digits(&mut self, number: &[Operand], count: Operand) {
        let next_digit = self.label();
        self.op(Kind::Up, count);
        let digit = self.copy(&[Operand::ZERO])[0];
        self.on_a(Kind::SetFlag(Flag::U, false));
        self.load(8 * number.len() as u8);
        let note_one = |out: &mut Self| out.on_a(Kind::SetFlag(Flag::U, true));
        self.repeat(|out| {
            out.divide_step(number, digit, (10.into(), Range::exactly(10)), note_one)
        });
        self.op(Kind::PushDigit, digit);
        self.jump_if(Flag::U, true, next_digit);
    }
}
