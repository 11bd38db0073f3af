//! The cost model: bytes, and steps weighted by how often their block runs.
//!
//! Only a build for speed has frequencies. In any other they are 0, and a cost is a count of bytes.

use super::{BlockId, Exit, Phase, Program};
use crate::support::frequency::Frequency;

/// The bytes that the whole of a program's running time is worth.
const BYTES_A_RUN: f32 = 1000.0;

/// What a step is worth in bytes.
#[derive(Clone, Copy, Debug)]
pub struct StepPrice(f32);

impl StepPrice {
    pub fn of<P: Phase>(program: &Program<P>) -> Self {
        let blocks = program.blocks.iter();
        let steps: Frequency = blocks.map(|b| b.runs * (b.instrs.len() + 1) as Frequency).sum();
        Self(if steps > 0.0 { BYTES_A_RUN / steps } else { 0.0 })
    }

    pub fn bytes(self, steps: Frequency) -> u32 {
        (steps * self.0).round() as u32
    }
}

impl Exit {
    /// How often this exit of `from` leads to `to`. Other edges may swell a target's count, so the
    /// way to the colder target tells more.
    pub fn runs_to(
        self,
        (from, to): (BlockId, BlockId),
        runs: impl Fn(BlockId) -> Frequency,
    ) -> Frequency {
        let Some(other) = self.successors().find(|&other| other != to) else { return runs(from) };
        let [here, there] = [to, other].map(|id| runs(id).min(runs(from)));
        match () {
            () if here < there => here,
            () if here > there => runs(from) - there,
            () => runs(from) / 2.0,
        }
    }
}

impl<P: Phase> Program<P> {
    pub fn edge_runs(&self, from: BlockId, to: BlockId) -> Frequency {
        self.blocks[from].exit.runs_to((from, to), |id| self.blocks[id].runs)
    }

    /// Makes each block run at least as often as the jumps and calls to it, after code was shared.
    pub fn recount_shared_blocks(&mut self) {
        let mut arriving = index_vec::index_vec![0.0; self.blocks.len()];
        for (id, block) in self.blocks.iter_mut_enumerated() {
            block.runs = block.runs.max(arriving[id]);
            let jump = if let Exit::Jump(target) = block.exit { Some(target) } else { None };
            let callees = block.instrs.iter().filter_map(|instr| instr.op.callee());
            callees.chain(jump).for_each(|to| arriving[to] += block.runs);
        }
        self.blocks
            .iter_mut()
            .zip(arriving)
            .for_each(|(block, runs)| block.runs = block.runs.max(runs));
    }
}
