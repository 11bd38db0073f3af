//! `readnumber` and `printnumber`, at any width.

use super::emit::{Bytes, Emitter};
use crate::back::lir::{DigitsEnd, Kind, Operand};
use crate::middle::analysis::Range;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// The stack analysis replaces this wherever it knows the depth.
const END: DigitsEnd = DigitsEnd::Sentinel;

impl Emitter {
    /// Reads a number modulo the width. Flag U says that it is negative.
    pub fn read_number(&mut self, width: u8) -> Bytes {
        let number = self.copy(&Bytes::from_elem(Operand::ZERO, width.into()));
        let tenfold = self.copy(&[Operand::ZERO])[0];
        self.on_a(Kind::SetFlag(Flag::U, false));
        let [digit, test] = [self.new_block(), self.new_block()];
        // Characters are held less one, so that one comparison finds bytes 1 to 32.
        let read = |out: &mut Self| {
            out.on_a(Kind::ReadChar);
            out.on_a(Kind::Dec);
        };
        let blank = self.label();
        read(self);
        self.op(Kind::Compare, b' ');
        self.jump_if(Flag::C, true, blank);
        self.op(Kind::Compare, b'-' - 1);
        self.jump_if(Flag::Z, false, test);
        // The sign then counts as a leading zero, which saves a jump.
        self.on_a(Kind::SetFlag(Flag::U, true));
        self.on_a(Kind::Zero);
        self.enter(digit);
        match number[..] {
            [] => {}
            [byte] => self.append_digit_to_byte(byte, tenfold),
            _ => self.append_digit(&number),
        }
        read(self);
        self.enter(test);
        self.alu(AluOp::Sub, b'0' - 1);
        self.op(Kind::Compare, 10);
        self.jump_if(Flag::C, true, digit);
        let [byte] = number[..] else { return number };
        self.load(byte);
        self.when(Flag::U, true, |out| out.on_a(Kind::Neg));
        [self.keep()].into_iter().collect()
    }

    fn append_digit_to_byte(&mut self, number: Operand, tenfold: Operand) {
        self.alu(AluOp::Add, tenfold);
        self.store(number);
        self.on_a(Kind::Shl);
        self.on_a(Kind::Shl);
        self.alu(AluOp::Add, number);
        self.on_a(Kind::Shl);
        self.store(tenfold);
    }

    /// The new number is `(digit - 10) + 10 * (old + 1)`. The first part is negative whatever the
    /// digit's sign, so its upper bytes are constant, and nothing is left to negate at the end.
    fn append_digit(&mut self, number: &[Operand]) {
        self.when(Flag::U, true, |out| out.on_a(Kind::Neg));
        self.alu(AluOp::Sub, 10);
        let exchange = |(index, &byte)| {
            if index > 0 {
                self.load(0xFF);
            }
            self.op(Kind::Swap, byte);
            self.keep()
        };
        let old: Bytes = number.iter().enumerate().map(exchange).collect();
        self.load(10);
        self.repeat(|out| {
            out.on_a(Kind::SetFlag(Flag::C, true));
            out.add_in_place(AluOp::Adc, number, &old);
        });
    }

    /// Prints a number that lies in `range`, and uses it up. Gives the count of characters.
    pub fn print_number(&mut self, number: &[Operand], range: Range) -> Operand {
        let count = self.copy(&[Operand::ZERO])[0];
        if range.may_be_negative() {
            self.when_negative(number[number.len() - 1], |out| {
                out.load(b'-');
                out.on_a(Kind::PrintChar);
                out.op(Kind::Up, count);
                out.negate_in_place(number);
            });
        }
        let magnitude = range.low.unsigned_abs().max(range.high.unsigned_abs());
        let most = magnitude.checked_ilog10().unwrap_or(0) as u8 + 1;
        if most == 1 {
            self.op(Kind::Up, count);
            self.load(number[0]);
            self.alu(AluOp::Add, b'0');
            self.on_a(Kind::PrintChar);
            return count;
        }
        self.on_a(Kind::BeginDigits { most, end: END });
        // One more than a tenth of it must fit a byte.
        let is_short = magnitude < 2550;
        if is_short {
            self.push_few_digits(number, count)
        } else {
            self.push_digits(number, count)
        }
        self.on_a(Kind::PrintDigits { raw: !is_short, end: END });
        count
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
