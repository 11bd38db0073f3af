//! Arithmetic that spends bytes to save steps. Each routine stops early on small operands.
//!
//! Every one takes any operands in the ranges that it is given, and changes none of its inputs.

mod arrays;
mod decimal;
mod divide;
mod estimate;
mod multiply;
mod shift;

pub use arrays::Cursor;
pub use estimate::Odds;

use super::Selector;
use super::emit::{Bytes, Emitter};
use super::runtime::Routine;
use crate::back::lir::{BlockId, Kind, Operand};
use crate::middle::ssa::{self, Binary, Instr, Op};
use crate::support::choice::{Choice, Subject};
use crate::support::frequency::{Frequency, Probability};
use tiny_lemon_vm::isa::{AluOp, Flag};

/// How many operations get code of their own where bytes are free. The rest share routines, which
/// bounds the time that compiling takes.
const MOST_COPIES: usize = 16;
/// The same for operations on a constant, whose code is shorter.
const MOST_SPECIALISED: usize = 100;

/// How much code an operation may take to save steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Pace {
    #[default]
    Short,
    /// Only for reading a number, where a few bytes save half the steps.
    Brisk,
    Quick,
    Fastest,
}

/// The least frequencies at which an operation is among the hottest few.
#[derive(Clone, Copy, Debug, Default)]
pub struct Thresholds {
    copied: Frequency,
    specialised: Frequency,
}

fn is_long(instr: &Instr) -> bool {
    use Binary::*;
    matches!(instr.op, Op::Binary(Mul | Div | Rem) | Op::ReadNumber | Op::PrintNumber)
}

fn constant_of(instr: &Instr) -> Option<ssa::Operand> {
    instr.args.get(1).copied().filter(|operand| operand.is_constant())
}

impl Selector<'_> {
    pub(super) fn find_thresholds(&mut self) {
        let (mut general, mut constant) = (vec![], vec![]);
        for (function, profile) in self.narrowed.program.functions.iter().zip(&self.profile) {
            for (block, &runs) in function.blocks.iter().zip(profile) {
                for instr in block.instrs.iter().filter(|instr| is_long(instr)) {
                    if constant_of(instr).is_some() { &mut constant } else { &mut general }
                        .push(runs);
                }
            }
        }
        let threshold = |mut all: Vec<Frequency>, most: usize| {
            all.sort_by(|one, other| other.total_cmp(one));
            all.get(most).copied().unwrap_or(0.0)
        };
        self.thresholds = Thresholds {
            copied: threshold(general, MOST_COPIES).max(1.0),
            specialised: threshold(constant, MOST_SPECIALISED),
        };
    }

    /// Operations that could share a routine have one pace, so that they still can.
    pub(super) fn pace(&self, instr: &Instr) -> Pace {
        let op = match instr.op {
            Op::Binary(Binary::Rem) => Op::Binary(Binary::Div),
            Op::Binary(Binary::Shl | Binary::Shr) if self.width(instr.result) > 1 => instr.op,
            Op::Binary(Binary::Shr) if self.range(instr.args[0]).width() > 1 => instr.op,
            op if is_long(instr) => op,
            _ => return Pace::Short,
        };
        let choice = Choice::Hurry(Subject::of((op, constant_of(instr))));
        let paces: &[Pace] = match op {
            Op::ReadNumber => &[Pace::Short, Pace::Brisk, Pace::Quick, Pace::Fastest],
            _ => &[Pace::Short, Pace::Quick, Pace::Fastest],
        };
        paces[self.choices.spend(choice, paces.len())]
    }

    /// Whether an operation of the block in hand is worth its own copy of a routine.
    pub(super) fn deserves_own_routine(&self, instr: &Instr) -> bool {
        let Some(profile) = self.profile.get(self.function) else { return false };
        let runs = profile[self.block];
        match constant_of(instr) {
            Some(_) => runs > self.thresholds.specialised && self.pace(instr) > Pace::Short,
            None => runs > self.thresholds.copied && self.choices.spends_freely(),
        }
    }
}

fn zeros(count: usize) -> Bytes {
    Bytes::from_elem(Operand::ZERO, count)
}

