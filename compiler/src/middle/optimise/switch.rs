//! Switch lowering: a long chain of tests of one value against constants, such as `case` makes,
//! becomes a binary search.
//!
//! ```text
//! before                        | after switch lowering
//! function main                 | function main
//!   b0:                         |   b0:
//!     v0 = readchar             |     v0 = readchar
//!     if v0 = 1 then b7 else b1 |     if v0 < 5 then b1 else b5
//!   b1:                         |   b1:
//!     if v0 = 2 then b7 else b2 |     if v0 = 1 then b10 else b2
//!   b2:                         |   b2:
//!     if v0 = 3 then b7 else b3 |     if v0 = 2 then b10 else b3
//!   b3:                         |   b3:
//!     if v0 = 5 then b7 else b4 |     if v0 = 3 then b10 else b4
//!   b4:                         |   b4:
//!     if v0 = 7 then b7 else b5 |     jump b9
//!   b5:                         |   b5:
//!     if v0 = 9 then b7 else b6 |     if v0 = 5 then b10 else b6
//!   b6:                         |   b6:
//!     printchar v0              |     if v0 = 7 then b10 else b7
//!     jump b7                   |   b7:
//!   b7:                         |     if v0 = 9 then b10 else b8
//!     halt                      |   b8:
//!                               |     jump b9
//!                               |   b9:
//!                               |     printchar v0
//!                               |     jump b10
//!                               |   b10:
//!                               |     halt
//! ```
//!
//! It needs the value's range, since an ordering of wide values costs several tests for equality.
//! See Cooper and Torczon, *Engineering a Compiler*, on case statements.

use super::Context;
use crate::middle::analysis::Facts;
use crate::middle::ssa::{BlockId, Builder, Edge, Exit, Operand, Program, Test};
use crate::support::choice::Choice;
use std::collections::BTreeMap;

/// For each byte of the value, the most cases that are tried one after another.
const MOST_IN_A_ROW: usize = 5;

pub fn lower_switches(program: &mut Program, facts: &Facts, context: &Context) -> bool {
    let mut changed = false;
    for (function, known) in program.functions.iter_mut().zip(&facts.functions) {
        let predecessors = function.predecessors();
        let mut is_taken = index_vec::index_vec![false; function.blocks.len()];
        for head in function.blocks.indices() {
            let Exit::Branch(Test::Equal, [Operand::Value(value), _], _) =
                function.blocks[head].exit
            else {
                continue;
            };
            let (mut cases, mut otherwise) = (BTreeMap::new(), Edge::from(head));
            while let at = otherwise.target
                && let block = &function.blocks[at]
                && let Exit::Branch(Test::Equal, [left, Operand::Int(case)], [yes, no]) =
                    &block.exit
                && *left == value.into()
                && (cases.is_empty()
                    || block.defined_values().next().is_none() && predecessors[at].len() == 1)
                && is_taken
                    .get_mut(at)
                    .is_some_and(|taken: &mut bool| !std::mem::replace(taken, true))
            {
                cases.entry(*case).or_insert(yes.clone());
                otherwise = no.clone();
            }
            let (fact, origin) = (known.values[value], function.blocks[head].origin);
            let most = MOST_IN_A_ROW * usize::from(fact.range.width());
            if cases.len() > most
                && fact.base.is_none()
                && context.choices.spends(Choice::Bisect(origin.span))
            {
                let cases = Vec::from_iter(cases);
                bisect(
                    &mut function.builder(head, origin),
                    (value.into(), most),
                    &cases,
                    &otherwise,
                );
                changed = true;
            }
        }
        function.order_blocks();
    }
    changed
}

fn bisect(
    builder: &mut Builder,
    subject: (Operand, usize),
    cases: &[(i32, Edge)],
    otherwise: &Edge,
) {
    let (value, most) = subject;
    if cases.len() > most {
        let (lower, upper) = cases.split_at(cases.len() / 2);
        let halves: [BlockId; 2] = [builder.new_block(), builder.new_block()];
        builder.branch(Test::Less, [value, upper[0].0.into()], halves[0], halves[1]);
        for (block, half) in halves.into_iter().zip([lower, upper]) {
            builder.block = block;
            bisect(builder, subject, half, otherwise);
        }
        return;
    }
    for (case, edge) in cases {
        let next = builder.new_block();
        builder.finish(Exit::Branch(
            Test::Equal,
            [value, (*case).into()],
            [edge.clone(), next.into()],
        ));
        builder.block = next;
    }
    builder.finish(Exit::Jump(otherwise.clone()));
}
