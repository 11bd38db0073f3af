//! One relation between values, which intervals alone cannot hold: a test of two values gives the
//! sign of their difference.
//!
//! ```text
//! before                         | after narrowing
//! function main                  | function main
//!   b0:                          |   b0:
//!     v0 = readchar              |     v0 = readchar       ; 0..255, 1 byte
//!     v1 = readchar              |     v1 = readchar       ; 0..255, 1 byte
//!     if v0 < v1 then b1 else b2 |     if v0 < v1 then b1 else b2
//!   b1:                          |   b1:
//!     v2 = sub v1, v0            |     v2 = sub v1, v0     ; 1..255, 1 byte
//!     v3 = printnumber v2        |     v3 = printnumber v2 ; 1..11, unused
//!     jump b2                    |     jump b2
//!   b2:                          |   b2:
//!     halt                       |     halt
//! ```

use super::{Fact, Range};
use crate::middle::ssa::{Binary, BlockId, Cfg, Exit, Function, Op, Operand, Test, Value};
use rustc_hash::FxHashMap;

/// How many dominators are searched for a test.
const REACH: usize = 8;

/// For each subtraction that follows a test of its operands, the signs that it can have.
pub fn signs_of_differences(function: &Function, cfg: &Cfg) -> FxHashMap<Value, Range> {
    let mut signs = FxHashMap::default();
    for (id, block) in function.blocks.iter_enumerated() {
        for instr in block.instrs.iter().filter(|instr| instr.op == Op::Binary(Binary::Sub)) {
            let dominators =
                std::iter::successors(Some(id), |&at| Some(cfg.immediate_dominator[at]));
            let shown = dominators
                .take(REACH)
                .filter_map(|at| shown_on_entry(function, cfg, at, &instr.args));
            signs.extend(shown.reduce(Range::meet).map(|range| (instr.result, range)));
        }
    }
    signs
}

fn shown_on_entry(
    function: &Function,
    cfg: &Cfg,
    at: BlockId,
    operands: &[Operand],
) -> Option<Range> {
    let [from] = cfg.predecessors[at][..] else { return None };
    let Exit::Branch(Test::Less, [left, right], [yes, _]) = &function.blocks[from].exit else {
        return None;
    };
    let (low, high) = match yes.target == at {
        true if operands == [*left, *right] => (i32::MIN, -1),
        false if operands == [*left, *right] => (0, i32::MAX),
        true if operands == [*right, *left] => (1, i32::MAX),
        false if operands == [*right, *left] => (i32::MIN, 0),
        _ => return None,
    };
    Some(Range::new(low, high))
}

/// `left - right`, given the signs that it has unless it overflows.
pub fn difference(left: Fact, right: Fact, signs: Range) -> Fact {
    let (plain, left, right) = (left.apply(Binary::Sub, right), left.numbers(), right.numbers());
    let may_overflow = signs.low < 0 && left.low.checked_sub(right.high).is_none()
        || signs.high > 0 && left.high.checked_sub(right.low).is_none();
    let bounded = plain.meet(signs.into());
    if may_overflow || bounded.is_never() { plain } else { bounded }
}
