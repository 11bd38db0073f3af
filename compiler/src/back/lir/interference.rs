//! The interference graph: which slots may not share a place.

use super::{Kind, Liveness, Operand, Selected, Slot, SlotSet, Virtual};

#[derive(Clone, Debug)]
pub struct Interference {
    neighbours: Vec<SlotSet>,
}

impl Interference {
    /// Two slots interfere when one is written while the other is live with another value.
    /// The handler's variables are not related to the others here: they must share no memory.
    pub fn of(program: &Selected, liveness: &Liveness<Virtual>) -> Self {
        let mut edges: Vec<Vec<Slot>> = vec![];
        edges.resize_with(program.variables.len(), Vec::new);
        let mut one_way = vec![SlotSet::default(); program.variables.len()];
        let mut across_calls = vec![SlotSet::default(); liveness.routines.all.len()];
        let mut after = vec![];
        for (id, block) in program.blocks.iter_enumerated() {
            liveness.trace(program, id, &mut after);
            let mut equal_to_a = SlotSet::default();
            for (instr, live) in block.instrs.iter().zip(&mut after) {
                let op = instr.op;
                if let Some(callee) = op.callee() {
                    live.remove_all(liveness.routines.writes(callee));
                    across_calls[liveness.routines.index(callee)].add_all(live);
                    equal_to_a.clear();
                    continue;
                }
                let writes = op.effects::<Virtual>().writes;
                if op.kind == Kind::Store {
                    live.remove_all(&equal_to_a);
                }
                live.remove_cpu(!REGISTERS);
                for slot in writes.iter().filter(|slot| slot.bit() & !REGISTERS == 0) {
                    one_way[slot.index()].add_all(live);
                }
                writes.remove_from(&mut equal_to_a);
                if writes.contains(Slot::A) {
                    equal_to_a.clear();
                }
                if let (Kind::Load | Kind::Store, Operand::Slot(slot)) = (op.kind, op.operand) {
                    equal_to_a.insert(slot);
                }
            }
        }
        for (routine, across) in liveness.routines.all.iter().zip(&across_calls) {
            across.iter().for_each(|slot| _ = one_way[slot.index()].add_all(&routine.writes));
        }
        // The start of the program writes every slot, and registers start as 0.
        let at_start = liveness.at_start(program.entry);
        let initial = |slot: Slot| program.variables[slot.index()].initial;
        for slot in at_start.iter() {
            let different = at_start.iter().filter(|&other| initial(other) != initial(slot));
            one_way[slot.index()].add_all(&different.collect());
        }
        for (index, others) in one_way.iter().enumerate() {
            others.iter().for_each(|other| edges[other.index()].push(Slot(index as u32)));
        }
        for (index, (set, reversed)) in one_way.iter_mut().zip(edges).enumerate() {
            set.add_all(&reversed.into_iter().collect());
            set.remove(Slot(index as u32));
        }
        Self { neighbours: one_way }
    }

    pub fn neighbours(&self, slot: Slot) -> &SlotSet {
        &self.neighbours[slot.index()]
    }

    pub fn between(&self, one: Slot, other: Slot) -> bool {
        self.neighbours(one).contains(other)
    }

    /// Makes `kept` stand for `merged` too.
    pub fn merge(&mut self, kept: Slot, merged: Slot) {
        let moved = std::mem::take(&mut self.neighbours[merged.index()]);
        for slot in moved.iter() {
            self.neighbours[slot.index()].remove(merged);
            self.neighbours[slot.index()].insert(kept);
        }
        self.neighbours[kept.index()].add_all(&moved);
    }
}

/// The CPU's slots that can hold a variable.
const REGISTERS: u8 = Slot::D.bit() | Slot::K.bit() | Slot::I.bit() | Slot::O.bit();
