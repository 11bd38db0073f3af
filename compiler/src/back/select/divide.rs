//! Division, rounding down. The divisor is never 0.

use super::emit::{Bytes, Emitter};
use crate::back::lir::{Exit, Kind, Operand};
use crate::middle::analysis::Range;
use crate::middle::ssa::Binary;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// The operands that one piece of division code must cope with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Division {
    pub dividend: Range,
    pub divisor: Range,
}

impl Division {
    /// Whether repeated subtraction will do, with the dividend's top byte counting the borrows.
    pub fn is_short(self) -> bool {
        let Self { dividend, divisor } = self;
        dividend.is_within(Range::new(0, 0xFFFF))
            && divisor.is_within(Range::BYTE)
            && self.quotients().is_within(Range::BYTE)
    }

    /// If 256 leaves 1, a number and the sum of its bytes have the same remainder.
    pub fn can_sum_bytes(self) -> bool {
        self.dividend.low >= 0 && self.divisor.single().is_some_and(|d| d > 0 && 255 % d == 0)
    }

    /// Whether repeated subtraction is quick enough for the remainder, if it need not be counted.
    pub fn has_short_remainder(self) -> bool {
        const MOST_ROUNDS: i32 = 1000;
        let fits =
            self.dividend.is_within(Range::new(0, 0xFFFF)) && self.divisor.is_within(Range::BYTE);
        self.can_sum_bytes() || fits && self.quotients().high <= MOST_ROUNDS
    }

    pub fn quotients(self) -> Range {
        self.dividend.apply(Binary::Div, self.divisor)
    }

    pub fn remainders(self) -> Range {
        self.dividend.apply(Binary::Rem, self.divisor)
    }

    /// The bytes of the dividend, which becomes the quotient.
    pub fn dividend_width(self) -> u8 {
        let negated = self.divisor.may_be_negative();
        let width = if negated { self.dividend.signed_width() } else { self.dividend.width() };
        width.max(self.quotients().width())
    }

    /// The bytes of the divisor and the remainder. Doubling the remainder must not overflow them.
    pub fn divisor_width(self) -> u8 {
        let Self { dividend, divisor } = self;
        if divisor.is_within(Range::BYTE) {
            // With one byte it is cheap to test the ninth bit.
            1
        } else if dividend.low >= 0 && divisor.low >= 0 && dividend.width() <= divisor.width() {
            // The remainder is never more than the part of the dividend that it came from.
            divisor.width()
        } else {
            divisor.signed_width()
        }
    }
}

impl Emitter {
    /// Subtracts until it borrows. Gives the quotient and the remainder, which fit a byte each.
    pub fn divide_short(&mut self, dividend: &[Operand], divisor: Operand) -> [Operand; 2] {
        let quotient = self.copy(&[Operand::ZERO])[0];
        let top = self.copy(&dividend[1..]);
        self.load(dividend[0]);
        self.count_subtractions(top.first().copied(), divisor, quotient);
        self.op(Kind::Down, quotient);
        self.alu(AluOp::Add, divisor);
        [quotient, self.keep()]
    }

    /// Takes from the number in A and `top` until it goes below 0, and counts the `rounds`.
    pub fn count_subtractions(&mut self, top: Option<Operand>, taken: Operand, rounds: Operand) {
        let again = self.label();
        self.op(Kind::Up, rounds);
        self.alu(AluOp::Sub, taken);
        self.jump_if(Flag::C, false, again);
        if let Some(top) = top {
            self.in_place(top, |out| out.on_a(Kind::Dec));
            self.jump_if(Flag::C, false, again);
        }
    }

    /// A byte that equals the number modulo 255.
    pub fn sum_bytes(&mut self, number: &[Operand]) -> Operand {
        self.load(number[0]);
        self.alu(AluOp::Add, number[1]);
        number[2..].iter().for_each(|&byte| self.alu(AluOp::Adc, byte));
        self.alu(AluOp::Adc, 0);
        self.keep()
    }

    /// Long division, one bit a round. The quotient replaces `number`. Gives the remainder.
    /// A divisor that may be negative is used up.
    pub fn divide(&mut self, division: Division, number: &[Operand], divisor: &[Operand]) -> Bytes {
        let (top, divisor_top) = (number[number.len() - 1], divisor[divisor.len() - 1]);
        if let (&[low, high], [_, _]) = (number, divisor)
            && !division.dividend.join(division.divisor).may_be_negative()
        {
            return self.divide_by_bytes([low, high], divisor);
        }
        if !division.divisor.may_be_negative() {
            let sign = division.dividend.may_be_negative().then_some(top);
            return self.divide_by_positive(division, number, sign, divisor);
        }
        let [sign, divisor_sign] = self.copy(&[top, divisor_top])[..] else { unreachable!() };
        self.when_negative(divisor_sign, |out| {
            out.negate_in_place(divisor);
            out.negate_in_place(number);
            // The least number keeps its top bit when it is negated, but it is positive now.
            out.load(top);
            out.on_a(Kind::Not);
            out.alu(AluOp::Nor, sign);
            out.store(sign);
        });
        let remainder = self.divide_by_positive(division, number, Some(sign), divisor);
        self.when_negative(divisor_sign, |out| out.negate_in_place(&remainder));
        remainder
    }

