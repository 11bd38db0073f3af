//! The shape of the control flow: edges, routines and what each routine may write.

use super::{BlockId, Exit, Kind, Program, SlotSet};
use index_vec::{IndexVec, index_vec};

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

impl Program {
    /// Where execution can start.
    pub fn roots(&self) -> impl Iterator<Item = BlockId> + use<> {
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
    /// The indices of the routines that it calls.
    pub callees: Vec<usize>,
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
    pub fn of(program: &Program) -> Self {
        let mut routines = Self { all: vec![], by_entry: index_vec![None; program.blocks.len()] };
        program.roots().for_each(|root| _ = routines.intern(root));
        let mut last_visitor = index_vec![usize::MAX; program.blocks.len()];
        let mut index = 0;
        while index < routines.all.len() {
            routines.explore(program, index, &mut last_visitor);
            index += 1;
        }
        routines.add_writes_of_callees();
        routines
    }

    /// The index of the routine that starts at a called block.
    pub fn index(&self, entry: BlockId) -> usize {
        self.by_entry[entry].expect("every reachable call has a routine")
    }

    pub fn writes(&self, entry: BlockId) -> &SlotSet {
        &self.all[self.index(entry)].writes
    }

    fn intern(&mut self, entry: BlockId) -> usize {
        *self.by_entry[entry].get_or_insert_with(|| {
            let writes = SlotSet::default();
            self.all.push(Routine { entry, blocks: vec![], callees: vec![], writes });
            self.all.len() - 1
        })
    }

    fn explore(
        &mut self,
        program: &Program,
        index: usize,
        last_visitor: &mut IndexVec<BlockId, usize>,
    ) {
        let (mut blocks, mut callees) = (vec![self.all[index].entry], vec![]);
        let mut writes = SlotSet::default();
        last_visitor[blocks[0]] = index;
        let mut done = 0;
        while let Some(&id) = blocks.get(done) {
            done += 1;
            let block = &program.blocks[id];
            for instr in &block.instrs {
                instr.op.effects(program.phase).writes.add_to(&mut writes);
                callees.extend(instr.op.callee().map(|callee| self.intern(callee)));
            }
            writes.insert_cpu(block.exit.writes());
            for next in block.exit.successors() {
                if std::mem::replace(&mut last_visitor[next], index) != index {
                    blocks.push(next);
                }
            }
        }
        callees.sort_unstable();
        callees.dedup();
        self.all[index] = Routine { entry: blocks[0], blocks, callees, writes };
    }

    fn add_writes_of_callees(&mut self) {
        let mut grew = true;
        while std::mem::take(&mut grew) {
            // Nothing calls the first root, and its set would be the largest.
            for index in (1..self.all.len()).rev() {
                let mut writes = std::mem::take(&mut self.all[index].writes);
                for &callee in &self.all[index].callees {
                    grew |= writes.add_all(&self.all[callee].writes);
                }
                self.all[index].writes = writes;
            }
        }
    }
}
