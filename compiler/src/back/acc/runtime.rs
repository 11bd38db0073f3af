//! The routines for what the machine lacks. Each takes its first operand in ACC and its second in
//! a variable, and gives its result in ACC.

use super::code::Argument::{self, Address, Nothing, Number, Stack};
use super::code::{Code, Label, Line};
use crate::support::origin::Origin;
use tiny_lemon_vm::acc::Operation::{self, *};
use tiny_lemon_vm::acc::{INPUT, OUTPUT};

/// The most words that a routine takes on the stack: a return address, an end mark and ten digits.
pub const STACK_WORDS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    ReadNumber,
    PrintNumber,
    And,
    ShiftLeft,
    ShiftRight,
}

/// The instructions after one label.
type Part = Vec<(Operation, Argument)>;

impl Routine {
    pub fn name(self) -> &'static str {
        match self {
            Self::ReadNumber => "readnumber",
            Self::PrintNumber => "printnumber",
            Self::And => "bit-and",
            Self::ShiftLeft => "shl",
            Self::ShiftRight => "shr",
        }
    }

    pub fn write(self, code: &mut Code, entry: Label, second: Argument) {
        let name = self.name();
        let inner = [1, 2, 3, 4].map(|part| code.labels.push(format!("{name}.{part}")));
        let words = ["a", "b", "c"].map(|word| code.variable(format!("{name}.{word}")));
        let labels = inner.map(Argument::Label);
        let parts = match self {
            Self::ReadNumber => read_number(labels, words),
            Self::PrintNumber => print_number(labels, words),
            Self::And => and(labels, words, second),
            Self::ShiftLeft => shift(Mul, labels, words, second),
            Self::ShiftRight => shift(Div, labels, words, second),
        };
        for (label, part) in [entry].into_iter().chain(inner).zip(parts) {
            let lines = part.into_iter().map(|(operation, argument)| Line::Do(operation, argument));
            let lines = [Line::Label(label)].into_iter().chain(lines);
            code.lines.extend(lines.map(|line| (line, Origin::routine(name))));
        }
    }
}

/// ACC holds each character less `'-'`, and then less `'9' + 1`.
#[rustfmt::skip]
fn read_number([skip, next, digit, done]: [Argument; 4], [n, sign, d]: [Argument; 3]) -> Vec<Part> {
    let [space, minus, zero] = [b' ', b'-', b'0'].map(i32::from);
    vec![
        vec![(Ld, Number(0)), (St, n), (Ld, Number(1)), (St, sign)],
        vec![(Ld, Address(INPUT)), (Sub, Number(0)), (Je, done), (Sub, Number(space)), (Jle, skip),
             (Sub, Number(minus - space)), (Jne, digit), (Ld, Number(-1)), (St, sign)],
        vec![(Ld, Address(INPUT)), (Sub, Number(minus))],
        vec![(Sub, Number(zero - minus)), (Jl, done), (St, d), (Sub, Number(10)), (Jge, done),
             (Ld, n), (Mul, Number(10)), (Add, d), (St, n), (Jmp, next)],
        vec![(Ld, n), (Mul, sign), (Ret, Nothing)],
    ]
}

/// Pushes the digits over a 0, then pops and prints them. The least number cannot be negated, so a
/// negative one gives up its last digit to a division by -10.
#[rustfmt::skip]
fn print_number([digit, rest, print, done]: [Argument; 4], [n, count, _]: [Argument; 3]) -> Vec<Part> {
    let [minus, zero] = [b'-', b'0'].map(|character| Number(character.into()));
    vec![
        vec![(St, n), (Ld, Number(0)), (St, count), (Push, Nothing), (Add, n), (Jge, digit),
             (Ld, minus), (St, Address(OUTPUT)), (Ld, Number(1)), (St, count),
             (Ld, n), (Rem, Number(-10)), (Mul, Number(-1)), (Add, zero), (Push, Nothing),
             (Ld, n), (Div, Number(-10)), (Jmp, rest)],
        vec![(Rem, Number(10)), (Add, zero), (Push, Nothing), (Ld, n), (Div, Number(10))],
        vec![(St, n), (Jne, digit)],
        vec![(Ld, Stack(0)), (Pop, Nothing), (Sub, Number(0)), (Je, done), (St, Address(OUTPUT)),
             (Ld, count), (Add, Number(1)), (St, count), (Jmp, print)],
        vec![(Ld, count), (Ret, Nothing)],
    ]
}

/// A bit at a time from the lowest, until what is left of `a` is all zeros or all ones.
#[rustfmt::skip]
fn and([bit, ones, zeros, _]: [Argument; 4], [a, weight, sum]: [Argument; 3], b: Argument) -> Vec<Part> {
    vec![
        vec![(St, a), (Ld, Number(0)), (St, sum), (Ld, Number(1))],
        vec![(St, weight), (Ld, a), (Sub, Number(0)), (Je, zeros), (Add, Number(1)), (Je, ones),
             (Ld, a), (Mul, b), (Rem, Number(2)), (Mul, weight), (Add, sum), (St, sum),
             (Ld, a), (Div, Number(2)), (St, a), (Ld, b), (Div, Number(2)), (St, b),
             (Ld, weight), (Mul, Number(2)), (Jmp, bit)],
        vec![(Ld, b), (Mul, weight), (Add, sum), (Ret, Nothing)],
        vec![(Ld, sum), (Ret, Nothing)],
    ]
}

#[rustfmt::skip]
fn shift(step: Operation, [again, done, ..]: [Argument; 4], [a, ..]: [Argument; 3], count: Argument) -> Vec<Part> {
    vec![
        vec![(St, a), (Ld, count), (Rem, Number(32))],
        vec![(Je, done), (St, count), (Ld, a), (step, Number(2)), (St, a),
             (Ld, count), (Sub, Number(1)), (Jmp, again)],
        vec![(Ld, a), (Ret, Nothing)],
    ]
}
