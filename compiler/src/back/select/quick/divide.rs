//! Division whose time follows the length of the quotient, and not the width of the operands.
//!
//! | divisor | method |
//! |---|---|
//! | a constant, into one byte | multiplication by its reciprocal |
//! | shorter than the dividend | long division, which passes over the quotient's zero bytes |
//! | as long as the dividend | it is shifted up to the dividend, and subtracted on the way down |
//!
//! See Granlund and Montgomery, *Division by Invariant Integers using Multiplication*.

use super::{Pace, zeros};
use crate::back::lir::{BlockId, Exit, Kind, Operand};
use crate::back::select::divide::Division;
use crate::back::select::emit::{Bytes, Emitter, known_byte};
use crate::middle::analysis::Range;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// The bytes of an unsigned number, and the least and the most that it can be.
#[derive(Clone, Copy)]
pub(super) struct Unsigned<'a> {
    pub bytes: &'a [Operand],
    pub least: u32,
    pub most: u32,
}

impl<'a> Unsigned<'a> {
    /// The magnitude of a number in `range`, without the bytes that are always 0.
    fn of(bytes: &'a [Operand], range: Range) -> Self {
        let ends = [range.low.unsigned_abs(), range.high.unsigned_abs()];
        let least = if range.contains(0) { 0 } else { ends[0].min(ends[1]) };
        let most = ends[0].max(ends[1]);
        Self { bytes: &bytes[..width_of(most).min(bytes.len())], least, most }
    }

    /// Whether twice a number below it may need one more bit than it has.
    fn may_overflow(self) -> bool {
        self.most > 1 << (8 * self.bytes.len() - 1)
    }
}

pub(super) fn width_of(number: u32) -> usize {
    (number | 1).ilog2() as usize / 8 + 1
}

impl Emitter {
    /// As `divide_short`, which is used if the quotient is sure to be small.
    pub fn divide_at_pace(
        &mut self,
        division: Division,
        number: &[Operand],
        divisor: Operand,
    ) -> [Operand; 2] {
        const FEW_ROUNDS: i32 = 12;
        let is_quick = known_byte(divisor).is_none() && division.quotients().high <= FEW_ROUNDS;
        if self.pace == Pace::Short || is_quick {
            return self.divide_short(number, divisor);
        }
        self.divide_quickly(division, number, &[divisor]).map(|bytes| bytes[0])
    }

    /// Gives the quotient, as wide as `number`, and the remainder, as wide as `divisor`.
    pub fn divide_quickly(
        &mut self,
        division: Division,
        number: &[Operand],
        divisor: &[Operand],
    ) -> [Bytes; 2] {
        let (number, remainder) = (self.copy(number), self.copy(&zeros(divisor.len())));
        let is_turned = division.divisor.may_be_negative();
        let divisor = if is_turned { self.copy(divisor) } else { divisor.into() };
        let top = number[number.len() - 1];
        let sign = (is_turned || division.dividend.may_be_negative()).then(|| self.copy(&[top])[0]);
        let divisor_sign = is_turned.then(|| self.copy(&divisor[divisor.len() - 1..])[0]);
        if let (Some(sign), Some(divisor_sign)) = (sign, divisor_sign) {
            self.if_negative(divisor_sign, |out| {
                out.negate(&divisor);
                out.negate(&number);
                // The least number keeps its top bit when it is negated, but it is positive now.
                out.load(sign);
                out.on_a(Kind::Not);
                out.alu(AluOp::And, top);
                out.store(sign);
            });
        }
        // If not n = q d + r, then n = (not q) d + (d + not r), which is rounded down.
        sign.inspect(|&sign| self.if_negative(sign, |out| out.complement(&number)));
        let magnitude = Unsigned::of(&number, division.dividend);
        self.divide_unsigned(magnitude, Unsigned::of(&divisor, division.divisor), &remainder);
        sign.inspect(|&sign| {
            self.if_negative(sign, |out| {
                out.complement(&number);
                out.complement(&remainder);
                out.increase(&remainder, &divisor);
            });
        });
        divisor_sign.inspect(|&sign| self.if_negative(sign, |out| out.negate(&remainder)));
        [number, remainder]
    }

