//! Solves the forward dataflow problem of `known.rs` for the whole program, callees included.
//!
//! It is optimistic, as in conditional constant propagation: a block is visited only once an edge
//! that can be taken leads to it, and again whenever its start loses a fact.

use super::Known;
use crate::back::lir::{BlockId, Liveness, Phase, Program};
use index_vec::{IndexVec, index_vec};

pub struct Knowledge {
    /// `None` for a block that only a decided branch leads to.
    pub at_start: IndexVec<BlockId, Option<Known>>,
    pub at_end: IndexVec<BlockId, Option<Known>>,
}

impl Knowledge {
    pub fn of<P: Phase>(program: &Program<P>, liveness: &Liveness<P>) -> Self {
        let mut at_start = index_vec![None::<Known>; program.blocks.len()];
        let mut at_end = at_start.clone();
        let mut stale = index_vec![false; program.blocks.len()];
        let arrive = |at_start: &mut IndexVec<_, Option<Known>>,
                      stale: &mut IndexVec<_, bool>,
                      id: BlockId,
                      known: Known| {
            stale[id] |= match &mut at_start[id] {
                Some(old) => old.meet(&known, program),
                unvisited => unvisited.replace(known).is_none(),
            };
        };
        arrive(&mut at_start, &mut stale, program.entry, Known::at_start(program));
        if let Some(handler) = program.handler {
            arrive(&mut at_start, &mut stale, handler, Known::default());
        }
        while stale.contains(&true) {
            for (id, block) in program.blocks.iter_enumerated() {
                let start = std::mem::take(&mut stale[id]).then(|| at_start[id].clone());
                let Some(mut known) = start.flatten() else { continue };
                for instr in &block.instrs {
                    if let Some(callee) = instr.op.callee() {
                        arrive(&mut at_start, &mut stale, callee, known.clone());
                    }
                    known.step(instr.op, program, &liveness.routines);
                }
                for (index, next) in block.exit.successors().enumerate() {
                    if let Some(along) = known.along(block.exit, index == 0, program) {
                        arrive(&mut at_start, &mut stale, next, along);
                    }
                }
                at_end[id] = Some(known);
            }
        }
        Self { at_start, at_end }
    }
}
