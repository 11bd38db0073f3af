//! Finds every depth that the bare machine's stack can have, wherever that matters.
//!
//! A bound is not enough there. A push on a full stack is caught, but a call on one wraps silently,
//! so what counts is whether a call can happen at exactly that depth. With 5 bytes a level:
//!
//! ```text
//! sum starts at   1   6  11 ... 246 251
//! it calls at     5  10  15 ... 250 255     unsafe; after one more push at the start, safe
//! ```
//!
//! The stack has only 256 depths, so this simply walks every pair of a block and a depth.

use super::{Bound, Depth, FULL, INTERRUPT_BYTES};
use crate::back::lir::{Allocated, BlockId, Kind, Op};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeSet;

pub struct Depths {
    /// For each block and each depth that it can start at, the most digits on top.
    visited: IndexVec<BlockId, [Option<u8>; FULL as usize + 1]>,
    /// More than `FULL` if the stack can overflow.
    pub deepest: u32,
    /// The calls and the assembly that can wrap around a full stack, by their place in a block.
    pub unsafe_calls: BTreeSet<(BlockId, usize)>,
    /// The depths at which the digits of a number can start.
    pub under_digits: BTreeSet<u32>,
}

/// For each block, the operations that touch the stack, with their places.
type Events = IndexVec<BlockId, Vec<(usize, Kind)>>;

impl Depths {
    pub fn of(program: &Allocated) -> Self {
        let events = events(program);
        let visited = index_vec![[None; _]; program.blocks.len()];
        let (unsafe_calls, under_digits) = Default::default();
        let mut depths = Self { visited, deepest: 0, unsafe_calls, under_digits };
        depths.explore(program, &events, program.entry, 0);
        if let Some(handler) = program.handler {
            let in_main = depths.deepest;
            // A second interrupt can come before the first one's handler has masked them.
            depths.deepest += 2 * INTERRUPT_BYTES;
            for interrupted in 0..=in_main {
                depths.explore(program, &events, handler, interrupted + INTERRUPT_BYTES);
            }
        } else if program.ops().any(has_unbounded_pushes) {
            depths.deepest = depths.deepest.max(FULL + 1);
        } else if depths.deepest > FULL
            && let Some(total @ ..=FULL) = Bound::of(program, 1).total(program)
        {
            // The walk does not know when a recursion stops, and the ranges may.
            depths.deepest = total;
            depths.unsafe_calls.clear();
        }
        depths
    }

    /// The least depth at which a block starts.
    pub fn least_at(&self, block: BlockId) -> u32 {
        self.visited[block].iter().position(Option::is_some).unwrap_or(0) as u32
    }

    fn explore(&mut self, program: &Allocated, events: &Events, root: BlockId, bytes: u32) {
        let mut pending = vec![(root, Depth { bytes, digits: 0 })];
        'blocks: while let Some((id, mut depth)) = pending.pop() {
            self.deepest = self.deepest.max(depth.most());
            let digits = Some(depth.digits as u8);
            match self.visited[id].get_mut(depth.bytes as usize) {
                Some(seen) if *seen < digits => *seen = digits,
                _ => continue,
            }
            for &(index, kind) in &events[id] {
                let peak = depth.peak(kind, 1);
                self.deepest = self.deepest.max(peak);
                if may_wrap(kind, depth, peak) {
                    self.unsafe_calls.insert((id, index));
                }
                match kind {
                    Kind::CheckStack(limit) if depth.bytes >= limit.into() => continue 'blocks,
                    Kind::BeginDigits { .. } => _ = self.under_digits.insert(depth.bytes),
                    Kind::Call(callee) | Kind::Break(callee) => {
                        let starts = peak - depth.digits..=peak;
                        pending.extend(starts.map(|bytes| (callee, Depth { bytes, digits: 0 })));
                    }
                    _ => {}
                }
                depth = depth.after(kind);
                if depth.bytes > FULL {
                    continue 'blocks;
                }
            }
            pending.extend(program.blocks[id].exit.successors().map(|next| (next, depth)));
        }
    }
}

fn events(program: &Allocated) -> Events {
    let touches_stack = |op: Op| {
        op.uses_stack()
            || op.callee().is_some()
            || matches!(op.kind, Kind::Text { .. } | Kind::Wide { .. })
    };
    let of_block = |id: BlockId| {
        let ops = program.blocks[id].instrs.iter().map(|instr| instr.op).enumerate();
        ops.filter(|&(_, op)| touches_stack(op)).map(|(index, op)| (index, op.kind)).collect()
    };
    program.blocks.indices().map(of_block).collect()
}

fn has_unbounded_pushes(op: Op) -> bool {
    matches!(op.kind, Kind::Asm { pushes, .. } if pushes.is_unbounded)
}

fn may_wrap(kind: Kind, before: Depth, peak: u32) -> bool {
    match kind {
        Kind::Call(_) | Kind::Text { .. } | Kind::Wide { .. } => before.most() >= FULL,
        Kind::Asm { pushes, .. } => pushes.may_wrap && peak > FULL,
        _ => false,
    }
}
