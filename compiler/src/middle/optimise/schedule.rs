//! Updates a value only after the last use of the old one, so that both can have one place.

use crate::middle::ssa::{Block, Function, Op, Operand, Value};
use index_vec::IndexVec;

/// The time goes with the square of a block's length.
const LONGEST_BLOCK: usize = 500;

pub fn delay_updates(function: &mut Function) {
    let uses = function.use_counts();
    for block in function.blocks.iter_mut().filter(|block| block.instrs.len() <= LONGEST_BLOCK) {
        let passed: Vec<_> = block.exit.operands().filter_map(Operand::value).collect();
        passed.into_iter().for_each(|value| delay(block, value, &uses));
    }
}

/// `new` is passed on by the block's exit.
fn delay(block: &mut Block, new: Value, uses: &IndexVec<Value, u32>) {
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
    let Some(last_use) = block.instrs.iter().rposition(|instr| instr.args.contains(&old.into()))
    else {
        return;
    };
    let mut end = last_use;
    for position in chain.into_iter().filter(|&position| position < last_use) {
        block.instrs[position..=end].rotate_left(1);
        end -= 1;
    }
}