    /// The quotient replaces `number`. `remainder` starts as 0.
    fn divide_unsigned(&mut self, number: Unsigned, divisor: Unsigned, remainder: &[Operand]) {
        let (shortest, longest) = (width_of(divisor.least), divisor.bytes.len());
        let is_general = longest >= number.bytes.len() && longest > shortest;
        if self.pace < Pace::Fastest && is_general {
            return self.divide_aligned(number.bytes, divisor.bytes, remainder, number.bytes.len());
        }
        if self.pace < Pace::Fastest && longest > shortest {
            return self.divide_long(number.bytes, divisor, &remainder[..longest]);
        }
        // Each length that the divisor turns out to have gets code of its own.
        let done = self.new_block();
        for length in (shortest..=longest).rev() {
            let shorter = self.new_block();
            if length > shortest {
                self.test(divisor.bytes[length - 1]);
                self.jump_with(if length == 2 { 0.65 } else { 0.95 }, (Flag::Z, true), shorter);
            }
            let divisor = Unsigned {
                bytes: &divisor.bytes[..length],
                least: divisor.least.max(1 << (8 * length - 8)),
                most: divisor.most.min(u32::MAX >> (32 - 8 * length)),
            };
            match length {
                1 => self.divide_by_byte(number, divisor, remainder[0]),
                _ if length < number.bytes.len() => {
                    self.divide_long(number.bytes, divisor, &remainder[..length])
                }
                _ => self.divide_aligned(number.bytes, divisor.bytes, remainder, 1),
            }
            self.leave(done, shorter);
        }
        self.block = done;
    }

    /// The quotient is known to fit `length` bytes.
    fn divide_aligned(
        &mut self,
        number: &[Operand],
        divisor: &[Operand],
        remainder: &[Operand],
        length: usize,
    ) {
        let width = number.len().max(divisor.len());
        let widened = |bytes: &[Operand]| -> Bytes {
            bytes.iter().copied().chain(zeros(width)).take(width).collect()
        };
        let (rest, taken) = (self.copy(&widened(number)), self.copy(&widened(divisor)));
        number.iter().for_each(|&byte| self.op(Kind::Zero, byte));
        let shifts = self.copy(&[Operand::ZERO])[0];
        let [above, next_bit, halve, done] = [(); 4].map(|()| self.new_block());
        let raise = self.label();
        self.subtract_for_flags(&rest, &taken);
        self.jump_with(0.25, (Flag::C, true), above);
        self.op(Kind::Up, shifts);
        self.double(&taken);
        self.jump_with(0.98, (Flag::C, false), raise);
        // The bit that has left the divisor is in the carry, and comes back in.
        self.leave(halve, above);
        self.test(shifts);
        self.jump_with(0.1, (Flag::Z, true), done);
        self.enter(next_bit);
        self.store(shifts);
        self.on_a(Kind::SetFlag(Flag::C, false));
        self.enter(halve);
        self.shift_each(taken.iter().rev(), [Kind::Src; 2]);
        self.double(&number[..length]);
        self.subtract_for_flags(&rest, &taken);
        self.sometimes(0.6, (Flag::C, false), |out| {
            out.finish_subtraction(&rest, &taken);
            out.op(Kind::Up, number[0]);
        });
        self.load(shifts);
        self.odds.insert(self.block, (next_bit, 0.7));
        self.finish(Exit::Loop { again: next_bit, done });
        self.block = done;
        remainder.iter().zip(rest).for_each(|(&target, source)| self.assign(target, source));
    }

    /// After `subtract_for_flags`, which leaves the top byte of a wide difference in A.
    fn finish_subtraction(&mut self, number: &[Operand], taken: &[Operand]) {
        match number {
            [lower @ .., top] if !lower.is_empty() => {
                self.store(*top);
                self.decrease(lower, taken);
            }
            _ => self.decrease(number, taken),
        }
    }

