//! Keeps the frames of a recursion on the CPU's stack for as long as that has room.
//!
//! A push there takes one step, and one to the deep stack two. Each recursive call compares S with a
//! limit. Past it, the call moves its frame to the deep stack and back, so S rises no further.

use super::flow::MAX_NESTING;
use super::gate::FAR_FRAME;
use crate::back::lir::{Allocated, BlockId, Kind};
use crate::middle::ssa::components;
use index_vec::{IndexVec, index_vec};

/// The most bytes that one call may save.
const LARGEST_FRAME: u32 = 32;
/// For the digits of a number, and a far jump among them.
const SPARE_BYTES: u32 = 20;

pub struct Frames {
    /// What its routine has pushed at the start of each block.
    pub saved: IndexVec<BlockId, u32>,
    /// Blocks that can lead to each other have the same number.
    pub component: IndexVec<BlockId, usize>,
    /// A call may add to the stack while S is below this.
    pub limit: u8,
}

impl Frames {
    /// `None` if a frame is too large, or a handler or inline assembly needs the room.
    pub fn of(program: &Allocated) -> Option<Self> {
        if program.handler.is_some() || program.ops().any(|op| matches!(op.kind, Kind::Asm { .. }))
        {
            return None;
        }
        let mut saved: IndexVec<BlockId, Option<u32>> = index_vec![None; program.blocks.len()];
        let (mut pending, mut largest, mut edges) = (vec![(program.entry, 0)], 0, vec![]);
        while let Some((id, mut bytes)) = pending.pop() {
            // Paths that never return may meet with different amounts.
            if saved[id] >= Some(bytes) {
                continue;
            }
            saved[id] = Some(bytes);
            let (block, first) = (&program.blocks[id], pending.len());
            for instr in &block.instrs {
                bytes = Self::after(bytes, instr.op.kind);
                largest = Some(bytes.max(largest)).filter(|&bytes| bytes <= LARGEST_FRAME)?;
                pending.extend(instr.op.callee().map(|callee| (callee, 0)));
            }
            pending.extend(block.exit.successors().map(|next| (next, bytes)));
            edges.extend(pending[first..].iter().map(|next| (id, next.0)));
        }
        let mut component = index_vec![0; program.blocks.len()];
        for (number, members) in components(program.blocks.len(), edges).into_iter().enumerate() {
            members.into_iter().for_each(|id: BlockId| component[id] = number);
        }
        // Above the limit come this call, the calls that need no check, and one more frame.
        let limit = u32::from(u8::MAX) - (1 + MAX_NESTING) * FAR_FRAME - largest - SPARE_BYTES;
        let saved = saved.into_iter().map(Option::unwrap_or_default).collect();
        Some(Self { saved, component, limit: limit as u8 })
    }

    pub fn after(saved: u32, kind: Kind) -> u32 {
        match kind {
            Kind::Push => saved + 1,
            Kind::Pop => saved - 1,
            _ => saved,
        }
    }
}
