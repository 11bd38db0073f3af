//! Multiplication. Each form adds its product to `start`, and works modulo the width of that.

use super::emit::{Bytes, Emitter};
use crate::back::lir::{Kind, Operand};
use crate::middle::analysis::Range;
use tiny_lemon_vm::isa::{AluOp, Flag};

impl Emitter {
    /// One byte by a constant: a doubling for each bit of the factor, and an addition for each 1.
    pub fn multiply_byte_by(&mut self, byte: Operand, factor: u8, start: Operand) -> Operand {
        let cost = |factor: u8| 2 * factor.count_ones() + factor.checked_ilog2().unwrap_or(0);
        let is_negated = cost(factor.wrapping_neg()) + 1 < cost(factor);
        let factor = if is_negated { factor.wrapping_neg() } else { factor };
        let Some(top_bit) = factor.checked_ilog2() else { return start };
        self.load(byte);
        for bit in (0..top_bit).rev() {
            self.on_a(Kind::Shl);
            if factor >> bit & 1 == 1 {
                self.alu(AluOp::Add, byte);
            }
        }
        if is_negated {
            self.on_a(Kind::Neg);
        }
        self.alu(AluOp::Add, start);
        self.keep()
    }

    /// By a byte that lies in `factors`, with repeated addition: at most 256 rounds of 13 steps.
    pub fn multiply_by_byte(
        &mut self,
        number: &[Operand],
        factor: Operand,
        factors: Range,
        start: &[Operand],
    ) -> Bytes {
        let product = self.copy(start);
        let add = |out: &mut Self| out.add_in_place(AluOp::Add, &product, number);
        self.load(factor);
        // 256 additions leave one byte as it was, so a factor of 0 needs no test there.
        if product.len() == 1 {
            self.repeat(add)
        } else {
            self.repeat_exactly(factors, add)
        }
        product
    }

    /// Shifts and adds, from the factor's top bit down. It uses `factor` up.
    pub fn multiply(&mut self, number: &[Operand], factor: &[Operand]) -> Bytes {
        if let (&[low, _], &[times, top]) = (number, factor) {
            // Only the low byte of the upper product counts, and two bytes are few enough to add.
            let upper = self.multiply_by_byte(&[low], top, Range::BYTE, &[Operand::ZERO])[0];
            return self.multiply_by_byte(number, times, Range::BYTE, &[Operand::ZERO, upper]);
        }
        let product = self.copy(&Bytes::from_elem(Operand::ZERO, number.len()));
        self.load(8 * factor.len() as u8);
        self.repeat(|out| {
            out.double_in_place(&product);
            out.double_in_place(factor);
            out.when(Flag::C, true, |out| out.add_in_place(AluOp::Add, &product, number));
        });
        product
    }
}
