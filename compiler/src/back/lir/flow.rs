//! The shape of the control flow: edges, routines and what each routine may write.

use super::{BlockId, Exit, Kind, Phase, Program, SlotSet};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeSet;

impl Exit {
    pub fn successors(self) -> impl DoubleEndedIterator<Item = BlockId> {
        let (first, second) = match self {
            Self::Jump(target) => (Some(target), None),
            Self::Branch { set, clear, .. } => (Some(set), Some(clear)),
            Self::Loop { again, done } => (Some(again), Some(done)),
            Self::Return | Self::Resume | Self::Halt => (None, None),
        };
        first.into_iter().chain(second)
    }

    pub fn retarget(&mut self, mut new: impl FnMut(BlockId) -> BlockId) {
        match self {
            Self::Jump(target) => *target = new(*target),
            Self::Branch { set: first, clear: second, .. }
            | Self::Loop { again: first, done: second } => {
                (*first, *second) = (new(*first), new(*second));
            }
            Self::Return | Self::Resume | Self::Halt => {}
        }
    }
}

impl<P: Phase> Program<P> {
    /// Where execution can start.
    pub fn roots(&self) -> impl Iterator<Item = BlockId> + use<P> {
        std::iter::once(self.entry).chain(self.handler)
    }

    /// For each block, how many edges, calls and roots lead to it.
    pub fn arrivals(&self) -> IndexVec<BlockId, u32> {
        let mut arrivals = index_vec![0; self.blocks.len()];
        let edges = self.blocks.iter().flat_map(|block| block.exit.successors());
        let calls = self.ops().filter_map(|op| op.callee());
        edges.chain(calls).chain(self.roots()).for_each(|id| arrivals[id] += 1);
        arrivals
    }

    /// For each block, those whose exits lead to it.
    pub fn predecessors(&self) -> IndexVec<BlockId, Vec<BlockId>> {
        let mut predecessors = index_vec![vec![]; self.blocks.len()];
        for (id, block) in self.blocks.iter_enumerated() {
            block.exit.successors().for_each(|next| predecessors[next].push(id));
        }
        predecessors
    }

    /// Sends every edge, call and root to a new block.
    pub fn retarget(&mut self, mut new: impl FnMut(BlockId) -> BlockId) {
        for block in &mut self.blocks {
            block.exit.retarget(&mut new);
            for instr in &mut block.instrs {
                if let Kind::Call(callee) | Kind::Break(callee) = &mut instr.op.kind {
                    *callee = new(*callee);
                }
            }
        }
        self.entry = new(self.entry);
        self.handler = self.handler.map(new);
    }

    /// The blocks that can run once `roots` do, callees included.
    pub fn reachable(&self, roots: impl IntoIterator<Item = BlockId>) -> IndexVec<BlockId, bool> {
        let mut seen = index_vec![false; self.blocks.len()];
        let mut pending: Vec<_> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                let block = &self.blocks[id];
                pending.extend(block.exit.successors());
                pending.extend(block.instrs.iter().filter_map(|instr| instr.op.callee()));
            }
        }
        seen
    }

    /// Drops the blocks that cannot run, and keeps the order of the others.
    pub fn drop_unreachable(&mut self) {
        let reachable = self.reachable(self.roots());
        if reachable.iter().all(|&kept| kept) {
            return;
        }
        let count_before = |count: &mut usize, &kept: &bool| {
            *count += usize::from(kept);
            Some(BlockId::new(*count - usize::from(kept)))
        };
        let renumbered: IndexVec<BlockId, _> = reachable.iter().scan(0, count_before).collect();
        let mut kept = reachable.iter();
        self.blocks.retain(|_| kept.next() == Some(&true));
        self.retarget(|id| renumbered[id]);
    }
}

/// A root or a called block, with all that it jumps to. Routines may share blocks.
#[derive(Clone, Debug)]
pub struct Routine {
    pub entry: BlockId,
    pub blocks: Vec<BlockId>,
    /// Every slot that it or a callee may write.
    pub writes: SlotSet,
}

#[derive(Clone, Debug)]
pub struct Routines {
    /// The roots come first.
    pub all: Vec<Routine>,
    by_entry: IndexVec<BlockId, Option<usize>>,
}

impl Routines {
    pub fn of<P: Phase>(program: &Program<P>) -> Self {
        let mut routines = Self { all: vec![], by_entry: index_vec![None; program.blocks.len()] };
        // Many routines could each reach most of a large program by tail calls. So there, those
        // that share any block count as one.
        let joined = program.is_large().then(|| program.predecessors());
        let mut last_visitor = index_vec![usize::MAX; program.blocks.len()];
        let (mut entries, mut done): (Vec<_>, _) = (program.roots().collect(), 0);
        let mut callees = vec![];
        while let Some(&entry) = entries.get(done) {
            done += 1;
            if routines.by_entry[entry].is_none() {
                let first = entries.len();
                routines.explore(program, entry, joined.as_ref(), &mut last_visitor, &mut entries);
                callees.push(first..entries.len());
            }
        }
        let calls = callees.into_iter().enumerate();
        let calls =
            calls.flat_map(|(caller, range)| entries[range].iter().map(move |&to| (to, caller)));
        routines.add_writes_of_callees(
            calls.map(|(to, caller)| (routines.index(to), caller)).collect(),
        );
        routines
    }

    /// The index of the routine that starts at a called block.
    pub fn index(&self, entry: BlockId) -> usize {
        self.by_entry[entry].expect("every reachable call has a routine")
    }

    pub fn writes(&self, entry: BlockId) -> &SlotSet {
        &self.all[self.index(entry)].writes
    }

    /// Adds a routine, and appends its callees to `called`.
    fn explore<P: Phase>(
        &mut self,
        program: &Program<P>,
        entry: BlockId,
        joined: Option<&IndexVec<BlockId, Vec<BlockId>>>,
        last_visitor: &mut IndexVec<BlockId, usize>,
        called: &mut Vec<BlockId>,
    ) {
        let (index, mut blocks, mut writes) = (self.all.len(), vec![entry], SlotSet::default());
        last_visitor[entry] = index;
        let mut done = 0;
        while let Some(&id) = blocks.get(done) {
            done += 1;
            let block = &program.blocks[id];
            for instr in &block.instrs {
                instr.op.effects::<P>().writes.add_to(&mut writes);
                called.extend(instr.op.callee());
            }
            writes.insert_cpu(block.exit.writes());
            let before = joined.into_iter().flat_map(|predecessors| &predecessors[id]).copied();
            for next in block.exit.successors().chain(before) {
                if std::mem::replace(&mut last_visitor[next], index) != index {
                    blocks.push(next);
                }
            }
        }
        let entries = if joined.is_some() { &blocks[..] } else { &blocks[..1] };
        entries.iter().for_each(|&id| self.by_entry[id] = Some(index));
        self.all.push(Routine { entry, blocks, writes });
    }

    /// Each call is the index of its callee and of its caller.
    fn add_writes_of_callees(&mut self, mut calls: Vec<(usize, usize)>) {
        calls.sort_unstable();
        calls.dedup();
        let mut grown: BTreeSet<usize> = calls.iter().map(|call| call.0).collect();
        while let Some(callee) = grown.pop_last() {
            let writes = self.all[callee].writes.clone();
            let rest = &calls[calls.partition_point(|call| call.0 < callee)..];
            for &(_, caller) in rest.iter().take_while(|call| call.0 == callee) {
                if self.all[caller].writes.add_all(&writes) {
                    grown.insert(caller);
                }
            }
        }
    }
}
