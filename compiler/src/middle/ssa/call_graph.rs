//! Who calls whom.

use super::cfg::components;
use super::{Block, BlockId, Exit, Function, FunctionId, Op, Operand, Program};
use index_vec::{IndexVec, index_vec};
use petgraph::unionfind::UnionFind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CallSite<'a> {
    pub block: BlockId,
    pub callee: FunctionId,
    pub args: &'a [Operand],
    pub is_tail: bool,
}

impl Function {
    pub fn calls(&self) -> impl Iterator<Item = CallSite<'_>> {
        self.blocks.iter_enumerated().flat_map(|(block, Block { instrs, exit, .. })| {
            let site = move |callee, args, is_tail| Some(CallSite { block, callee, args, is_tail });
            let inner = instrs.iter().filter_map(move |instr| match instr.op {
                Op::Call(callee) => site(callee, &instr.args, false),
                _ => None,
            });
            inner.chain(if let Exit::TailCall(to, args) = exit {
                site(*to, args, true)
            } else {
                None
            })
        })
    }
}

#[derive(Clone, Debug)]
pub struct CallGraph {
    /// Functions that can reach each other have the same number.
    pub component: IndexVec<FunctionId, usize>,
    /// Whether it can reach itself.
    pub is_recursive: IndexVec<FunctionId, bool>,
    pub call_count: IndexVec<FunctionId, u32>,
    /// Tail calls join functions into families that return in the same way. This names one member.
    pub family: IndexVec<FunctionId, FunctionId>,
}

impl CallGraph {
    pub fn of(program: &Program) -> Self {
        let count = program.functions.len();
        let mut edges = vec![];
        let mut families = UnionFind::<usize>::new(count);
        let mut call_count = index_vec![0; count];
        let mut is_recursive = index_vec![false; count];
        for (id, function) in program.functions.iter_enumerated() {
            for CallSite { callee, is_tail, .. } in function.calls() {
                edges.push((id, callee));
                call_count[callee] += 1;
                is_recursive[id] |= callee == id;
                if is_tail {
                    families.union(id.index(), callee.index());
                }
            }
        }
        let mut component = index_vec![0; count];
        for (number, members) in components(count, edges).iter().enumerate() {
            for &id in members {
                component[id] = number;
                is_recursive[id] |= members.len() > 1;
            }
        }
        let family = families.into_labeling().into_iter().map(FunctionId::new).collect();
        Self { component, is_recursive, call_count, family }
    }
}

impl Program {
    /// The functions that can run once `roots` do.
    pub fn reachable(
        &self,
        roots: impl IntoIterator<Item = FunctionId>,
    ) -> IndexVec<FunctionId, bool> {
        let mut seen = index_vec![false; self.functions.len()];
        let mut pending: Vec<_> = roots.into_iter().collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                pending.extend(self.functions[id].calls().map(|call| call.callee));
            }
        }
        seen
    }

    pub fn drop_unreachable_functions(&mut self) {
        let reachable = self.reachable(self.roots());
        let mut renumbered: IndexVec<FunctionId, _> = index_vec![self.main; reachable.len()];
        for (id, function) in std::mem::take(&mut self.functions).into_iter_enumerated() {
            if reachable[id] {
                renumbered[id] = self.functions.push(function);
            }
        }
        for block in self.functions.iter_mut().flat_map(|function| &mut function.blocks) {
            for instr in &mut block.instrs {
                if let Op::Call(callee) = &mut instr.op {
                    *callee = renumbered[*callee];
                }
            }
            if let Exit::TailCall(callee, _) = &mut block.exit {
                *callee = renumbered[*callee];
            }
        }
        self.main = renumbered[self.main];
        self.handler = self.handler.map(|id| renumbered[id]);
    }
}