    /// Long division of two bytes in base 256, by at most 512 subtractions. The first remainder is
    /// no more than the top byte, so the next byte can join it in two.
    fn divide_by_bytes(&mut self, [low, high]: [Operand; 2], divisor: &[Operand]) -> Bytes {
        let (left_over, top) = (self.copy(&[Operand::ZERO])[0], self.variable());
        let [one_byte, after] = [self.new_block(), self.new_block()];
        (0..2).for_each(|_| self.on_a(Kind::Call(one_byte)));
        self.finish(Exit::Jump(after));
        self.block = one_byte;
        self.load(low);
        self.op(Kind::Swap, high);
        self.op(Kind::Zero, low);
        self.op(Kind::Down, low);
        let again = self.label();
        self.op(Kind::Up, low);
        self.alu(AluOp::Sub, divisor[0]);
        self.in_place(left_over, |out| out.alu(AluOp::Sbc, divisor[1]));
        self.jump_if(Flag::C, false, again);
        self.alu(AluOp::Add, divisor[0]);
        self.op(Kind::Swap, left_over);
        self.alu(AluOp::Adc, divisor[1]);
        self.store(top);
        self.finish(Exit::Return);
        self.block = after;
        [left_over, top].into_iter().collect()
    }

    pub fn when_negative(&mut self, byte: Operand, work: impl FnOnce(&mut Self)) {
        self.test(byte);
        self.when(Flag::N, true, work);
    }

    /// `sign` is negative if the number is.
    fn divide_by_positive(
        &mut self,
        division: Division,
        number: &[Operand],
        sign: Option<Operand>,
        divisor: &[Operand],
    ) -> Bytes {
        let remainder = self.copy(&Bytes::from_elem(Operand::ZERO, divisor.len()));
        if let Some(sign) = sign {
            // Dividing the endless ones above a negative number would leave this remainder.
            self.when_negative(sign, |out| {
                let mut one = Bytes::from_elem(Operand::ZERO, divisor.len());
                one[0] = 1.into();
                let start = out.subtract(divisor, &one);
                remainder.iter().zip(start).for_each(|(&byte, start)| out.assign(byte, start));
            });
        }
        self.load(8 * number.len() as u8);
        self.repeat(|out| match (&remainder[..], divisor) {
            (&[remainder], &[divisor]) => {
                out.divide_step(number, remainder, (divisor, division.divisor), |_| {})
            }
            _ => out.wide_divide_step(number, &remainder, divisor),
        });
        remainder
    }

    /// Finds one bit of the quotient and keeps A. `on_one` runs when that bit is 1.
    pub fn divide_step(
        &mut self,
        number: &[Operand],
        remainder: Operand,
        (divisor, divisors): (Operand, Range),
        on_one: impl FnOnce(&mut Self),
    ) {
        self.double_in_place(number);
        self.in_place(remainder, |out| {
            let [goes_in, done] = [out.new_block(), out.new_block()];
            out.on_a(Kind::Slc);
            if divisors.high > 0x80 {
                out.jump_if(Flag::C, true, goes_in);
            }
            out.op(Kind::Compare, divisor);
            out.branch(Flag::C, false, goes_in, done);
            out.block = goes_in;
            out.alu(AluOp::Sub, divisor);
            out.op(Kind::Up, number[0]);
            on_one(out);
            out.enter(done);
        });
    }

    fn wide_divide_step(&mut self, number: &[Operand], remainder: &[Operand], divisor: &[Operand]) {
        let rounds = self.keep();
        for (index, &byte) in number.iter().chain(remainder).enumerate() {
            self.load(byte);
            self.on_a(if index == 0 { Kind::Shl } else { Kind::Slc });
            self.store(byte);
        }
        self.subtract_for_flags(remainder, divisor);
        self.when(Flag::C, false, |out| {
            // The comparison has left the top byte of the difference in A.
            let (&top, lower) = remainder.split_last().expect("it is wide");
            out.store(top);
            for (index, (&byte, &taken)) in lower.iter().zip(divisor).enumerate() {
                out.load(byte);
                out.alu(if index == 0 { AluOp::Sub } else { AluOp::Sbc }, taken);
                out.store(byte);
            }
            out.op(Kind::Up, number[0]);
        });
        self.load(rounds);
    }
}
