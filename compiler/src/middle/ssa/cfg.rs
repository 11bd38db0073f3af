//! The control flow of one function: order, predecessors, dominators and block parameters.

use super::{BlockId, Exit, Function, Operand, Value};
use index_vec::{Idx, IndexVec, index_vec};
use petgraph::graph::{DiGraph, NodeIndex};
use smallvec::SmallVec;
use std::ops::Range;

/// Facts about a function whose blocks are in order: see `Function::order_blocks`.
#[derive(Clone, Debug)]
pub struct Cfg {
    /// One entry for each edge, so a branch may appear twice.
    pub predecessors: IndexVec<BlockId, SmallVec<[BlockId; 2]>>,
    /// The entry is its own.
    pub immediate_dominator: IndexVec<BlockId, BlockId>,
    /// Where the blocks that each dominates stand in a preorder walk of the dominator tree.
    subtree: IndexVec<BlockId, Range<u32>>,
}

impl Cfg {
    /// Finds dominators by the method of Cooper, Harvey and Kennedy.
    pub fn of(function: &Function) -> Self {
        let predecessors = function.predecessors();
        // In reverse postorder the first predecessor comes before its block.
        let first = |list: &SmallVec<_>| list.first().copied().unwrap_or(Function::ENTRY);
        let mut dominator: IndexVec<BlockId, _> = predecessors.iter().map(first).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, list) in predecessors.iter_enumerated() {
                // Starting from the last, a long chain of predecessors is climbed only once.
                let mut common = list.last().copied().unwrap_or(id);
                for mut other in list.iter().rev().copied().chain([dominator[id]]) {
                    while common != other {
                        let later = if common > other { &mut common } else { &mut other };
                        *later = dominator[*later];
                    }
                }
                changed |= std::mem::replace(&mut dominator[id], common) != common;
            }
        }
        Self { predecessors, subtree: number_subtrees(&dominator), immediate_dominator: dominator }
    }

    pub fn dominates(&self, upper: BlockId, lower: BlockId) -> bool {
        self.subtree[upper].contains(&self.subtree[lower].start)
    }

    /// Each block, followed by all that it dominates.
    pub fn dominator_preorder(&self) -> Vec<BlockId> {
        let mut order: Vec<_> = self.subtree.indices().collect();
        order.sort_unstable_by_key(|&id| self.subtree[id].start);
        order
    }

    /// For each block, the first blocks on the paths from it that it does not strictly dominate.
    pub fn dominance_frontiers(&self) -> IndexVec<BlockId, Vec<BlockId>> {
        let mut frontiers = index_vec![vec![]; self.predecessors.len()];
        for (join, list) in self.predecessors.iter_enumerated() {
            for mut at in list.iter().copied() {
                while at != self.immediate_dominator[join] && frontiers[at].last() != Some(&join) {
                    frontiers[at].push(join);
                    at = self.immediate_dominator[at];
                }
            }
        }
        frontiers
    }

    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors[block].iter().any(|&from| from >= block)
    }
}

/// A block comes after its dominator, so one pass each way finds the sizes and then the places.
fn number_subtrees(dominator: &IndexVec<BlockId, BlockId>) -> IndexVec<BlockId, Range<u32>> {
    let mut sizes = index_vec![1; dominator.len()];
    for id in dominator.indices().skip(1).rev() {
        sizes[dominator[id]] += sizes[id];
    }
    let mut subtrees: IndexVec<BlockId, _> = index_vec![0..1; dominator.len()];
    for id in dominator.indices().skip(1) {
        let start = subtrees[dominator[id]].end;
        subtrees[dominator[id]].end += sizes[id];
        subtrees[id] = start..start + 1;
    }
    subtrees
}

/// The strongly connected components of a graph, each sorted, and each after those that lead to it.
pub fn components<I: Idx>(nodes: usize, edges: impl IntoIterator<Item = (I, I)>) -> Vec<Vec<I>> {
    let mut graph = DiGraph::<(), (), usize>::default();
    (0..nodes).for_each(|_| _ = graph.add_node(()));
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (from.index(), to.index())));
    let mut components = petgraph::algo::kosaraju_scc(&graph);
    components.iter_mut().for_each(|nodes| nodes.sort_unstable());
    let indexes =
        |nodes: &Vec<NodeIndex<_>>| nodes.iter().map(|n| I::from_usize(n.index())).collect();
    components.iter().rev().map(indexes).collect()
}

/// Replacements for values, applied all at once.
pub struct Substitution(IndexVec<Value, Option<Operand>>);

impl Substitution {
    pub fn new(function: &Function) -> Self {
        Self(index_vec![None; function.values.len()])
    }

    pub fn replace(&mut self, value: Value, by: Operand) {
        if self.0.len() <= value.index() {
            self.0.resize(value.index() + 1, None);
        }
        self.0[value] = Some(by);
    }

