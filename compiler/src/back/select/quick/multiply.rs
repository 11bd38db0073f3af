//! Multiplication by shifts and additions, which stops after the factor's last 1.

use super::{Pace, zeros};
use crate::back::lir::{Kind, Operand};
use crate::back::select::emit::{Bytes, Emitter, known_number};
use crate::middle::analysis::Range;
use tiny_lemon_vm::isa::Flag;

impl Emitter {
    /// As `multiply_by_byte`, where a factor of 0 stands for 256 if that is among `factors`.
    pub fn multiply_by_byte_quickly(
        &mut self,
        number: &[Operand],
        factor: Operand,
        factors: Range,
        start: &[Operand],
    ) -> Bytes {
        if factors.high != 256 || number.len() == 1 {
            return self.multiply_quickly(number, &[factor], start);
        }
        let (start, factor) = (self.add(start, number), self.subtract(&[factor], &[1.into()]));
        self.multiply_quickly(number, &factor, &start)
    }

    /// `start + number * factor`, modulo the width of `start`, which is that of `number`. The factor
    /// is unsigned, and no wider.
    pub fn multiply_quickly(
        &mut self,
        number: &[Operand],
        factor: &[Operand],
        start: &[Operand],
    ) -> Bytes {
        let widened: Bytes =
            factor.iter().copied().chain(zeros(number.len() - factor.len())).collect();
        let by_factor = known_number(factor).map(|constant| (number, constant));
        if let Some((other, constant)) =
            by_factor.or(known_number(number).map(|n| (&widened[..], n)))
        {
            let product = self.multiply_by_constant(other, constant);
            return self.add(&product, start);
        }
        let [number, factor, product] = [number, factor, start].map(|bytes| self.copy(bytes));
        if self.pace < Pace::Fastest {
            self.accumulate(&product, &number, &factor);
            return product;
        }
        if let [_, upper @ ..] = &factor[..]
            && !upper.is_empty()
        {
            let lowest = self.new_block();
            self.test_all(upper);
            self.jump_with(0.5, (Flag::Z, true), lowest);
            if factor.len() == number.len() {
                self.make_factor_small(&number, &factor);
            }
            // A higher byte of the factor reaches fewer bytes of the product.
            for (index, &byte) in factor.iter().enumerate().skip(1).rev() {
                self.test(byte);
                self.sometimes(if index == 1 { 0.8 } else { 0.1 }, (Flag::Z, false), |out| {
                    let part = out.copy(&number[..number.len() - index]);
                    out.accumulate_nonzero(&product[index..], &part, &[byte]);
                });
            }
            self.enter(lowest);
        }
        self.accumulate(&product, &number, &factor[..1]);
        product
    }

    /// Negating both or exchanging them leaves the product as it is.
    fn make_factor_small(&mut self, number: &[Operand], factor: &[Operand]) {
        self.test(factor[factor.len() - 1]);
        self.sometimes(0.3, (Flag::N, true), |out| {
            out.negate(factor);
            out.negate(number);
        });
        self.subtract_for_flags(&number[1..], &factor[1..]);
        self.sometimes(0.3, (Flag::C, true), |out| {
            for (&one, &other) in number.iter().zip(factor) {
                out.load(one);
                out.op(Kind::Swap, other);
                out.store(one);
            }
        });
    }

    /// Adds a product to `sum`, and uses up both its operands.
    fn accumulate(&mut self, sum: &[Operand], number: &[Operand], factor: &[Operand]) {
        self.test_all(factor);
        self.sometimes(0.95, (Flag::Z, false), |out| out.accumulate_nonzero(sum, number, factor));
    }

    fn accumulate_nonzero(&mut self, sum: &[Operand], number: &[Operand], factor: &[Operand]) {
        let [next_bit, test_bit] = [self.new_block(), self.new_block()];
        self.leave(test_bit, next_bit);
        self.double(number);
        self.enter(test_bit);
        self.shift_each(factor.iter().rev(), [Kind::Shr, Kind::Src]);
        self.jump_with(0.45, (Flag::C, false), next_bit);
        self.increase(sum, number);
        self.test_all(factor);
        self.jump_with(if factor.len() == 1 { 0.65 } else { 0.8 }, (Flag::Z, false), next_bit);
    }

    /// Horner's rule on the constant's signed digits. Digits that are whole bytes apart share their
    /// doublings, so there are at most seven.
    fn multiply_by_constant(&mut self, number: &[Operand], factor: u32) -> Bytes {
        let width = number.len();
        let digits = signed_digits(factor, 8 * width);
        let (mut product, mut doublings) = (zeros(width), 0);
        for bit in (0..8).rev() {
            for (byte, digit) in digits.iter().skip(bit).step_by(8).enumerate() {
                if *digit != 0 {
                    product = self.shift_above_zeros(&product, std::mem::take(&mut doublings));
                    let term: Bytes = zeros(byte)
                        .into_iter()
                        .chain(number[..width - byte].iter().copied())
                        .collect();
                    product = if *digit > 0 {
                        self.add(&product, &term)
                    } else {
                        self.subtract(&product, &term)
                    };
                }
            }
            doublings += u8::from(bit > 0);
        }
        self.shift_above_zeros(&product, doublings)
    }

    fn shift_above_zeros(&mut self, number: &[Operand], bits: u8) -> Bytes {
        let mut shifted = zeros(number.iter().take_while(|&&byte| byte == Operand::ZERO).count());
        shifted.extend(self.shift_left(&number[shifted.len()..], bits));
        shifted
    }
}

/// The low `count` digits of a number, each -1, 0 or 1. A run of three ones or more becomes two.
fn signed_digits(number: u32, count: usize) -> Vec<i8> {
    let (mut rest, mut in_run) = (u64::from(number), false);
    let digit = |_| {
        let digit = match rest & 7 {
            7 => -1,
            3 if in_run => -1,
            low => (low & 1) as i8,
        };
        in_run = digit < 0 || in_run && digit == 0 && rest & 2 != 0;
        rest = rest.wrapping_add_signed(-i64::from(digit)) >> 1;
        digit
    };
    (0..count).map(digit).collect()
}
