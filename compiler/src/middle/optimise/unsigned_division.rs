//! Makes a small dividend that may be negative positive, by adding a multiple of the divisor.

use crate::middle::analysis::{Facts, Range};
use crate::middle::ssa::{Args, Binary, Instr, Op, Operand, Program};

/// Says whether it changed any. Unsigned division is shorter, and often needs fewer bytes.
pub fn raise_dividends(program: &mut Program, facts: &Facts) -> bool {
    let mut raises = vec![];
    for (id, function) in program.functions.iter_enumerated() {
        for (at, block) in function.blocks.iter_enumerated() {
            for (index, instr) in block.instrs.iter().enumerate() {
                if let (Op::Binary(Binary::Div | Binary::Rem), &[dividend, Operand::Int(divisor)]) =
                    (instr.op, &instr.args[..])
                    && let Some(times) =
                        multiple_to_add(facts.at(program, id, at, dividend).numbers(), divisor)
                {
                    raises.push((id, at, index, times, times * divisor));
                }
            }
        }
    }
    for &(id, at, index, times, added) in raises.iter().rev() {
        let function = &mut program.functions[id];
        let mut division = function.blocks[at].instrs[index].clone();
        let add = |result, operand, number: i32, origin| Instr {
            result,
            op: Op::Binary(Binary::Add),
            args: Args::from_slice(&[operand, number.into()]),
            origin,
        };
        let (origin, result) = (division.origin, division.result);
        let taken_back = if division.op == Op::Binary(Binary::Div) { -times } else { 0 };
        let raised = add(function.new_value(origin.span), division.args[0], added, origin);
        (division.args[0], division.result) =
            (raised.result.into(), function.new_value(origin.span));
        let lowered = add(result, division.result.into(), taken_back, origin);
        function.blocks[at].instrs.splice(index..=index, [raised, division, lowered]);
    }
    !raises.is_empty()
}

/// How many times the divisor to add, if the sum is then short to divide.
fn multiple_to_add(dividend: Range, divisor: i32) -> Option<i32> {
    let is_small = dividend.is_within(Range::signed(2))
        && dividend.may_be_negative()
        && (2..256).contains(&divisor);
    let times = is_small.then(|| -dividend.low.div_euclid(divisor))?;
    (times + dividend.high.div_euclid(divisor) < 256).then_some(times)
}
