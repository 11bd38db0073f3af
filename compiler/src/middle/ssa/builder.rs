//! Appends instructions and blocks to a function.

use super::{Args, Binary, BlockId, Edge, Exit, Function, Instr, Op, Operand, Test, Value};
use crate::support::origin::Origin;
use rustc_hash::FxHashMap;

pub struct Builder<'a> {
    pub function: &'a mut Function,
    pub block: BlockId,
    pub origin: Origin,
}

impl Function {
    /// A function whose entry has `arity` parameters and halts.
    pub fn new(origin: Origin, arity: usize) -> Self {
        let (blocks, values) = Default::default();
        let mut function =
            Self { author: origin.author, in_library: false, levels: 1.0, blocks, values };
        function.new_block(origin);
        let params = (0..arity).map(|_| function.new_value(origin.span)).collect();
        function.blocks[Self::ENTRY].params = params;
        function
    }

    pub fn builder(&mut self, block: BlockId, origin: Origin) -> Builder<'_> {
        Builder { function: self, block, origin }
    }

    /// Copies some blocks, in order, with `next` in place of any way back to the first. Gives the
    /// copy of the first.
    pub fn copy_blocks(&mut self, blocks: &[BlockId], next: BlockId) -> BlockId {
        let first = self.blocks.next_idx();
        let defined = blocks.iter().flat_map(|&id| self.blocks[id].defined_values());
        let copies: FxHashMap<_, _> =
            defined.map(|value| (value, self.values.push(self.values[value]))).collect();
        for &id in blocks {
            let mut block = self.blocks[id].clone();
            block.params.iter_mut().for_each(|param| *param = copies[param]);
            block.instrs.iter_mut().for_each(|instr| instr.result = copies[&instr.result]);
            block.change_operands(|operand| {
                if let Operand::Value(value) = operand {
                    *value = copies.get(value).copied().unwrap_or(*value);
                }
            });
            for edge in block.exit.edges_mut() {
                edge.target = match blocks.binary_search(&edge.target) {
                    Ok(0) => next,
                    Ok(index) => first + index,
                    Err(_) => edge.target,
                };
            }
            self.blocks.push(block);
        }
        first
    }
}

impl Builder<'_> {
    pub fn emit(&mut self, op: Op, args: &[Operand]) -> Operand {
        let result = self.function.new_value(self.origin.span);
        let instr = Instr { result, op, args: Args::from_slice(args), origin: self.origin };
        self.function.blocks[self.block].instrs.push(instr);
        result.into()
    }

    pub fn binary(&mut self, op: Binary, left: Operand, right: impl Into<Operand>) -> Operand {
        self.emit(Op::Binary(op), &[left, right.into()])
    }

    pub fn new_block(&mut self) -> BlockId {
        self.function.new_block(self.origin)
    }

    /// A block with one parameter, where paths that each bring a value meet.
    pub fn new_join(&mut self) -> (BlockId, Value) {
        let (block, value) = (self.new_block(), self.function.new_value(self.origin.span));
        self.function.blocks[block].params.push(value);
        (block, value)
    }

    pub fn finish(&mut self, exit: Exit) {
        let block = &mut self.function.blocks[self.block];
        (block.exit, block.origin) = (exit, self.origin);
    }

    pub fn jump(&mut self, target: BlockId, args: &[Operand]) {
        self.finish(Exit::Jump(Edge { target, args: Args::from_slice(args) }));
    }

    pub fn branch(&mut self, test: Test, sides: [Operand; 2], yes: BlockId, no: BlockId) {
        self.finish(Exit::Branch(test, sides, [yes.into(), no.into()]));
    }

    /// Goes on in a new block if the test comes out as `expected`, and to `otherwise` if not.
    pub fn require(&mut self, test: Test, sides: [Operand; 2], expected: bool, otherwise: BlockId) {
        let next = self.new_block();
        let (yes, no) = if expected { (next, otherwise) } else { (otherwise, next) };
        self.branch(test, sides, yes, no);
        self.block = next;
    }

    /// A block that does nothing but `exit`.
    pub fn block_with(&mut self, exit: Exit) -> BlockId {
        let block = self.new_block();
        self.function.blocks[block].exit = exit;
        block
    }
}
