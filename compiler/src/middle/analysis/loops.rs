//! Natural loops, how they nest, and their basic induction variables.
//!
//! A loop is named by its header, which dominates the source of each edge back to it. A cycle with
//! two ways in is no natural loop, and is left out.

use crate::middle::ssa::{
    Binary, BlockId, Cfg, Definitions, EdgeId, Exit, Function, Operand, Test, Value,
};
use index_vec::{IndexVec, index_vec};

/// Rounds are counted by trying them, up to this many.
const MOST_COUNTED: u32 = 256;

pub struct Loops {
    /// For each block, the innermost loop that holds it. A header is in its own loop.
    pub innermost: IndexVec<BlockId, Option<BlockId>>,
    /// For each header, the loop around its own.
    pub outer: IndexVec<BlockId, Option<BlockId>>,
}

/// A parameter of a header to which every round adds the same constant.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    pub start: Operand,
    pub step: i32,
}

impl Loops {
    pub fn of(function: &Function) -> Self {
        let (cfg, none) = (Cfg::of(function), index_vec![None; function.blocks.len()]);
        let mut loops = Self { innermost: none.clone(), outer: none };
        // An inner header comes later, so its loop is complete when the walk meets it.
        for header in function.blocks.indices().rev() {
            let latches = cfg.predecessors[header].iter().copied();
            let mut pending: Vec<_> = latches.filter(|&at| cfg.dominates(header, at)).collect();
            loops.innermost[header] = (!pending.is_empty()).then_some(header);
            while let Some(at) = pending.pop() {
                match loops.around(at).last() {
                    Some(inner) if inner == header => {}
                    Some(inner) => {
                        loops.outer[inner] = Some(header);
                        pending.extend(&cfg.predecessors[inner]);
                    }
                    None => {
                        loops.innermost[at] = Some(header);
                        pending.extend(&cfg.predecessors[at]);
                    }
                }
            }
        }
        loops
    }

    pub fn headers(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.innermost.indices().filter(|&id| self.innermost[id] == Some(id))
    }

    /// The loops that hold a block, from the innermost out.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.innermost[block], |&header| self.outer[header])
    }

    pub fn holds(&self, header: BlockId, block: BlockId) -> bool {
        self.around(block).find(|&around| around <= header) == Some(header)
    }

    /// The edge into a loop, if there is only one.
    pub fn way_in(&self, definitions: &Definitions, header: BlockId) -> Option<EdgeId> {
        let mut edges = definitions.edges_into(header).iter().filter(|e| !self.holds(header, e.0));
        edges.next().copied().filter(|_| edges.next().is_none())
    }

    pub fn counter(&self, definitions: &Definitions, param: Value) -> Option<Counter> {
        let header = definitions.block(param);
        let (back, forward): (Vec<_>, Vec<_>) =
            definitions.incoming(param).partition(|edge| self.holds(header, edge.0));
        let step_of = |&(_, next): &(BlockId, Operand)| match definitions.operation(next)? {
            (Binary::Add, [old, Operand::Int(step)]) if old == param.into() => Some(step),
            _ => None,
        };
        let (&[(_, start)], step) = (&forward[..], step_of(back.first()?)?) else { return None };
        back.iter().all(|edge| step_of(edge) == Some(step)).then_some(Counter { start, step })
    }

    /// Which of a block's two edges leaves its innermost loop, if just one does.
    pub fn leaving_side(&self, function: &Function, block: BlockId) -> Option<usize> {
        let (header, [yes, no]) = (self.innermost[block]?, function.blocks[block].exit.edges())
        else {
            return None;
        };
        let stays = [yes, no].map(|edge| self.holds(header, edge.target));
        (stays[0] != stays[1]).then_some(usize::from(stays[0]))
    }

    /// How often the header's test lets a loop go round, if constants decide that.
    pub fn constant_rounds(
        &self,
        function: &Function,
        definitions: &Definitions,
        header: BlockId,
    ) -> Option<u32> {
        let Exit::Branch(test, [Operand::Value(param), Operand::Int(limit)], _) =
            function.blocks[header].exit
        else {
            return None;
        };
        let leaves_if_true = self.leaving_side(function, header)? == 0;
        let counter =
            self.counter(definitions, param).filter(|_| definitions.block(param) == header);
        let Counter { start: Operand::Int(start), step } = counter? else { return None };
        (0..=MOST_COUNTED).find(|round| {
            let value = start.wrapping_add(step.wrapping_mul(round.cast_signed()));
            leaves_if_true == if test == Test::Equal { value == limit } else { value < limit }
        })
    }
}
