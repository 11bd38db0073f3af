//! Inlining, of a routine that has one caller. The routines on cells are all written as subroutines,
//! and this saves the call and the return of those that turn out not to be shared.
//!
//! ```text
//! selected, inline routines
//! cells of 2 from a0 | cells of 2 from a0
//! L0:                | L0:
//!   call L1          |   jump L1
//!   print-char       | L1:
//!   halt             |   read-char
//! L1:                |   jump L2
//!   read-char        | L2:
//!   return           |   print-char
//!                    |   halt
//! ```

use crate::back::lir::{Block, BlockId, Exit, Kind, Routines, Selected};

pub fn inline_single_calls(program: &mut Selected) {
    if program.cells.is_none() {
        return;
    }
    program.drop_unreachable();
    while let Some(((id, index), body)) = single_call(program) {
        let caller = &mut program.blocks[id];
        let rest = Block { instrs: caller.instrs.split_off(index + 1), ..*caller };
        let span = caller.instrs.pop().and_then(|call| call.origin.span);
        caller.exit = Exit::Jump(body[0]);
        let after = program.blocks.push(rest);
        for id in body {
            let block = &mut program.blocks[id];
            let origins = block.instrs.iter_mut().map(|instr| &mut instr.origin);
            origins
                .chain([&mut block.origin])
                .for_each(|origin| origin.span = origin.span.or(span));
            if block.exit == Exit::Return {
                block.exit = Exit::Jump(after);
            }
        }
    }
}

/// The place of a routine's only call, and its blocks, which no other routine shares.
fn single_call(program: &Selected) -> Option<((BlockId, usize), Vec<BlockId>)> {
    let routines = Routines::of(program);
    routines.all.iter().skip(1).find_map(|routine| {
        let mut others = routines.all.iter().filter(|other| other.entry != routine.entry);
        let is_shared =
            others.any(|other| other.blocks.iter().any(|id| routine.blocks.contains(id)));
        let mut calls = program.blocks.iter_enumerated().flat_map(|(id, block)| {
            let is_call = |&index: &usize| block.instrs[index].op.kind == Kind::Call(routine.entry);
            (0..block.instrs.len()).filter(is_call).map(move |index| (id, index))
        });
        let only = calls.next().filter(|_| calls.next().is_none() && !is_shared)?;
        Some((only, routine.blocks.clone()))
    })
}
