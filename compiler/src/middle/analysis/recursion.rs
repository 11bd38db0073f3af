//! Bounds the depth of recursion, where some parameter must move one way at every call.

use super::{Narrowed, Range};
use crate::middle::ssa::{
    Binary, BlockId, Definition, Definitions, FunctionId, Op, Operand, Value,
};

/// How many parameters are tried, and how many values are followed for each.
const MOST_MEASURES: usize = 16;
const MOST_EFFORT: u32 = 200;

/// How a value stands to a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Progress {
    /// It is no further back.
    Level,
    /// It is at least 1 further on.
    Step,
    /// It is at most half of it.
    Halving,
}

/// The most recursive calls that can be under way at once, if every recursion has a bound.
pub fn most_recursive_calls(narrowed: &Narrowed) -> Option<u32> {
    let (program, calls) = (&narrowed.program, &narrowed.widths.calls);
    let mut total = 0u32;
    for (id, function) in
        program.functions.iter_enumerated().filter(|(id, _)| calls.is_recursive[*id])
    {
        if function.calls().any(|call| {
            calls.component[call.callee] == calls.component[id]
                && (call.callee != id || call.is_tail)
        }) {
            return None;
        }
        let definitions = Definitions::of(function);
        let measures = (0..function.params().len().min(MOST_MEASURES))
            .flat_map(|index| [(index, -1), (index, 1)]);
        total = total.checked_add(
            measures
                .filter_map(|(index, sign)| bound(narrowed, id, &definitions, index, sign))
                .min()?,
        )?;
    }
    Some(total)
}

/// The bound that one parameter gives, if it always falls (`sign` -1) or always rises.
fn bound(
    narrowed: &Narrowed,
    id: FunctionId,
    definitions: &Definitions,
    index: usize,
    sign: i32,
) -> Option<u32> {
    let function = &narrowed.program.functions[id];
    let param = function.params()[index];
    let mut measure = Measure { narrowed, id, definitions, sign, level: vec![param], effort: 0 };
    let mut least = Progress::Halving;
    for block in &function.blocks {
        for call in block.instrs.iter().filter(|instr| instr.op == Op::Call(id)) {
            least = least.min(measure.progress(call.args[index])?);
        }
    }
    let Range { low, high } = narrowed.facts.functions[id].values[param].range;
    match least {
        Progress::Level => None,
        Progress::Step => Some(high.abs_diff(low)),
        Progress::Halving => Some(high.checked_ilog2()? + 1),
    }
}

struct Measure<'a> {
    narrowed: &'a Narrowed,
    id: FunctionId,
    definitions: &'a Definitions<'a>,
    sign: i32,
    /// The parameter, and the loop variables that are taken to be no further back, by induction.
    level: Vec<Value>,
    effort: u32,
}

impl Measure<'_> {
    fn progress(&mut self, operand: Operand) -> Option<Progress> {
        let value = operand.value()?;
        if self.level.contains(&value) {
            return Some(Progress::Level);
        }
        self.effort += 1;
        if self.effort > MOST_EFFORT {
            return None;
        }
        let definitions = self.definitions;
        if let Definition::Phi = definitions.get(value) {
            self.level.push(value);
            let is_level = definitions.incoming(value).all(|(_, arg)| self.progress(arg).is_some());
            return is_level.then_some(Progress::Level);
        }
        let (op, [source, Operand::Int(constant)]) = definitions.operation(operand)? else {
            return None;
        };
        let own = self.of_operation(definitions.block(value), op, source, constant)?;
        Some(own.max(self.progress(source)?.min(Progress::Step)))
    }

    fn of_operation(
        &self,
        at: BlockId,
        op: Binary,
        source: Operand,
        constant: i32,
    ) -> Option<Progress> {
        let range = self.narrowed.facts.at(&self.narrowed.program, self.id, at, source).numbers();
        let moves = |step: i32| {
            step.signum() == self.sign
                && range.low.checked_add(step).and(range.high.checked_add(step)).is_some()
        };
        match op {
            Binary::Add if moves(constant) => Some(Progress::Step),
            Binary::Sub if moves(constant.checked_neg()?) => Some(Progress::Step),
            Binary::Div if self.sign < 0 && range.low > 0 && constant > 1 => {
                Some(Progress::Halving)
            }
            Binary::Shr if self.sign < 0 && range.low > 0 && constant & 31 > 0 => {
                Some(Progress::Halving)
            }
            _ => None,
        }
    }
}
