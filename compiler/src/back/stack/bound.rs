//! The worst case of the stack: the longest path through the call graph.
//!
//! The graph's nodes are blocks. A jump weighs nothing, and a call weighs its return address and
//! what was pushed for it. A call that lies on a cycle is recursive, and is reported apart:
//!
//! ```text
//! main  calls sum     1 byte          height of main = 1 + 2 + 0 = 3
//! sum   calls print   1 + 1 saved
//! sum   calls sum     1 + 4 saved     recursive: 5 bytes a level
//! ```

use super::Depth;
use crate::back::lir::{Allocated, BlockId};
use crate::front::tree;
use crate::middle::ssa;
use crate::object::map::Recursion;
use crate::support::origin::Author;
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

pub struct Bound {
    /// The most that is on the stack, from the start of a block's routine, once that block has been
    /// reached and until a recursive call is made.
    pub heights: IndexVec<BlockId, u32>,
    /// The most that one routine holds by itself.
    pub largest_frame: u32,
    pub recursive_calls: Vec<RecursiveCall>,
}

#[derive(Clone, Copy, Debug)]
pub struct RecursiveCall {
    pub author: Author,
    pub callee: BlockId,
    /// What it adds to the stack.
    pub bytes: u32,
}

impl Bound {
    /// A call pushes `call_bytes`.
    pub fn of(program: &Allocated, call_bytes: u32) -> Self {
        let starts = depths_within_routines(program);
        let heights = index_vec![0; program.blocks.len()];
        let mut bound = Self { heights, largest_frame: 0, recursive_calls: vec![] };
        for component in components(program) {
            let mut height = 0;
            for &id in &component {
                let (block, Some(mut depth)) = (&program.blocks[id], starts[id]) else { continue };
                let mut peak = 0;
                for instr in &block.instrs {
                    let bytes = depth.peak(instr.op.kind, call_bytes);
                    match instr.op.callee() {
                        Some(callee) if component.binary_search(&callee).is_ok() => {
                            let author = instr.origin.author;
                            bound.recursive_calls.push(RecursiveCall { author, callee, bytes });
                            // What was pushed for the call belongs to its level.
                            peak = if peak <= bytes { 0 } else { peak };
                        }
                        None if bytes == depth.most() => {}
                        callee => peak = peak.max(bytes + callee.map_or(0, |c| bound.heights[c])),
                    }
                    bound.largest_frame = bound.largest_frame.max(bytes);
                    depth = depth.after(instr.op.kind);
                }
                let ahead = block.exit.successors().map(|to| bound.heights[to]);
                height = ahead.fold(height.max(peak), u32::max);
            }
            component.iter().for_each(|&id| bound.heights[id] = height);
        }
        bound
    }

    /// The most that the main program holds, if the depth of its recursion is known.
    ///
    /// A path is one without cycles, and a cycle for each level. A cycle enters no routine twice.
    pub fn total(&self, program: &Allocated) -> Option<u32> {
        let mut entering = FxHashMap::<BlockId, u32>::default();
        for call in &self.recursive_calls {
            let most = entering.entry(call.callee).or_default();
            *most = call.bytes.max(*most);
        }
        let cycle: u32 = entering.values().sum();
        let levels = if cycle == 0 { 0 } else { program.most_recursive_calls? };
        cycle.checked_mul(levels.checked_add(1)?)?.checked_add(self.heights[program.entry])
    }

    /// For the map. `room` says how many bytes all the levels of a call may take, if that is limited.
    pub fn recursions(
        &self,
        tree: &tree::Program,
        room: impl Fn(&RecursiveCall) -> Option<u32>,
    ) -> Vec<Recursion> {
        let mut all = IndexMap::<Author, Recursion>::new();
        for call in &self.recursive_calls {
            let (bytes, most_levels) = (call.bytes, room(call).map(|room| room / call.bytes));
            let function = call.author.owner(tree).name;
            let worst =
                all.entry(call.author).or_insert(Recursion { function, bytes, most_levels });
            (worst.bytes, worst.most_levels) =
                (worst.bytes.max(bytes), worst.most_levels.min(most_levels));
        }
        all.into_values().collect()
    }
}

/// What its own routine has pushed at the start of each block that can run.
fn depths_within_routines(program: &Allocated) -> IndexVec<BlockId, Option<Depth>> {
    let mut starts = index_vec![None; program.blocks.len()];
    let mut pending: Vec<_> = program.roots().map(|root| (root, Depth::default())).collect();
    while let Some((id, mut depth)) = pending.pop() {
        // Numbers of different lengths may share a tail, and so may paths to a halt.
        if starts[id] >= Some(depth) {
            continue;
        }
        starts[id] = Some(depth);
        for instr in &program.blocks[id].instrs {
            pending.extend(instr.op.callee().map(|callee| (callee, Depth::default())));
            depth = depth.after(instr.op.kind);
        }
        pending.extend(program.blocks[id].exit.successors().map(|next| (next, depth)));
    }
    starts
}

/// The strongly connected components of the jumps and calls, each before those that lead to it.
fn components(program: &Allocated) -> impl Iterator<Item = Vec<BlockId>> {
    let edges = program.blocks.iter_enumerated().flat_map(|(id, block)| {
        let callees = block.instrs.iter().filter_map(|instr| instr.op.callee());
        block.exit.successors().chain(callees).map(move |to| (id, to))
    });
    ssa::components(program.blocks.len(), edges).into_iter().rev()
}
