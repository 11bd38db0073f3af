//! Tests what the analyses claim against one step of a run.
//!
//! An unsound range need not spoil the output of the program that shows it. Here it fails at once.
//! A width is tested by doing the step again with the bytes that are not kept turned to rubbish.

use crate::middle::analysis::{Comparison, Fact, Narrowed};
use crate::middle::ssa::Operand::{self, Address, Int};
use crate::middle::ssa::{Event, Exit, Frame, FunctionId, Instr, Op, Test, Value, Variable};
use crate::middle::ssa::{Function, compute};

/// Fails with the claim, in words.
type Verdict = Result<(), String>;

struct Step<'a> {
    narrowed: &'a Narrowed,
    frame: &'a Frame,
    id: FunctionId,
    function: &'a Function,
}

pub fn test(narrowed: &Narrowed, frame: &Frame, event: Event) -> Verdict {
    let (id, function) = (frame.function, &narrowed.program.functions[frame.function]);
    let step = Step { narrowed, frame, id, function };
    let verdict = match event {
        Event::Entered => step.entry(),
        Event::Starts(instr) => step.operands(instr),
        Event::Finished(instr) => step.result(instr),
        Event::Leaves(side) => step.exit(side),
    };
    verdict.map_err(|claim| format!("in b{} of function {}, {claim}", frame.block.raw(), id.raw()))
}

fn require(holds: bool, claim: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(claim()) }
}

/// The low bytes of a number, at the top of a word.
fn low(number: i32, bytes: u8) -> i32 {
    number.unbounded_shl(32 - 8 * u32::from(bytes))
}

