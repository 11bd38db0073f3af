//! Branches on the test that made a truth value, so that the value need not be made at all.

use super::algebra::decide;
use crate::middle::ssa::{Exit, Function, Operand, Test, Value};
use crate::support::choice::{Choice, Choices};
use rustc_hash::FxHashMap;

/// Says whether it changed any branch.
pub fn fold_correlated_branches(function: &mut Function, choices: &Choices) -> bool {
    let predecessors = function.predecessors();
    // For each parameter that one test alone decides: the test, and the two constants.
    let mut decided: FxHashMap<Value, (Test, [Operand; 2], [Operand; 2])> = FxHashMap::default();
    for block in &function.blocks {
        if let Exit::Branch(test, sides, [yes, no]) = &block.exit
            && yes.target == no.target
            && predecessors[yes.target].len() == 2
        {
            for (index, &param) in function.blocks[yes.target].params.iter().enumerate() {
                decided.insert(param, (*test, *sides, [yes.args[index], no.args[index]]));
            }
        }
    }
    let mut changed = false;
    for block in &mut function.blocks {
        if let Exit::Branch(test, sides, edges) = &mut block.exit
            && let Some(&(first_test, first_sides, values)) =
                sides[0].value().and_then(|v| decided.get(&v))
            && let [Some(if_yes), Some(if_no)] =
                values.map(|value| decide(*test, [value, sides[1]]))
            && if_yes != if_no
            && !choices.wants(Choice::KeepTruthValues)
        {
            (*test, *sides) = (first_test, first_sides);
            edges.rotate_left(usize::from(if_no));
            changed = true;
        }
    }
    if changed {
        function.order_blocks();
    }
    changed
}
