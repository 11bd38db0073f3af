//! `readnumber` and `printnumber`, at a cost that follows the count of digits.

use super::divide::{Unsigned, width_of};
use super::{Pace, zeros};
use crate::back::lir::{BlockId, DigitsEnd, Kind, Operand};
use crate::back::select::emit::{Bytes, Emitter, number_bytes};
use crate::middle::analysis::Range;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// A byte below this can take another digit, and so can a number with this as its top byte.
const ROOM_FOR_A_DIGIT: u8 = 25;

impl Emitter {
    /// As `read_number`, but the first digit is only stored, and a later one takes half the rounds.
    pub fn read_number_briskly(&mut self, width: u8) -> Bytes {
        let number = self.copy(&zeros(width.into()));
        let [first, is_digit, next, done] = [(); 4].map(|()| self.new_block());
        self.read_first_digit(first, done);
        self.store(number[0]);
        self.leave(next, is_digit);
        self.append_digit(&number);
        self.enter(next);
        self.next_digit(0.65, is_digit);
        self.enter(done);
        number
    }

    /// Skips blanks, and goes to `first` with a digit's value in A, or else to `done`. Flag U says
    /// that the digit is a 0 that stands for a minus sign.
    fn read_first_digit(&mut self, first: BlockId, done: BlockId) {
        self.on_a(Kind::SetFlag(Flag::U, false));
        self.skip_blanks();
        self.alu(AluOp::Sub, b'0' - 1);
        self.op(Kind::Compare, 10);
        self.jump_with(0.85, (Flag::C, true), first);
        self.op(Kind::Compare, b'-'.wrapping_sub(b'0'));
        self.jump_with(0.1, (Flag::Z, false), done);
        self.on_a(Kind::SetFlag(Flag::U, true));
        self.on_a(Kind::Zero);
        self.enter(first);
    }

    /// Reads a number modulo a width of at least two bytes. It works in one byte while that will do.
    pub fn read_number_quickly(&mut self, width: u8) -> Bytes {
        let number = self.copy(&zeros(width.into()));
        let [first, is_digit, done] = [(); 3].map(|()| self.new_block());
        self.read_first_digit(first, done);

        self.block = is_digit;
        let mut wider = self.new_block();
        self.op(Kind::Swap, number[0]);
        self.op(Kind::Compare, ROOM_FOR_A_DIGIT);
        self.jump_with(0.4, (Flag::C, false), wider);
        let old = self.keep();
        self.on_a(Kind::Shl);
        self.on_a(Kind::Shl);
        self.alu(AluOp::Add, old);
        self.on_a(Kind::Shl);
        self.alu(AluOp::Add, number[0]);
        self.enter(first);
        self.store(number[0]);
        self.next_digit(0.7, is_digit);
        self.leave(done, wider);
        self.op(Kind::Swap, number[0]);

        if self.pace == Pace::Fastest && width > 2 {
            let (again, digit) = (self.label(), self.keep());
            wider = self.new_block();
            self.subtract_for_flags(&number[1..2], &[ROOM_FOR_A_DIGIT.into()]);
            self.jump_with(0.2, (Flag::C, false), wider);
            self.load(digit);
            self.append_digit_quickly(&number[..2]);
            self.next_digit(0.55, again);
            self.leave(done, wider);
            self.load(digit);
        }
        let again = self.label();
        self.append_digit_quickly(&number);
        self.next_digit(if width > 2 { 0.7 } else { 0.55 }, again);
        self.enter(done);
        self.sometimes(0.1, (Flag::U, true), |out| out.negate(&number));
        number
    }

    /// Goes to `digit` with the next character's value in A, if it has one.
    fn next_digit(&mut self, odds: f32, digit: BlockId) {
        self.on_a(Kind::ReadChar);
        self.alu(AluOp::Sub, b'0');
        self.op(Kind::Compare, 10);
        self.jump_with(odds, (Flag::C, true), digit);
    }

    /// The number becomes the digit in A, and then gains twice its old value five times.
    fn append_digit_quickly(&mut self, number: &[Operand]) {
        let mut twice = Bytes::new();
        for (index, &byte) in number.iter().enumerate() {
            if index > 0 {
                self.on_a(Kind::Zero);
            }
            self.op(Kind::Swap, byte);
            self.on_a(if index == 0 { Kind::Shl } else { Kind::Slc });
            twice.push(self.keep());
        }
        if self.pace < Pace::Fastest {
            self.load(5);
            return self.repeat(|out| out.add_in_place(AluOp::Add, number, &twice));
        }
        self.increase(number, &twice);
        let eightfold = self.shift_left_unrolled(&twice, 2);
        self.increase(number, &eightfold);
    }

