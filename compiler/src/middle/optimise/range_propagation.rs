//! Value range propagation (VRP) applies what the ranges prove: constant values, decided branches
//! and needless wrapping. A constant is a range of one value, so this is also conditional constant
//! propagation, across functions.
//!
//! ```text
//! before                          | after value range propagation
//! function main                   | function main
//!   b0:                           |   b0:
//!     v0 = readchar               |     v0 = readchar
//!     v1 = and v0, 255            |     v1 = and v0, 255
//!     if v1 < 300 then b1 else b2 |     jump b1
//!   b1:                           |   b1:
//!     printchar v1                |     printchar v0
//!     halt                        |     halt
//!   b2:                           |
//!     printchar 33                |
//!     halt                        |
//! ```
//!
//! It needs the ranges of the program as it stands, and promises to add no instruction. See Wegman
//! and Zadeck, *Constant Propagation with Conditional Branches*.

use super::Context;
use super::algebra::Operation;
use crate::middle::analysis::{Facts, FunctionFacts, Range};
use crate::middle::ssa::{Binary, Block, Exit, Instr, Op, Operand, Program, Substitution};

pub fn propagate_ranges(program: &mut Program, facts: &Facts, _: &Context) -> bool {
    let mut changed = false;
    for (function, known) in program.functions.iter_mut().zip(&facts.functions) {
        let uses = function.use_counts();
        let definitions = function.binary_definitions();
        let mut substitution = Substitution::new(function);
        for (id, block) in function.blocks.iter_mut_enumerated().filter(|(id, _)| known.runs(*id)) {
            let constants =
                block.defined_values().filter_map(|v| Some((v, known.values[v].constant()?)));
            let copies =
                block.instrs.iter().filter_map(|i| Some((i.result, unchanged_operand(i, known)?)));
            for (value, by) in copies.chain(constants).filter(|&(value, _)| uses[value] > 0) {
                substitution.replace(value, by);
                changed = true;
            }
            if let Exit::Branch(_, sides, _) = &mut block.exit
                && let Some(narrower) = sides[0]
                    .value()
                    .and_then(|sum| narrower_test(definitions[sum]?, sides[1], known))
            {
                (*sides, changed) = (narrower, true);
            }
            changed |= cut_dead_ends(block, known, known.feasible[id]);
        }
        substitution.apply(function);
        function.order_blocks();
    }
    changed
}

/// The operand that an instruction passes on as it is, for every value that it can have.
fn unchanged_operand(instr: &Instr, known: &FunctionFacts) -> Option<Operand> {
    let unchanged = match (instr.op, instr.args.get(1)) {
        (Op::SignExtend(bytes), _) => Range::signed(bytes),
        (Op::Binary(Binary::And), Some(&Operand::Int(mask)))
            if mask > 0 && mask & mask.wrapping_add(1) == 0 =>
        {
            Range::new(0, mask)
        }
        (Op::Binary(Binary::Rem), Some(&Operand::Int(divisor))) if divisor > 0 => {
            Range::new(0, divisor - 1)
        }
        _ => return None,
    };
    let fact = known.values[instr.args[0].value()?];
    (fact.base.is_none() && fact.range.is_within(unchanged)).then_some(instr.args[0])
}

/// `x + a < b` is `x < b - a` if nothing overflows. That pays where the sum is the wider.
fn narrower_test(
    (op, [term, addend]): Operation,
    bound: Operand,
    known: &FunctionFacts,
) -> Option<[Operand; 2]> {
    let (Binary::Add, Operand::Int(addend), Operand::Int(bound)) = (op, addend, bound) else {
        return None;
    };
    let range = known.values[term.value()?].numbers();
    let sums = Range::new(range.low.checked_add(addend)?, range.high.checked_add(addend)?);
    (range.width() < sums.width()).then_some([term, bound.checked_sub(addend)?.into()])
}

fn cut_dead_ends(block: &mut Block, known: &FunctionFacts, feasible: [bool; 2]) -> bool {
    // Such an instruction is a call that never returns.
    if let Some(last) = block.instrs.iter().position(|instr| known.values[instr.result].is_never())
    {
        let was_cut = last + 1 == block.instrs.len() && matches!(block.exit, Exit::Halt);
        block.instrs.truncate(last + 1);
        block.exit = Exit::Halt;
        return !was_cut;
    }
    let Exit::Branch(_, _, edges) = &block.exit else { return false };
    let is_decided = feasible[0] != feasible[1];
    if is_decided {
        block.exit = Exit::Jump(edges[usize::from(feasible[1])].clone());
    }
    is_decided
}
