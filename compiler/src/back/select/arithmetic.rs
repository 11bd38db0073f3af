//! Addition, bitwise operations and shifts, one byte at a time.

use super::emit::{Bytes, Emitter, known_byte, known_number, number_bytes};
use super::quick::Pace;
use crate::back::lir::{Kind, Operand};
use crate::middle::analysis::Range;
use tiny_lemon_vm::isa::AluOp;

const SIGN_BIT: u8 = 0x80;

impl Emitter {
    /// `right` becomes the memory operand.
    pub fn add(&mut self, left: &[Operand], right: &[Operand]) -> Bytes {
        // Taking 1 away is shorter than adding a run of 255s.
        match known_number(right) {
            Some(number) if known_byte(right[right.len() - 1]) == Some(0xFF) => {
                self.subtract(left, &number_bytes(number.wrapping_neg(), right.len()))
            }
            _ => self.chain([AluOp::Add, AluOp::Adc], left, right),
        }
    }

    pub fn subtract(&mut self, left: &[Operand], right: &[Operand]) -> Bytes {
        self.chain([AluOp::Sub, AluOp::Sbc], left, right)
    }

    /// Subtracts with `left` as the memory operand: it is `left + !right + 1`.
    pub fn subtract_from(&mut self, left: &[Operand], right: &[Operand]) -> Bytes {
        if let ([left], [right]) = (left, right) {
            self.load(*right);
            self.on_a(Kind::Neg);
            self.alu(AluOp::Add, *left);
            return [self.keep()].into_iter().collect();
        }
        self.on_a(Kind::SetFlag(tiny_lemon_vm::isa::Flag::C, true));
        let byte = |(&left, &right)| {
            self.load(right);
            self.on_a(Kind::Not);
            self.alu(AluOp::Adc, left);
            self.keep()
        };
        left.iter().zip(right).map(byte).collect()
    }

    fn chain(&mut self, [first, rest]: [AluOp; 2], left: &[Operand], right: &[Operand]) -> Bytes {
        let mut op = first;
        let byte = |(&left, &right)| match op {
            _ if op == first && right == Operand::ZERO => left,
            AluOp::Add if left == Operand::ZERO => right,
            _ => {
                let is_swapped = first == AluOp::Add && matches!(left, Operand::Const(_));
                self.load(if is_swapped { right } else { left });
                self.alu(std::mem::replace(&mut op, rest), if is_swapped { left } else { right });
                self.keep()
            }
        };
        left.iter().zip(right).map(byte).collect()
    }

    pub fn bitwise(&mut self, op: AluOp, left: &[Operand], right: &[Operand]) -> Bytes {
        let byte = |(&left, &right)| {
            let (left, right) =
                if known_byte(left).is_some() { (right, left) } else { (left, right) };
            match (op, known_byte(right)) {
                (AluOp::And, Some(0xFF)) | (AluOp::Ora | AluOp::Xor, Some(0)) => left,
                (AluOp::And, Some(0)) | (AluOp::Ora, Some(0xFF)) => right,
                _ => {
                    self.load(left);
                    self.alu(op, right);
                    self.keep()
                }
            }
        };
        left.iter().zip(right).map(byte).collect()
    }

    /// Shifts by less than 8 bits, and drops what leaves the top byte.
    pub fn shift_left(&mut self, number: &[Operand], bits: u8) -> Bytes {
        match (number, bits) {
            ([], _) | (_, 0) => Bytes::from_slice(number),
            ([byte], ..=5) => self.shift_byte(*byte, Kind::Shl, bits),
            (_, 1) => {
                let shifted = number.iter().enumerate().map(|(index, &byte)| {
                    self.load(byte);
                    self.on_a(if index == 0 { Kind::Shl } else { Kind::Slc });
                    self.keep()
                });
                shifted.collect()
            }
            ([byte], _) => self.rotate_byte(*byte, Kind::Src, 9 - bits, 0xFF << bits),
            (_, 7) => {
                let mut wider = Bytes::from_slice(number);
                wider.insert(0, Operand::ZERO);
                Bytes::from_slice(&self.shift_right(&wider, 1, false)[..number.len()])
            }
            _ if self.pace > Pace::Short => self.shift_left_unrolled(number, bits),
            _ => self.shift_left_by(number, bits.into(), Range::exactly(bits.into())),
        }
    }

    /// Shifts by less than 8 bits.
    pub fn shift_right(&mut self, number: &[Operand], bits: u8, is_signed: bool) -> Bytes {
        match (number, bits) {
            (_, 0) => Bytes::from_slice(number),
            ([byte], _) if is_signed => {
                // Flipping the sign bit makes it unsigned, and 128 too large.
                let biased = self.bitwise(AluOp::Xor, &[*byte], &[SIGN_BIT.into()]);
                let shifted = self.shift_right(&biased, bits, false);
                self.subtract(&shifted, &[(SIGN_BIT >> bits).into()])
            }
            ([byte], ..=5) => self.shift_byte(*byte, Kind::Shr, bits),
            ([byte], _) => self.rotate_byte(*byte, Kind::Slc, 9 - bits, 0xFF >> bits),
            (_, 1) => {
                let shifted = number.iter().rev().enumerate().map(|(index, &byte)| {
                    self.load(byte);
                    self.halve(index == 0, is_signed);
                    self.keep()
                });
                shifted.collect::<Bytes>().into_iter().rev().collect()
            }
            _ if self.pace > Pace::Short => self.shift_right_unrolled(number, bits, is_signed),
            _ => self.shift_right_by(number, bits.into(), Range::exactly(bits.into()), is_signed),
        }
    }

    /// `count` is a byte that lies in `counts`.
    pub fn shift_left_by(&mut self, number: &[Operand], count: Operand, counts: Range) -> Bytes {
        let result = self.copy(number);
        self.load(count);
        self.repeat_exactly(counts, |out| out.double_in_place(&result));
        result
    }

    pub fn shift_right_by(
        &mut self,
        number: &[Operand],
        count: Operand,
        counts: Range,
        is_signed: bool,
    ) -> Bytes {
        let result = self.copy(number);
        self.load(count);
        self.repeat_exactly(counts, |out| {
            for (index, &byte) in result.iter().rev().enumerate() {
                out.in_place(byte, |out| out.halve(index == 0, is_signed));
            }
        });
        result
    }

    fn halve(&mut self, is_top: bool, is_signed: bool) {
        if is_top && is_signed {
            // The comparison puts the opposite of the sign in the carry.
            self.op(Kind::Compare, SIGN_BIT);
            self.on_a(Kind::Src);
            self.alu(AluOp::Xor, SIGN_BIT);
        } else {
            self.on_a(if is_top { Kind::Shr } else { Kind::Src });
        }
    }

    fn shift_byte(&mut self, byte: Operand, shift: Kind, times: u8) -> Bytes {
        self.load(byte);
        (0..times).for_each(|_| self.on_a(shift));
        [self.keep()].into_iter().collect()
    }

    /// A long shift is a short rotation the other way. The mask removes the first carry too.
    fn rotate_byte(&mut self, byte: Operand, rotation: Kind, times: u8, mask: u8) -> Bytes {
        self.load(byte);
        self.on_a(if rotation == Kind::Slc { Kind::Shl } else { Kind::Shr });
        (1..times).for_each(|_| self.on_a(rotation));
        self.alu(AluOp::And, mask);
        [self.keep()].into_iter().collect()
    }
}