    pub fn resolve(&self, mut operand: Operand) -> Operand {
        while let Some(&Some(next)) = operand.value().and_then(|value| self.0.get(value)) {
            operand = next;
        }
        operand
    }

    pub fn apply(&self, function: &mut Function) {
        for block in &mut function.blocks {
            block.change_operands(|operand| *operand = self.resolve(*operand));
        }
        for value in self.0.indices() {
            if let Operand::Value(heir) = self.resolve(value.into()) {
                let variable = function.values[value].variable;
                function.values[heir].variable = function.values[heir].variable.or(variable);
            }
        }
    }
}

impl Function {
    pub fn predecessors(&self) -> IndexVec<BlockId, SmallVec<[BlockId; 2]>> {
        let mut predecessors = index_vec![SmallVec::new(); self.blocks.len()];
        for (id, block) in self.blocks.iter_enumerated() {
            block.exit.edges().iter().for_each(|edge| predecessors[edge.target].push(id));
        }
        predecessors
    }

    /// Drops unreachable blocks and numbers the others in reverse postorder. Every pass leaves its
    /// function so: a block then comes after its dominators, and only loops jump backward.
    pub fn order_blocks(&mut self) {
        let mut postorder = Vec::with_capacity(self.blocks.len());
        let mut seen = index_vec![false; self.blocks.len()];
        let mut path = vec![(Self::ENTRY, 0)];
        while let Some((id, edges_taken)) = path.pop() {
            match self.blocks[id].exit.edges().iter().rev().nth(edges_taken) {
                None => postorder.push(id),
                Some(edge) => {
                    path.push((id, edges_taken + 1));
                    if !std::mem::replace(&mut seen[edge.target], true) {
                        path.push((edge.target, 0));
                    }
                }
            }
        }
        if postorder.iter().rev().copied().eq(self.blocks.indices()) {
            return;
        }
        let mut renumbered: IndexVec<BlockId, _> = index_vec![Self::ENTRY; self.blocks.len()];
        postorder.iter().rev().enumerate().for_each(|(new, &id)| renumbered[id] = new.into());
        let mut old: IndexVec<BlockId, _> = self.blocks.drain(..).map(Some).collect();
        self.blocks.extend(postorder.iter().rev().filter_map(|&id| old[id].take()));
        for edge in self.blocks.iter_mut().flat_map(|block| block.exit.edges_mut()) {
            edge.target = renumbered[edge.target];
        }
    }

    /// Removes the block parameters for which `keep` is false, and their arguments.
    pub fn retain_params(&mut self, keep: impl Fn(Value) -> bool) {
        for id in self.blocks.indices() {
            let mut exit = std::mem::replace(&mut self.blocks[id].exit, Exit::Halt);
            for edge in exit.edges_mut() {
                let mut params = self.blocks[edge.target].params.iter();
                edge.args.retain(|_| params.next().is_some_and(|&param| keep(param)));
            }
            self.blocks[id].exit = exit;
        }
        self.blocks.iter_mut().skip(1).for_each(|block| block.params.retain(|&param| keep(param)));
    }

    /// Replaces each block parameter that can only ever be one operand. Says whether there was any.
    pub fn remove_trivial_phis(&mut self) -> bool {
        let incoming = self.incoming_edges();
        let mut substitution = Substitution::new(self);
        let (mut any, mut changed) = (false, true);
        while std::mem::take(&mut changed) {
            for (block, edges) in self.blocks.iter().zip(&incoming) {
                for (index, &param) in block.params.iter().enumerate() {
                    let own = Operand::Value(param);
                    let args =
                        edges.iter().map(|&edge| substitution.resolve(self.edge(edge).args[index]));
                    let mut others = args.filter(|&arg| arg != own);
                    if substitution.resolve(own) == own
                        && let Some(only) = others.next()
                        && others.all(|arg| arg == only)
                    {
                        substitution.replace(param, only);
                        (any, changed) = (true, true);
                    }
                }
            }
        }
        if any {
            substitution.apply(self);
            self.retain_params(|param| substitution.resolve(param.into()) == param.into());
        }
        any
    }

    /// Gives each branch edge that has arguments a block of its own, where they can be copied.
    pub fn split_edges(&mut self) {
        for id in self.blocks.indices() {
            for side in 0..2 {
                let block = &self.blocks[id];
                if let Exit::Branch(_, _, edges) = &block.exit
                    && !edges[side].args.is_empty()
                {
                    let jump = Exit::Jump(edges[side].clone());
                    let middle = self.builder(id, self.blocks[id].origin).block_with(jump);
                    self.blocks[id].exit.edges_mut()[side] = middle.into();
                }
            }
        }
        self.order_blocks();
    }
}