    /// One byte of the quotient a round. Flag U says that one was not 0.
    pub(super) fn divide_long(
        &mut self,
        number: &[Operand],
        divisor: Unsigned,
        remainder: &[Operand],
    ) {
        // So many top bytes are less than any divisor.
        let (number, passed) = number.split_at(number.len() + 1 - width_of(divisor.least));
        for (&target, &byte) in remainder.iter().zip(passed) {
            self.assign(target, byte);
            self.op(Kind::Zero, byte);
        }
        let (top, (&highest, lower)) =
            (number[number.len() - 1], remainder.split_last().expect("it has a byte"));
        self.on_a(Kind::SetFlag(Flag::U, false));
        self.load(number.len() as u8);
        self.repeat(|out| {
            let (bytes_left, [goes_in, next]) = (out.keep(), [out.new_block(), out.new_block()]);
            let brought_down: Bytes = [top].iter().chain(lower).copied().collect();
            out.test(highest);
            out.jump_with(0.3, (Flag::Z, false), goes_in);
            out.subtract_for_flags(&brought_down, divisor.bytes);
            out.jump_with(0.15, (Flag::C, false), goes_in);
            out.on_a(Kind::Zero);
            [top].iter().chain(remainder).for_each(|&byte| out.op(Kind::Swap, byte));
            out.leave(next, goes_in);
            out.on_a(Kind::SetFlag(Flag::U, true));
            match remainder {
                &[remainder] => out.divide_two_bytes(top, remainder, divisor, 1),
                _ => out.find_eight_bits(top, remainder, divisor),
            }
            out.enter(next);
            out.load(top);
            number.iter().for_each(|&byte| out.op(Kind::Swap, byte));
            out.load(bytes_left);
        });
    }

    fn find_eight_bits(&mut self, byte: Operand, remainder: &[Operand], divisor: Unsigned) {
        self.load(8);
        self.repeat(|out| {
            let (bits_left, [goes_in, next]) = (out.keep(), [out.new_block(), out.new_block()]);
            out.shift_each([byte].iter().chain(remainder), [Kind::Shl, Kind::Slc]);
            if divisor.may_overflow() {
                out.sometimes(0.05, (Flag::C, true), |out| {
                    out.subtract_for_flags(remainder, divisor.bytes);
                    let unreached = out.new_block();
                    out.leave(goes_in, unreached);
                });
            }
            out.subtract_for_flags(remainder, divisor.bytes);
            out.jump_with(0.5, (Flag::C, true), next);
            out.enter(goes_in);
            out.finish_subtraction(remainder, divisor.bytes);
            out.op(Kind::Up, byte);
            out.enter(next);
            out.load(bits_left);
        });
    }

    fn divide_by_byte(&mut self, number: Unsigned, divisor: Unsigned, remainder: Operand) {
        let (bytes, constant) = (number.bytes, known_byte(divisor.bytes[0]).filter(|&d| d > 0));
        if bytes.len() > 2 && self.pace < Pace::Fastest {
            return self.divide_long(bytes, divisor, &[remainder]);
        }
        if bytes.len() == 1 && constant.is_none() {
            return self.divide_aligned(bytes, divisor.bytes, &[remainder], 1);
        }
        // Division starts at the highest byte that is not 0. `steps[i]` finds byte i after that.
        let steps: Vec<BlockId> = bytes.iter().map(|_| self.new_block()).collect();
        let done = self.new_block();
        let after = |index: usize| index.checked_sub(1).map_or(done, |lower| steps[lower]);
        for (index, &byte) in bytes.iter().enumerate().rev() {
            let lower = self.new_block();
            if index > 0 {
                self.test(byte);
                self.jump_with(if index == 1 { 0.4 } else { 0.7 }, (Flag::Z, true), lower);
            }
            let most = (number.most >> (8 * index)).min(255) as u8;
            let is_hot = index < 2 && self.pace == Pace::Fastest || bytes.len() == 1;
            match constant {
                Some(divisor) if is_hot || most < divisor => {
                    self.divide_by_constant(byte, most, divisor, remainder)
                }
                _ => {
                    self.subtract_for_flags(&[byte], divisor.bytes);
                    self.jump_with(0.6, (Flag::C, false), steps[index]);
                    self.store(remainder);
                    self.op(Kind::Zero, byte);
                }
            }
            self.leave(after(index), lower);
        }
        for (index, &byte) in bytes.iter().enumerate().rev() {
            self.block = steps[index];
            let copies = match (self.pace, index) {
                (Pace::Fastest, 0) => 4,
                (Pace::Fastest, _) => 2,
                _ => 1,
            };
            self.divide_two_bytes(byte, remainder, divisor, copies);
            self.enter(after(index));
        }
    }