impl Emitter {
    /// Writes a routine and gives its outputs, unless the short one is wanted or is as quick.
    pub(super) fn write_quickly(
        &mut self,
        routine: Routine,
        inputs: &[Bytes],
    ) -> Option<Vec<Bytes>> {
        Some(match routine {
            _ if self.pace == Pace::Short => return None,
            Routine::Read { width: 0 | 1 } => return None,
            Routine::Read { width } if self.pace == Pace::Brisk => {
                vec![self.read_number_briskly(width)]
            }
            Routine::Read { width } => vec![self.read_number_quickly(width)],
            Routine::Print(range) => {
                vec![Bytes::from_slice(&[self.print_number_quickly(&inputs[0], range)])]
            }
            Routine::Multiply { width, .. } => {
                vec![self.multiply_quickly(&inputs[0], &inputs[1], &zeros(width.into()))]
            }
            Routine::Divide(division) => {
                self.divide_quickly(division, &inputs[0], &inputs[1]).into()
            }
        })
    }
}

/// The idioms of the routines. Unlike those of the short ones, they do not keep A.
impl Emitter {
    /// As `jump_if`, for a jump that is taken with these odds.
    pub(super) fn jump_with(
        &mut self,
        odds: Probability,
        (flag, state): (Flag, bool),
        target: BlockId,
    ) {
        self.odds.insert(self.block, (target, odds));
        self.jump_if(flag, state, target);
    }

    /// As `when`, for work that is done with these odds.
    pub(super) fn sometimes(
        &mut self,
        odds: Probability,
        (flag, state): (Flag, bool),
        work: impl FnOnce(&mut Self),
    ) {
        let after = self.new_block();
        self.jump_with(1.0 - odds, (flag, !state), after);
        work(self);
        self.enter(after);
    }

    /// Jumps away, and goes on in `next`.
    fn leave(&mut self, target: BlockId, next: BlockId) {
        self.enter(target);
        self.block = next;
    }

    /// Sets Z if all the bytes are 0.
    fn test_all(&mut self, bytes: &[Operand]) {
        self.test(bytes[0]);
        bytes[1..].iter().for_each(|&byte| self.alu(AluOp::Ora, byte));
    }

    /// Applies `first` to the first byte and `rest` to the others, with the carry passing along.
    fn shift_each<'a>(&mut self, bytes: impl IntoIterator<Item = &'a Operand>, kinds: [Kind; 2]) {
        for (index, &byte) in bytes.into_iter().enumerate() {
            self.load(byte);
            self.on_a(kinds[index.min(1)]);
            self.store(byte);
        }
    }

    fn double(&mut self, number: &[Operand]) {
        self.shift_each(number, [Kind::Shl, Kind::Slc]);
    }

    fn complement(&mut self, number: &[Operand]) {
        self.shift_each(number, [Kind::Not; 2]);
    }

    /// `target = target op other`, with the first of `ops` for the lowest byte that can change.
    fn update(&mut self, ops: [AluOp; 2], target: &[Operand], other: &[Operand]) {
        let pairs = target.iter().zip(other).skip_while(|pair| *pair.1 == Operand::ZERO);
        for (index, (&byte, &other)) in pairs.enumerate() {
            self.load(byte);
            self.alu(ops[index.min(1)], other);
            self.store(byte);
        }
    }

    fn increase(&mut self, target: &[Operand], addend: &[Operand]) {
        self.update([AluOp::Add, AluOp::Adc], target, addend);
    }

    fn decrease(&mut self, target: &[Operand], taken: &[Operand]) {
        self.update([AluOp::Sub, AluOp::Sbc], target, taken);
    }

    fn negate(&mut self, number: &[Operand]) {
        if self.pace < Pace::Fastest && number.len() > 2 {
            return self.negate_in_place(number);
        }
        for (index, &byte) in number.iter().enumerate() {
            self.on_a(Kind::Zero);
            self.alu(if index == 0 { AluOp::Sub } else { AluOp::Sbc }, byte);
            self.store(byte);
        }
    }

    /// Runs `work` if a byte is negative, which is taken to be seldom.
    fn if_negative(&mut self, byte: Operand, work: impl FnOnce(&mut Self)) {
        self.test(byte);
        self.sometimes(0.15, (Flag::N, true), work);
    }
}