impl Step<'_> {
    fn entry(&self) -> Verdict {
        let known = &self.narrowed.facts.functions[self.id];
        let refinements = known.on_entry(self.frame.block).ok_or("no run was to get here")?;
        refinements.iter().try_for_each(|&(value, fact)| self.is_within(value, fact))?;
        self.function.blocks[self.frame.block].params.iter().try_for_each(|&p| self.definition(p))
    }

    fn definition(&self, value: Value) -> Verdict {
        let facts = &self.narrowed.facts;
        self.is_within(value, facts.functions[self.id].values[value])?;
        let Some(Address(array, _)) = self.frame.get(value.into()) else { return Ok(()) };
        require(facts.points_to.of_operand(self.id, &value.into()).contains(&array), || {
            format!("v{} points into a{}, which its points-to set lacks", value.raw(), array.raw())
        })
    }

    fn is_within(&self, value: Value, claim: Fact) -> Verdict {
        let Some(actual) = self.frame.get(value.into()).map(|datum| self.claim(datum)) else {
            return Ok(());
        };
        // A reference must be within a range of numbers wherever its array is placed.
        let range = if claim.base.is_some() { actual.range } else { actual.numbers() };
        let is_in_base = claim.base.is_none() || claim.base == actual.base;
        require(is_in_base && range.is_within(claim.range), || {
            format!("v{} is {actual}, outside its range {claim}", value.raw())
        })
    }

    fn operands(&self, instr: &Instr) -> Verdict {
        let Narrowed { facts, widths, .. } = self.narrowed;
        if let (Op::Store, Some(Some(Address(array, _)))) =
            (instr.op, instr.args.first().map(|&address| self.frame.get(address)))
        {
            let claim = || format!("a{} is written, and was to be constant", array.raw());
            require(facts.points_to.is_written[array], claim)?;
        }
        let needed = |index| match instr.op {
            Op::Copy | Op::Binary(_) | Op::SignExtend(_) => 0,
            Op::Load if self.width(instr.result) == 0 => 0,
            Op::Load | Op::Store if index == 0 => facts.target.address_bytes,
            Op::Call(callee) => self.parameter_width(callee, index),
            Op::Set(Variable::Global(global)) => widths.globals[global],
            Op::PrintNumber => 4,
            _ => 1,
        };
        instr.args.iter().enumerate().try_for_each(|(index, &arg)| self.gives(arg, needed(index)))
    }

    fn result(&self, instr: &Instr) -> Verdict {
        self.definition(instr.result)?;
        let (widths, width) = (&self.narrowed.widths, self.width(instr.result));
        let source = match instr.op {
            Op::Call(callee) => widths.results[widths.calls.family[callee]],
            Op::Get(Variable::Global(global)) => widths.globals[global],
            _ => width,
        };
        let kept: Vec<_> = instr.args.iter().map(|&arg| self.as_kept(arg).map(Int)).collect();
        let is_right = match (compute(instr.op, &kept), self.exact(instr.result.into())) {
            (Some(Int(narrow)), Some(exact)) => low(narrow, width) == low(exact, width),
            _ => true,
        };
        require(is_right && source >= width, || {
            format!("v{} needs bytes of its operands that are not kept", instr.result.raw())
        })
    }

    fn exit(&self, side: usize) -> Verdict {
        let Narrowed { facts, widths, .. } = self.narrowed;
        let exit = &self.function.blocks[self.frame.block].exit;
        match exit {
            Exit::Branch(test, sides, _) => self.branch(*test, *sides, side == 0)?,
            Exit::Return(result) => {
                self.gives(*result, widths.results[widths.calls.family[self.id]])?;
            }
            Exit::TailCall(callee, args) => {
                let mut args = args.iter().enumerate();
                args.try_for_each(|(at, &arg)| self.gives(arg, self.parameter_width(*callee, at)))?;
            }
            Exit::Jump(_) | Exit::Halt | Exit::Fault(_) => {}
        }
        let Some(edge) = exit.edges().get(side) else { return Ok(()) };
        require(facts.functions[self.id].feasible[self.frame.block][side], || {
            format!("the edge to b{} is taken, and was to be dead", edge.target.raw())
        })?;
        let mut passed = edge.args.iter().zip(&self.function.blocks[edge.target].params);
        passed.try_for_each(|(&arg, &param)| self.gives(arg, self.width(param)))
    }

    fn branch(&self, test: Test, sides: [Operand; 2], holds: bool) -> Verdict {
        match sides.map(|side| self.frame.get(side)) {
            [Some(Address(one, _)), Some(Address(other, _))] if one != other => {
                let is_compared = &self.narrowed.facts.points_to.is_compared;
                return require(
                    test == Test::Less || is_compared[one] && is_compared[other],
                    || format!("a{} and a{} are compared, and may overlap", one.raw(), other.raw()),
                );
            }
            [Some(Address(..)), Some(Address(..))] | [Some(Int(_)), Some(Int(_))] => {}
            _ => return Ok(()),
        }
        let comparison = Comparison::of(test, sides.map(|side| self.claim(side)));
        let [left, right] =
            sides.map(|side| low(self.as_kept(side).unwrap_or(0), comparison.bytes()));
        let outcome = match comparison {
            Comparison::Equal(_) => left == right,
            Comparison::Unsigned(_) => left.cast_unsigned() < right.cast_unsigned(),
            Comparison::Difference(_) => left.wrapping_sub(right) < 0,
            Comparison::Signed(_) => left < right,
        };
        require(outcome == holds, || format!("the comparison {comparison:?} goes the wrong way"))
    }

    /// Whether so many low bytes of an operand are right.
    fn gives(&self, operand: Operand, bytes: u8) -> Verdict {
        let (Some(value), Some(exact)) = (operand.value(), self.exact(operand)) else {
            return Ok(());
        };
        require(self.as_kept(operand).is_some_and(|n| low(n, bytes) == low(exact, bytes)), || {
            format!("v{} keeps {} bytes, and {bytes} are used", value.raw(), self.width(value))
        })
    }

    /// An operand as a number, with every array at its highest address.
    fn exact(&self, operand: Operand) -> Option<i32> {
        Some(self.claim(self.frame.get(operand)?).numbers().high)
    }

    /// The same, with every byte inverted that is neither kept nor follows from the range.
    fn as_kept(&self, operand: Operand) -> Option<i32> {
        let width = operand.value().map_or(4, |value| self.width(value));
        let is_whole = width >= self.claim(operand).numbers().width();
        Some(self.exact(operand)? ^ if is_whole { 0 } else { -1 << (8 * width) })
    }

    fn claim(&self, operand: Operand) -> Fact {
        self.narrowed.facts.at(&self.narrowed.program, self.id, self.frame.block, operand)
    }

    fn width(&self, value: Value) -> u8 {
        self.narrowed.widths.values[self.id][value]
    }

    fn parameter_width(&self, callee: FunctionId, index: usize) -> u8 {
        self.narrowed.widths.values[callee][self.narrowed.program.functions[callee].params()[index]]
    }
}
