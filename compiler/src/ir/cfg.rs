//! The control flow of one function: order, predecessors, dominators and block parameters.

use super::{BlockId, Edge, Exit, Function, Operand, Value};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

/// Facts about a function whose blocks are in order: see `Function::order_blocks`.
#[derive(Clone, Debug)]
pub struct Cfg {
    /// One entry for each edge, so a branch may appear twice.
    pub predecessors: IndexVec<BlockId, SmallVec<[BlockId; 2]>>,
    /// The entry is its own.
    pub immediate_dominator: IndexVec<BlockId, BlockId>,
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
                let mut common = dominator[id];
                for mut other in list.iter().copied() {
                    while common != other {
                        let later = if common > other { &mut common } else { &mut other };
                        *later = dominator[*later];
                    }
                }
                changed |= std::mem::replace(&mut dominator[id], common) != common;
            }
        }
        Self { predecessors, immediate_dominator: dominator }
    }

    pub fn dominates(&self, upper: BlockId, mut lower: BlockId) -> bool {
        while lower > upper {
            lower = self.immediate_dominator[lower];
        }
        lower == upper
    }

    pub fn is_loop_header(&self, block: BlockId) -> bool {
        self.predecessors[block].iter().any(|&from| from >= block)
    }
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
    pub fn remove_trivial_params(&mut self) -> bool {
        let mut incoming: IndexVec<BlockId, SmallVec<[&Edge; 2]>> =
            index_vec![SmallVec::new(); self.blocks.len()];
        for edge in self.blocks.iter().flat_map(|block| block.exit.edges()) {
            incoming[edge.target].push(edge);
        }
        let mut substitution = Substitution::new(self);
        let (mut any, mut changed) = (false, true);
        while std::mem::take(&mut changed) {
            for (block, edges) in self.blocks.iter().zip(&incoming) {
                for (index, &param) in block.params.iter().enumerate() {
                    let own = Operand::Value(param);
                    let args = edges.iter().map(|edge| substitution.resolve(edge.args[index]));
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
        drop(incoming);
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
