//! Which slots hold a value that the program will use.
//!
//! A slot that a callee never writes goes around the call. Any other goes through the callee's
//! blocks, so what one caller needs is live at the returns for all callers.

use super::{BlockId, Exit, Kind, Op, Phase, Program, Routines, SlotSet};
use index_vec::{IndexVec, index_vec};

#[derive(Clone, Debug)]
pub struct Liveness {
    pub routines: Routines,
    phase: Phase,
    at_start: IndexVec<BlockId, SlotSet>,
    /// For a block that returns, what its callers need.
    at_return: IndexVec<BlockId, SlotSet>,
}

impl Liveness {
    /// Removes unreachable blocks and every operation whose results nothing needs, and gives the
    /// liveness of what is left.
    pub fn prune(program: &mut Program) -> Self {
        program.drop_unreachable();
        let empty = index_vec![SlotSet::default(); program.blocks.len()];
        let routines = Routines::of(program);
        let mut liveness =
            Self { routines, phase: program.phase, at_start: empty.clone(), at_return: empty };
        liveness.solve(program);
        for id in program.blocks.indices() {
            let mut live = liveness.before_exit(id, program.blocks[id].exit);
            let instrs = &mut program.blocks[id].instrs;
            let mut kept = instrs.len();
            for index in (0..instrs.len()).rev() {
                if liveness.step_back(instrs[index].op, &mut live) {
                    kept -= 1;
                    instrs[kept] = instrs[index];
                }
            }
            instrs.drain(..kept);
        }
        liveness
    }

    fn solve(&mut self, program: &Program) {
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
        program: &Program,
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
        let effects = op.effects(self.phase);
        let needed = effects.visible || effects.writes.meets(live);
        if needed {
            effects.writes.remove_from(live);
            effects.reads.add_to(live);
        }
        needed
    }

    /// Fills `after` with what is live after each operation of a block.
    pub fn trace(&self, program: &Program, id: BlockId, after: &mut Vec<SlotSet>) {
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
