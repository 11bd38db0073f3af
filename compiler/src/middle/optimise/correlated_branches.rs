//! Branch correlation: a branch on a truth value repeats the test that made the value, which then
//! need not be made at all.
//!
//! ```text
//! before                               | after branch correlation
//! function main                        | function main
//!   b0:                                |   b0:
//!     v0 = readchar                    |     v0 = readchar
//!     if v0 < 48 then b1(1) else b1(0) |     if v0 < 48 then b1(1) else b1(0)
//!   b1(v1):                            |   b1(v1):
//!     printchar v0                     |     printchar v0
//!     if v1 = 0 then b2 else b3        |     if v0 < 48 then b3 else b2
//!   b2:                                |   b2:
//!     printchar 33                     |     printchar 33
//!     jump b3                          |     jump b3
//!   b3:                                |   b3:
//!     halt                             |     halt
//! ```
//!
//! It needs a simplified graph, in which both edges of the first test lead straight to one block.
//! It changes only tests. See Mueller and Whalley, *Avoiding Conditional Branches by Code
//! Replication*.

use super::Context;
use super::algebra::decide;
use crate::middle::ssa::{Exit, Function, Operand, Test, Value};
use crate::support::choice::Choice;
use rustc_hash::FxHashMap;

pub fn fold_correlated_branches(
    function: &mut Function,
    Context { choices, .. }: &Context,
) -> bool {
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
