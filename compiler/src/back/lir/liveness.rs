//! Liveness analysis: which slots hold a value that the program will use.
//!
//! It is a backward dataflow problem, solved to a fixpoint over the whole program. An operation
//! whose results are all dead makes nothing live ("strong" liveness), so one sweep of dead-code
//! elimination then removes a whole chain of them.
//!
//! A slot that a callee never writes goes around the call. Any other goes through the callee's
//! blocks, so what one caller needs is live at the returns for all callers.

use super::{BlockId, Exit, Kind, Op, Phase, Physical, Program, Routines, SlotSet};
use index_vec::{IndexVec, index_vec};
use std::marker::PhantomData;

#[derive(Clone, Debug)]
pub struct Liveness<P = Physical> {
    pub routines: Routines,
    phase: PhantomData<P>,
    at_start: IndexVec<BlockId, SlotSet>,
    /// For a block that returns, what its callers need.
    at_return: IndexVec<BlockId, SlotSet>,
}

impl<P: Phase> Program<P> {
    /// Removes unreachable blocks, and every operation whose results nothing needs. Gives the
    /// liveness that it went by, which holds for what is left.
    pub fn remove_dead_code(&mut self) -> Liveness<P> {
        self.drop_unreachable();
        let liveness = Liveness::of(self);
        for (id, block) in self.blocks.iter_mut_enumerated() {
            let mut live = liveness.before_exit(id, block.exit);
            block.instrs.reverse();
            block.instrs.retain(|instr| liveness.step_back(instr.op, &mut live));
            block.instrs.reverse();
        }
        liveness
    }
}

impl<P: Phase> Liveness<P> {
    /// Every block of `program` must be reachable.
    pub fn of(program: &Program<P>) -> Self {
        let empty = index_vec![SlotSet::default(); program.blocks.len()];
        let (routines, phase) = (Routines::of(program), PhantomData);
        let mut liveness = Self { routines, phase, at_start: empty.clone(), at_return: empty };
        liveness.solve(program);
        liveness
    }

    fn solve(&mut self, program: &Program<P>) {
        let mut after_calls = vec![SlotSet::default(); self.routines.all.len()];
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for (id, block) in program.blocks.iter_enumerated().rev() {
                let mut live = self.before_exit(id, block.exit);
                for instr in block.instrs.iter().rev() {
                    if let Some(callee) = instr.op.callee() {
                        grew |= self.note_call(program, instr.op, callee, &live, &mut after_calls);
                    }
                    self.step_back(instr.op, &mut live);
                }
                grew |= self.at_start[id].add_all(&live);
            }
        }
    }

    fn note_call(
        &mut self,
        program: &Program<P>,
        call: Op,
        callee: BlockId,
        live: &SlotSet,
        after_calls: &mut [SlotSet],
    ) -> bool {
        let index = self.routines.index(callee);
        let routine = &self.routines.all[index];
        let mut needed = live.clone();
        needed.keep_common(&routine.writes);
        if matches!(call.kind, Kind::Break(_)) {
            needed.remove_cpu(u8::MAX);
        }
        let grew = after_calls[index].add_all(&needed);
        if grew {
            for &id in &routine.blocks {
                if matches!(program.blocks[id].exit, Exit::Return | Exit::Resume) {
                    self.at_return[id].add_all(&needed);
                }
            }
        }
        grew
    }

    pub fn at_start(&self, block: BlockId) -> &SlotSet {
        &self.at_start[block]
    }

    pub fn after_exit(&self, block: BlockId, exit: Exit) -> SlotSet {
        let mut live = self.at_return[block].clone();
        exit.successors().for_each(|next| _ = live.add_all(&self.at_start[next]));
        live
    }

    pub fn before_exit(&self, block: BlockId, exit: Exit) -> SlotSet {
        let mut live = self.after_exit(block, exit);
        live.insert_cpu(exit.reads());
        live
    }

    /// Turns what is live after `op` into what is live before it, and says whether it is needed.
    #[inline]
    pub fn step_back(&self, op: Op, live: &mut SlotSet) -> bool {
        if let Some(callee) = op.callee() {
            let restored = if matches!(op.kind, Kind::Break(_)) { live.cpu() } else { 0 };
            live.remove_all(self.routines.writes(callee));
            live.insert_cpu(restored);
            live.add_all(&self.at_start[callee]);
            return true;
        }
        let effects = op.effects::<P>();
        let needed = effects.visible || effects.writes.meets(live);
        if needed {
            effects.writes.remove_from(live);
            effects.reads.add_to(live);
        }
        needed
    }

    /// Fills `after` with what is live after each operation of a block.
    pub fn trace(&self, program: &Program<P>, id: BlockId, after: &mut Vec<SlotSet>) {
        let block = &program.blocks[id];
        let mut live = self.before_exit(id, block.exit);
        after.clear();
        for instr in block.instrs.iter().rev() {
            after.push(live.clone());
            self.step_back(instr.op, &mut live);
        }
        after.reverse();
    }
}