    /// Prints a number that lies in `range`, and gives the count of characters.
    pub fn print_number_quickly(&mut self, number: &[Operand], range: Range) -> Operand {
        let (number, count) = (self.copy(number), self.copy(&[Operand::ZERO])[0]);
        if range.may_be_negative() {
            self.if_negative(number[number.len() - 1], |out| {
                out.load(b'-');
                out.print_counted(count);
                out.negate(&number);
            });
        }
        let most = range.low.unsigned_abs().max(range.high.unsigned_abs());
        let number = &number[..width_of(most).min(number.len())];
        if self.pace == Pace::Fastest || most < 10_000 {
            self.print_by_powers(number, most, count);
        } else {
            self.print_by_hundreds(number, most, count);
        }
        count
    }

    fn print_counted(&mut self, count: Operand) {
        self.on_a(Kind::PrintChar);
        self.op(Kind::Up, count);
    }

    /// Finds the first digit's place, and from there subtracts each power of ten while it can.
    fn print_by_powers(&mut self, number: &[Operand], most: u32, count: Operand) {
        let top_place = |number: u32| number.checked_ilog10().unwrap_or(0);
        let places: Vec<_> = (0..=top_place(most)).map(|_| self.new_block()).collect();
        for length in 1..=number.len() {
            let longer = self.new_block();
            if length < number.len() {
                self.test_all(&number[length..]);
                self.jump_with(0.5, (Flag::Z, false), longer);
            }
            let first = top_place(1 << (8 * length - 8));
            let last = top_place(most.min(u32::MAX >> (32 - 8 * length)));
            for place in first..last {
                self.subtract_for_flags(number, &number_bytes(10_u32.pow(place + 1), length));
                self.jump_with(0.35, (Flag::C, true), places[place as usize]);
            }
            self.leave(places[last as usize], longer);
        }
        self.block = places[places.len() - 1];
        for place in (1..=top_place(most)).rev() {
            let power = 10_u32.pow(place);
            let length = width_of(most.min(power.saturating_mul(10) - 1));
            let bytes = number_bytes(power, length);
            let low = bytes.iter().take_while(|&&byte| byte == Operand::ZERO).count();
            let digit = self.count_powers(&number[low..length], &bytes[low..]);
            self.load(digit);
            self.print_counted(count);
            self.enter(places[place as usize - 1]);
        }
        self.load(number[0]);
        self.alu(AluOp::Add, b'0');
        self.print_counted(count);
    }

    /// Leaves `number` below `power`, and gives the digit for how often that went into it.
    fn count_powers(&mut self, number: &[Operand], power: &[Operand]) -> Operand {
        let digit = self.copy(&[(b'0' - 1).into()])[0];
        self.load(number[0]);
        let again = self.label();
        self.op(Kind::Up, digit);
        self.alu(AluOp::Sub, power[0]);
        let is_byte = number.len() == 2 && power[1] == Operand::ZERO;
        if is_byte {
            self.jump_with(0.6, (Flag::C, false), again);
        }
        for (&byte, &taken) in number.iter().zip(power).skip(1) {
            self.in_place(byte, |out| out.alu(AluOp::Sbc, taken));
        }
        self.jump_with(if is_byte { 0.5 } else { 0.8 }, (Flag::C, false), again);
        self.alu(AluOp::Add, power[0]);
        self.store(number[0]);
        // What is left below a power of one byte is only read as one byte.
        if !is_byte {
            self.update([AluOp::Adc; 2], &number[1..], &power[1..]);
        }
        digit
    }

    /// Each long division gives two digits, which wait on the stack.
    fn print_by_hundreds(&mut self, number: &[Operand], most: u32, count: Operand) {
        let end = DigitsEnd::Sentinel;
        self.on_a(Kind::BeginDigits { most: most.ilog10() as u8 + 1, end });
        let [again, has_tens, done] = [self.label(), self.new_block(), self.new_block()];
        let pair = self.copy(&[Operand::ZERO])[0];
        let hundred = Unsigned { bytes: &[100.into()], least: 100, most: 100 };
        self.divide_long(number, hundred, &[pair]);
        let tens = self.count_powers(&[pair], &[10.into()]);
        self.load(pair);
        self.alu(AluOp::Add, b'0');
        self.on_a(Kind::PushDigit);
        self.op(Kind::Up, count);
        self.jump_with(0.5, (Flag::U, true), has_tens);
        self.subtract_for_flags(&[tens], &[b'0'.into()]);
        self.jump_with(0.5, (Flag::Z, true), done);
        self.enter(has_tens);
        self.op(Kind::PushDigit, tens);
        self.op(Kind::Up, count);
        self.jump_with(0.66, (Flag::U, true), again);
        self.enter(done);
        self.on_a(Kind::PrintDigits { raw: false, end });
    }
}
