//! Replaces `last-cell`. A reference is only an address, so its array is found by points-to
//! analysis, or where that gives several, by a function that tests where it lies.
//!
//! ```text
//! before                | after finding last cells
//! array a0 = "abc"      | array a0 = "abc"
//! function main         | function main
//!   b0:                 |   b0:
//!     v0 = add a0, 1    |     v0 = add a0, 1
//!     v1 = last-cell v0 |     v1 = copy a0+3
//!     store v1, 0       |     store v1, 0
//!     halt              |     halt
//! ```
//!
//! It needs SSA, and promises that no `last-cell` is left.

use super::{Args, Exit, Function, Op, Operand, PointsTo, Program, Test};
use crate::front::tree::ArrayId;
use crate::support::origin::Origin;

/// Says whether the program had any.
pub fn find_last_cells(program: &mut Program) -> bool {
    if !program.functions.iter().flat_map(Function::instrs).any(|instr| instr.op == Op::LastCell) {
        return false;
    }
    let points_to = PointsTo::of(program);
    let last_cell = |array: ArrayId| (array, program.arrays[array].length.cast_signed() - 1);
    let mut finders = vec![];
    let first_finder = program.functions.next_idx();
    for (id, function) in program.functions.iter_mut_enumerated() {
        let instrs = function.blocks.iter_mut().flat_map(|block| &mut block.instrs);
        for instr in instrs.filter(|instr| instr.op == Op::LastCell) {
            let arrays = points_to.of_operand(id, &instr.args[0]);
            let candidates: Vec<_> = arrays.iter().copied().map(last_cell).collect();
            instr.op = Op::Copy;
            match candidates[..] {
                [] => {}
                [(array, last)] => instr.args = Args::from_slice(&[Operand::Address(array, last)]),
                _ => {
                    instr.op = Op::Call(first_finder + finders.len());
                    finders.push(finder(&candidates));
                }
            }
        }
    }
    program.functions.extend(finders);
    true
}

/// A function from a reference into one of these arrays to that array's last cell.
fn finder(candidates: &[(ArrayId, i32)]) -> Function {
    let origin = Origin::routine("array end");
    let mut function = Function::new(origin, 1);
    let reference = function.params()[0].into();
    let mut builder = function.builder(Function::ENTRY, origin);
    for (index, &(array, offset)) in candidates.iter().enumerate() {
        let last = Operand::Address(array, offset);
        let next = builder.new_block();
        if index + 1 < candidates.len() {
            builder.require(Test::Less, [reference, Operand::Address(array, 0)], false, next);
            builder.require(Test::Less, [last, reference], false, next);
        }
        builder.finish(Exit::Return(last));
        builder.block = next;
    }
    function.order_blocks();
    function
}
