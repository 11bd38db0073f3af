//! Use-def chains: where each value of a function comes from.

use super::{Binary, BlockId, Function, Instr, Op, Operand, Value};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

/// A block, and which of its edges.
pub type EdgeId = (BlockId, usize);

#[derive(Clone, Copy, Debug)]
pub enum Definition<'a> {
    /// The function's parameter with this index.
    Argument(usize),
    /// A parameter of a block other than the entry.
    Phi,
    Instr(&'a Instr),
}

pub struct Definitions<'a> {
    function: &'a Function,
    /// Each value's block, and its index among the block's parameters and then its instructions.
    positions: IndexVec<Value, (BlockId, usize)>,
    incoming: IndexVec<BlockId, SmallVec<[EdgeId; 2]>>,
}

impl<'a> Definitions<'a> {
    pub fn of(function: &'a Function) -> Self {
        let mut positions = index_vec![(Function::ENTRY, 0); function.values.len()];
        for (id, block) in function.blocks.iter_enumerated() {
            for (index, value) in block.defined_values().enumerate() {
                positions[value] = (id, index);
            }
        }
        Self { function, positions, incoming: function.incoming_edges() }
    }

    pub fn block(&self, value: Value) -> BlockId {
        self.positions[value].0
    }

    /// The position of the first instruction of its block that can use it.
    pub fn first_use(&self, value: Value) -> usize {
        let (at, index) = self.positions[value];
        (index + 1).saturating_sub(self.function.blocks[at].params.len())
    }

    pub fn get(&self, value: Value) -> Definition<'a> {
        let (at, index) = self.positions[value];
        let block = &self.function.blocks[at];
        match index.checked_sub(block.params.len()) {
            Some(position) => Definition::Instr(&block.instrs[position]),
            None if at == Function::ENTRY => Definition::Argument(index),
            None => Definition::Phi,
        }
    }

    /// The binary operation that makes an operand. A copy counts as adding 0.
    pub fn operation(&self, operand: Operand) -> Option<(Binary, [Operand; 2])> {
        let Definition::Instr(instr) = self.get(operand.value()?) else { return None };
        match (instr.op, &instr.args[..]) {
            (Op::Binary(op), &[left, right]) => Some((op, [left, right])),
            (Op::Copy, &[source]) => Some((Binary::Add, [source, 0.into()])),
            _ => None,
        }
    }

    pub fn edges_into(&self, block: BlockId) -> &[EdgeId] {
        &self.incoming[block]
    }

    /// What each edge passes to a phi, and from which block. Nothing for any other value.
    pub fn incoming(&self, value: Value) -> impl Iterator<Item = (BlockId, Operand)> {
        let (at, index) = self.positions[value];
        let edges =
            if let Definition::Phi = self.get(value) { &self.incoming[at][..] } else { &[] };
        edges.iter().map(move |&edge| (edge.0, self.function.edge(edge).args[index]))
    }
}

impl Function {
    pub fn edge(&self, (from, side): EdgeId) -> &super::Edge {
        &self.blocks[from].exit.edges()[side]
    }

    pub fn incoming_edges(&self) -> IndexVec<BlockId, SmallVec<[EdgeId; 2]>> {
        let mut incoming = index_vec![SmallVec::new(); self.blocks.len()];
        for (id, block) in self.blocks.iter_enumerated() {
            for (side, edge) in block.exit.edges().iter().enumerate() {
                incoming[edge.target].push((id, side));
            }
        }
        incoming
    }
}
