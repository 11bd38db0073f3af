//! Instruction scheduling for register pressure: it updates a value only after the last use of the
//! old one, so that both can have one place.
//!
//! ```text
//! before             | after scheduling
//! function main      | function main
//!   b0:              |   b0:
//!     jump b1(0)     |     jump b1(0)
//!   b1(v0):          |   b1(v0):
//!     v1 = add v0, 1 |     printchar v0
//!     printchar v0   |     v1 = add v0, 1
//!     jump b1(v1)    |     jump b1(v1)
//! ```
//!
//! It needs the code to be final, and promises to move only arithmetic, within its block. See
//! Cooper and Torczon, *Engineering a Compiler*, on instruction scheduling.

use super::Context;
use crate::middle::ssa::{Block, Function, Op, Operand, Value};
use index_vec::IndexVec;

/// The time goes with the square of a block's length.
const LONGEST_BLOCK: usize = 500;

pub fn delay_updates(function: &mut Function, _: &Context) -> bool {
    let (uses, mut changed) = (function.use_counts(), false);
    for block in function.blocks.iter_mut().filter(|block| block.instrs.len() <= LONGEST_BLOCK) {
        let passed: Vec<_> = block.exit.operands().filter_map(Operand::value).collect();
        passed.into_iter().for_each(|value| changed |= delay(block, value, &uses));
    }
    changed
}

/// `new` is passed on by the block's exit.
fn delay(block: &mut Block, new: Value, uses: &IndexVec<Value, u32>) -> bool {
    // The operations that make it out of the old value and constants, last first.
    let (mut chain, mut old) = (vec![], new);
    while uses[old] == 1
        && let Some(position) = block.instrs.iter().position(|instr| instr.result == old)
        && let (Op::Binary(_) | Op::SignExtend(_), [Operand::Value(source), rest @ ..]) =
            (block.instrs[position].op, &block.instrs[position].args[..])
        && rest.iter().all(|operand| operand.is_constant())
    {
        chain.push(position);
        old = *source;
    }
    let last_use = block.instrs.iter().rposition(|i| i.args.contains(&old.into())).unwrap_or(0);
    let mut end = last_use;
    for position in chain.into_iter().filter(|&position| position < last_use) {
        block.instrs[position..=end].rotate_left(1);
        end -= 1;
    }
    end < last_use
}
