//! Shifts by a constant, with no loop.
//!
//! The bytes go round through A: each swap puts one away and takes up the next. So a byte moves one
//! bit in two steps, and ends in another variable than it started in.

use crate::back::lir::{Kind, Operand};
use crate::back::select::emit::{Bytes, Emitter};
use std::collections::VecDeque;
use tiny_lemon_vm::isa::AluOp;

const SIGN_BIT: u8 = 0x80;

impl Emitter {
    /// By 1 to 7 bits. It drops what leaves the top byte.
    pub fn shift_left_unrolled(&mut self, number: &[Operand], bits: u8) -> Bytes {
        if !is_shorter_backward(number, bits) {
            return self.shift_round(number, [Kind::Shl, Kind::Slc], bits);
        }
        let wider: Bytes = number.iter().rev().copied().chain([Operand::ZERO]).collect();
        let shifted = self.shift_round(&wider, [Kind::Shr, Kind::Src], 8 - bits);
        shifted[1..].iter().rev().copied().collect()
    }

    pub fn shift_right_unrolled(&mut self, number: &[Operand], bits: u8, is_signed: bool) -> Bytes {
        let (mut number, top) = (Bytes::from_slice(number), number.len() - 1);
        if is_signed {
            // Flipping the sign bit makes it unsigned, and too large by a constant.
            number[top] = self.bitwise(AluOp::Xor, &[number[top]], &[SIGN_BIT.into()])[0];
        }
        let mut shifted: Bytes = if is_shorter_backward(&number, bits) {
            number.push(Operand::ZERO);
            self.shift_round(&number, [Kind::Shl, Kind::Slc], 8 - bits)[1..].into()
        } else {
            number.reverse();
            self.shift_round(&number, [Kind::Shr, Kind::Src], bits).into_iter().rev().collect()
        };
        if is_signed {
            shifted[top] = self.subtract(&[shifted[top]], &[(SIGN_BIT >> bits).into()])[0];
        }
        shifted
    }

    /// The first of `kinds` is for the first byte, and its carry goes on to the others.
    fn shift_round(&mut self, bytes: &[Operand], kinds: [Kind; 2], bits: u8) -> Bytes {
        // The first bit also copies the bytes into variables that may be changed.
        let mut waiting = VecDeque::new();
        for (index, &byte) in bytes.iter().enumerate() {
            if index > 0 {
                waiting.push_back(self.keep());
            }
            self.load(byte);
            self.on_a(kinds[index.min(1)]);
        }
        for index in (1..bits).flat_map(|_| 0..bytes.len()) {
            if let Some(next) = waiting.pop_front() {
                self.op(Kind::Swap, next);
                waiting.push_back(next);
            }
            self.on_a(kinds[index.min(1)]);
        }
        waiting.into_iter().chain([self.keep()]).collect()
    }
}

/// Whether it is quicker to move a whole byte, and come back with one byte more.
fn is_shorter_backward(number: &[Operand], bits: u8) -> bool {
    (number.len() + 1) * usize::from(8 - bits) < number.len() * usize::from(bits)
}
