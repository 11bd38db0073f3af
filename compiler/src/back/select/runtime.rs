//! The run-time routines: long operations that are written out once and shared where that pays.

use super::divide::Division;
use super::emit::{Bytes, Emitter};
use super::parallel_copy::Move;
use crate::back::lir::{BlockId, Exit, Kind, Operand};
use crate::middle::analysis::Range;
use crate::middle::ssa::{FunctionId, Value};
use crate::support::choice::{Choice, Choices, Subject};
use crate::support::origin::{Author, Origin};
use rustc_hash::FxHashMap;
use std::mem::discriminant;

/// A routine, with the operands that it must cope with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routine {
    Read {
        width: u8,
    },
    Print(Range),
    /// The second input is an unsigned factor, which may be the narrower.
    Multiply {
        width: u8,
        factor_width: u8,
    },
    /// Gives the quotient and the remainder.
    Divide(Division),
}

impl Routine {
    fn name(self) -> &'static str {
        match self {
            Self::Read { .. } => "readnumber",
            Self::Print(_) => "printnumber",
            Self::Multiply { .. } => "multiply",
            Self::Divide(_) => "divide",
        }
    }

    /// One that does the work of both.
    fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::Read { width }, Self::Read { width: other }) => {
                Self::Read { width: width.max(other) }
            }
            (Self::Print(range), Self::Print(other)) => Self::Print(range.join(other)),
            (
                Self::Multiply { width, factor_width },
                Self::Multiply { width: other, factor_width: other_factor },
            ) => Self::Multiply {
                width: width.max(other),
                factor_width: factor_width.max(other_factor),
            },
            (Self::Divide(one), Self::Divide(other)) => Self::Divide(Division {
                dividend: one.dividend.join(other.dividend),
                divisor: one.divisor.join(other.divisor),
            }),
            _ => unreachable!("only routines of one kind merge"),
        }
    }

    pub fn input_widths(self) -> Vec<u8> {
        match self {
            Self::Read { .. } => vec![],
            Self::Print(range) => vec![range.width()],
            Self::Multiply { width, factor_width } => vec![width, factor_width],
            Self::Divide(division) => vec![division.dividend_width(), division.divisor_width()],
        }
    }

    /// Whether it changes an input.
    fn uses_up(self, input: usize) -> bool {
        match self {
            Self::Multiply { .. } => input == 1,
            Self::Divide(division) => input == 0 || division.divisor.may_be_negative(),
            Self::Read { .. } | Self::Print(_) => true,
        }
    }

    fn write(self, out: &mut Emitter, inputs: &[Bytes]) -> Vec<Bytes> {
        if let Some(outputs) = out.write_quickly(self, inputs) {
            return outputs;
        }
        match self {
            Self::Read { width } => vec![out.read_number(width)],
            Self::Print(range) => vec![[out.print_number(&inputs[0], range)].into_iter().collect()],
            Self::Multiply { .. } => vec![out.multiply(&inputs[0], &inputs[1])],
            Self::Divide(division) => {
                vec![inputs[0].clone(), out.divide(division, &inputs[0], &inputs[1])]
            }
        }
    }
}

/// An instruction that needs a routine.
pub type Site = (FunctionId, Value);

#[derive(Clone, Debug)]
struct Subroutine {
    entry: BlockId,
    inputs: Vec<Bytes>,
    outputs: Vec<Bytes>,
    /// Whether its only input and its only output are single bytes that travel in A.
    takes_a: bool,
    gives_a: bool,
}

struct Group {
    routine: Routine,
    users: usize,
    written: Option<Subroutine>,
}

#[derive(Default)]
pub struct Runtime {
    groups: Vec<Group>,
    group_of: FxHashMap<Site, usize>,
}

impl Runtime {
    /// Each request has a site, whether the handler runs it, its routine, and whether it is too hot
    /// to share that.
    pub fn plan(requests: &[(Site, bool, Routine, bool)], choices: &Choices) -> Self {
        let mut plan = Self::default();
        let mut counts = FxHashMap::default();
        requests.iter().filter(|request| !request.3).for_each(|(_, in_handler, r, _)| {
            *counts.entry((*in_handler, discriminant(r))).or_insert(0) += 1
        });
        let mut shared = FxHashMap::default();
        for &(site, in_handler, routine, is_apart) in requests {
            let key = (in_handler, discriminant(&routine));
            let is_alone = is_apart
                || counts[&key] == 1
                || choices.wants(Choice::OwnRoutine(Subject::of(site)));
            let index = if is_alone {
                plan.groups.len()
            } else {
                *shared.entry(key).or_insert(plan.groups.len())
            };
            match plan.groups.get_mut(index) {
                Some(group) => {
                    (group.routine, group.users) = (group.routine.merge(routine), group.users + 1)
                }
                None => plan.groups.push(Group { routine, users: 1, written: None }),
            }
            plan.group_of.insert(site, index);
        }
        plan
    }

    pub fn routines(&self) -> impl Iterator<Item = Routine> {
        self.groups.iter().map(|group| group.routine)
    }

    /// The routine that will serve a site.
    pub fn at(&self, site: Site) -> Option<Routine> {
        self.group_of.get(&site).map(|&index| self.groups[index].routine)
    }

    /// Runs a site's routine, and gives its outputs in variables that nothing else changes.
    pub fn run(&mut self, out: &mut Emitter, site: Site, mut inputs: Vec<Bytes>) -> Vec<Bytes> {
        let group = &mut self.groups[self.group_of[&site]];
        let (routine, caller) = (group.routine, out.origin);
        if group.users == 1 {
            for (index, input) in inputs.iter_mut().enumerate() {
                if routine.uses_up(index) {
                    *input = out.copy(input);
                }
            }
            out.origin.author = Author::Routine(routine.name());
            let outputs = routine.write(out, &inputs);
            out.origin = caller;
            return outputs;
        }
        let subroutine = group.written.get_or_insert_with(|| write_subroutine(out, routine));
        let mut moves: Vec<_> = subroutine
            .inputs
            .iter()
            .flatten()
            .zip(inputs.iter().flatten())
            .map(|(&target, &source)| Move { target, source })
            .collect();
        if subroutine.takes_a {
            moves[0].target = Operand::A;
        }
        out.move_all(moves);
        out.on_a(Kind::Call(subroutine.entry));
        if subroutine.gives_a {
            return vec![[out.keep()].into_iter().collect()];
        }
        subroutine.outputs.iter().map(|output| out.copy(output)).collect()
    }
}

fn write_subroutine(out: &mut Emitter, routine: Routine) -> Subroutine {
    let caller = (out.block, std::mem::replace(&mut out.origin, Origin::routine(routine.name())));
    let entry = out.new_block();
    out.block = entry;
    let inputs: Vec<_> =
        routine.input_widths().into_iter().map(|width| out.variables(width)).collect();
    let takes_a = matches!(routine, Routine::Print(range) if range.width() == 1);
    let gives_a = routine == Routine::Read { width: 1 };
    if takes_a {
        out.store(inputs[0][0]);
    }
    let outputs = if gives_a && out.reads_by_counting() {
        out.read_byte_in_subroutine();
        vec![]
    } else {
        routine.write(out, &inputs)
    };
    outputs.iter().filter(|_| gives_a).for_each(|output| out.load(output[0]));
    out.finish(Exit::Return);
    (out.block, out.origin) = caller;
    Subroutine { entry, inputs, outputs, takes_a, gives_a }
}