    /// Divides `remainder` and `byte`, whose quotient fits `byte`. The loop has `copies` bits in it.
    fn divide_two_bytes(
        &mut self,
        byte: Operand,
        remainder: Operand,
        divisor: Unsigned,
        copies: u8,
    ) {
        // Each comparison leaves the opposite of a quotient's bit in the carry, for the next shift.
        let find_bit = |out: &mut Self| {
            out.in_place(byte, |out| out.on_a(Kind::Slc));
            out.on_a(Kind::Slc);
            let [goes_in, next] = [out.new_block(), out.new_block()];
            if divisor.may_overflow() {
                out.jump_with(0.05, (Flag::C, true), goes_in);
            }
            out.op(Kind::Compare, divisor.bytes[0]);
            out.jump_with(0.5, (Flag::C, true), next);
            out.enter(goes_in);
            out.alu(AluOp::Sub, divisor.bytes[0]);
            if divisor.may_overflow() {
                out.on_a(Kind::SetFlag(Flag::C, false));
            }
            out.enter(next);
        };
        self.on_a(Kind::SetFlag(Flag::C, false));
        self.load(8 / copies);
        self.repeat(|out| out.in_place(remainder, |out| (0..copies).for_each(|_| find_bit(out))));
        self.load(byte);
        self.on_a(Kind::Slc);
        self.on_a(Kind::Not);
        self.store(byte);
    }

    /// The quotient replaces `byte`, which is at most `most`. The code of the quotient or of the
    /// remainder is dead if only the other is needed.
    fn divide_by_constant(&mut self, byte: Operand, most: u8, divisor: u8, remainder: Operand) {
        const MOST_COMPARISONS: u32 = 4;
        let number = self.copy(&[byte])[0];
        let Some(top_bit) = (most / divisor).checked_ilog2() else {
            self.assign(remainder, number);
            return self.op(Kind::Zero, byte);
        };
        // Halving after each addition rounds down just as halving at the end would.
        let (factor, shift) = reciprocal(most, divisor);
        self.load(number);
        for bit in factor.trailing_zeros()..shift {
            let is_added = bit > factor.trailing_zeros() && factor >> bit & 1 == 1;
            if is_added {
                self.alu(AluOp::Add, number);
            }
            self.on_a(if is_added { Kind::Src } else { Kind::Shr });
        }
        self.store(byte);
        if top_bit < MOST_COMPARISONS {
            self.load(number);
            for multiple in (0..=top_bit).rev().map(|bit| divisor << bit) {
                self.op(Kind::Compare, multiple);
                self.when(Flag::C, false, |out| out.alu(AluOp::Sub, multiple));
            }
        } else {
            let rest = self.multiply_byte_by(byte, divisor.wrapping_neg(), number);
            self.load(rest);
        }
        self.store(remainder);
    }
}

/// The factor and the least shift that divide every number up to `most` exactly.
fn reciprocal(most: u8, divisor: u8) -> (u32, u32) {
    let divisor = u32::from(divisor);
    let mut candidates = (0..=16).map(|shift| ((1_u32 << shift).div_ceil(divisor), shift));
    let is_exact = |&(factor, shift): &(u32, u32)| {
        (0..=u32::from(most)).all(|number| (number * factor) >> shift == number / divisor)
    };
    candidates.find(is_exact).expect("16 bits are enough for any two bytes")
}
